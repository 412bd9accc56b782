"""A spectrometer's events as corrected spectra (19NRM02 guideline, eqs. 15 and 18)."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from photobench.analysis import engine
from photobench.analysis.engine import Operand, Quantity
from photobench.analysis.influences import thermal_factor
from photobench.analysis.run import Run
from photobench.analysis.spectral_bench import resampling
from photobench.arrays import Array
from photobench.errors import InputError, RunError
from photobench.formats.units import convertible

Counts = TypeVar("Counts", Array, Quantity)

IRRADIANCE = "W/m^2/nm"

_CORRECTIONS = ("non_linearity", "exposure_offset", "stray_light", "temperature_coefficient")


def stated_spectrum(run: Run, role: str, name: str, wavelength: Array, unit: str) -> Quantity:
    """A certificate's smooth spectrum, such as a lamp's, interpolated by a cubic spline."""
    known = run.bench.stated(role, name).wavelength
    if known is None or wavelength[0] < known[0] - 1e-6 or wavelength[-1] > known[-1] + 1e-6:
        raise InputError(
            f"{run.bench.place(role)}: '{name}' must be a spectrum that covers "
            f"{wavelength[0]:g} to {wavelength[-1]:g} nm."
        )
    return resampling.splined(wavelength, known, run.stated(role, name, unit))


def scatter(run: Run, name: str, deviations: Array, dof: float) -> Quantity:
    """Type A noise with the covariance DᵀD, from the rows of D: zero, with its uncertainty.

    Whatever is computed from it has the scatter that it would have shown spectrum by spectrum, so
    flicker stays common to all wavelengths and no matrix of pixels is ever needed.
    """
    if len(deviations) > deviations.shape[1]:
        deviations = np.asarray(np.linalg.qr(deviations, mode="r"))
    digest = hashlib.sha256(deviations.tobytes()).hexdigest()[:12]
    unit = np.eye(len(deviations))
    identity = run.identity(f"{name}/{digest}")
    draws = engine.multivariate(
        0 * unit[0], unit, dof=dof, name=f"readings.{name}", identity=identity
    )
    return engine.matmul(deviations.T, draws)


@dataclass(frozen=True)
class _Reduced:
    """One pair of events on the grid, per second of exposure, with a last column for all pixels."""

    lit: Array
    """Each spectrum, less the mean dark."""
    dark: Array
    """Each dark spectrum, less their mean."""
    by_non_linearity: Array
    by_exposure: Array


class _Reducer:
    """Takes events from pixels to the grid at the stated estimates, each of them once."""

    def __init__(self, run: Run, role: str, wavelength: Array, offset: Array) -> None:
        self._role, axis = role, run.stream(f"{role}_pixels")
        indicated = np.asarray(axis.events[0][f"{role}_pixels"], dtype=float)
        self.full_scale = float(axis.events[0][f"{role}_pixels_full_scale"])
        pixels = indicated + np.interp(
            indicated, wavelength, np.broadcast_to(offset, wavelength.shape)
        )
        bins, self.widening = resampling.binning(pixels, wavelength)
        self._bins = sparse.vstack([bins, np.full((1, len(pixels)), 1 / len(pixels))], "csr")
        self._non_linearity = float(run.stated(role, "non_linearity", "", 0.0).value)
        self._exposure_offset = float(run.stated(role, "exposure_offset", "s", 0.0).value)
        self.done: dict[tuple[str, int, int], _Reduced] = {}

    def reduce(self, lit: Mapping[str, Any], dark: Mapping[str, Any] | None) -> _Reduced:
        counts = np.asarray(lit[self._role], dtype=float)
        if dark is None:
            nothing = np.zeros(self._bins.shape[0])
            return _Reduced(self._binned(counts), nothing[None], nothing, nothing)
        exposure = lit[f"{self._role}_exposure"]
        if exposure != dark[f"{self._role}_exposure"]:
            raise RunError(f"'{self._role}' took a dark spectrum at another exposure than the lit.")
        darks = np.asarray(dark[self._role], dtype=float)
        seconds, zero = exposure + self._exposure_offset, darks.mean(axis=0)
        net = linearised(counts - zero, self._non_linearity, self.full_scale)
        mean, rates = net.mean(axis=0), self._binned(net) / seconds
        slope = -(mean**2) / (self.full_scale + 2 * self._non_linearity * mean)
        return _Reduced(
            rates,
            self._binned(darks - zero) / seconds,
            self._binned(slope) / seconds,
            -rates.mean(axis=0) / seconds,
        )

    def _binned(self, counts: Array) -> Array:
        return np.asarray(self._bins @ counts.T).T


_REDUCERS: WeakKeyDictionary[Run, dict[tuple[str, bytes], _Reducer]] = WeakKeyDictionary()


def linearised(counts: Counts, non_linearity: Counts | float, full_scale: float) -> Counts:
    """The n for which a pixel shows n·(1 + non_linearity·n/full_scale) above its dark signal."""
    return 2 * counts / (1 + (1 + counts * non_linearity * (4 / full_scale)) ** 0.5)


class Spectrometry:
    """The spectra of one spectrometer in a run, by default on the grid of the run's parameters.

    A `name` stands for the streams `<name>_lit` and, for a raw instrument, `<name>_dark`.
    """

    def __init__(
        self, run: Run, role: str = "spectrometer", wavelength: Array | None = None
    ) -> None:
        self.run, self.role = run, role
        self.wavelength = run.wavelengths if wavelength is None else wavelength
        self._offset = run.stated_at(role, "wavelength_offset", self.wavelength, "nm")
        known, key = _REDUCERS.setdefault(run, {}), (role, self.wavelength.tobytes())
        if key not in known:
            known[key] = _Reducer(run, role, self.wavelength, self._offset.value)
        self._reducer = known[key]
        self.raw = self._reducer.full_scale > 0
        axis = run.stream(f"{role}_pixels")
        self.unit = "count/s" if self.raw else axis.unit(f"{role}_pixels_full_scale")
        """Of the signal."""
        wanted = _CORRECTIONS if self.raw else _CORRECTIONS[2:]
        if missing := [name for name in wanted if not run.bench.states(role, name)]:
            run.notes[f"'{role}' states no {', '.join(missing)}; that is in no budget."] = None

    def pairs(self, name: str) -> int:
        """How many events of this name are complete, if each lit one is followed by a dark."""
        return len(self.run.stream(f"{name}_dark" if self.raw else f"{name}_lit"))

    def repeats(self, name: str, event: int, dark: int | None = None) -> Array:
        """Each spectrum of one event as plain numbers, corrected but for the temperature."""
        rates = self._event(name, event, dark).lit
        stray = self.run.stated_at(self.role, "stray_light", self.wavelength, default=0.0).value
        rates = rates[:, :-1] - stray / (1 + stray.mean()) * rates[:, -1:]
        slit = self.run.stated(self.role, "bandwidth", "nm").value ** 2 / 6
        curvature = resampling.derivatives(self.wavelength)[1] @ rates.T
        return np.asarray(rates - curvature.T * (slit + self._reducer.widening) / 2)

    def all_repeats(self, name: str) -> Array:
        """The `repeats` of all events, in rows."""
        return np.concatenate([self.repeats(name, event) for event in range(self.pairs(name))])

    def signal(
        self,
        name: str,
        events: Sequence[int] | None = None,
        *,
        weights: ArrayLike | None = None,
        darks: Sequence[int] | None = None,
        temperature: Operand | None = None,
    ) -> Quantity:
        """y_s in `unit`, with every correction of eq. 18: the mean of the events, by default all.

        With `weights` it is their weighted sum. `darks` names the dark event of each, if that is
        not the one of the same number. `temperature` is the spectrometer's, in °C.
        """
        events = range(self.pairs(name)) if events is None else events
        darks = events if darks is None else darks
        shares = np.broadcast_to(1 / len(events) if weights is None else weights, len(events))
        reduced = [self._event(name, *pair) for pair in zip(events, darks, strict=True)]
        rates = engine.exact(shares @ np.array([x.lit.mean(axis=0) for x in reduced]))
        rates += self._noise(f"{name}_lit", [x.lit for x in reduced], shares)
        if self.raw:
            _, first, which = np.unique(darks, return_index=True, return_inverse=True)
            series = [reduced[index].dark for index in first]
            rates += self._noise(f"{name}_dark", series, np.bincount(which, shares).astype(float))
            for key, unit, slopes in (
                ("non_linearity", "", [x.by_non_linearity for x in reduced]),
                ("exposure_offset", "s", [x.by_exposure for x in reduced]),
            ):
                stated = self.run.stated(self.role, key, unit, 0.0)
                rates += (stated - stated.value) * (shares @ np.array(slopes))
        run, role, wavelength = self.run, self.role, self.wavelength
        stray = run.stated_at(role, "stray_light", wavelength, default=0.0)
        direct = rates[:-1] - stray / (1 + stray.value.mean()) * rates[-1]
        variance = run.stated(role, "bandwidth", "nm") ** 2 / 6 + self._reducer.widening
        unknown = self._offset - self._offset.value
        signal = resampling.sharpened(wavelength, direct, unknown, variance)
        return signal / thermal_factor(run, role, temperature, wavelength)

    def irradiance(
        self, name: str, events: Sequence[int] | None = None, **options: Any
    ) -> Quantity:
        """S = y_s/s_spec in W/(m² nm) (eq. 15). It takes what `signal` takes."""
        return self.signal(name, events, **options) / self.responsivity()

    def responsivity(self) -> Quantity:
        """Today's s_spec, from the stated calibration."""
        return responsivity_today(self.run, self.role, self.wavelength, self.unit)

    def _event(self, name: str, lit: int, dark: int | None) -> _Reduced:
        key = name, int(lit), int(lit if dark is None else dark)
        if key not in self._reducer.done:
            if min(key[1:]) < 0:
                raise ValueError("Events are counted from 0.")
            event = self.run.stream(f"{name}_lit", key[1] + 1).events[key[1]]
            zero = self.run.stream(f"{name}_dark", key[2] + 1).events[key[2]] if self.raw else None
            self._reducer.done[key] = self._reducer.reduce(event, zero)
        return self._reducer.done[key]

    def _noise(self, stream: str, series: Sequence[Array], shares: Array) -> Operand:
        """Of the weighted sum of the series' means, with Welch-Satterthwaite degrees of freedom."""
        spectra = np.array(series)
        if (count := spectra.shape[1]) < 2:
            note = f"'{stream}' has one spectrum in each event, so its noise is in no budget."
            self.run.notes[note] = None
            return 0.0
        deviations = (spectra - spectra.mean(axis=1, keepdims=True)) * shares[:, None, None]
        parts = np.square(deviations).sum(axis=(1, 2))
        if not parts.any():
            return 0.0
        dof = (count - 1) / np.square(parts / parts.sum()).sum()
        rows = deviations.reshape(-1, spectra.shape[2]) / np.sqrt(count * (count - 1))
        return scatter(self.run, stream, rows, dof)


