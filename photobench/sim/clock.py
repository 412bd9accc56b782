"""Virtual time, in which an hour of warm-up costs milliseconds."""

import threading
import time
from collections.abc import Callable


class VirtualClock:
    """Runs each job at once on the caller's thread, so that a seed fixes the whole run.

    Overlapping jobs all start at the same virtual moment; whatever touches the clock next finds it
    at the end of the longest. With `speed`, that many virtual seconds take one real second.
    """

    def __init__(self, speed: float | None = None) -> None:
        self.speed = speed
        self.hurry = threading.Event()
        """Once set, `speed` no longer holds anything back."""
        self._now = self._latest = self._paced = 0.0
        self._overlapping = False
        self._owed = 0.0

    def now(self) -> float:
        if not self._overlapping:
            self._now = self._latest
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now = self.now() + seconds
        self._latest = max(self._latest, self._now)
        if self.speed:
            self._owed += (self._latest - self._paced) / self.speed
            self._paced = self._latest
            if self._owed > 0.01:
                start = time.monotonic()
                self.hurry.wait(self._owed)
                self._owed -= time.monotonic() - start

    def worker(self, name: str) -> "VirtualClock":
        return self

    def submit(self, job: Callable[[], None], *, overlapping: bool = False) -> None:
        if not overlapping:
            self.now()
            job()
            return
        start, self._overlapping = self._now, True
        try:
            job()
        finally:
            self._now, self._overlapping = start, False

    def close(self) -> None:
        """There is no thread to end."""
