"""What happens between any current source and its lamp."""

from scipy.optimize import brentq

from photobench.sim.twin import Twin


class Output:
    """A supply's terminals. The current that flows is the twin's state under the supply's role."""

    def __init__(self, twin: Twin, role: str) -> None:
        self._twin, self._role = twin, role
        self._gain = 1 + twin.random(f"{role} setting").uniform(-3e-4, 3e-4)
        self.current = self.voltage = 0.0
        self.limited = False
        """Whether it is at its voltage limit."""
        self._resistance_factor = 1.0
        self._wanted = (0.0, 0.0)

    def drive(self, on: bool, current: float, voltage_limit: float) -> None:
        self._wanted = (current * self._gain if on else 0.0, voltage_limit)
        self._settle()

    def observe(self) -> None:
        """An occasion for the lamp to fail, or for a bad contact to raise its voltage."""
        if self._wanted[0] > 0:
            if self._twin.faults.strikes([self._role], "lamp-failure"):
                self._resistance_factor = float("inf")
            if self._twin.faults.strikes([self._role], "compliance"):
                self._resistance_factor *= 3
            self._settle()

    def _settle(self) -> None:
        def voltage(current: float) -> float:
            return self._twin.scene.voltage(self._role, current) * self._resistance_factor

        current, limit = self._wanted
        self.limited = current > 0 and voltage(current) > limit
        if self.limited and self._resistance_factor == float("inf"):
            current = 0.0
        elif self.limited:
            current = float(brentq(lambda i: voltage(i) - limit if i else -limit, 0, current))
        self.voltage = limit if self.limited else voltage(current) if current else 0.0
        if current != self.current:
            self.current = current
            self._twin.set(self._role, current)
