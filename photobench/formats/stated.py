"""How certificates and bench files state a value or a spectrum with its uncertainty."""

import hashlib
import math
import re
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from photobench.arrays import Array
from photobench.bench import Stated, range_key
from photobench.errors import InputError
from photobench.formats.packing import pack
from photobench.formats.spectra import Spectrum, read_spectrum
from photobench.formats.tables import read_table
from photobench.formats.text import beside
from photobench.formats.toml import Table, validated

Spread = float | list[float] | str

_HALF_WIDTHS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}
_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?\d+\.?\d*(?:[eE][-+]?\d{1,2})?)\s*([^\d.,\s].*|1/.*)?")


class Statement(Table):
    value: float | list[float] | None = None
    unit: str | None = None
    wavelength: list[float] | None = None
    file: str | None = None
    column: int | str | None = None
    u: Spread | None = None
    expanded: Spread | None = None
    capital_u: Spread | None = Field(None, alias="U")
    k: PositiveFloat | None = None
    half_width: Spread | None = None
    distribution: Literal["normal", "rectangular", "triangular", "arcsine", "t"] | None = None
    dof: PositiveFloat | None = None
    covariance: list[list[float]] | str | None = None
    correlation: Literal["full", "none"] | None = None


class RangeStatement(Table):
    """A meter's calibration on one range: true value = reading · gain + offset."""

    range: PositiveFloat
    gain: Any = None
    offset: Any = None


def by_range(ranges: list[RangeStatement]) -> dict[str, Any]:
    return {
        range_key(name, entry.range): data
        for entry in ranges
        for name, data in (("gain", entry.gain), ("offset", entry.offset))
        if data is not None
    }


def read_stated(data: Any, owner: str, name: str, path: Path, place: str) -> Stated:
    """A quantity from its table, or from a bare number or a text like "25 degC", which are exact.

    Its identity comes from the owner, the name and the numbers, so a corrected value is a new one.
    """
    if isinstance(data, str) and (match := _NUMBER_AND_UNIT.fullmatch(data)):
        data = {"value": float(match[1]), "unit": (match[2] or "").strip(), "u": 0}
    elif isinstance(data, int | float) and not isinstance(data, bool):
        data = {"value": data, "u": 0}
    elif not isinstance(data, dict):
        example = '{ value = 1.5, u = 0.01, unit = "m" } or, if exact, "1.5 m"'
        raise InputError(f"{place}: {data!r:.60} is no quantity. Write it as {example}.")
    statement = validated(Statement, data, place)
    try:
        content = _content(statement, path)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    digest = hashlib.sha256(pack(content)).hexdigest()[:12]
    return Stated(identity=f"{owner}/{name}/{digest}", **content)


def _content(statement: Statement, path: Path) -> dict[str, Any]:
    spectrum = _spectrum(statement, path)
    value = np.asarray(statement.value if spectrum is None else spectrum.values, dtype=float)
    unit = statement.unit if statement.unit is not None else (spectrum and spectrum.unit) or ""
    covariance = spectrum.covariance if spectrum else None
    if isinstance(statement.covariance, str):
        covariance = read_table(beside(path, statement.covariance)).values
    elif statement.covariance is not None:
        if {len(row) for row in statement.covariance} != {value.size}:
            raise InputError(f"each row of the covariance needs {value.size} numbers.")
        covariance = np.array(statement.covariance)
    u, distribution = _spread(statement, value, unit)
    if covariance is not None:
        if u is not None or statement.correlation:
            raise InputError("a covariance is given, so leave out u, U and correlation.")
        if spectrum is None or covariance.shape != (value.size, value.size):
            raise InputError(f"the covariance is {covariance.shape} for {value.size} values.")
        u = np.sqrt(np.abs(np.diagonal(covariance)))
    elif u is None:
        if spectrum is None or spectrum.u is None:
            raise InputError(
                "states no uncertainty. Give u, U with k, or half_width; u = 0 if exact."
            )
        u = spectrum.u
    if not (np.isfinite(u).all() and (u >= 0).all()):
        raise InputError("an uncertainty must be finite and not negative.")
    return {
        "unit": unit,
        "value": value,
        "u": np.broadcast_to(u, value.shape).copy(),
        "distribution": distribution,
        "dof": statement.dof,
        "wavelength": spectrum.wavelength if spectrum else None,
        "covariance": covariance,
        "correlation": statement.correlation or "unknown",
    }


def _spectrum(statement: Statement, path: Path) -> Spectrum | None:
    if (statement.file is None) == (statement.value is None):
        raise InputError("give either a value or a file.")
    if statement.file is not None:
        spectrum = read_spectrum(beside(path, statement.file), statement.column)
        if spectrum.unit and statement.unit not in (None, spectrum.unit):
            raise InputError(f"the file has the unit '{spectrum.unit}', so leave out 'unit'.")
        return spectrum
    if not isinstance(statement.value, list) and statement.wavelength is None:
        return None
    wavelength = np.array(statement.wavelength or [], dtype=float)
    if np.array(statement.value).shape != wavelength.shape or len(wavelength) < 2:
        raise InputError("a spectrum needs one wavelength for each of two or more values.")
    if not (np.diff(wavelength) > 0).all():
        raise InputError("the wavelengths must rise.")
    return Spectrum(wavelength, np.array(statement.value))


def _spread(statement: Statement, value: Array, unit: str) -> tuple[Array | None, str]:
    """The standard uncertainty, if the table itself gives one, and the distribution."""
    given = {
        key: spread
        for key in ("u", "expanded", "capital_u", "half_width")
        if (spread := getattr(statement, key)) is not None
    }
    distribution = statement.distribution or ("rectangular" if "half_width" in given else "normal")
    if len(given) > 1:
        raise InputError("give only one of u, U (or expanded) and half_width.")
    if (statement.k is None) == bool(given.keys() & {"expanded", "capital_u"}):
        raise InputError("an expanded uncertainty U and its coverage factor k go together.")
    if "half_width" in given and distribution not in _HALF_WIDTHS:
        raise InputError(f"a {distribution} distribution has no half_width. Give u.")
    if distribution == "t" and statement.dof is None:
        raise InputError("the distribution 't' needs dof.")
    if not given:
        return None, distribution
    ((key, spread),) = given.items()
    if isinstance(spread, str):
        match = _NUMBER_AND_UNIT.fullmatch(spread)
        if not match or (match[2] or "").strip() != "%" or unit.strip() == "%":
            raise InputError(
                f"'{spread:.40}' must be a number in the value's unit, or like \"0.2 %\"."
            )
        if not value.any():
            raise InputError(
                "a value of zero has no relative uncertainty. Give it in the value's unit."
            )
        spread = np.abs(value) * float(match[1]) / 100
    if np.shape(spread) not in ((), value.shape):
        raise InputError(f"there are {np.size(spread)} uncertainties for {value.size} values.")
    divisor = _HALF_WIDTHS[distribution] if key == "half_width" else statement.k or 1.0
    return np.asarray(spread, dtype=float) / divisor, distribution
