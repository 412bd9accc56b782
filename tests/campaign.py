"""One case of the fault campaign: a procedure, a fault at a random point, and what must hold after.

The tests run a sample, and `benchmarks/faults.py` the whole.
"""

import os
import random
import signal
import sys
from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np

from photobench import Attendance, Method, RunError, find_procedure, load_bench, run_procedure
from photobench.runs.store import Store
from photobench.sim.faults import Faults
from photobench.simulation import Simulation
from tests.quick import QUICK

SIGNALS = ("SIGINT", "SIGTERM", "SIGKILL")
LAMP_FAULTS = {"lamp-failure", "compliance"}
_WORLD = 11


class CountingFaults(Faults):
    """Injects nothing, and counts the occasions for each fault."""

    def __init__(self):
        super().__init__([])
        self.counts = Counter()

    def strikes(self, roles, kind):
        self.counts[next(iter(roles)), kind] += 1
        return False


@dataclass(frozen=True)
class Case:
    procedure: str
    kind: str
    after: int
    role: str = ""
    times: int = 1


def _run(procedure, store, faults=(), listener=None, counting=None):
    found = find_procedure(procedure)
    bench = _bench(procedure)
    bench = bench.model_copy(update={"sim": bench.sim | {"faults": list(faults)}})
    world = Simulation(bench, found, _WORLD)
    world.twin.faults = counting or world.twin.faults
    try:
        outcome = run_procedure(
            procedure,
            bench,
            sim=world,
            parameters=QUICK[procedure],
            store=store,
            seed=_WORLD,
            method=Method(trials=100),
            attendance=Attendance(listener=listener),
            report=False,
        )
    except RunError as error:  # while connecting
        return error, world
    return outcome, world


@cache
def _bench(procedure):
    return load_bench(find_procedure(procedure).example_bench)


@cache
def clean_run(procedure, store):
    """The results with no fault, the occasions for faults, and the number of events."""
    counting = CountingFaults()
    outcome, _ = _run(procedure, store, counting=counting)
    assert outcome.error is None, outcome.error
    return outcome.document["results"], counting.counts, outcome.stored.summary["events"]


def draw_case(procedure, seed, store):
    chance = random.Random(f"{procedure} {seed}")
    _, occasions, events = clean_run(procedure, store)
    kinds = sorted({kind for _, kind in occasions}) + list(
        SIGNALS[: 3 if sys.platform != "win32" else 1]
    )
    kind = chance.choice(kinds)
    if kind in SIGNALS:
        return Case(procedure, kind, chance.randrange(events))
    role = chance.choice(sorted(role for role, each in occasions if each == kind))
    return Case(
        procedure, kind, chance.randrange(occasions[role, kind]), role, chance.choice([1, 1, 1, 2])
    )


def check_case(case, store):
    """Returns "recovered", "stopped" or "killed", and fails if a promise is broken."""
    heard = []

    def listen(run, _):
        heard[:] = [run]
        events = sum(map(len, run.streams.values()))
        if case.kind in SIGNALS and events == case.after + 1:
            if case.kind == "SIGKILL":
                print(run.uid, flush=True)
            os.kill(os.getpid(), getattr(signal, case.kind))

    fault = {"instrument": case.role, "kind": case.kind, "after": case.after, "times": case.times}
    outcome, world = _run(case.procedure, store, [fault] if case.role else [], listen)
    _assert_safe(world, case)
    error = outcome if isinstance(outcome, RunError) else outcome.error
    if heard:
        journalled = [name for name, _ in Store(store).find(heard[0].uid).journal.documents]
        assert journalled.count("event") == sum(map(len, heard[0].streams.values()))
    if error is None:
        assert not (case.kind in LAMP_FAULTS and world.twin.faults.injected)
        _assert_sound(outcome.document["results"], clean_run(case.procedure, store)[0])
        return "recovered"
    assert isinstance(error, RunError), repr(error)
    address = world.twin.bench[case.role].address if case.role else ""
    assert (case.role or case.kind) in str(error) or (address and address in str(error)), str(error)
    return "stopped"


def check_killed(case, store, uid):
    stored = Store(store).find(uid)
    assert (stored.summary["status"], stored.summary["events"]) == ("interrupted", case.after + 1)
    assert stored.journal.damage is None
    return "killed"


def _assert_sound(results, clean):
    """The world is the same, so only the noise may differ."""
    for name, result in results.items():
        if clean[name]["u"]:
            spread = np.hypot(result["u"], clean[name]["u"])
            assert abs(result["value"] - clean[name]["value"]) < 6 * spread, name


def _assert_safe(world, case):
    twin = world.twin
    for role, entry in twin.bench.instruments.items():
        if "max_current" in entry.settings and entry.driver != "manual":
            currents = [0.0] + [value for _, key, value in twin.history if key == role]
            assert currents[-1] == 0, f"{role} was left on"
            step = entry.settings["max_current"] * 0.25 / entry.settings["ramp_time"]
            if not (case.role == role and case.kind in LAMP_FAULTS):
                assert np.abs(np.diff([*currents, 0])).max() < 1.05 * step, (
                    f"{role} was switched hard"
                )
    for key, value in twin.state.items():
        if key.endswith("shutter") and not (
            case.kind == "stuck-shutter" and key.startswith(case.role)
        ):
            assert not value, f"{key} was left open"
    for emulator in world.emulators.values():
        toggles = [value for _, key, value in twin.history if key == emulator.role]
        if "SC10" in emulator.model and case.kind != "stuck-shutter":
            assert emulator.commands.count("ens") == len(toggles)
        assert not any(
            "PR" in command[:4] for command in emulator.commands if "Newport" in emulator.model
        )
