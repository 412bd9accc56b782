"""The instrument of a run on the spectroradiometric bench, and the light at its entrance."""

import numpy as np

from photobench.analysis import engine
from photobench.analysis.engine import Quantity
from photobench.analysis.influences import thermal_factor
from photobench.analysis.run import Run
from photobench.analysis.spectral_bench.scanning import Scan
from photobench.analysis.spectral_bench.spectrometry import Spectrometry
from photobench.arrays import Array


def instrument(run: Run) -> Spectrometry | Scan:
    return Spectrometry(run) if "spectrometer" in run.bench else Scan(run)


def ambient(run: Run) -> Quantity:
    """The mean temperature during the points, in °C."""
    return run.means("primary", "thermometer")[0].mean()


def lamp_factor(run: Run, wavelength: Array) -> Quantity:
    """The lamp's light as it burned, over that at its rated current and reference temperature."""
    rated = run.stated("lamp", "current", "A")
    if "lamp_ammeter" in run.stream():
        current = abs(run.means("primary", "lamp_ammeter")[0].mean())
    else:
        current = rated + run.stated("setup", "current_offset", "A", 0.0)
    if not (current.terms and run.bench.states("lamp", "current_exponent")):
        note = (
            "The lamp's current is in no budget. That takes its 'current_exponent', and a "
            "'lamp_ammeter' or the set-up's 'current_offset'."
        )
        run.notes[note] = None
    exponent = run.stated_at("lamp", "current_exponent", wavelength, default=0.0)
    thermal = thermal_factor(run, "lamp", ambient(run), wavelength)
    return engine.exact(np.exp(exponent * np.log(current / rated))) * thermal


def beam_factor(run: Run, wavelength: Array) -> Quantity:
    """The light at the entrance over the lamp's direct light in the direction that is meant."""
    stray = run.stated_at("setup", "stray_light", wavelength)
    return (1 + stray) * run.stated("setup", "alignment", default=1.0)
