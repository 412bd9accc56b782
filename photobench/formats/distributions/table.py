"""A distribution as a table over C and γ, and what the formats share in reading and writing one."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from photobench.arrays import Array
from photobench.errors import InputError

MAX_ANGLES = 1801
MAX_VALUES = 1_100_000

_NUMBER = re.compile(r"[-+]?(\d{1,20}\.?\d{0,30}|\.\d{1,30})([eE][-+]?\d{1,3})?", re.ASCII)
_LARGEST = 1e15


@dataclass(frozen=True)
class Distribution:
    """Intensities in C-planes. γ = 0 is straight down, and there is no light beyond the last γ."""

    c: Array
    """Degrees, rising from 0 to below 360: every plane of the circle, whatever the symmetry."""
    gamma: Array
    intensity: Array
    """One row for each plane."""
    unit: str = "cd"
    name: str = ""
    stated_flux: float | None = None
    """What the file's header says that the luminaire emits."""
    notes: list[str] = field(default_factory=list)

    def turned(self, degrees: float) -> "Distribution":
        """What was in the plane C is then in C + degrees."""
        c, intensity = in_order(self.c + degrees, self.intensity)
        return Distribution(
            c, self.gamma, intensity, self.unit, self.name, self.stated_flux, self.notes
        )


@dataclass(frozen=True)
class Header:
    """What a written file says beside its table."""

    flux: float
    downward_flux: float
    test: str = ""
    laboratory: str = ""
    date: str = ""
    maker: str = ""
    serial: str = ""
    watts: float = 0.0
    volts: float = 0.0
    size: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Of the luminous part in m: along C0, along C90, and its height."""
    remarks: tuple[str, ...] = ()


def number(token: str, line: int, path: Path, what: str = "") -> float:
    """A point or a comma may mark the decimals."""
    spelled = token.strip().replace(",", ".").replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(spelled) or abs(float(spelled)) > _LARGEST:
        wanted = f"{what} must be a number" if what else "a number must stand here"
        raise InputError(f"{path}, line {line}: {wanted}, not {token.strip()[:40]!r}.")
    return float(spelled)


def whole(value: float, low: int, high: int, place: str, what: str) -> int:
    if value != math.floor(value) or not low <= value <= high:
        raise InputError(
            f"{place}: {what} must be a whole number from {low} to {high}, not {value:g}."
        )
    return int(value)


def check_size(planes: int, angles: int, path: Path) -> None:
    if planes * angles > MAX_VALUES:
        raise InputError(
            f"{path}: {planes} planes of {angles} angles are beyond the limit of {MAX_VALUES:,} values."
        )


def check_angles(angles: Array, last: float, name: str, path: Path) -> None:
    if angles[0] < 0 or angles.max() > last + 1e-6:
        raise InputError(f"{path}: the {name} angles must lie from 0° to {last:g}°.")
    if (fall := np.flatnonzero(np.diff(angles) < 1e-4)).size:
        before, after = angles[fall[0]], angles[fall[0] + 1]
        raise InputError(f"{path}: the {name} angles must rise, but {after:g} follows {before:g}.")


def unfolded(c: Array, rows: Array, mirrors: Sequence[float], path: Path) -> tuple[Array, Array]:
    """All planes of the circle, from those that are stored and the planes of symmetry."""
    for mirror in mirrors:
        c, rows = np.concatenate([c, 2 * mirror - c]), np.concatenate([rows, rows])
    c, rows = in_order(c, rows)
    gaps = np.diff(c, append=c[0] + 360)
    if len(c) > 1 and not mirrors and gaps[-1] > 2 * gaps[:-1].max():
        raise InputError(
            f"{path}: its planes run from C{c[0]:g} to C{c[-1]:g}, which is neither the full circle "
            "nor a symmetry that it declares."
        )
    return c, rows


def in_order(c: Array, rows: Array) -> tuple[Array, Array]:
    """Planes rising from 0 to below 360; of two at one angle, the first."""
    angles, first = np.unique(np.round(c % 360, 6) % 360, return_index=True)
    return angles, rows[first]


def negative_notes(intensity: Array) -> list[str]:
    if intensity.min() >= -1e-3 * intensity.max():
        return []
    return [f"The table holds negative intensities, down to {intensity.min():g}. They are kept."]


def one_line(text: str, length: int) -> str:
    """Text that cannot be taken for a further line of a file."""
    return " ".join("".join(x if x.isprintable() else " " for x in text).split())[:length]


def plain(value: float) -> str:
    """Six digits and no exponent, which some readers do not take."""
    return np.format_float_positional(round(value, 9) + 0.0, 6, fractional=False, trim="-")


def for_writing(distribution: Distribution) -> Array:
    """The table as strict readers want it: no negative noise, and one value at each pole."""
    intensity = distribution.intensity.copy()
    poles = np.isin(distribution.gamma, (0, 180))
    intensity[:, poles] = intensity[:, poles].mean(axis=0)
    return intensity.clip(min=0)
