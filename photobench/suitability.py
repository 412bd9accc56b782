"""Whether a bench has what a procedure needs, and nothing that no procedure knows."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches

from photobench.analysis.engine.matrices import split_covariance, usable_correlation
from photobench.bench import SETUP, Bench, Entry, Stated
from photobench.benchfile import ItemTable
from photobench.drivers import driver_class
from photobench.errors import InputError, suggestion
from photobench.formats.units import conversion, convertible
from photobench.plans.spec import Need, Plan
from photobench.procedures import PROCEDURES, Procedure


def require(bench: Bench, procedure: Procedure) -> None:
    """Raise InputError with everything that keeps the procedure from running on this bench."""
    faults = list(shortcomings(bench, procedure))
    if any(misspellings(bench, [procedure.plan])):
        faults[:0] = misspellings(bench, [each.plan for each in PROCEDURES.values()])
    if faults:
        raise InputError("\n".join(faults))
    for role, entry in bench.entries.items():
        for name, stated in entry.quantities.items():
            if stated.covariance is not None and stated.lineage is None:
                place = f"{bench.place(role)}.{name}"
                usable_correlation(split_covariance(stated.covariance, place)[1], place)


def shortcomings(bench: Bench, procedure: Procedure) -> Iterator[str]:
    plan, instruments = procedure.plan, procedure.plan.instruments
    wanted = [role for role, each in instruments.items() if not each.optional]
    wanted += [role for role in plan.needs if role not in plan.optional and role not in instruments]
    strangers = bench.entries.keys() - instruments.keys() - plan.needs.keys()
    for role in wanted:
        if role not in bench:
            table = f"[instruments.{role}]" if role in instruments else f"for '{role}'"
            near = get_close_matches(role, strangers, n=1)
            hint = f"Should '{near[0]}' be '{role}'?" if near else f"Add a table {table}."
            yield f"{bench.file}: {procedure.name} needs the role '{role}'. {hint}"
    if plan.any_of and not any(role in bench for role in plan.any_of):
        roles = " or ".join(f"'{role}'" for role in plan.any_of)
        yield f"{bench.file}: {procedure.name} needs the role {roles}."
    for role in instruments:
        if role in bench and role not in bench.instruments:
            yield f"{bench.place(role)}: belongs under [instruments]."
    for role, needs in plan.needs.items():
        for name, need in needs.items():
            if bench.states(role, name):
                if fault := _unmet(need, bench.stated(role, name)):
                    yield f"{bench.place(role)}.{name}: {fault}"
            elif role in bench and not need.optional:
                unit = " or ".join(_units(need)) or "a pure number"
                yield (
                    f"{bench.place(role)}: {procedure.name} needs '{name}' ({unit}). State it here"
                    f"{'' if role == SETUP else ' or in a certificate'}."
                )


def misspellings(bench: Bench, plans: Iterable[Plan]) -> Iterator[str]:
    """Roles and quantities that none of the plans would use."""
    known: dict[str, set[str]] = {SETUP: set()}
    for plan in plans:
        for role in [*plan.instruments, *plan.needs]:
            known.setdefault(role, set()).update(plan.needs.get(role, ()))
    for role, entry in bench.entries.items():
        if role not in known:
            yield f"{bench.place(role)}: no procedure has this role. {suggestion(role, known)}"
            continue
        names = known[role] | _driver_takes(entry)
        # A stored run or a DCC states more than one role needs.
        digital = tuple(f"certificate:{x.id}/" for x in entry.certificates if x.digital)
        for name, quantity in entry.quantities.items():
            spare = quantity.lineage is not None or quantity.identity.startswith(digital)
            if name.partition("@")[0] not in names and not spare:
                hint = suggestion(name, [*names, *ItemTable.model_fields])
                yield f"{bench.place(role)}: unknown key '{name}'. {hint}"


def unused(bench: Bench, plan: Plan) -> list[str]:
    """What the bench file states for the plan's roles, but only other procedures take."""
    return [
        f"{role}.{name}"
        for role, entry in bench.entries.items()
        if role in {SETUP, *plan.instruments, *plan.needs}
        for name, quantity in entry.quantities.items()
        if name.partition("@")[0] not in {*plan.needs.get(role, ()), *_driver_takes(entry)}
        and not any(
            quantity.identity.startswith(f"certificate:{x.id}/") for x in entry.certificates
        )
        and quantity.lineage is None
    ]


def _driver_takes(entry: Entry) -> set[str]:
    stated = getattr(driver_class(entry.driver), "stated", None) if entry.driver else ()
    return set(entry.quantities if stated is None else stated)


def _units(need: Need) -> tuple[str, ...]:
    return (need.units,) if isinstance(need.units, str) else need.units


def _unmet(need: Need, stated: Stated) -> str | None:
    if need.spectral is not None and need.spectral != (stated.wavelength is not None):
        return "must be a spectrum." if need.spectral else "must be one value, not a spectrum."
    if not any(convertible(stated.unit, unit) for unit in _units(need)):
        try:
            conversion(stated.unit, _units(need)[0])
        except InputError as error:
            return str(error)
    if need.absolute and conversion(stated.unit, "degC") != conversion("K", "degC"):
        return f"state it in K, not in {stated.unit}."
    return None
