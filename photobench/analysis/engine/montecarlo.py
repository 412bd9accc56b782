"""Propagation of distributions by Monte Carlo (JCGM 101 and 102)."""

import math
import os
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from photobench.analysis.engine.linear import BudgetRow, coverage_factor, degrees_of_freedom
from photobench.analysis.engine.quantity import Quantity
from photobench.analysis.engine.replay import Replay
from photobench.analysis.engine.sources import Source
from photobench.arrays import Array
from photobench.errors import InputError

MAX_SAMPLES = 500_000_000
"""The most values, trials times output elements, that one evaluation keeps (4 GB)."""

_DEFAULT_WORK = 200_000_000  # array elements to compute when the number of trials is left open


@dataclass(frozen=True)
class Samples:
    """The trials of one output, along the last axis."""

    values: Array

    @property
    def trials(self) -> int:
        return int(self.values.shape[-1])

    @property
    def mean(self) -> Array:
        return np.asarray(self.values.mean(axis=-1))

    @property
    def u(self) -> Array:
        return np.asarray((self.values - self.values[..., :1]).std(axis=-1, ddof=1))

    def interval(self, probability: float = 0.95) -> tuple[Array, Array]:
        """The probabilistically symmetric coverage interval."""
        low, high = np.quantile(
            self.values, [(1 - probability) / 2, (1 + probability) / 2], axis=-1
        )
        return low, high

    def shortest_interval(self, probability: float = 0.95) -> tuple[Array, Array]:
        """The shortest coverage interval (JCGM 101, 7.7)."""
        ordered = np.sort(self.values, axis=-1)
        inside = min(round(probability * self.trials), self.trials - 1)
        start = np.argmin(ordered[..., inside:] - ordered[..., : self.trials - inside], axis=-1)
        low, high = (np.take_along_axis(ordered, start[..., None] + n, -1) for n in (0, inside))
        return low[..., 0], high[..., 0]


@dataclass(frozen=True)
class Comparison:
    """How far the ends of the linear interval are from Monte Carlo's (JCGM 101, section 8)."""

    d_low: float
    d_high: float
    tolerance: float

    @property
    def agrees(self) -> bool:
        return self.d_low <= self.tolerance and self.d_high <= self.tolerance


def monte_carlo(
    outputs: Sequence[Quantity],
    *,
    trials: int | None = None,
    seed: int = 0,
    only: Collection[Source] | None = None,
    threads: int | None = None,
) -> list[Samples]:
    """Draw every source, or those in `only`, and compute the outputs again for each draw.

    Without `trials`, between 10,000 and 1,000,000 are taken, as the model's size allows.
    """
    replay = Replay([output.node for output in outputs], only)
    count = default_trials(replay) if trials is None else trials
    if count < 2 or count * sum(output.size for output in outputs) > MAX_SAMPLES:
        raise InputError(
            f"{count} trials cannot be used: take at least 2, and no more than {MAX_SAMPLES:,} "
            "values over all outputs."
        )
    results = [np.empty((*output.shape, count)) for output in outputs]

    def fill(tile: int) -> None:
        start = tile * replay.tile
        for result, values in zip(results, replay.run(seed, tile), strict=True):
            result[..., start : start + replay.tile] = values[..., : count - start]

    with ThreadPoolExecutor(threads or min(os.cpu_count() or 1, 8)) as pool:
        list(pool.map(fill, range(math.ceil(count / replay.tile))))
    return [Samples(result) for result in results]


def default_trials(replay: Replay) -> int:
    return min(max(_DEFAULT_WORK // replay.cost // 10_000, 1), 100) * 10_000


def one_at_a_time(
    outputs: Sequence[Quantity], *, trials: int | None = None, seed: int = 0
) -> list[list[BudgetRow]]:
    """A budget for each scalar output, from trials in which one source varies (JCGM 101, annex B)."""
    sources = Replay([output.node for output in outputs]).sources
    total = monte_carlo(outputs, trials=trials, seed=seed)
    budgets: list[list[BudgetRow]] = [[] for _ in outputs]
    for source in sources:
        parts = monte_carlo(outputs, trials=total[0].trials, seed=seed, only=[source])
        for rows, part, whole in zip(budgets, parts, total, strict=True):
            if (u := float(part.u)) > 0:
                rows.append(BudgetRow(source.name, u, (u / (float(whole.u) or math.inf)) ** 2))
    return [sorted(rows, key=lambda row: -row.contribution) for rows in budgets]


def compare_methods(
    quantity: Quantity, samples: Samples, probability: float = 0.95, digits: int = 2
) -> Comparison:
    """Compare the two methods for a scalar, to `digits` significant digits of u.

    The tolerance is widened by three standard deviations of Monte Carlo's own interval, so that
    too few trials do not raise a false alarm.
    """
    u, value = float(quantity.u), float(quantity.value)
    expanded = float(coverage_factor(degrees_of_freedom(quantity), probability)) * u
    tail = (1 - probability) / 2
    spread = min(3 * math.sqrt(tail * (1 - tail) / samples.trials), tail)
    levels = np.add.outer([tail, 1 - tail], [-spread, 0, spread]).clip(0, 1)
    lower, upper = np.quantile(samples.values, levels)
    noise = max(lower[2] - lower[0], upper[2] - upper[0]) / 2
    tolerance = numerical_tolerance(u, digits) + noise + 1e-12 * abs(value)
    return Comparison(
        float(abs(value - expanded - lower[1])),
        float(abs(value + expanded - upper[1])),
        float(tolerance),
    )


def numerical_tolerance(u: float, digits: int = 2) -> float:
    """Half a unit of the last of `digits` significant digits of u (JCGM 101, 7.9.2)."""
    if not 0 < u < math.inf:
        return 0.0
    return 0.5 * 10.0 ** (int(f"{u:.{digits - 1}e}".split("e")[1]) - digits + 1)
