"""Time and memory of one call, for the engine's benchmarks."""

import math
import time
import tracemalloc
from collections.abc import Callable
from typing import Any, NamedTuple


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float
    result: Any

    def __str__(self) -> str:
        memory = "" if math.isnan(self.megabytes) else f"{self.megabytes:6.0f} MB"
        return f"{self.wall:7.3f} s wall {self.cpu:7.3f} s CPU {memory}"


def cost(work: Callable[[], Any], repeats: int = 5, traced: bool = True) -> Cost:
    """The best of some repeats, and the most memory that one more of them allocates."""
    peak = math.nan
    if traced:
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    times = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        result = work()
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    return Cost(min(x for x, _ in times), min(x for _, x in times), peak / 1e6, result)


def ratio(slow: Cost, quick: Cost) -> str:
    return f"{slow.wall / quick.wall:.1f} times (by CPU time {slow.cpu / quick.cpu:.1f})"
