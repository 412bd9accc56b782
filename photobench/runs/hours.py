"""The operating hours of references, added up from the runs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from photobench.bench import Bench, Stated
from photobench.formats.units import conversion, convertible
from photobench.runs.journal import Document

HOURS = "operating_hours"

_SAME_CURRENT = 0.02  # relative


def item_name(bench: Bench, role: str) -> str:
    """What tells a reference from all others in a store."""
    return bench[role].serial or f"{bench.name}/{role}"


def hours_in(bench: Bench, sittings: Sequence[Sequence[Document]]) -> dict[str, float]:
    """How long each reference and artefact was in use in one run.

    A lamp, which states its `current`, counts while a supply was last read at that current.
    Anything else counts for the whole run.
    """
    intervals = [each for sitting in sittings for each in _intervals(sitting)]
    hours = {}
    for role, entry in bench.entries.items():
        if entry.section not in ("references", "artefacts"):
            continue
        used = intervals
        if bench.states(role, "current") and convertible(entry.quantities["current"].unit, "A"):
            rated = bench.nominal(role, "current", "A")
            if any(currents for _, currents in intervals):
                used = [
                    (seconds, currents)
                    for seconds, currents in intervals
                    if any(abs(x - rated) <= _SAME_CURRENT * rated for x in currents)
                ]
        hours[item_name(bench, role)] = round(sum(seconds for seconds, _ in used) / 3600, 6)
    return hours


def hours_since_calibration(
    bench: Bench, role: str, summaries: Iterable[Mapping[str, Any]], *, simulated: bool
) -> float:
    """From the day of the newest certificate on. Simulated runs count for simulated runs alone."""
    certificates = bench[role].certificates
    since = max((str(x.calibrated) for x in certificates if x.calibrated), default="")
    runs = [x for x in summaries if x["simulated"] == simulated]
    calibrating = {x.run for x in certificates}
    since = max([since, *(x["started"] for x in runs if x["run"] in calibrating)])
    name = item_name(bench, role)
    return float(sum(x.get("hours", {}).get(name, 0.0) for x in runs if x["started"] > since))


def with_hours(bench: Bench, summaries: Sequence[Mapping[str, Any]], *, simulated: bool) -> Bench:
    """The bench with the stored runs' hours added wherever it states `operating_hours`."""
    entries = dict(bench.entries)
    for role, entry in bench.entries.items():
        if bench.states(role, HOURS):
            stated = bench.stated(role, HOURS)
            before = bench.nominal(role, HOURS, "h")
            total = before + hours_since_calibration(bench, role, summaries, simulated=simulated)
            counted = Stated(
                identity=f"hours:{item_name(bench, role)}/{total:.6f}/{stated.identity}",
                unit="h",
                value=np.asarray(total),
                u=stated.u * conversion(stated.unit, "h")[0],
                distribution=stated.distribution,
            )
            quantities = entry.quantities | {HOURS: counted}
            entries[role] = entry.model_copy(update={"quantities": quantities})
    return bench.model_copy(update={"entries": entries})


def _intervals(sitting: Sequence[Document]) -> list[tuple[float, list[float]]]:
    """The seconds up to each event, with the current that each supply last showed."""
    start, intervals = sitting[0][1], []
    supplies: dict[str, list[str]] = {}
    currents: dict[str, float] = {}
    before = None
    for name, document in sitting:
        if name == "descriptor":
            keys = document["data_keys"]
            supplies[document["uid"]] = [
                key
                for key, x in keys.items()
                if x.get("units") == "A" and not x["shape"] and f"{key}_voltage" in keys
            ]
        elif name == "event" and (now := document["data"].get("clock")) is not None:
            if before is None:
                before = 0.0 if start.get("simulated") else now - document["time"] + start["time"]
            currents |= {key: document["data"][key] for key in supplies[document["descriptor"]]}
            intervals.append((now - before, list(currents.values())))
            before = now
    return intervals
