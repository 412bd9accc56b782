"""Calibration certificates as TOML files."""

import datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from photobench.bench import Certificate, Stated
from photobench.errors import InputError
from photobench.formats.stated import RangeStatement, by_range, read_stated
from photobench.formats.toml import Table, check_format, read_toml, validated

FORMAT = 1


def _date(value: Any) -> datetime.date:
    try:
        return datetime.datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise ValueError(f"write the date {value!r} as year-month-day, like 2026-03-31.") from None


Date = Annotated[datetime.date, BeforeValidator(_date)]


class CertificateFile(Table):
    format: int = FORMAT
    id: str = Field(min_length=1)
    issuer: str = ""
    item: str = ""
    serial: str = ""
    calibrated: Date
    issued: Date | None = None
    valid_until: Date | None = None
    quantities: dict[str, Any] = Field(default_factory=dict)
    ranges: list[RangeStatement] = Field(default_factory=list)


def read_certificate(path: Path) -> tuple[Certificate, dict[str, Stated]]:
    """A certificate and the quantities that it states."""
    data = read_toml(path)
    check_format(data, path, FORMAT)
    file = validated(CertificateFile, data, str(path))
    if file.valid_until and file.valid_until < file.calibrated:
        raise InputError(f"{path}: valid_until lies before the date of calibration.")
    statements = file.quantities | by_range(file.ranges)
    if not statements:
        raise InputError(f"{path}: states nothing. Add a table [quantities.NAME].")
    quantities = {
        name: read_stated(
            stated, f"certificate:{file.id}", name, path, f"{path}: quantities.{name}"
        )
        for name, stated in statements.items()
    }
    return Certificate(**file.model_dump(exclude={"format", "quantities", "ranges"})), quantities
