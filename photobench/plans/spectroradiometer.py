"""The calibration of a spectroradiometer against a standard lamp (19NRM02 guideline, 4.8.1.1)."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from photobench.plans import spectra, spectral_bench, stubs
from photobench.plans.spec import Need, Plan, Steps
from photobench.plans.spectral_bench import LampRoles, SpectrumParameters


class SpectroradiometerParameters(SpectrumParameters):
    warm_up: float = Field(1200.0, ge=0, le=86400, description="Seconds for the lamp to warm up")


def spectroradiometer(
    bench: LampRoles,
    parameters: SpectroradiometerParameters,
    *,
    md: Mapping[str, Any] | None = None,
) -> Steps[str]:
    """Record the standard lamp, lit and shaded."""
    check(bench, parameters)
    circuit, points = bench.circuit(), spectral_bench.spectrum_points(bench, parameters)

    def steps() -> Steps[None]:
        yield from spectral_bench.prepare(bench, parameters)
        yield from circuit.switch_on(bench, warm_up=parameters.warm_up)
        for point in stubs.remaining(bench, points):
            yield from spectral_bench.measure_point(bench, point, parameters)
            yield from spectral_bench.end_point(bench, circuit)

    return (
        yield from stubs.as_run(
            "spectroradiometer",
            bench,
            parameters,
            steps(),
            points=len(points),
            md=md,
            examines=spectral_bench.INSTRUMENTS,
        )
    )


def check(bench: LampRoles, parameters: SpectroradiometerParameters) -> None:
    spectral_bench.check_instrument(bench, parameters.wavelengths)
    spectral_bench.check_lamp(bench, parameters, PLAN.needs)


PLAN = Plan(
    spectroradiometer,
    LampRoles,
    SpectroradiometerParameters,
    needs={
        **spectral_bench.instrument_needs(spectra.SPECTROMETER),
        "lamp": {
            "spectral_irradiance": Need("W/m^2/nm", spectral=True),
            "distance": Need("m"),
            "filament_offset": Need("m", optional=True),
            "drift": Need(spectral=None, optional=True),
            **spectral_bench.LAMP,
        },
        "setup": spectral_bench.SETUP,
    },
    check=check,
)
