"""The one reader of tables of numbers."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from photobench.arrays import Array
from photobench.errors import InputError
from photobench.formats.text import read_text

MAX_BYTES = 200_000_000


@dataclass(frozen=True)
class NumberTable:
    header: list[str]
    """One name per column; empty where the file has none."""
    values: Array


def read_table(path: Path) -> NumberTable:
    lines = read_text(path, MAX_BYTES).split("\n")
    rows = [(number, line) for number, line in enumerate(lines, 1) if line.strip(" \t;,")]
    if not rows:
        raise InputError(f"{path}: is empty.")
    separator = next((mark for mark in ";\t," if mark in rows[-1][1]), " ")
    header: list[str] = []
    values: list[list[float]] = []
    for number, line in rows:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        try:
            values.append([float(cell.replace(",", ".")) for cell in cells])
        except ValueError:
            if values:
                raise InputError(f"{path}, line {number}: a cell is not a number.") from None
            header = [cell.strip() for cell in cells]
        if values and len(values[-1]) != len(values[0]):
            raise InputError(f"{path}, line {number}: {len(values[0])} cells were expected.")
    if not values:
        raise InputError(f"{path}: holds no row of numbers.")
    width = len(values[0])
    return NumberTable(header if len(header) == width else [""] * width, np.array(values))
