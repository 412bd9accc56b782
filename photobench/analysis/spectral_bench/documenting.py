"""What the guideline wants documented with a spectroradiometric result."""

from photobench.analysis.results import span
from photobench.analysis.run import Run
from photobench.analysis.spectral_bench.scanning import Scan
from photobench.analysis.spectral_bench.spectrometry import Spectrometry


def instrument_title(run: Run) -> str:
    role = "spectrometer" if "spectrometer" in run.bench else "monochromator"
    entry = run.bench[role]
    title = str(entry.description or run.start["identities"].get(role) or role)
    return title if entry.serial in title else f"{title} {entry.serial}"


def lamp_conditions(run: Run) -> dict[str, str]:
    """Sections 4.4 and 4.7."""
    points = run.stream()
    temperature = run.means("primary", "thermometer")[0].value
    current = points["lamp_ammeter" if "lamp_ammeter" in points else "lamp_supply"]
    voltage = points["lamp_voltmeter" if "lamp_voltmeter" in points else "lamp_supply_voltage"]
    lamp = run.bench["lamp"]
    return {
        "Lamp": lamp.title("Lamp")
        + f", at {abs(current.mean()):.5g} A and {abs(voltage.mean()):.5g} V",
        **{name.replace("_", " ").capitalize(): str(x) for name, x in lamp.properties.items()},
        "Distance": f"{run.bench.nominal('setup', 'distance', 'm'):g} m",
        "Ambient temperature": span(temperature, 2, "°C"),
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