def pixel_signal(
    run: Run, name: str, event: int, source: str, role: str = "spectrometer"
) -> tuple[Array, Quantity]:
    """The indicated wavelengths, and one event's mean signal on the pixels: net, and linear.

    A budget calls its noise after the `source`.
    """
    axis = run.stream(f"{role}_pixels").events[0]
    full_scale = axis[f"{role}_pixels_full_scale"]
    spectra = np.asarray(run.stream(f"{name}_lit", event + 1).events[event][role], dtype=float)
    mean, series = engine.exact(spectra.mean(axis=0)), {"lit": spectra}
    if full_scale:
        dark = np.asarray(run.stream(f"{name}_dark", event + 1).events[event][role], dtype=float)
        mean, series = mean - dark.mean(axis=0), series | {"dark": dark}
    for state, values in series.items():
        if (count := len(values)) > 1:
            deviations = (values - values.mean(axis=0)) / np.sqrt(count * (count - 1))
            mean += scatter(run, f"{source}_{state}", deviations, count - 1)
    if full_scale:
        mean = linearised(mean, run.stated(role, "non_linearity", "", 0.0), full_scale)
    return np.asarray(axis[f"{role}_pixels"], dtype=float), mean


def responsivity_today(run: Run, role: str, wavelength: Array, signal_unit: str) -> Quantity:
    """The stated s_spec with its drift, in the signal's unit per W/(m² nm)."""
    unit, stated = responsivity_unit(signal_unit), run.bench.stated(role, "s_spec")
    if not convertible(stated.unit, unit):
        raise InputError(
            f"{run.bench.place(role)}: 's_spec' is in {stated.unit}, but this instrument needs "
            f"{unit}. It belongs to another kind of instrument."
        )
    certified = stated_spectrum(run, role, "s_spec", wavelength, unit)
    return certified * (1 + run.stated_at(role, "drift", wavelength, default=0.0))


def responsivity_unit(signal_unit: str) -> str:
    return "1/sr" if "sr" in signal_unit else f"{signal_unit}/({IRRADIANCE})"
