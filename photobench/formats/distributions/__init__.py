"""Files of luminous intensity distributions: EULUMDAT, IES LM-63 and the CEN file."""

import re
from pathlib import Path

from photobench.errors import InputError
from photobench.formats.distributions.cen import cen_file
from photobench.formats.distributions.eulumdat import eulumdat_file, parse_eulumdat
from photobench.formats.distributions.ies import ies_file, parse_ies
from photobench.formats.distributions.table import Distribution, Header
from photobench.formats.text import read_text

MAX_BYTES = 20_000_000

__all__ = ["Distribution", "Header", "cen_file", "eulumdat_file", "ies_file", "read_distribution"]


def read_distribution(path: Path | str) -> Distribution:
    """The distribution in an EULUMDAT or IES file. Its content tells which, not its name."""
    path = Path(path)
    text = read_text(path, MAX_BYTES)
    if not text.strip():
        raise InputError(f"{path}: is empty.")
    marked = re.match(r"\s{0,99}IES(NA)?[: ]{0,2}(LM|91)", text, re.IGNORECASE)
    tilt = re.search(r"^[ \t]{0,99}TILT[ \t]{0,99}=", text, re.IGNORECASE | re.MULTILINE)
    if tilt or marked or (path.suffix.lower() == ".ies" and not _opens_like_eulumdat(text)):
        return parse_ies(text, path)
    return parse_eulumdat(text, path)


def _opens_like_eulumdat(text: str) -> bool:
    return re.match(r".*\n *[0-3] *\n *[0-4] *\n", text[:1000]) is not None
