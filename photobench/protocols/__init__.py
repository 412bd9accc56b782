"""What plans ask of devices. Any ophyd device that has these members can take the role."""

from typing import Any, Protocol, runtime_checkable

from bluesky.protocols import Movable, Readable, Status, Triggerable

AUTO = 0.0
"""Set as a meter's range: choose the best one for the present signal, and hold it."""


@runtime_checkable
class Meter(Readable[Any], Triggerable, Protocol):
    """Takes `count` readings per trigger, which an event holds as an array under its name."""

    @property
    def unit(self) -> str:
        """Of the readings."""

    @property
    def count(self) -> Movable[int]: ...

    @property
    def range(self) -> Movable[float]:
        """The full scale. A trigger never changes it."""


@runtime_checkable
class Settable(Readable[Any], Triggerable, Protocol):
    """Goes to a value. A trigger reads the value back from the hardware."""

    def set(self, value: float) -> Status: ...

    def check_value(self, value: float) -> None:
        """Raise InputError if the value is beyond the limits in the bench file."""


@runtime_checkable
class Axis(Settable, Protocol):
    """A position in mm, or in degrees."""


@runtime_checkable
class Supply(Settable, Protocol):
    """A lamp current in A, reached by a ramp. Also reads `<name>_voltage`. Unstaging turns it off."""


@runtime_checkable
class Thermostat(Settable, Protocol):
    """A temperature in °C. Setting it does not wait for equilibrium."""


@runtime_checkable
class Shutter(Readable[Any], Triggerable, Protocol):
    """True is open. Unstaging closes it."""

    def set(self, value: bool) -> Status: ...


@runtime_checkable
class Monochromator(Settable, Protocol):
    """A wavelength in nm, with the order filter that belongs to it."""

    @property
    def shutter(self) -> Shutter: ...


@runtime_checkable
class Timer(Readable[Any], Protocol):
    """Reads the seconds since the bench was connected; setting it waits that many seconds."""

    def set(self, value: float) -> Status: ...


@runtime_checkable
class Operator(Protocol):
    """Setting it to a `Task` waits until the person at the bench has done that."""

    def set(self, value: Any) -> Status: ...


SET_IN: dict[type, tuple[str, ...]] = {
    Axis: ("mm", "deg"),
    Supply: ("A",),
    Thermostat: ("degC",),
    Shutter: ("",),
}
"""The units in which devices of each protocol are set."""
