"""What the evaluations of the spectroradiometric bench share."""

import numpy as np

from photobench.analysis import engine, spectrometry
from photobench.analysis.engine import Quantity
from photobench.analysis.run import Run
from photobench.analysis.scanning import Scan
from photobench.analysis.spectrometry import Spectrometry
from photobench.arrays import Array


def instrument(run: Run) -> Spectrometry | Scan:
    return Spectrometry(run) if "spectrometer" in run.bench else Scan(run)


def instrument_title(run: Run) -> str:
    role = "spectrometer" if "spectrometer" in run.bench else "monochromator"
    entry = run.bench[role]
    title = str(entry.description or run.start["identities"].get(role) or role)
    return title if entry.serial in title else f"{title} {entry.serial}"


def ambient(run: Run) -> Quantity:
    """The mean temperature during the points, in °C."""
    return run.means("primary", "thermometer")[0].mean()


def lamp_factor(run: Run, wavelength: Array) -> Quantity:
    """The lamp's light as it burned, over that at its rated current and reference temperature."""
    rated = run.stated("lamp", "current", "A")
    if "lamp_ammeter" in run.stream():
        current = abs(run.means("primary", "lamp_ammeter")[0].mean())
    else:
        current = rated + run.stated("setup", "current_offset", "A", 0.0)
    if not (current.terms and run.bench.states("lamp", "current_exponent")):
        note = (
            "The lamp's current is in no budget. That takes its 'current_exponent', and a "
            "'lamp_ammeter' or the set-up's 'current_offset'."
        )
        run.notes[note] = None
    exponent = run.stated_at("lamp", "current_exponent", wavelength, default=0.0)
    thermal = spectrometry.thermal_factor(run, "lamp", wavelength, ambient(run))
    return engine.exact(np.exp(exponent * np.log(current / rated))) * thermal


def beam_factor(run: Run, wavelength: Array) -> Quantity:
    """The light at the entrance over the lamp's direct light in the direction that is meant."""
    stray = run.stated_at("setup", "stray_light", wavelength)
    return (1 + stray) * run.stated("setup", "alignment", default=1.0)


def lamp_conditions(run: Run) -> dict[str, str]:
    """Sections 4.4 and 4.7."""
    points = run.stream()
    temperature = run.means("primary", "thermometer")[0].value
    current = points["lamp_ammeter" if "lamp_ammeter" in points else "lamp_supply"]
    voltage = points["lamp_voltmeter" if "lamp_voltmeter" in points else "lamp_supply_voltage"]
    lamp = run.bench["lamp"]
    return {
        "Lamp": f"{lamp.description or 'Lamp'} {lamp.serial}".strip()
        + f", at {abs(current.mean()):.5g} A and {abs(voltage.mean()):.5g} V",
        **{name.replace("_", " ").capitalize(): str(x) for name, x in lamp.properties.items()},
        "Distance": f"{run.bench.nominal('setup', 'distance', 'm'):g} m",
        "Ambient temperature": f"{temperature.min():.2f} to {temperature.max():.2f} °C",
    }


def spectral_conditions(run: Run, source: Spectrometry | Scan) -> dict[str, str]:
    wavelength, lit = source.wavelength, run.stream("lamp_lit")
    count = run.parameters["readings"]
    conditions = {
        "Instrument": instrument_title(run),
        "Spectral range": f"{wavelength[0]:g} to {wavelength[-1]:g} nm "
        f"in steps of {run.parameters['step']:g} nm",
        "Bandwidth": f"{run.bench.nominal(source.role, 'bandwidth', 'nm'):.3g} nm, triangular",
        "Readings": f"{count} at each wavelength, lit and dark"
        if isinstance(source, Scan)
        else f"{source.pairs('lamp')} series of {count} spectra",
    }
    if "spectrometer_exposure" in lit:
        exposures = dict.fromkeys(f"{1e3 * x:.4g}" for x in lit["spectrometer_exposure"])
        conditions["Exposure"] = f"{', '.join(exposures)} ms"
    return conditions


def scan_warnings(run: Run, source: Spectrometry | Scan) -> list[str]:
    bandwidth = run.bench.nominal(source.role, "bandwidth", "nm")
    if isinstance(source, Scan) and run.parameters["step"] > 1.3 * bandwidth:
        return [
            f"The step of {run.parameters['step']:g} nm is wider than the bandwidth of "
            f"{bandwidth:.3g} nm. Lines between the wavelengths are missed, and are in no budget."
        ]
    return []
