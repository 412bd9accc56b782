"""Calibration procedures for a photometry bench, with uncertainties that keep their correlations.

The names in `__all__`, and those in `photobench.analysis.engine.__all__`, are the public API.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Attendance": "runner",
    "InputError": "errors",
    "InstrumentError": "errors",
    "Method": "analysis.summary",
    "PhotobenchError": "errors",
    "Recorder": "runs.store",
    "RunError": "errors",
    "Simulation": "simulation",
    "Station": "station",
    "Store": "runs.store",
    "check_bench": "checkup",
    "find_procedure": "procedures",
    "live_evaluation": "outcome",
    "load_bench": "benchfile",
    "measure_coverage": "coverage",
    "replay": "outcome",
    "run_procedure": "runner",
}

__all__ = sorted(_HOMES)  # noqa: PLE0605 - imported on first use, which keeps `--help` quick


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'photobench' has no attribute '{name}'")
    return getattr(import_module(f"photobench.{_HOMES[name]}"), name)
