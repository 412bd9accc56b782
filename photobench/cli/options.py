"""The options that several commands share."""

import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from photobench.errors import InputError

if TYPE_CHECKING:
    from photobench.analysis.summary import Method


class MethodName(StrEnum):
    GUM = "gum"
    MC = "mc"


Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
StoreFolder = Annotated[
    Path | None, typer.Option("--store", help="The run store; else PHOTOBENCH_STORE, else ./runs.")
]
BenchFile = Annotated[Path | None, typer.Option("--bench", help="The bench file.")]
ProcedureName = Annotated[
    str, typer.Argument(metavar="PROCEDURE", help="See 'photobench procedures'.")
]
RunName = Annotated[str, typer.Argument(metavar="RUN", help="A uid, the start of one, or 'last'.")]
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Set a parameter.")
]
MethodOption = Annotated[
    MethodName | None, typer.Option("--method", help="Which method fills the results; default gum.")
]
Trials = Annotated[int | None, typer.Option("--trials", help="Monte Carlo trials.")]
Seed = Annotated[int | None, typer.Option("--seed", min=0, help="Fixes all random numbers.")]
Probability = Annotated[
    float | None, typer.Option("--probability", help="Coverage probability; default 0.95.")
]
Speed = Annotated[
    float | None, typer.Option("--speed", min=1e-3, help="Virtual seconds per real second.")
]
ReportFile = Annotated[
    Path | None, typer.Option("--report", help="Write an HTML report to this file.")
]


def method_fields(
    name: MethodName | None, trials: int | None, seed: int | None, probability: float | None
) -> dict[str, Any]:
    """The fields of `Method` that the user gave."""
    given = {
        "name": name and name.value,
        "trials": trials,
        "seed": seed,
        "probability": probability,
    }
    return {key: value for key, value in given.items() if value is not None}


def method_from(
    name: MethodName | None, trials: int | None, seed: int | None, probability: float | None
) -> "Method":
    from photobench.analysis.summary import Method

    return Method(**method_fields(name, trials, seed, probability))


def parameters_from(assignments: list[str] | None) -> dict[str, Any]:
    """A value is JSON, such as a list in brackets, or else text."""
    parameters = {}
    for assignment in assignments or []:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: write it as KEY=VALUE.")
        try:
            value = json.loads(text)
        except (ValueError, RecursionError):
            value = text.strip()
        parameters[key.strip().replace("-", "_")] = value
    return parameters
