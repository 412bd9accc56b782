"""Stated quantities that several procedures need."""

from photobench.plans.spec import Need

SPECTRUM = Need(
    ("", "1/nm", "W/nm", "W/m^2/nm", "W/sr/nm", "W/m^2/sr/nm"), spectral=True, optional=True
)
"""Of a lamp; only its shape counts."""
RESPONSIVITY = Need(("", "A/W", "A*m^2/W"), spectral=True, optional=True)
"""Of a head; only its shape counts."""
DISTRIBUTION_TEMPERATURE = Need("K", optional=True, absolute=True)


def optional(**units: str) -> dict[str, Need]:
    """Single values that a bench may state, each with its unit."""
    return {name: Need(unit, optional=True) for name, unit in units.items()}


def thermal(*, spectral: bool | None = False, optional: bool = True) -> dict[str, Need]:
    """How an item follows the temperature, and how much warmer it is than the thermometer."""
    return {
        "temperature_coefficient": Need("1/K", spectral, optional),
        "reference_temperature": Need("degC", optional=optional),
        "temperature_offset": Need("K", optional=True),
    }
