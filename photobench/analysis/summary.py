"""An evaluation as numbers: the JSON document that every command prints."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from photobench.analysis import engine
from photobench.analysis.engine import Quantity, Samples
from photobench.analysis.engine.linear import normalised
from photobench.analysis.results import Curve, Evaluation, Result
from photobench.errors import InputError, RunError

MAX_MATRIX = 600
"""The most points of a curve for which the document holds the covariance matrix."""


@dataclass(frozen=True)
class Method:
    """Which method fills the results. The other is given beside it."""

    name: Literal["gum", "mc"] = "gum"
    trials: int | None = None
    seed: int = 0
    probability: float = 0.95

    def __post_init__(self) -> None:
        if not 0 < self.probability < 1:
            raise InputError(f"The probability must lie between 0 and 1, not {self.probability:g}.")
        if self.trials is not None and not 100 <= self.trials <= 100_000_000:
            raise InputError(f"Take between 100 and 100,000,000 trials, not {self.trials}.")
        if not 0 <= self.seed < 2**63:
            raise InputError(f"A seed is a whole number from 0 to 2⁶³ - 1, not {self.seed}.")


def summarise(evaluation: Evaluation, method: Method) -> dict[str, Any]:
    scalars = {n: x.quantity for n, x in evaluation.results.items() if x.quantity is not None}
    for name, quantity in scalars.items():
        if not np.isfinite(quantity.value):
            raise RunError(f"'{name}' is not a finite number for these inputs.")
    sampled = {n: x.quantity for n, x in evaluation.curves.items() if len(x.x) <= MAX_MATRIX}
    sampled = sampled if method.name == "mc" else {}
    outputs = [*scalars.values(), *sampled.values()]
    trials = engine.monte_carlo(outputs, trials=method.trials, seed=method.seed) if outputs else []
    samples = dict(zip([*scalars, *sampled], trials, strict=True))
    warnings = list(evaluation.warnings)
    results = {
        name: _result(name, result, samples.get(name), method, warnings)
        for name, result in evaluation.results.items()
    }
    matrix = engine.correlation(list(scalars.values())) if scalars else np.empty((0, 0))
    if method.name == "mc" and scalars:
        matrix = normalised(np.atleast_2d(np.cov([samples[name].values for name in scalars])))
        count = min(trials[0].trials, 200_000)
        budgets = engine.one_at_a_time(list(scalars.values()), trials=count, seed=method.seed)
        for name, rows in zip(scalars, budgets, strict=True):
            results[name]["budget"] = [asdict(row) for row in rows]
    every = [*scalars.values(), *(curve.quantity for curve in evaluation.curves.values())]
    warnings += [
        f"The correlation matrix of '{source.name}' was impossible through rounding, and was repaired "
        f"by changes of at most {source.repair:.2g}."
        for source in dict.fromkeys(source for quantity in every for source in quantity.terms)
        if source.repair > 1e-6
    ]
    document = {
        "title": evaluation.title,
        "method": method.name,
        "probability": method.probability,
        "results": results,
        "correlation": {"names": list(scalars), "matrix": matrix},
        **{name: _curve(x, samples.get(name), method) for name, x in evaluation.curves.items()},
        **evaluation.details,
        "conditions": evaluation.conditions,
        "warnings": list(dict.fromkeys(warnings)),
    }
    return dict(plain(document))


def linear_result(quantity: Quantity, probability: float = 0.95) -> dict[str, Any]:
    """Value, u, dof, k, U and interval of a scalar by linear propagation."""
    value, u = float(quantity.value), float(quantity.u)
    dof = float(engine.degrees_of_freedom(quantity))
    k = float(engine.coverage_factor(dof, probability))
    interval = [value - k * u, value + k * u]
    return {"value": value, "u": u, "dof": dof, "k": k, "U": k * u, "interval": interval}


def plain(data: Any) -> Any:
    """The same data in JSON's types, with None for whatever is not finite."""
    if isinstance(data, np.ndarray | np.generic):
        finite = data.dtype.kind != "f" or np.isfinite(data).all()
        return data.tolist() if finite else plain(data.tolist())
    if isinstance(data, dict):
        return {key: plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [plain(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def _result(
    name: str, result: Result, samples: Samples | None, method: Method, warnings: list[str]
) -> dict[str, Any]:
    named = {"unit": result.unit, "label": result.label}
    if result.quantity is None or samples is None:
        return dict.fromkeys(("value", "u", "dof", "k", "U", "interval")) | named | {"budget": []}
    linear = linear_result(result.quantity, method.probability)
    budget = [asdict(row) for row in engine.budget(result.quantity)]
    valid = np.isfinite(samples.values)
    if not valid.all():
        warnings.append(
            f"{name}: the model has no value in {1 - valid.mean():.2%} of the Monte Carlo trials. "
            "They are left out, so check the inputs' distributions."
        )
        if valid.sum() < 2:
            return linear | named | {"budget": budget}
        samples = Samples(samples.values[valid])
    low, high = (float(end) for end in samples.interval(method.probability))
    comparison = engine.compare_methods(result.quantity, samples, method.probability)
    sampled = {"value": float(samples.mean), "u": float(samples.u), "interval": [low, high]}
    check = sampled | {
        "shortest_interval": [float(end) for end in samples.shortest_interval(method.probability)],
        "trials": samples.trials,
        "seed": method.seed,
        "agrees": comparison.agrees,
        **asdict(comparison),
    }
    if not comparison.agrees:
        warnings.append(
            f"{name}: Monte Carlo does not confirm the linear result (JCGM 101, section 8). Its "
            f"interval is [{low:.6g}, {high:.6g}], the linear one [{linear['interval'][0]:.6g}, "
            f"{linear['interval'][1]:.6g}]."
            + (" Use --method mc." if method.name == "gum" else " The results are Monte Carlo's.")
        )
    if method.name == "gum":
        return linear | named | {"budget": budget, "monte_carlo": check}
    expanded = (high - low) / 2
    k = expanded / float(samples.u) if samples.u else None
    extra = {"dof": None, "k": k, "U": expanded, "monte_carlo": check, "gum": linear}
    return sampled | named | extra


def _curve(curve: Curve, samples: Samples | None, method: Method) -> dict[str, Any]:
    quantity, data = curve.quantity, {curve.x_name: curve.x, "unit": curve.unit}
    if samples is not None:
        low, high = samples.interval(method.probability)
        spread = {
            "u": samples.u,
            "U": (high - low) / 2,
            "covariance": np.atleast_2d(np.cov(samples.values)),
        }
        return data | {"value": samples.mean, "method": "mc"} | spread
    small = len(curve.x) <= MAX_MATRIX
    dof = engine.degrees_of_freedom(quantity) if small else math.inf
    return data | {
        "value": quantity.value,
        "method": "gum",
        "u": quantity.u,
        "U": engine.coverage_factor(dof, method.probability) * quantity.u,
        "covariance": engine.covariance(quantity) if small else None,
    }
