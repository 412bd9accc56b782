"""Calibration procedures for a photometry bench, with uncertainties that keep their correlations.

The public API is the names in `__all__`, and the modules `analysis.engine` and `analysis.recipes`.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Attendance": "runner",
    "Distribution": "formats.distributions",
    "Header": "formats.distributions",
    "InputError": "errors",
    "InstrumentError": "errors",
    "LiveImage": "imaging",
    "Method": "analysis.summary",
    "Paperwork": "exporting",
    "PhotobenchError": "errors",
    "Recorder": "runs.store",
    "Rule": "analysis.conformity",
    "RunError": "errors",
    "Simulation": "simulation",
    "Station": "station",
    "Store": "runs.store",
    "Study": "analysis.spectral.model",
    "characterise": "characterising",
    "check_bench": "checkup",
    "close_catalogs": "catalog",
    "compare": "comparison",
    "conformance_probability": "analysis.conformity",
    "decide": "analysis.conformity",
    "eulumdat_file": "formats.distributions",
    "evaluate_ageing": "analysis.ageing",
    "evaluate_budget": "analysis.budgets",
    "evaluate_detector": "analysis.spectral.detector",
    "evaluate_distribution_file": "distributions",
    "evaluate_fit": "analysis.fitting",
    "evaluate_frame": "imaging",
    "evaluate_image": "imaging",
    "evaluate_sensitivity": "analysis.spectral.sensitivity",
    "evaluate_spectrum": "analysis.spectral.source",
    "export": "exporting",
    "fetch": "publishing",
    "find_lines": "analysis.lines",
    "find_procedure": "procedures",
    "fit_line": "analysis.regression",
    "fit_polynomial": "analysis.regression",
    "ies_file": "formats.distributions",
    "live_evaluation": "outcome",
    "load_bench": "benchfile",
    "load_quantities": "formats.quantities",
    "load_spectrum": "analysis.spectral.measured",
    "measure_coverage": "coverage",
    "open_catalog": "catalog",
    "publish": "publishing",
    "queue_namespace": "queueing",
    "read_certificate": "formats.certificates",
    "read_distribution": "formats.distributions",
    "read_image": "formats.images",
    "read_spectrum": "formats.spectra",
    "replay": "outcome",
    "replay_all": "archive",
    "resume": "runner",
    "revise": "revision",
    "revise_all": "revision",
    "run_procedure": "runner",
    "save_quantities": "formats.quantities",
    "summarise": "analysis.summary",
    "trace": "traceability",
    "write_examples": "examples",
    "write_sample": "samples",
    "write_spectrum": "formats.spectra",
}

__all__ = sorted(_HOMES)  # noqa: PLE0605 - imported on first use, which keeps `--help` quick


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'photobench' has no attribute '{name}'")
    return getattr(import_module(f"photobench.{_HOMES[name]}"), name)
