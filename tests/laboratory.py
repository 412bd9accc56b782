"""Quick simulated runs, for the tests of the store and of what is made from it."""

from photobench.analysis.summary import Method
from photobench.runner import Attendance, run_procedure

QUICK = {"step": 50, "warm_up": 60, "readings": 5}


def quick_run(bench=None, *, seed=1, procedure="responsivity", parameters=QUICK, **more):
    outcome = run_procedure(
        procedure,
        bench,
        sim=True,
        parameters=parameters,
        seed=seed,
        report=False,
        method=Method(trials=500),
        **more,
    )
    assert outcome.error is None or "attendance" in more, outcome.error
    return outcome


def stopped_after(points, events=1):
    """Attends a run and stops it that many events into the point after these."""
    stations, seen = [], []

    def listen(run, _):
        seen.extend([None] * (run.points >= points))
        if len(seen) > events:
            stations[0].cancel()

    return Attendance(listener=listen, confirm=stations.append)


def contents(folder):
    return {x: x.read_bytes() for x in folder.rglob("*") if x.is_file() and x.name != "lock"}
