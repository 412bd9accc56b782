"""What came of a run, whether it has just ended or is replayed from its journal."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from photobench.analysis.live import Listener, LiveEvaluation
from photobench.analysis.results import Evaluation
from photobench.analysis.run import Run
from photobench.analysis.summary import Method, summarise
from photobench.errors import NotEnoughDataError
from photobench.procedures import find_procedure
from photobench.runs.store import Store, StoredRun


@dataclass(frozen=True)
class Outcome:
    stored: StoredRun
    run: Run
    evaluation: Evaluation | None
    """With the results as quantities. None if the run has too few readings, or evaluating failed."""
    document: dict[str, Any]
    """What `--json` prints."""
    error: Exception | None = None


def live_evaluation(
    procedure: str, listener: Listener | None = None, store: Path | str | None = None
) -> LiveEvaluation:
    """A callback that evaluates runs of a procedure, for any RunEngine."""
    return LiveEvaluation(
        find_procedure(procedure).evaluate, listener, Store(store).folder.joinpath
    )


def conclude(
    live: LiveEvaluation, stored: StoredRun, method: Method, error: Exception | None = None
) -> Outcome:
    """Evaluate all that a callback has heard."""
    run, evaluation = live.run, None
    facts = {key: stored.summary[key] for key in ("run", "procedure", "status", "simulated")}
    document: dict[str, Any] = {
        "results": {},
        "correlation": {"names": [], "matrix": []},
        "warnings": [],
    }
    try:
        evaluated = live.evaluation()
        document, evaluation = summarise(evaluated, method), evaluated
    except NotEnoughDataError as shortage:
        document["warnings"].append(str(shortage))
        error = error or (shortage if facts["status"] == "success" else None)
    except Exception as failure:  # the readings are safe in the journal, so say so
        document["warnings"].append(f"The evaluation failed; the readings are stored. {failure}")
        error = error or failure
    if run.stop and run.stop["reason"]:
        facts["reason"] = run.stop["reason"]
    return Outcome(stored, run, evaluation, facts | document, error)


def replay(run: str, store: Path | str | None = None, **method: Any) -> Outcome:
    """Evaluate a stored run again, from its journal alone.

    Keywords are fields of `Method`, and replace those that the run was evaluated with.
    """
    stored = Store(store).find(run)
    start = stored.journal.documents[0][1]
    live = live_evaluation(start["plan_name"], store=store)
    for name, document in stored.journal.documents:
        live(name, document)
    outcome = conclude(live, stored, replace(Method(**start.get("evaluation", {})), **method))
    if stored.journal.damage:
        outcome.document["warnings"].insert(
            0, f"{stored.journal.damage} Only what precedes it is used."
        )
    return outcome
