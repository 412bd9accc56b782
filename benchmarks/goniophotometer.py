"""A 2.5° × 5° spectral scan: its peak memory, and the cost of live analysis early and late.

The scan is a whole simulated run in a process of its own. Its journal then feeds a live evaluation
that evaluates after every point, which a real run does only as often as it has time for.
"""

import json
import statistics
import sys
import tempfile
import time

from benchmarks.runs import measured
from photobench.analysis.run import Run
from photobench.procedures import CONFIGS, find_procedure
from photobench.runs.store import Store

SETTINGS = {"angle_step": 2.5, "plane_step": 5, "refine": False, "burn_in_interval": 300}
SHARE = 10  # the first and the last tenth are timed in turn, so that both meet the same load


def live_costs(documents):
    """Yields the CPU seconds of each point: to take in its documents, and to evaluate."""
    evaluate, run = find_procedure("gonio-flux").evaluate, Run(documents[0][1])
    start, done = time.process_time(), 0
    for name, document in documents[1:]:
        run.add(name, document)
        if run.points > done:
            evaluate(run)
            yield time.process_time() - start
            start, done = time.process_time(), run.points


def main():
    bench = CONFIGS / "benches" / "gonio-flux-spectral.toml"
    settings = [f"--set={key}={json.dumps(value)}" for key, value in SETTINGS.items()]
    settings += [f"--set={assignment}" for assignment in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as store:
        command = "run", "gonio-flux", "--sim", "--seed=1", f"--bench={bench}", f"--store={store}"
        seconds, megabytes = measured("-m", "photobench", *command, *settings)
        documents = Store(store).find("last").journal.documents
    points = documents[0][1]["num_points"]
    lit = next(x for name, x in documents if name == "descriptor" and x["name"] == "direction_lit")
    spectra, pixels = lit["data_keys"]["spectrometer"]["shape"]
    part, fresh, far = points // SHARE, live_costs(documents), live_costs(documents)
    for _ in range(points - part - 1):
        next(far)
    pairs = [(next(fresh), next(far)) for _ in range(part)]
    early, late = (1e3 * statistics.median(each) for each in zip(*pairs, strict=True))
    final = next(far)
    print(f"{points} directions, each {spectra} spectra of {pixels} pixels: {seconds:.0f} s")
    print(f"peak memory: {megabytes:.0f} MB (target below 1000)")
    print(
        f"live analysis per point: {early:.2f} ms at the start, {late:.2f} ms at the end, "
        f"ratio {late / early:.2f} (target 1)"
    )
    print(f"the flux with its budget, once the grid is full: {final:.2f} s")


if __name__ == "__main__":
    main()
