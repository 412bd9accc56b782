"""What the tests of every procedure ask."""

import subprocess
import sys
from pathlib import Path

from photobench.analysis.summary import Method
from photobench.outcome import replay
from photobench.runner import run_procedure


def run_and_replay(procedure, bench=None, *, seed=1, report=False, **parameters):
    """A simulated run's document, once its replay has given the same numbers bit for bit."""

    outcome = run_procedure(
        procedure,
        bench,
        sim=True,
        parameters=parameters,
        seed=seed,
        report=report,
        method=Method(trials=2000),
    )
    if outcome.error:
        raise outcome.error
    live = {key: x for key, x in outcome.document.items() if key not in ("truth", "report")}
    assert replay(outcome.stored.uid).document == live
    return outcome.document


def assert_near_truth(document, *names, z=4):
    for name in names:
        result = document["results"][name]
        assert abs(result["value"] - document["truth"][name]) < z * result["u"], name


def start_command(*arguments, **options):
    """The command line in a process of its own."""
    command = [sys.executable, "-m", "photobench", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(command, **pipes | {"cwd": Path(__file__).parent.parent} | options)
