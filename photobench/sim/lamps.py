"""Simulated lamps."""

import math

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from photobench.arrays import Array
from photobench.formats.toml import Table
from photobench.sim.twin import Twin

_FLICKER_SLOT = 0.02  # seconds for which one draw of the flicker holds
_FLICKER_DRAWS = 20_011


def planck(wavelength: Array, temperature: float) -> Array:
    """A black body's spectrum, 1 at 560 nm."""
    c2 = 1.4388e7 / temperature
    return np.asarray((560 / wavelength) ** 5 * math.expm1(c2 / 560) / np.expm1(c2 / wavelength))


class LampSettings(Table):
    temperature: PositiveFloat = Field(3100.0, description="Of the filament, in K")
    voltage: PositiveFloat = Field(110.0, description="At the rated current, in V")
    current_exponent: PositiveFloat = 6.24
    warm_up: float = Field(0.02, description="Relative excess of light at switch-on")
    warm_up_time: PositiveFloat = Field(240.0, description="Time constant of that, in s")
    drift: float = Field(-1e-3, description="Relative change per hour")
    flicker: NonNegativeFloat = Field(3e-4, description="Relative standard deviation of a reading")


class Lamp:
    """A lamp on a supply. Meters that read at the same moment see the same flicker."""

    def __init__(self, twin: Twin, name: str, rated_current: float, settings: LampSettings) -> None:
        self.settings, self.rated_current, self._clock = settings, rated_current, twin.clock
        self.current = self._lit_at = 0.0
        self._flicker = twin.random(f"{name} flicker").standard_normal(_FLICKER_DRAWS)

    def feed(self, current: float) -> None:
        if current > 0 and self.current == 0:
            self._lit_at = self._clock.now()
        self.current = current

    def voltage(self, current: float) -> float:
        return float(self.settings.voltage * (current / self.rated_current) ** 1.85)

    def spectrum(self, wavelength: Array) -> Array:
        return planck(wavelength, self.settings.temperature)

    def output(self, times: Array) -> Array:
        """The light relative to that of the warm lamp at its rated current."""
        settings, burning = self.settings, (times - self._lit_at).clip(min=0)
        settling = settings.warm_up * np.exp(-burning / settings.warm_up_time)
        flicker = self._flicker[(times / _FLICKER_SLOT + 0.25).astype(np.intp) % _FLICKER_DRAWS]
        level = (self.current / self.rated_current) ** settings.current_exponent
        return np.asarray(
            level * (1 + settling + settings.drift * burning / 3600 + settings.flicker * flicker)
        )
