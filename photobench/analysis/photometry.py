"""Photometric integrals. Weights are taken at the data's wavelengths, never the reverse."""

import numpy as np

from photobench import cie
from photobench.analysis.engine import Operand, Quantity, exact
from photobench.arrays import Array

VISIBLE = (380.0, 780.0)


def widths(wavelength: Array) -> Array:
    """The interval that each point stands for: central differences, one-sided at the ends."""
    return np.asarray(np.gradient(wavelength))


def integral(wavelength: Array, spectrum: Operand, weight: Array | float = 1.0) -> Quantity:
    """Σ spectrum · weight · Δλ along the last axis."""
    return exact(spectrum) @ (weight * widths(wavelength))


def luminous(wavelength: Array, spectrum: Operand) -> Quantity:
    """K_m ∫ S·V dλ: lx from W/(m² nm), lm from W/nm."""
    return cie.K_M * integral(wavelength, spectrum, cie.luminous_efficiency(wavelength))


def luminous_responsivity(wavelength: Array, responsivity: Operand) -> Quantity:
    """s_v for illuminant A, in A/lx from A m²/W (19NRM02 guideline, eqs. 2 and 7)."""
    source = cie.illuminant_a(wavelength)
    return integral(wavelength, responsivity, source) / luminous(wavelength, source)


def weighted_responsivity(
    wavelength: Array, responsivity: Operand, calibration_source: Operand | None = None
) -> Quantity:
    """s*(λ): scaled to equal V(λ) for the calibration source, by default illuminant A (eq. 12)."""
    source = exact(
        cie.illuminant_a(wavelength) if calibration_source is None else calibration_source
    )
    ideal = integral(wavelength, source, cie.luminous_efficiency(wavelength))
    return exact(responsivity) * (ideal / integral(wavelength, source * responsivity))


def f1_prime(wavelength: Array, responsivity: Operand) -> Quantity:
    """The general V(λ) mismatch index f1′ as a fraction, from 380 to 780 nm."""
    inside = (wavelength > VISIBLE[0] - 0.5) & (wavelength < VISIBLE[1] + 0.5)
    grid = wavelength[inside]
    ideal = cie.luminous_efficiency(grid)
    weighted = weighted_responsivity(grid, exact(responsivity)[inside])
    return integral(grid, abs(weighted - ideal)) / integral(grid, ideal)


def mismatch_factor(
    wavelength: Array,
    responsivity: Operand,
    source: Operand,
    calibration_source: Operand | None = None,
) -> Quantity:
    """F, which multiplies a photometer's reading of `source` (eq. 13), all on one grid."""
    weighted = weighted_responsivity(wavelength, responsivity, calibration_source)
    ideal = integral(wavelength, source, cie.luminous_efficiency(wavelength))
    return ideal / integral(wavelength, weighted * source)


def share_outside(first: float, last: float) -> float:
    """The part of illuminant A's luminous quantity that lies outside a range of wavelengths."""
    grid = cie.observer_table()[0]
    weight = cie.illuminant_a(grid) * cie.luminous_efficiency(grid)
    return float(weight[(grid < first) | (grid > last)].sum() / weight.sum())
