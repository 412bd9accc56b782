"""Spectra from files, with whatever the file says of their uncertainty."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from photobench.arrays import Array
from photobench.errors import InputError
from photobench.formats.tables import read_table


@dataclass(frozen=True)
class Spectrum:
    wavelength: Array
    """In nm, rising."""
    values: Array
    unit: str | None = None
    """None where the file states none."""
    u: Array | None = None
    covariance: Array | None = None


def read_spectrum(path: Path, column: int | str | None = None) -> Spectrum:
    """One spectrum of a file. `column` counts from the wavelength, 0, or is a header name."""
    table = read_table(path)
    indexed = not table.header[0] and any(table.header)
    names = [name.lower() for name in table.header[indexed:]]
    data = table.values[:, indexed:]
    chosen = names.index(column.lower()) if isinstance(column, str) else column or 1
    if not 0 < chosen < len(names):
        raise InputError(f"{path}: has no column {column}.")
    order = np.argsort(data[:, 0])
    data = data[order]
    u = next((data[:, names.index(name)] for name in ("u", "std") if name in names), None)
    matrix = data[:, [name.startswith("cov_") for name in names]]
    covariance = matrix[:, order] if matrix.size else None
    return Spectrum(data[:, 0], data[:, chosen], None, u, covariance)
