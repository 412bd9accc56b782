"""Faults that the bench file asks the simulator to inject."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Literal

from pydantic import NonNegativeInt, PositiveInt

from photobench.formats.toml import Table

Kind = Literal[
    "no-reply",
    "late-reply",
    "garbled-reply",
    "cut-reply",
    "dropped-connection",
    "overload",
    "stalled-axis",
    "limit-switch",
    "lamp-failure",
    "compliance",
    "stuck-shutter",
    "dropped-frame",
]


class Fault(Table):
    instrument: str
    kind: Kind
    after: NonNegativeInt = 0
    """Occasions for this kind of fault (replies, readings, moves, frames) that pass first."""
    times: PositiveInt = 1


class Faults:
    def __init__(self, faults: Sequence[Fault]) -> None:
        self._faults = faults
        self._occasions: Counter[int] = Counter()
        self.injected: list[Fault] = []

    def strikes(self, roles: Collection[str], kind: Kind) -> bool:
        """Count an occasion for this kind of fault, and say whether it happens now."""
        struck = False
        for index, fault in enumerate(self._faults):
            if fault.kind == kind and fault.instrument in roles:
                self._occasions[index] += 1
                if fault.after < self._occasions[index] <= fault.after + fault.times:
                    self.injected.append(fault)
                    struck = True
        return struck

    def missed(self) -> list[str]:
        """A warning for each fault that found no occasion, lest the run pass for a recovery."""
        return [
            f"The fault '{fault.kind}' on '{fault.instrument}' never struck: it was to let "
            f"{fault.after} occasions pass, and there were {self._occasions[index]}."
            for index, fault in enumerate(self._faults)
            if fault not in self.injected
        ]
