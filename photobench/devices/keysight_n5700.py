"""Keysight N5700 series power supplies, as current sources for lamps."""

from photobench.devices.base import LinkInstrument
from photobench.devices.channel import Dialect, check_scpi_errors, number, one_of
from photobench.devices.kinds import SupplyBase, SupplySettings

_CONSTANT_CURRENT = 1024
_FAULTS = {
    1: "overvoltage",
    2: "overcurrent",
    4: "power failure",
    16: "overtemperature",
    512: "inhibit",
}


class KeysightN5700(SupplyBase[SupplySettings], LinkInstrument[SupplySettings]):
    """It is never reset, because that would cut a lamp that is burning."""

    model = "Keysight N5700"
    settings_type = SupplySettings
    dialect = Dialect("\n", "\n", "*IDN?", r",\s*N57\d\dA")

    def start(self) -> None:
        super().start()
        self.send("*CLS")
        check_scpi_errors(self.channel)

    def is_on(self) -> bool:
        return self.channel.query("OUTP?", one_of("0", "1")) == "1"

    def setpoint(self) -> float:
        return self.channel.query("CURR?", number)

    def program(self, current: float) -> None:
        self.send(f"CURR {current:.6f}")

    def switch(self, on: bool) -> None:
        if on:  # the protection must stay 5 % above the voltage setting at every moment
            limit = self.settings.max_voltage
            self.send(
                "VOLT:LIM:LOW 0", "VOLT 0", f"VOLT:PROT:LEV {1.1 * limit:g}", f"VOLT {limit:g}"
            )
            check_scpi_errors(self.channel)
        self.send(f"OUTP {int(on)}")

    def output(self) -> tuple[float, float]:
        return self.channel.query("MEAS:CURR?", number), self.channel.query("MEAS:VOLT?", number)

    def check_regulation(self) -> None:
        check_scpi_errors(self.channel)
        condition = int(self.channel.query("STAT:QUES:COND?", number))
        if faults := [name for bit, name in _FAULTS.items() if condition & bit]:
            raise self.error(f"its protection has tripped: {', '.join(faults)}.")
        if not int(self.channel.query("STAT:OPER:COND?", number)) & _CONSTANT_CURRENT:
            raise self.error(
                f"it is at its voltage limit of {self.settings.max_voltage:g} V and no longer holds "
                "the current. The lamp may have failed or come loose."
            )
