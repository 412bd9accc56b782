"""The append-only journal of a run's documents.

A header line with the format version is followed by records: the length of the content (4 bytes,
little-endian), a checksum (16 bytes), and the content, which is `[name, document]` in msgpack. Each
checksum is the BLAKE2b of the one before and the content, so a record cannot change, move or go
missing unnoticed.
"""

import hashlib
import os
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from photobench.errors import InputError, RunError
from photobench.formats.packing import pack, unpack

FORMAT = 1
MAX_RECORD = 1_000_000_000

_MAGIC = b"photobench journal "
_HEAD = struct.Struct("<I16s")

Document = tuple[str, dict[str, Any]]


def _checksum(before: bytes, content: bytes) -> bytes:
    return hashlib.blake2b(before + content, digest_size=16).digest()


class JournalWriter:
    """A callback. Each document is with the operating system when the call returns.

    With `durable` it is also on the disk, and so survives a power cut.
    """

    def __init__(self, path: Path, *, durable: bool = True) -> None:
        self._path, self._durable, self._last = path, durable, b""
        self._file = path.open("xb", buffering=0)
        self._broken = False
        self._write(b"%s%d\n" % (_MAGIC, FORMAT))

    def __call__(self, name: str, document: Mapping[str, Any]) -> None:
        if self._broken:
            return
        content = pack([name, dict(document)])
        self._last = _checksum(self._last, content)
        self._write(_HEAD.pack(len(content), self._last) + content)

    def close(self) -> None:
        self._file.close()

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
            if self._durable:
                os.fsync(self._file.fileno())
        except OSError as error:
            self._broken = True
            raise RunError(
                f"{self._path}: cannot be written ({error.strerror}). The readings so far are kept."
            ) from error


@dataclass(frozen=True)
class Journal:
    documents: list[Document]
    """All that is intact, from the start."""
    damage: str | None = None
    """What is wrong with the rest. A last record that was cut off in the writing is no damage."""


def read_journal(path: Path) -> Journal:
    documents: list[Document] = []
    try:
        with path.open("rb") as file:
            size, header, last = os.fstat(file.fileno()).st_size, file.readline(40), b""
            if not header.startswith(_MAGIC):
                raise InputError(f"{path}: is not a photobench journal.")
            if (version := header[len(_MAGIC) :].strip().decode("latin-1")) != str(FORMAT):
                raise InputError(f"{path}: has format {version}; this photobench reads {FORMAT}.")
            while len(head := file.read(_HEAD.size)) == _HEAD.size:
                length, checksum = _HEAD.unpack(head)
                if length > min(size - file.tell(), MAX_RECORD):
                    break
                content = file.read(length)
                if (last := _checksum(last, content)) != checksum:
                    place = f"record {len(documents) + 1}"
                    return Journal(documents, f"{path}: {place} was altered or damaged.")
                name, document = unpack(content)
                documents.append((name, document))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    return Journal(documents)
