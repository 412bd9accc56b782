"""The fault campaign: `python -m benchmarks.faults [CASES PER PROCEDURE] [PROCEDURE]...`"""

import contextlib
import io
import multiprocessing
import os
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from threadpoolctl import threadpool_limits

from photobench.procedures import PROCEDURES
from tests.campaign import check_case, check_killed, draw_case


def killed(case, store):
    """In a copy of this process, which dies by the signal."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        from photobench.execution import _engine

        _engine.cache_clear()  # its thread did not come along
        sys.stdout = io.TextIOWrapper(os.fdopen(writing, "wb"), "utf-8")
        with contextlib.suppress(Exception):
            check_case(case, store)
        os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        uid = pipe.read().strip()
    assert os.WIFSIGNALED(os.waitpid(child, 0)[1])
    return check_killed(case, store, uid)


def campaign(count, procedure):
    threadpool_limits(1)
    tally = Counter()
    with tempfile.TemporaryDirectory() as store:
        for seed in range(count):
            case = draw_case(procedure, seed, store)
            try:
                ending = (killed if case.kind == "SIGKILL" else check_case)(case, store)
            except Exception:
                ending = "BROKEN"
                print(case, traceback.format_exc(limit=-1), flush=True)
            tally[case.kind, ending] += 1
    return tally


def main():
    count, names = int(sys.argv[1]) if sys.argv[1:] else 42, sys.argv[2:] or list(PROCEDURES)
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        tally = sum(pool.map(partial(campaign, count), names), Counter())
    endings = ("recovered", "stopped", "killed", "BROKEN")
    print(f"| Fault | {' | '.join(endings)} |\n|---|---|---|---|---|")
    for kind in sorted({kind for kind, _ in tally}):
        print(f"| {kind} | {' | '.join(str(tally[kind, ending]) for ending in endings)} |")
    print(f"{tally.total()} cases")
    sys.exit(any(ending == "BROKEN" for _, ending in tally))


if __name__ == "__main__":
    main()
