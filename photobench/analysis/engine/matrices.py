"""Checking, repairing and factorising covariance matrices."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from photobench.arrays import Array
from photobench.errors import InputError

REPAIR_LIMIT = 0.02
"""The largest change of a correlation coefficient that rounding to three digits can explain."""

_NEGLIGIBLE = 1e-10


def split_covariance(covariance: Array, name: str) -> tuple[Array, Array]:
    """Standard uncertainties and correlation matrix. Exact elements correlate with nothing."""
    if covariance.ndim != 2 or covariance.shape[0] != covariance.shape[1]:
        raise InputError(f"{name}: a covariance matrix must be square, not {covariance.shape}.")
    variance = np.diagonal(covariance)
    if not (variance >= 0).all():
        row = int(np.argmin(variance >= 0))
        raise InputError(f"{name}: the variance in row {row + 1} is {variance[row]:g}.")
    u = np.sqrt(variance)
    if np.any(covariance[u == 0] != 0):
        raise InputError(f"{name}: an element with zero variance has a covariance with another.")
    scale = 1 / np.where(u > 0, u, 1.0)
    correlation = covariance * scale[:, None]
    correlation *= scale
    np.fill_diagonal(correlation, 1.0)
    return u, correlation


def usable_correlation(
    matrix: Array, name: str, members: Sequence[str] = ()
) -> tuple[Array, float]:
    """A possible correlation matrix, and the largest change that it took to make it one.

    A matrix that is singular is returned as it is; one that is impossible by more than
    `REPAIR_LIMIT` is refused.
    """
    labels = list(members) or [f"element {index + 1}" for index in range(len(matrix))]
    for fault, excess in (
        ("is not a number", ~np.isfinite(matrix)),
        ("lies outside -1 to 1", np.abs(matrix) > 1 + REPAIR_LIMIT),
        ("differs from its mirror image", np.abs(matrix - matrix.T) > REPAIR_LIMIT),
        ("should be 1", np.diag(np.abs(np.diagonal(matrix) - 1) > REPAIR_LIMIT)),
    ):
        if excess.any():
            row, column = np.argwhere(excess)[0]
            raise InputError(
                f"{name}: the correlation {matrix[row, column]:g} between {labels[row]} and "
                f"{labels[column]} {fault}."
            )
    usable = (matrix + matrix.T) / 2
    np.fill_diagonal(usable, 1.0)
    _, failed = lapack.dpotrf(usable + _NEGLIGIBLE * np.eye(len(usable)), overwrite_a=True)
    if failed:
        values, vectors = np.linalg.eigh(usable)
        factor = vectors * np.sqrt(values.clip(min=0))
        factor /= np.linalg.norm(factor, axis=1, keepdims=True)
        usable = factor @ factor.T
    repair = float(np.abs(usable - matrix).max())
    if failed and repair > REPAIR_LIMIT:
        worst = np.sort(np.argsort(-np.abs(vectors[:, 0]))[:5])
        involved = ", ".join(labels[index] for index in worst if abs(vectors[index, 0]) > 1e-3)
        raise InputError(
            f"{name}: no real quantities can have these correlations (an eigenvalue is "
            f"{values[0]:.3g}). Check those between {involved}."
        )
    return usable, repair if repair > _NEGLIGIBLE else 0.0


def factorise(matrices: Array) -> Array:
    """F with F·Fᵀ equal to each matrix of a stack, with no more columns than the rank needs."""
    values, vectors = np.linalg.eigh(matrices)
    needed = (values > _NEGLIGIBLE * values[..., -1:]).any(axis=0)
    factor: Array = (vectors * np.sqrt(values.clip(min=0))[:, None, :])[..., needed]
    return factor
