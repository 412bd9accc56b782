"""Conversion of the units that files state, by pint."""

import re
from functools import cache, lru_cache
from typing import Any

from photobench.errors import InputError

MAX_LENGTH = 60

_PLAIN = re.compile(r"(?:[^\W\d]|[\s°%*/()·⁻.]|(?<![\d^])(?:\^\(?)?-?\d{1,2}(?![\d^]))*")


@cache
def registry() -> Any:
    import pint  # takes half a second, which a file in SI units never pays

    return pint.UnitRegistry()


def parse_unit(text: str) -> Any:
    """The pint unit for a text such as "nA/lx", "W/(m² nm)" or "W m-2 nm-1"."""
    spelled = text.replace("**", "^").replace("\N{OHM SIGN}", "ohm").replace("Ohm", "ohm")
    spelled = re.sub(r"(?<=[A-Za-z])(-?\d)\b", r"^\1", spelled)
    try:
        if (
            len(text) > MAX_LENGTH
            or not _PLAIN.fullmatch(spelled)
            or re.search(r"[\d)] *\^ *\(?\d+ *\)? *\^", spelled)
        ):
            raise ValueError(text)
        return registry().parse_units("" if spelled.strip() == "1" else spelled)
    except Exception:  # pint raises half a dozen unrelated kinds
        raise InputError(f"'{text:.{MAX_LENGTH}}' is not a unit that I know.") from None


@lru_cache(maxsize=1024)
def conversion(stated: str, wanted: str) -> tuple[float, float]:
    """The scale and offset that turn a number in the `stated` unit into the `wanted` one.

    A temperature is wanted in "degC", and a difference of temperatures in "K". Angles and solid
    angles count as units, so neither is a lumen taken for a candela nor a bare number for radians.
    """
    if stated == wanted:
        return 1.0, 0.0
    source, target = parse_unit(stated), parse_unit(wanted)
    (up, root), (down, wanted_root) = (registry().get_root_units(x) for x in (source, target))
    if root != wanted_root:
        had = f"the unit '{stated}'" if stated else "a number with no unit"
        raise InputError(f"{had} cannot be converted to {wanted or 'a pure number'}.")
    offset = registry().convert(0.0, source, target) if wanted == "degC" else 0.0
    return float(up / down), float(offset)


def convertible(stated: str, wanted: str) -> bool:
    try:
        conversion(stated, wanted)
    except InputError:
        return False
    return True


def same_unit(first: str, second: str) -> bool:
    """Whether two texts are spellings of one unit."""
    return convertible(first, second) and abs(conversion(first, second)[0] - 1) < 1e-9
