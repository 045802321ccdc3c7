"""The settings of one channel of an emulated pulse generator."""

from dataclasses import dataclass

from josephson_sim.emulators.scpi import INFINITY


@dataclass
class Channel:
    """Levels are open-circuit volts: the load setting only scales what is shown."""

    high: float
    low: float
    period: float
    width: float
    trigger_source: str
    load: float = 50.0
    shape: str = "SIN"
    hold: str = "WIDT"
    polarity: str = "NORM"
    edge: float = 5e-9
    output: bool = False
    auto_range: bool = True
    burst: bool = False
    burst_mode: str = "TRIG"
    cycles: float = 1
    soft_limits: bool = False
    soft_high: float = 10.0
    soft_low: float = -10.0
    trailing_edge: float = 5e-9

    @property
    def shown_per_volt(self) -> float:
        return 1.0 if self.load >= INFINITY else self.load / (self.load + 50)

    @property
    def active(self) -> float:
        if self.shape != "PULS":
            return max(self.high, self.low, key=abs)
        return self.high if self.polarity == "NORM" else self.low

    @property
    def idle(self) -> float:
        if self.shape != "PULS":
            return (self.high + self.low) / 2
        return self.low if self.polarity == "NORM" else self.high
