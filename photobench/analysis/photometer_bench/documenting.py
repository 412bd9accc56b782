"""What the guideline wants documented with a result from the bench (sections 4.4 and 4.7.1)."""

import numpy as np

from photobench.analysis import stability
from photobench.analysis.engine import Quantity
from photobench.analysis.photometer_bench.optics import Optics
from photobench.analysis.results import Evaluation, span

_MOST_STRAY = 0.02


def document_lamp(
    evaluation: Evaluation, optics: Optics, name: str, burn_in: str, meter: str
) -> None:
    """Add the lamp's operating conditions, and warn of what the bench could not tell."""
    run, lit, conditions = optics.run, optics.lit(name), evaluation.conditions
    lamp = run.bench["lamp"]
    conditions["Lamp"] = lamp.title("Lamp")
    if "orientation" in lamp.properties:
        conditions["Orientation"] = str(lamp.properties["orientation"])
    held = "held by feedback" if "lamp_ammeter" in lit else "as the supply shows it"
    conditions["Lamp current"] = f"{_with_u(optics.current(name).mean(), 'A')}, {held}"
    if "lamp_voltmeter" in lit:
        conditions["Lamp voltage"] = _with_u(abs(optics.mean(name, "lamp_voltmeter").mean()), "V")
    else:
        conditions["Lamp voltage"] = f"{lit['lamp_supply_voltage'].mean():.4g} V, at the supply"
    if "power_meter" in lit:
        conditions["Lamp power"] = _with_u(optics.mean(name, "power_meter").mean(), "W")
    if "lamp_thermometer" in lit:
        conditions["Lamp temperature"] = span(optics.mean(name, "lamp_thermometer").value, 1, "°C")
    conditions["Ambient temperature"] = span(optics.mean(name, "thermometer").value, 2, "°C")
    settled = [each for each in stability.burn_ins(run, burn_in) if each.stable]
    if settled:
        conditions["Burn-in"] = settled[-1].verdict
    if len(settled) > 1:
        minutes = np.array([each.times[-1] / 60 for each in settled])
        conditions["Measured after"] = f"{span(minutes, 0, 'min')} of burning"
    conditions["Readings"] = f"{lit[meter].shape[-1]} in each series"
    if (stray := optics.stray_share(name, meter)) is not None:
        conditions["Stray light"] = f"up to {100 * stray:.3f} %, measured and subtracted"
        if stray > _MOST_STRAY:
            evaluation.warnings.append(
                f"{stray:.1%} of the light arrives with the screen in place, and is subtracted as "
                "stray light. Check that the screen shades the whole head, and the baffles."
            )


def warn_of_current(evaluation: Evaluation, optics: Optics, name: str) -> None:
    if "lamp_ammeter" not in optics.lit(name):
        evaluation.warnings.append(
            "There is no 'lamp_ammeter', so the supply's error is in no budget unless the "
            "uncertainty of the lamp's 'current' includes it."
        )


def _with_u(quantity: Quantity, unit: str) -> str:
    value = f"{float(quantity.value):.6g} {unit}"
    return f"{value} (u = {float(quantity.u):.2g} {unit})" if quantity.u else value
