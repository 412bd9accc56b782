"""The run store: one folder per run, which holds no absolute path and so can be moved."""

import contextlib
import datetime
import json
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from photobench.errors import InputError, RunError
from photobench.formats.text import write_file

if TYPE_CHECKING:
    from filelock import BaseFileLock

    from photobench.bench import Certificate, Stated
    from photobench.runs.journal import Journal, JournalWriter

JOURNAL, SUMMARY, RESULTS, REPORT, LOCK = (
    "journal.pbj",
    "summary.json",
    "results.pbr",
    "report.html",
    "lock",
)
SUMMARY_FORMAT = 1

_STATUSES = {"success": "success", "fail": "failed", "abort": "aborted"}


def _lock(folder: Path) -> "BaseFileLock":
    """Held by the process that writes a run; the system lets go of it when that process dies."""
    from filelock import FileLock

    return FileLock(folder / LOCK, thread_local=False)


def summary_of(
    start: Mapping[str, Any], stop: Mapping[str, Any] | None, events: int
) -> dict[str, Any]:
    started = datetime.datetime.fromtimestamp(start["time"], datetime.UTC)
    return {
        "run": start["uid"],
        "procedure": start["plan_name"],
        "status": _STATUSES[stop["exit_status"]] if stop else "interrupted",
        "events": events,
        "started": started.isoformat(timespec="microseconds"),
        "artefacts": start.get("artefacts", []),
        "simulated": bool(start.get("simulated")),
    }


class StoredRun:
    def __init__(self, folder: Path) -> None:
        self.folder, self.uid = folder, folder.name

    @cached_property
    def journal(self) -> "Journal":
        from photobench.runs.journal import read_journal

        journal = read_journal(self.folder / JOURNAL)
        if not journal.documents or journal.documents[0][0] != "start":
            raise InputError(journal.damage or f"{self.folder / JOURNAL}: holds no run.")
        return journal

    @cached_property
    def summary(self) -> dict[str, Any]:
        """From the small file that a finished run leaves, or else from the journal."""
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads((self.folder / SUMMARY).read_bytes())
            if stored["format"] == SUMMARY_FORMAT:
                return dict(stored["summary"])
        running = self._is_locked()
        documents = self.journal.documents
        stop = documents[-1][1] if documents[-1][0] == "stop" else None
        summary = summary_of(documents[0][1], stop, sum(name == "event" for name, _ in documents))
        return summary | {"status": "running"} if running and not stop else summary

    def as_certificate(self) -> "tuple[Certificate, dict[str, Stated]]":
        from photobench.bench import Certificate
        from photobench.runs.results import as_stated, read_results

        summary = self.summary
        if summary["status"] != "success" or not (self.folder / RESULTS).exists():
            raise InputError(
                f"the run {self.uid} has no finished result to serve as a certificate."
            )
        certificate = Certificate(
            id=f"run {self.uid[:8]}",
            issuer=f"photobench {summary['procedure']}",
            item=", ".join(summary["artefacts"]),
            calibrated=summary["started"][:10],
            run=self.uid,
            simulated=summary["simulated"],
        )
        results = read_results(self.folder / RESULTS)
        return certificate, {n: as_stated(f"run:{self.uid}/{n}", *x) for n, x in results.items()}

    def _is_locked(self) -> bool:
        from filelock import Timeout

        try:
            with _lock(self.folder).acquire(timeout=0):
                return False
        except Timeout:
            return True
        except OSError:
            return False


class Store:
    """At the given folder, else at `PHOTOBENCH_STORE`, else at `./runs`."""

    def __init__(self, folder: Path | str | None = None) -> None:
        self.folder = Path(folder or os.environ.get("PHOTOBENCH_STORE") or "runs")

    def uids(self) -> list[str]:
        if not self.folder.is_dir():
            return []
        with os.scandir(self.folder) as entries:
            return [x.name for x in entries if os.path.exists(os.path.join(x.path, JOURNAL))]

    def summaries(self) -> tuple[list[dict[str, Any]], list[str]]:
        """Of all runs, oldest first, and a warning for each that cannot be read."""
        summaries, warnings = [], []
        for uid in self.uids():
            try:
                summaries.append(StoredRun(self.folder / uid).summary)
            except InputError as error:
                warnings.append(str(error))
        return sorted(summaries, key=lambda summary: summary["started"]), warnings

    def find(self, run: str) -> StoredRun:
        """By its uid, a unique start of that, or "last"."""
        if run == "last":
            matches = [summary["run"] for summary in self.summaries()[0][-1:]]
        else:
            matches = [uid for uid in self.uids() if run and uid.startswith(run.lower())]
        if not matches:
            raise InputError(f"There is no run '{run}' in {self.folder}. See 'photobench runs'.")
        if len(matches) > 1:
            raise InputError(f"{len(matches)} runs start with '{run}'. Give more of the uid.")
        return StoredRun(self.folder / matches[0])

    def prepare(self) -> None:
        """Make sure that a run can be written, before a lamp is lit for it."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot hold runs ({error.strerror}).") from None


class Recorder:
    """A callback that writes each run of a RunEngine into a store. Subscribe it before any other."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.stored: StoredRun | None = None
        """The latest run."""
        self._open: tuple[JournalWriter, BaseFileLock, Mapping[str, Any]] | None = None
        self._events = 0

    def __call__(self, name: str, document: Mapping[str, Any]) -> None:
        if name == "start":
            self._begin(document)
        if self._open is None or self.stored is None:
            return
        writer, _, start = self._open
        writer(name, document)
        self._events += name == "event"
        if name == "stop":
            summary = {
                "format": SUMMARY_FORMAT,
                "summary": summary_of(start, document, self._events),
            }
            with contextlib.suppress(InputError):  # it only saves reading the journal
                write_file(self.stored.folder / SUMMARY, json.dumps(summary))
            self.close()

    def close(self) -> None:
        if self._open:
            (writer, lock, _), self._open = self._open, None
            writer.close()
            lock.release()

    def _begin(self, start: Mapping[str, Any]) -> None:
        from photobench.runs.journal import JournalWriter

        self.close()
        folder = self.store.folder / start["uid"]
        try:
            folder.mkdir(parents=True)
            lock = _lock(folder)
            lock.acquire()
            writer = JournalWriter(folder / JOURNAL, durable=not start.get("simulated"))
        except OSError as error:
            raise RunError(f"{folder}: cannot be written ({error.strerror}).") from error
        self.stored, self._open, self._events = StoredRun(folder), (writer, lock, start), 0
