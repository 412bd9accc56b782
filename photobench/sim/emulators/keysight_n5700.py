"""Keysight N5700, as an N5770A (150 V, 10 A) or, for more current, an N5767A (60 V, 25 A)."""

from photobench.sim.emulators.scpi import ScpiEmulator, ScpiError, to_boolean, to_number
from photobench.sim.emulators.supplies import Output


class KeysightN5700(ScpiEmulator):
    model = "Keysight N5700"

    def declare(self) -> None:
        strong = self.settings["max_current"] > 10
        name, self._volts, amperes = ("N5767A", 60.0, 25.0) if strong else ("N5770A", 150.0, 10.0)
        self._output = output = Output(self.twin, self.role)
        level = "[:LEVel][:IMMediate][:AMPLitude]"
        self.on("*IDN?", lambda _: f"Agilent Technologies,{name},US00000001,A.05.05")
        self.setting(
            f"[SOURce:]CURRent{level}",
            "current",
            0.0,
            lambda x: to_number(x, 0, amperes),
            self._apply,
        )
        self.setting(f"[SOURce:]VOLTage{level}", "voltage", 0.0, self._voltage, self._apply)
        self.setting(
            "[SOURce:]VOLTage:PROTection[:LEVel]", "protection", 1.1 * self._volts, self._protection
        )
        self.setting(
            "[SOURce:]VOLTage:LIMit:LOW",
            "low",
            0.0,
            lambda x: to_number(x, 0, 0.95 * self.values["voltage"]),
        )
        self.setting("OUTPut[:STATe]", "on", False, to_boolean, self._apply)
        self.on("MEASure[:SCALar]:CURRent[:DC]?", lambda _: self._measured(output.current))
        self.on("MEASure[:SCALar]:VOLTage[:DC]?", lambda _: self._measured(output.voltage))
        self.on("STATus:OPERation:CONDition?", self._condition)
        self.on("STATus:QUEStionable:CONDition?", lambda _: "0")

    def reset(self) -> None:
        super().reset()
        self._apply()

    def _voltage(self, text: str) -> float:
        volts = to_number(text, 0, self._volts)
        if 1.05 * volts > self.values["protection"] or 0.95 * volts < self.values["low"]:
            raise ScpiError(-221)
        return volts

    def _protection(self, text: str) -> float:
        return to_number(text, 1.05 * self.values["voltage"], 1.1 * self._volts + 1e-9)

    def _apply(self) -> None:
        self._output.drive(self.values["on"], self.values["current"], self.values["voltage"])

    def _measured(self, value: float) -> str:
        return f"{value * self.twin.random(self.role).normal(1, 2e-5):+.6E}"

    def _condition(self, _: str) -> str:
        self._output.observe()
        return "0" if not self.values["on"] else "256" if self._output.limited else "1024"
