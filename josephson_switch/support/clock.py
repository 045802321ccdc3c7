"""Time as a rig sees it, in seconds since the run began."""

import time
from typing import Protocol

_SLICE = 0.1  # seconds: on Windows, only Ctrl-C wakes a sleep, and the other signals wait for it


class Clock(Protocol):
    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class WallClock:
    def __init__(self, elapsed: float = 0.0) -> None:
        self._origin = time.perf_counter() - elapsed

    def now(self) -> float:
        return time.perf_counter() - self._origin

    def sleep(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        while seconds > 0:
            time.sleep(min(seconds, _SLICE))
            seconds = end - time.perf_counter()


class VirtualClock:
    """Moves only when someone sleeps, and then at once."""

    def __init__(self, elapsed: float = 0.0) -> None:
        self._now = elapsed

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(seconds, 0.0)
