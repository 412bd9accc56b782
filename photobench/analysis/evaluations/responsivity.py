"""Spectral and luminous responsivity of a photometer (19NRM02 guideline, section 3.9)."""

import numpy as np
from scipy.interpolate import CubicSpline

from photobench import cie
from photobench.analysis import engine, photometry
from photobench.analysis.engine import Quantity
from photobench.analysis.influences import LEAST_SIGNAL, is_weak, thermal_factor
from photobench.analysis.results import Curve, Evaluation, Result, span
from photobench.analysis.run import Run
from photobench.arrays import Array
from photobench.errors import RunError

METHOD = (
    "Substitution of the photometer for a reference detector at each wavelength, following the EMPIR "
    "19NRM02 guideline, sections 3.8 and 3.9 (eqs. 6 to 9). The signals are corrected for dark current, "
    "the monitor, bandwidth and temperature. s_v is for CIE standard illuminant A."
)
UNIT = "A*m^2/W"

_MOST_MISSING = 0.01  # of illuminant A's light, beyond which there is no s_v


def evaluate(run: Run) -> Evaluation:
    wavelength = run.stream()["monochromator"]
    temperature = run.means("primary", "thermometer")[0]
    photometer = _signal(run, "photometer", wavelength)
    reference = _signal(run, "reference", wavelength)
    if (weak := is_weak(reference)).any():
        raise RunError(
            f"The reference saw no light at {wavelength[weak][0]:g} nm. Check the lamp, the shutter "
            "and the reference's position."
        )
    ratio = photometer / reference
    polarity = 1.0 if np.sum(ratio.value) >= 0 else -1.0
    responsivity = spectral_responsivity(
        ratio=_at_nominal_wavelength(run, wavelength, polarity * ratio, reference.value),
        reference=_reference(run, wavelength),
        c_pol=run.stated_at("setup", "polarisation", wavelength),
        c_unif=run.stated_at("setup", "uniformity", wavelength),
        c_t_ref=thermal_factor(run, "reference", temperature, wavelength),
        c_t_ph=1 / thermal_factor(run, "photometer", temperature, wavelength),
        c_dist=(
            1 + run.stated("setup", "distance_offset", "m") / run.stated("setup", "distance", "m")
        )
        ** 2,
    )
    evaluation = Evaluation(
        "Spectral and luminous responsivity of a photometer",
        method=METHOD,
        conditions=_conditions(run, wavelength, temperature.value),
        latest=Result(responsivity[-1], UNIT, f"s({wavelength[-1]:.0f} nm)"),
    )
    _add_results(run, evaluation, wavelength, responsivity)
    if polarity < 0:
        evaluation.warnings.append(
            "The detectors' currents have opposite signs; magnitudes are used."
        )
    return evaluation


def spectral_responsivity(
    *,
    ratio: Quantity,
    reference: Quantity,
    c_pol: Quantity,
    c_unif: Quantity,
    c_t_ref: Quantity,
    c_t_ph: Quantity,
    c_dist: Quantity,
) -> Quantity:
    """Eq. 6. The ratio of the signals already holds the monitor, c_wl and c_bw."""
    return ratio * reference * c_pol * c_unif * c_t_ref * c_t_ph * c_dist


def _signal(run: Run, detector: str, wavelength: Array) -> Quantity:
    """The net current (eqs. 4 and 5), as it would be with the monitor at its mean of both turns."""
    count = len(wavelength)
    if "monitor" not in run.stream(f"{detector}_lit"):
        return run.net(detector, f"{detector}_meter", count=count)[0]
    current, monitor = run.net(detector, f"{detector}_meter", "monitor", count=count)
    if (weak := is_weak(monitor)).any():
        raise RunError(
            f"The monitor saw no light at {wavelength[weak][0]:g} nm. Check its place and cable."
        )
    level = run.net("reference", "reference_meter", "monitor", count=count)[1].value
    return current * level / monitor


def _at_nominal_wavelength(run: Run, wavelength: Array, ratio: Quantity, weight: Array) -> Quantity:
    """c_wl (eqs. 8 and 9) and c_bw, as terms to add so that they hold where the ratio is zero.

    Both detectors see the wrong wavelength, so it is the slope of their ratio that counts. A
    triangular bandpass of width Δ averages the ratio r, weighted by the reference's signal g, and so
    adds Δ²/12 · (r″ + 2 r′ g′/g).
    """
    if len(wavelength) < 3:
        return ratio
    first, second = _derivatives(wavelength)
    slope = ratio @ first.T
    smearing = ratio @ second.T + slope * (2 * (first @ weight) / weight)
    bandwidth = run.stated("monochromator", "bandwidth", "nm")
    offset = run.stated_at("monochromator", "wavelength_offset", wavelength, "nm")
    return ratio - slope * offset - smearing * (bandwidth**2 / 12)


def _derivatives(x: Array) -> tuple[Array, Array]:
    """Matrices of the first and second derivative by finite differences."""
    first = np.asarray(np.gradient(np.eye(len(x)), x, axis=0))
    second = np.zeros_like(first)
    slopes = np.diff(np.eye(len(x)), axis=0) / np.diff(x)[:, None]
    second[1:-1] = np.diff(slopes, axis=0) * 2 / (x[2:] - x[:-2])[:, None]
    return first, second


