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
SHARE = 10  # the first and the last tenth are compared


def live_costs(documents):
    """CPU seconds for each point: to take in its documents, and to evaluate."""
    evaluate, run, costs = find_procedure("gonio-flux").evaluate, Run(documents[0][1]), []
    start = time.process_time()
    for name, document in documents[1:]:
        run.add(name, document)
        if run.points > len(costs):
            evaluate(run)
            costs.append(time.process_time() - start)
            start = time.process_time()
    return costs, run.stream("direction_lit").events[0]["spectrometer"].shape


def main():
    bench = CONFIGS / "benches" / "gonio-flux-spectral.toml"
    settings = [f"--set={key}={json.dumps(value)}" for key, value in SETTINGS.items()]
    settings += [f"--set={assignment}" for assignment in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as store:
        command = "run", "gonio-flux", "--sim", "--seed=1", f"--bench={bench}", f"--store={store}"
        seconds, megabytes = measured("-m", "photobench", *command, *settings)
        (*costs, final), (spectra, pixels) = live_costs(Store(store).find("last").journal.documents)
    part = len(costs) // SHARE
    early, late = (1e3 * statistics.median(each) for each in (costs[:part], costs[-part:]))
    print(
        f"{len(costs) + 1} directions, each {spectra} spectra of {pixels} pixels: {seconds:.0f} s"
    )
    print(f"peak memory: {megabytes:.0f} MB (target below 1000)")
    print(
        f"live analysis per point: {early:.2f} ms at the start, {late:.2f} ms at the end, "
        f"ratio {late / early:.2f} (target 1)"
    )
    print(f"the flux with its budget, once the grid is full: {final:.2f} s")


if __name__ == "__main__":
    main()
