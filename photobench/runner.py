"""Running a procedure from start to report."""

import json
import secrets
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from photobench.analysis.live import Listener
from photobench.analysis.summary import Method
from photobench.bench import Bench
from photobench.benchfile import load_bench
from photobench.devices.base import Wiring
from photobench.errors import InputError, PhotobenchError
from photobench.execution import Interruption, execute
from photobench.formats.text import write_file
from photobench.formats.toml import validated
from photobench.outcome import Outcome, conclude, live_evaluation
from photobench.person import Console, Person
from photobench.plans.spec import Parameters
from photobench.procedures import Procedure, find_procedure
from photobench.runs.results import write_results
from photobench.runs.store import REPORT, RESULTS, Recorder, Store
from photobench.simulation import Simulation
from photobench.station import Station
from photobench.suitability import require


@dataclass(frozen=True)
class Attendance:
    """Who and what attends a run."""

    person: Person | None = None
    """Does the manual steps. If left out: the console, or on a simulated bench nobody."""
    listener: Listener | None = None
    idle: Callable[[], None] | None = None
    """Called often on the calling thread, as a window needs."""
    confirm: Callable[[Station], None] | None = None
    """Called once the instruments are connected and before anything moves. It may raise."""


def prepare(
    procedure: str,
    bench: Bench | Path | str | None,
    parameters: Mapping[str, Any] | None = None,
    store: Path | str | None = None,
) -> tuple[Procedure, Bench, Parameters]:
    """A procedure with its bench, by default its example, and its parameters, all validated."""
    found = find_procedure(procedure)
    settings = validated(found.plan.parameters, dict(parameters or {}), f"{procedure}: --set")
    record = bench if isinstance(bench, Bench) else load_bench(bench or found.example_bench, store)
    require(record, found)
    return found, record, settings


def run_procedure(
    procedure: str,
    bench: Bench | Path | str | None = None,
    *,
    sim: bool | Simulation = False,
    parameters: Mapping[str, Any] | None = None,
    store: Path | str | None = None,
    seed: int | None = None,
    speed: float | None = None,
    method: Method | None = None,
    attendance: Attendance | None = None,
    report: bool = True,
) -> Outcome:
    """Run a procedure, store it, evaluate it and write its report.

    `seed` fixes the simulated world and the Monte Carlo trials. What goes wrong before the run has
    begun is raised; what goes wrong later is the outcome's `error`.
    """
    if bench is None and not sim:
        raise InputError("Give a bench file with --bench, or --sim for the example bench.")
    found, record, settings = prepare(procedure, bench, parameters, store)
    seed = secrets.randbelow(2**31) if seed is None else seed
    method, attendance = replace(method or Method(), seed=seed), attendance or Attendance()
    world = Simulation(record, found, seed, speed) if sim is True else sim or None
    if world is None:
        _refuse_simulated_certificates(record)
    wiring = (
        world.wiring(attendance.person) if world else Wiring(person=attendance.person or Console())
    )
    station = Station(record, found.plan.instruments, wiring)
    roles = station.roles(found.plan)
    if found.plan.check:
        found.plan.check(roles, settings)
    recorder, live = Recorder(Store(store)), live_evaluation(found.name, attendance.listener, store)
    recorder.store.prepare()
    wiring.run_folder = lambda: recorder.stored.folder if recorder.stored else None

    def cancel() -> None:
        station.cancel()
        if world:
            world.twin.clock.hurry.set()

    interruption, failure = Interruption(cancel), None
    metadata = {"simulated": world is not None, "seed": seed, "evaluation": asdict(method)}
    with station:
        found_unsafe = station.hazards()
        if attendance.confirm:
            attendance.confirm(station)
        plan = found.plan.function(roles, settings, md=metadata)
        with interruption.catching_signals():
            try:
                execute(interruption.guarded(plan), [recorder, live], attendance.idle)
            except Exception as error:  # the bench comes first, then the readings, then the news
                failure = error
            finally:
                unsafe = station.make_safe()
                recorder.close()
    if recorder.stored is None:
        raise failure or PhotobenchError("The plan opened no run.")
    outcome = conclude(live, recorder.stored, method, failure)
    outcome.document["warnings"] += [*unsafe, *(f"Before the run, {x}" for x in found_unsafe)]
    if world and outcome.evaluation:
        truth = world.twin.scene.truth(found.name, settings.model_dump())
        outcome.document["truth"] = {
            n: x for n, x in truth.items() if n in outcome.evaluation.results
        }
    _keep(outcome, report)
    return outcome


def _refuse_simulated_certificates(bench: Bench) -> None:
    for role, entry in bench.entries.items():
        for certificate in entry.certificates:
            if certificate.simulated:
                raise InputError(
                    f"{bench.place(role)}: {certificate.id} is simulated, so it cannot serve as a "
                    "certificate on a real bench."
                )


def _keep(outcome: Outcome, report: bool) -> None:
    """Write the results and the report beside the journal."""
    if outcome.evaluation is None:
        return
    folder = outcome.stored.folder
    try:
        write_results(folder / RESULTS, outcome.evaluation)
        if report:
            from photobench.reports.html import render_report

            write_file(
                folder / REPORT, render_report(outcome.evaluation, outcome.document, outcome.run)
            )
            outcome.document["report"] = str(folder / REPORT)
        write_file(folder / "result.json", json.dumps({"format": 1, **outcome.document}))
    except InputError as error:
        outcome.document["warnings"].append(f"{error} Replay the run to get its results.")
