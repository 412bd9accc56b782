"""The events of a scanning monochromator as spectra, the way `Spectrometry` gives an array's."""

import itertools

import numpy as np

from photobench.analysis import engine
from photobench.analysis.engine import Operand, Quantity
from photobench.analysis.influences import is_weak, thermal_factor
from photobench.analysis.run import Run
from photobench.analysis.spectral_bench import resampling, spectrometry
from photobench.arrays import Array
from photobench.errors import RunError


class Scan:
    """The points that are complete, in the streams `<name>_lit` and `<name>_dark`."""

    role, unit = "monochromator", "A"

    def __init__(self, run: Run) -> None:
        self.run = run
        points = run.stream(at_least=3)
        self.wavelength = run.wavelengths[: len(points)]
        self._indicated = points["monochromator"][: len(self.wavelength)]

    def signal(self, name: str, *, temperature: Operand | None = None) -> Quantity:
        """y_s in A, at the monitor's mean and with every correction of eq. 18."""
        run, wavelength = self.run, self.wavelength
        meters = _meters(run, f"{name}_lit")
        current = steadied(*run.net(name, *meters, count=len(wavelength)))
        offset = run.stated_at(self.role, "wavelength_offset", wavelength, "nm")
        offset = offset + (self._indicated - wavelength)
        variance = run.stated(self.role, "bandwidth", "nm") ** 2 / 6
        parts = [
            resampling.sharpened(wavelength[part], current[part], offset[part], variance)
            if len(wavelength[part]) > 2
            else current[part]
            for part in self._unbroken()
        ]
        thermal = thermal_factor(run, self.role, temperature, wavelength)
        return engine.concatenate(parts) / thermal

    def responsivity(self) -> Quantity:
        """Today's s_spec, from the stated calibration."""
        return spectrometry.responsivity_today(self.run, self.role, self.wavelength, self.unit)

    def all_repeats(self, name: str) -> Array:
        """As many uncorrected spectra as each series has readings, in rows."""
        lit, dark = (self.run.stream(f"{name}_{state}") for state in ("lit", "dark"))
        count = len(self.wavelength)
        current, *monitor = (
            lit[meter][:count] - dark[meter][:count].mean(axis=1, keepdims=True)
            for meter in _meters(self.run, lit.name)
        )
        if monitor and monitor[0].shape == current.shape:
            current = current * monitor[0].mean() / monitor[0]
        return np.asarray(np.sign(current.sum()) * current.T)

    def _unbroken(self) -> list[slice]:
        """The stretches between changes of filter or grating, where the signal jumps."""
        settings = self.run.bench[self.role].settings
        changes = [
            x for key in ("filters", "gratings") for x in sorted(settings.get(key, {}).values())[1:]
        ]
        ends = sorted(
            {0, len(self.wavelength), *np.searchsorted(self.wavelength, changes).tolist()}
        )
        return [slice(*pair) for pair in itertools.pairwise(ends)]


def swept(run: Run, stream: str) -> tuple[Array, Quantity]:
    """The indicated wavelengths of a stream with no dark readings, and the detector's current."""
    return run.stream(stream)["monochromator"], run.means(stream, "detector")[0]


def steadied(current: Quantity, monitor: Quantity | None = None) -> Quantity:
    """The magnitude of the current, as it would be with the monitor at its mean."""
    current = current if current.value.sum() >= 0 else -current
    if monitor is None:
        return current
    if is_weak(monitor).any():
        raise RunError(
            "The monitor saw no light. It must see the lamp when the shutter is open, and only then."
        )
    return current * monitor.mean() / monitor


def _meters(run: Run, stream: str) -> list[str]:
    return [meter for meter in ("detector", "monitor") if meter in run.stream(stream)]
