"""The distributions that an input may have, and how to draw from them."""

import math

import numpy as np
from scipy import special

from photobench.analysis.engine.sources import Source
from photobench.arrays import Array

HALF_WIDTHS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}
"""The half-width of each bounded distribution, in units of its standard uncertainty."""

DISTRIBUTIONS = ("normal", *HALF_WIDTHS, "t")


def draw(source: Source, generator: np.random.Generator, trials: int) -> Array:
    """Deviations of a source's variables from their estimates, as (variables, trials)."""
    groups, members = source.u.shape
    names = set(source.distributions)
    if source.sampler is not None:
        unit = source.sampler(generator, trials).reshape(groups, members, trials)
    elif source.correlation is None and len(names) == 1 and names <= HALF_WIDTHS.keys():
        unit = _bounded(source.distribution(0), generator.random((groups, members, trials)))
    else:
        if source.correlation is None:
            unit = generator.standard_normal((groups, members, trials))
        else:
            rank = source.factor.shape[-1]
            unit = source.factor @ generator.standard_normal((groups, rank, trials))
        if names == {"t"} and (source.together or members == 1):
            dof = source.dof[:, :1, None]
            unit *= np.sqrt(dof / generator.chisquare(dof, (groups, 1, trials)))
        elif names != {"normal"}:
            for member in range(members):
                dof = source.dof[:, member, None]
                unit[:, member] = from_normal(source.distribution(member), unit[:, member], dof)
    unit *= source.u[..., None]
    return unit.reshape(source.size, trials)


def from_normal(distribution: str, normal: Array, dof: Array) -> Array:
    """The values of a distribution at the same quantiles as the given standard normal ones."""
    if distribution == "normal":
        return normal
    if distribution == "t":
        return np.asarray(special.stdtrit(dof, special.ndtr(normal)))
    return _bounded(distribution, special.ndtr(normal))


def _bounded(distribution: str, probability: Array) -> Array:
    centred = 2 * probability - 1
    if distribution == "triangular":
        centred = np.sign(centred) * (1 - np.sqrt(1 - np.abs(centred)))
    elif distribution == "arcsine":
        centred = np.sin(centred * (np.pi / 2))
    return centred * HALF_WIDTHS[distribution]
