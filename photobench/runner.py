"""Running a procedure from start to report, and resuming one that was interrupted."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from photobench.analysis.live import Listener
from photobench.analysis.summary import Method
from photobench.bench import SETUP, Bench
from photobench.benchfile import load_bench
from photobench.errors import InputError, RunError
from photobench.execution import Interruption, execute
from photobench.formats.toml import parse_toml, validated
from photobench.outcome import Outcome, live_evaluation
from photobench.person import Person
from photobench.plans.spec import Parameters
from photobench.procedures import Procedure, find_procedure
from photobench.runs.hours import HOURS, with_hours
from photobench.runs.joining import completed
from photobench.runs.journal import Document
from photobench.runs.store import Store
from photobench.runs.stored import StoredRun
from photobench.simulation import Simulation
from photobench.sitting import Order, Sitting
from photobench.station import Station
from photobench.suitability import require, unused


@dataclass(frozen=True)
class Attendance:
    """Who and what attends a run."""

    person: Person | None = None
    """Does the manual steps. If left out: the console, or on a simulated bench nobody."""
    listener: Listener | None = None
    idle: Callable[[], None] | None = None
    """Called often on the calling thread, as a window needs."""
    confirm: Callable[[Station], None] | None = None
    """Called once the instruments are connected and before anything moves. It may raise."""


def prepare(
    procedure: str,
    bench: Bench | Path | str | None,
    parameters: Mapping[str, Any] | None = None,
    store: Path | str | None = None,
) -> tuple[Procedure, Bench, Parameters]:
    """A procedure with its bench, by default its example, and its parameters, all validated."""
    found = find_procedure(procedure)
    settings = validated(found.plan.parameters, dict(parameters or {}), f"{procedure}: --set")
    record = bench if isinstance(bench, Bench) else load_bench(bench or found.example_bench, store)
    require(record, found)
    return found, record, settings


def new_order(
    prepared: tuple[Procedure, Bench, Parameters],
    store: Store,
    method: Method | None,
    seed: int | None,
    *,
    simulated: bool,
) -> Order:
    """For a new run: with its seed, and with the hours that its references have behind them."""
    procedure, bench, parameters = prepared
    if any(bench.states(role, HOURS) for role in bench.entries):
        bench = with_hours(bench, store.summaries()[0], simulated=simulated)
    seed = secrets.randbelow(2**31) if seed is None else seed
    evaluation = asdict(replace(method or Method(), seed=seed))
    used = {SETUP, *procedure.plan.instruments, *procedure.plan.needs}
    roles = [role for role in bench.entries if role in used]
    metadata = {"simulated": simulated, "seed": seed, "evaluation": evaluation, "roles": roles}
    return Order(procedure, bench, parameters, metadata | {"unused": unused(bench, procedure.plan)})


def run_procedure(
    procedure: str,
    bench: Bench | Path | str | None = None,
    *,
    sim: bool | Simulation = False,
    parameters: Mapping[str, Any] | None = None,
    store: Path | str | None = None,
    seed: int | None = None,
    speed: float | None = None,
    method: Method | None = None,
    attendance: Attendance | None = None,
    report: bool = True,
) -> Outcome:
    """Run a procedure, store it, evaluate it and write its report.

    `seed` fixes the simulated world and the Monte Carlo trials. What goes wrong before the run has
    begun is raised; what goes wrong later is the outcome's `error`.
    """
    if bench is None and not sim:
        raise InputError("Give a bench file with --bench, or --sim for the example bench.")
    prepared, attendance = prepare(procedure, bench, parameters, store), attendance or Attendance()
    order = new_order(prepared, Store(store), method, seed, simulated=bool(sim))
    if sim is True:
        sim = Simulation(order.bench, order.procedure, order.metadata["seed"], speed)
    sitting = Sitting(order, Store(store), sim or None, attendance.person)
    return _attend(sitting, attendance, [], report)


def resume(
    run: str,
    store: Path | str | None = None,
    *,
    speed: float | None = None,
    attendance: Attendance | None = None,
    report: bool = True,
) -> Outcome:
    """Continue an unfinished run after its last complete point, under the same uid.

    The bench, the certificates and the parameters are those that the run recorded. A simulated run
    goes on in the same world, without the faults that its bench file injects.
    """
    stored, attendance = Store(store).find(run), attendance or Attendance()
    _require_resumable(stored)
    start, (kept, points) = stored.start, completed(stored.journal.documents)
    procedure, bench, parameters = prepare(start["plan_name"], stored.bench, start["plan_args"])
    world = None
    if start.get("simulated"):
        settings = parse_toml(bench.text, Path(bench.file)).get("sim", {}) | {"faults": []}
        bench = bench.model_copy(update={"sim": settings})
        world = Simulation(bench, procedure, start.get("seed", 0), speed)
    metadata = {"continues": stored.uid, "after": stored.journal.checksum, "simulated": bool(world)}
    order = Order(procedure, bench, parameters, metadata, points)
    sitting = Sitting(order, Store(store), world, attendance.person)

    def confirm(station: Station) -> None:
        _require_same_instruments(stored, station)
        if attendance.confirm:
            attendance.confirm(station)

    return _attend(sitting, replace(attendance, confirm=confirm), kept, report)


class _Display:
    """Evaluates for the listener. A resumed run is shown with its `earlier` documents."""

    def __init__(
        self, sitting: Sitting, listener: Listener | None, earlier: Sequence[Document]
    ) -> None:
        name, store = sitting.order.procedure.name, sitting.recorder.store.folder
        self._live = live_evaluation(name, listener, store) if listener else None
        self._earlier = earlier

    def __call__(self, name: str, document: Mapping[str, Any]) -> None:
        if self._live:
            for each in self._earlier if self._earlier and name == "start" else [(name, document)]:
                self._live(*each)

    def close(self) -> None:
        """Let go of the readings, which the final evaluation takes from the journal."""
        self._live = None


def _attend(
    sitting: Sitting, attendance: Attendance, earlier: Sequence[Document], report: bool
) -> Outcome:
    interruption, failure = Interruption(sitting.cancel), None
    display = _Display(sitting, attendance.listener, earlier)
    with sitting.connected() as station:
        if attendance.confirm:
            attendance.confirm(station)
        plan = interruption.guarded(sitting.plan())
        with interruption.catching_signals():
            try:
                execute(plan, [sitting.recorder, display], attendance.idle)
            except Exception as error:  # the bench comes first, then the readings, then the news
                failure = error
            finally:
                sitting.end()
                display.close()
    return sitting.outcome(failure, report)


def _require_resumable(stored: StoredRun) -> None:
    if stored.damage:
        raise InputError(f"{stored.damage} A damaged run cannot be resumed.")
    if stored.status == "success":
        raise InputError(f"The run {stored.uid} is complete, so there is nothing to resume.")
    if "revises" in stored.start:
        raise InputError(f"{stored.uid} is a new evaluation. Resume {stored.start['readings_of']}.")
    if stored.is_locked():
        raise RunError(f"The run {stored.uid} is still running.")


def _require_same_instruments(stored: StoredRun, station: Station) -> None:
    for role, before in stored.start.get("identities", {}).items():
        if (now := str(getattr(station.devices.get(role), "identity", ""))) != before:
            raise RunError(
                f"{stored.bench.place(role)}: is now '{now}', but the run began with '{before}'. "
                "Connect that one again, or start a new run."
            )
