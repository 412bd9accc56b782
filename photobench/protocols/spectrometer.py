"""What plans ask of a spectrometer."""

from typing import Any, Protocol, runtime_checkable

from bluesky.protocols import Movable, Readable, Triggerable


@runtime_checkable
class Spectrometer(Readable[Any], Triggerable, Protocol):
    """Takes `count` spectra per trigger, which an event holds as (spectra, pixels) under its name.

    A raw one also reads `<name>_exposure` in s. A trigger fails if a pixel is saturated.
    """

    @property
    def raw(self) -> bool:
        """Whether it gives counts. If not, it sees to its own exposure and dark signal."""

    @property
    def count(self) -> Movable[int]: ...

    @property
    def exposure(self) -> Movable[float]:
        """In s. `AUTO` chooses the best for the present light. A trigger never changes it."""

    @property
    def pixels(self) -> Readable[Any]:
        """Reads the indicated wavelengths as `<name>_pixels`, and `<name>_pixels_full_scale`."""

    @property
    def wavelengths(self) -> Any:
        """The indicated wavelength of each pixel in nm, once it is connected."""
