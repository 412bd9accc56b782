"""Sources of uncertainty: what every quantity is traced back to."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import sparse

from photobench.analysis.engine.matrices import factorise
from photobench.arrays import Array
from photobench.errors import InputError

Matrix: TypeAlias = Any
"""A two-dimensional NumPy array or a SciPy sparse array."""

Sampler: TypeAlias = Callable[[np.random.Generator, int], Array]
"""Draws a source's deviations from its estimate, in units of u, as (variables, trials)."""


def new_identity() -> str:
    return uuid.uuid4().hex


@dataclass(frozen=True, eq=False)
class Source:
    """Independent groups of jointly distributed variables, under one lasting identity.

    `estimate`, `u` and `dof` have the shape (groups, members). A scalar is (1, 1), pixel noise
    (n, 1), a spectrum with a covariance matrix (1, n), and two meters read together at n points
    (n, 2). Two sources with one identity are the same source, in whatever process they were made.
    """

    name: str
    estimate: Array
    u: Array
    dof: Array
    identity: str = field(default_factory=new_identity)
    correlation: Array | None = None
    """Between the members, as (groups, members, members)."""
    distributions: tuple[str, ...] = ("normal",)
    """One for all members, or one each."""
    units: tuple[str, ...] = ("",)
    """One for all members, or one each."""
    members: tuple[str, ...] = ()
    """If given, each member has a row of this name in a budget."""
    together: bool = False
    """Whether a group's covariance comes from one set of readings, and so counts once in dof."""
    evaluation: Literal["A", "B"] = "B"
    repair: float = 0.0
    """The largest change made to a correlation coefficient to make the matrix possible."""
    sampler: Sampler | None = None
    """Replaces `distributions` in Monte Carlo. It is not saved with a result."""

    def __hash__(self) -> int:
        return hash(self.identity)

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        if not isinstance(other, Source) or self.identity != other.identity:
            return False
        if self.u.shape != other.u.shape or not np.allclose(self.u, other.u, rtol=1e-9, atol=0):
            raise InputError(
                f"'{self.name}' and '{other.name}' share the identity '{self.identity}' but differ "
                "in their uncertainty. Give each an identity of its own."
            )
        return True

    @property
    def size(self) -> int:
        return self.estimate.size

    @cached_property
    def variance(self) -> Array:
        """Of each variable, flattened."""
        return np.square(self.u).ravel()

    @cached_property
    def covariance(self) -> Matrix:
        """Between all variables; sparse unless they form one correlated group."""
        if self.correlation is None:
            return sparse.diags_array(self.variance, format="csr")
        blocks = self.correlation * self.u[:, :, None]
        blocks *= self.u[:, None, :]
        if len(blocks) == 1:
            return blocks[0]
        steps = np.arange(len(blocks) + 1)
        return sparse.bsr_array((blocks, steps[:-1], steps)).tocsr()

    @cached_property
    def factor(self) -> Array:
        """F with F·Fᵀ = correlation, as (groups, members, rank)."""
        assert self.correlation is not None
        return factorise(self.correlation)

    def weigh(self, jacobian: Matrix) -> Matrix:
        """The product of a Jacobian and this source's covariance."""
        if self.correlation is not None:
            return jacobian @ self.covariance
        if not sparse.issparse(jacobian):
            return jacobian * self.variance
        weighed = jacobian.tocsr(copy=True)
        weighed.data *= np.square(self.u[np.unravel_index(weighed.indices, self.u.shape)])
        return weighed

    def distribution(self, member: int) -> str:
        return self.distributions[member % len(self.distributions)]

    def unit(self, member: int) -> str:
        return self.units[member % len(self.units)]
