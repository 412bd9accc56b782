"""The CIE's tables and defining formulas, which analysis and simulator both take as given."""

import warnings
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from photobench.arrays import Array

K_M = 683.0
"""The maximum spectral luminous efficacy for photopic vision, in lm/W."""


@cache
def colour_science() -> Any:
    """The colour-science package. Importing it is slow and changes NumPy's print options."""
    with np.printoptions(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import colour
    return colour


@cache
def observer_table() -> tuple[Array, Array]:
    """Wavelengths, 360 to 830 nm in 1 nm steps, and x̄, ȳ, z̄ of the 1931 observer as rows."""
    table = colour_science().MSDS_CMFS["CIE 1931 2 Degree Standard Observer"]
    return np.array(table.wavelengths, float), np.array(table.values.T, float)


def colour_matching(wavelength: ArrayLike) -> Array:
    """x̄, ȳ and z̄ as rows, interpolated linearly; zero outside the table."""
    grid, functions = observer_table()
    return np.array([np.interp(np.asarray(wavelength, float), grid, x, 0, 0) for x in functions])


def luminous_efficiency(wavelength: ArrayLike) -> Array:
    """V(λ)."""
    grid, functions = observer_table()
    return np.asarray(np.interp(np.asarray(wavelength, float), grid, functions[1], 0, 0))


def illuminant_a(wavelength: ArrayLike) -> Array:
    """CIE standard illuminant A by its defining equation; 100 at 560 nm."""
    nm, c2 = np.asarray(wavelength, float), 1.435e7 / 2848
    return np.asarray(100 * (560 / nm) ** 5 * np.expm1(c2 / 560) / np.expm1(c2 / nm))
