"""A run as its evaluation sees it: the recorded bench, and the readings so far."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from photobench import pt100
from photobench.analysis import engine
from photobench.analysis.engine import Quantity
from photobench.analysis.engine.storage import from_data
from photobench.analysis.spectral.errors import stated_quantity
from photobench.arrays import Array, stepped
from photobench.bench import SETUP, Bench, Stated, range_key
from photobench.errors import InputError, NotEnoughDataError
from photobench.formats.packing import unpack
from photobench.formats.units import conversion


class Stream:
    """The events of one stream. Indexing by a key gives its column, with one row per event."""

    def __init__(self, name: str, data_keys: Mapping[str, Any]) -> None:
        self.name, self.data_keys = name, data_keys
        self.events: list[Mapping[str, Any]] = []

    def __len__(self) -> int:
        return len(self.events)

    def __contains__(self, key: str) -> bool:
        return key in self.data_keys

    def __getitem__(self, key: str) -> Array:
        return np.array([event[key] for event in self.events], dtype=float)

    def labels(self, key: str) -> list[Any]:
        return [event[key] for event in self.events]

    def unit(self, key: str) -> str:
        return str(self.data_keys[key].get("units", ""))


class Run:
    """Give it the documents in order. It turns what they state and record into quantities.

    Whatever is asked for twice is the same source of uncertainty both times.
    """

    def __init__(self, start: Mapping[str, Any], folder: Path | None = None) -> None:
        self.folder = folder
        """Where the files are that its stream resources name."""
        self.assets: list[tuple[str, Mapping[str, Any]]] = []
        """Its stream resources and stream data."""
        self.start, self.uid = start, str(start["uid"])
        self.procedure = str(start["plan_name"])
        self.parameters: Mapping[str, Any] = start["plan_args"]
        self.bench = Bench.model_validate_json(start["bench"])
        self.stop: Mapping[str, Any] | None = None
        self.streams: dict[str, Stream] = {}
        self.notes: dict[str, None] = {}
        """Warnings about what was stated, in the order in which they arose."""
        self._by_descriptor: dict[str, Stream] = {}
        self._stated: dict[str, Quantity] = {}
        self._means: dict[tuple[str, ...], tuple[int, list[Quantity]]] = {}

    def add(self, name: str, document: Mapping[str, Any]) -> None:
        if name == "descriptor":
            stream = Stream(document["name"], document["data_keys"])
            self._by_descriptor[document["uid"]] = self.streams.setdefault(stream.name, stream)
        elif name == "event":
            self._by_descriptor[document["descriptor"]].events.append(document["data"])
        elif name == "stop":
            self.stop = document
        elif name in ("stream_resource", "stream_datum"):
            self.assets.append((name, document))

    @property
    def date(self) -> datetime.date:
        return datetime.datetime.fromtimestamp(self.start["time"], datetime.UTC).date()

    @property
    def points(self) -> int:
        """How many points are complete."""
        return len(self.streams.get("primary", ()))

    @property
    def wavelengths(self) -> Array:
        """Those that the parameters `start`, `stop` and `step` ask for."""
        return stepped(*(self.parameters[key] for key in ("start", "stop", "step")))

    def stream(self, name: str = "primary", at_least: int = 1) -> Stream:
        if len(self.streams.get(name, ())) < at_least:
            raise NotEnoughDataError(f"The run has too few readings ('{name}') for a result.")
        return self.streams[name]

    def stated(
        self, role: str, name: str, unit: str = "", default: float | None = None
    ) -> Quantity:
        """A quantity from a certificate, a data sheet or the bench file, in the given unit."""
        if default is not None and not self.bench.states(role, name):
            return engine.exact(default)
        stated = self.bench.stated(role, name)
        if stated.identity not in self._stated:
            self._stated[stated.identity] = self._quantity(stated, role, name)
        quantity, (scale, offset) = self._stated[stated.identity], conversion(stated.unit, unit)
        return quantity if (scale, offset) == (1, 0) else quantity * scale + offset

    def stated_at(
        self, role: str, name: str, wavelength: Array, unit: str = "", default: float | None = None
    ) -> Quantity:
        """A stated spectrum, interpolated linearly; a scalar holds at all wavelengths."""
        quantity = self.stated(role, name, unit, default)
        if not quantity.shape:
            return quantity
        known = self.bench.stated(role, name).wavelength
        assert known is not None
        if wavelength.min() < known[0] - 0.5 or wavelength.max() > known[-1] + 0.5:
            raise InputError(
                f"{self.bench.place(role)}: '{name}' is stated from {known[0]:g} to {known[-1]:g} nm only."
            )
        return engine.interp(wavelength, known, quantity)

    def means(self, stream: str, *roles: str) -> list[Quantity]:
        """For each meter, the corrected mean of its series in every event of a stream.

        The meters were read together, so their noise is correlated as the readings show.
        """
        events = self.stream(stream)
        if self._means.get((stream, *roles), (0,))[0] != len(events):
            series = [events[f"{x}_raw" if f"{x}_raw" in events else x] for x in roles]
            means = self.readings(stream, series, roles)
            corrected = [
                self.corrected(role, mean, events.unit(role), _ranges(events, role))
                for role, mean in zip(roles, means, strict=True)
            ]
            self._means[(stream, *roles)] = len(events), corrected
        return self._means[(stream, *roles)][1]

    def net(self, name: str, *roles: str, count: int | None = None) -> list[Quantity]:
        """Lit minus dark for each meter, from the first `count` pairs of events."""
        count = count or len(self.stream(f"{name}_dark"))
        pairs = zip(
            self.means(f"{name}_lit", *roles), self.means(f"{name}_dark", *roles), strict=True
        )
        return [lit[:count] - dark[:count] for lit, dark in pairs]

    def readings(self, name: str, series: Sequence[Array], roles: Sequence[str]) -> list[Quantity]:
        """Uncorrected means along the last axis. A single reading has no scatter to show."""
        if len({values.shape for values in series}) > 1:
            pairs = zip(roles, series, strict=True)
            return [self.readings(f"{name}.{role}", [values], [role])[0] for role, values in pairs]
        if series[0].ndim == 1 or series[0].shape[-1] == 1:
            return [engine.exact(values.reshape(len(values), -1)[:, 0]) for values in series]
        identity = self.identity(f"{name}/{','.join(roles)}/{len(series[0])}")
        return engine.simultaneous(series, name=f"readings.{name}", identity=identity)

    def corrected(
        self, role: str, indicated: Quantity, unit: str, ranges: ArrayLike | None = None
    ) -> Quantity:
        """A meter's own readings as the quantity at its sensor, in `unit`, with all stated errors."""
        wired = self.bench[role].settings.get("input", "")
        raw_unit = {"shunt": "V", "transimpedance": "V", "pt100": "ohm"}.get(wired, unit)
        value = indicated * self._on_range(role, "gain", "", 1.0, ranges)
        value = value + self._on_range(role, "offset", _difference(raw_unit), 0.0, ranges)
        if raw_unit != unit:
            resistance = self.stated(role, "resistance", "ohm", 100.0)
            value = value / (resistance * (1 + self.stated(role, "resistance_drift", "", 0.0)))
        if wired == "pt100":
            value = pt100.celsius(value)
        if not self.bench[role].quantities:
            self.notes[
                f"Nothing states the accuracy of '{role}', so its errors are in no budget."
            ] = None
        correction = self.stated(role, "correction", _difference(unit), 0.0)
        return value * self.stated(role, "factor", "", 1.0) + correction

    def identity(self, name: str) -> str:
        """For a source of uncertainty that belongs to this run alone."""
        return f"run:{self.uid}/{name}"

    def _on_range(
        self, role: str, name: str, unit: str, default: float, ranges: ArrayLike | None
    ) -> Quantity:
        used, which = np.unique(0.0 if ranges is None else ranges, return_inverse=True)
        keys = [range_key(name, full_scale) for full_scale in used]
        errors = [
            self.stated(role, key if self.bench.states(role, key) else name, unit, default)
            for key in keys
        ]
        return errors[0] if len(errors) == 1 else engine.stack(errors)[which]

    def _quantity(self, stated: Stated, role: str, name: str) -> Quantity:
        if stated.lineage is not None:
            return from_data(unpack(stated.lineage))["result"]
        self.notes |= dict.fromkeys(stated.notes)
        identity = self.identity(stated.identity) if role == SETUP else stated.identity
        return stated_quantity(stated, f"{role}.{name}", identity)


def _ranges(events: Stream, role: str) -> Array | None:
    recorded = f"{role}_range" in events
    return events[f"{role}_range"] if recorded else None


def _difference(unit: str) -> str:
    return "K" if unit == "degC" else unit
