"""The errors that photobench raises on purpose. Their text is written for the user."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class PhotobenchError(Exception):
    """Base class. `exit_status` is what the command line returns for it."""

    exit_status = 1


class InputError(PhotobenchError, ValueError):
    """A file, option or argument cannot be used."""

    exit_status = 2


class RunError(PhotobenchError):
    """A run could not be completed."""


class InstrumentError(RunError):
    """An instrument failed. The message starts with its role and model."""


class StoppedError(RunError):
    """The operator or the system asked for the run to end."""


class NotEnoughDataError(RunError):
    """A run does not hold the readings that its evaluation needs, or not yet."""


@contextmanager
def at(place: str) -> Iterator[None]:
    """Start the message of an error with its place in a file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or lists them all."""
    names = {candidate.lower(): candidate for candidate in valid}
    if nearest := get_close_matches(name.lower(), names, n=1, cutoff=0.6):
        return f"Did you mean '{names[nearest[0]]}'?"
    return f"Valid names: {', '.join(sorted(names.values())) or 'none'}."