def _reference(run: Run, wavelength: Array) -> Quantity:
    """Its irradiance responsivity today, in A m²/W."""
    unit = "A/W" if run.bench.states("reference", "area") else UNIT
    certified = run.stated_at("reference", "responsivity", wavelength, unit)
    drift = run.stated_at("reference", "drift", wavelength, default=0.0)
    return certified * run.stated("reference", "area", "m^2", 1.0) * (1 + drift)


def _add_results(
    run: Run, evaluation: Evaluation, wavelength: Array, responsivity: Quantity
) -> None:
    first, last = wavelength[0], wavelength[-1]
    missing = photometry.share_outside(first, last)
    s_v = f1_prime = None
    overlays = {}
    if missing > _MOST_MISSING:
        evaluation.warnings.append(
            f"There is no s_v and no f1′: {first:.0f} to {last:.0f} nm leaves out {missing:.1%} of the "
            "light of illuminant A."
        )
    else:
        s_v = photometry.luminous_responsivity(wavelength, responsivity)
        if s_v.value <= LEAST_SIGNAL * s_v.u:
            raise RunError("The photometer saw no light. Check its position and its cable.")
        f1_prime = photometry.f1_prime(wavelength, responsivity)
        f1_prime += _sampling_error(run, wavelength, responsivity.value, float(s_v.value))
        overlays["V(λ), scaled to the same s_v"] = (
            cie.K_M * s_v.value * cie.luminous_efficiency(wavelength)
        )
        if first > photometry.VISIBLE[0] + 0.5 or last < photometry.VISIBLE[1] - 0.5:
            evaluation.warnings.append(
                f"{first:.0f} to {last:.0f} nm does not cover 380 to 780 nm. The photometer is taken to "
                f"follow V(λ) outside, where {missing:.2%} of illuminant A's light lies; "
                "any leak there is missed."
            )
    if len(wavelength) > 1 and (step := np.diff(wavelength).max()) > 5.1:
        evaluation.warnings.append(
            f"The step of {step:.0f} nm is coarser than the guideline's 5 nm. Detail between the "
            "wavelengths is missed."
        )
    evaluation.results["s_v"] = Result(s_v, "A/lx", "Luminous responsivity for illuminant A")
    evaluation.results["f1_prime"] = Result(f1_prime, "", "General V(λ) mismatch index f1′")
    evaluation.curves["responsivity"] = Curve(
        wavelength, responsivity, UNIT, "Spectral irradiance responsivity", overlays=overlays
    )


def _sampling_error(run: Run, wavelength: Array, responsivity: Array, s_v: float) -> Quantity:
    """Of f1′, whose integrand has corners: its scatter when the grid slides along by part of a step."""
    ideal = cie.K_M * s_v * cie.luminous_efficiency(wavelength)
    departure = CubicSpline(wavelength, responsivity - ideal)
    values = []
    for part in np.arange(8) / 8:
        grid = wavelength[:-1] + part * np.diff(wavelength)
        curve = cie.K_M * s_v * cie.luminous_efficiency(grid) + departure(grid)
        values.append(float(photometry.f1_prime(grid, curve).value))
    return engine.normal(0, np.std(values), name="sampling", identity=run.identity("sampling"))


def _conditions(run: Run, wavelength: Array, temperature: Array) -> dict[str, str]:
    """Section 3.7."""
    points, bench = run.stream(), run.bench
    current = run.net("reference", "reference_meter", *_monitor(run), count=len(wavelength))[0]
    irradiance = np.abs(current.value) / _reference(run, wavelength).value
    illuminance = cie.K_M * irradiance * cie.luminous_efficiency(wavelength)
    count = len(run.stream("photometer_lit").events[0]["photometer_meter"])
    return {
        "Source": f"{bench['lamp'].description or 'Lamp'}, through a monochromator",
        "Lamp": f"{points['lamp_supply'].mean():.4f} A, {points['lamp_supply_voltage'].mean():.2f} V, "
        f"after {run.parameters['warm_up'] / 60:g} min of warm-up",
        "Spectral range": f"{wavelength[0]:.0f} to {wavelength[-1]:.0f} nm "
        f"in steps of {run.parameters['step']:g} nm",
        "Bandwidth": f"{bench.nominal('monochromator', 'bandwidth', 'nm'):g} nm, triangular",
        "Irradiance": f"{irradiance.min():.2g} to {irradiance.max():.2g} W/m²",
        "Illuminance": f"up to {illuminance.max():.3g} lx",
        "Ambient temperature": span(temperature, 2, "°C"),
        "The result holds at": f"{bench.nominal('photometer', 'reference_temperature', 'degC'):g} °C",
        "Readings": f"{count} in each series, lit and dark",
    }


def _monitor(run: Run) -> list[str]:
    return ["monitor"] if "monitor" in run.stream("reference_lit") else []
