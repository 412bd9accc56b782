"""Luminous flux by substitution in a sphere photometer (19NRM02 guideline, section 5.1.1)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from photobench.plans import flux, substitution
from photobench.plans.spec import Need, Plan, Steps
from photobench.plans.substitution import SubstitutionParameters, SubstitutionRoles
from photobench.protocols import Meter


@dataclass(frozen=True, kw_only=True)
class SphereFluxRoles(SubstitutionRoles):
    photometer_meter: Annotated[Meter, "A"]


def sphere_flux(
    bench: SphereFluxRoles,
    parameters: SubstitutionParameters,
    *,
    md: Mapping[str, Any] | None = None,
) -> Steps[str]:
    """Compare a lamp with a flux standard in the sphere, or with a known beam through a port."""
    check(bench, parameters)
    detector = flux.Detector(bench, bench.photometer_meter, bench.shutter)
    return (yield from substitution.substitute("sphere-flux", bench, parameters, detector, md))


def check(bench: SphereFluxRoles, _: SubstitutionParameters) -> None:
    record = bench.record
    substitution.check(bench, "flux", "illuminance")
    if not record.states("lamp", "mismatch"):
        why = "unless the lamp states its 'mismatch'"
        flux.require(record, "lamp", ["spectrum"], why)
        flux.require(record, "standard", ["spectrum", "distribution_temperature"], why)
        flux.require(record, "photometer", ["responsivity"], why)
        flux.require(record, "sphere", ["throughput"], why)
        flux.check_visible(record, "lamp", "standard", "photometer", "sphere")


_NEEDS = substitution.needs(spectral=False)

PLAN = Plan(
    sphere_flux,
    SphereFluxRoles,
    SubstitutionParameters,
    needs=_NEEDS
    | {
        "lamp": _NEEDS["lamp"] | {"spectrum": flux.SPECTRUM, "mismatch": Need(optional=True)},
        "standard": _NEEDS["standard"]
        | {
            "flux": Need("lm", optional=True),
            "illuminance": Need("lx", optional=True),
            "spectrum": flux.SPECTRUM,
            "distribution_temperature": Need("K", optional=True),
        },
        "photometer": {"responsivity": flux.RESPONSIVITY, **flux.THERMAL},
        "sphere": {"throughput": Need(spectral=True, optional=True)},
    },
    optional=frozenset({"auxiliary", "port", "sphere"}),
    check=check,
)
