"""Timing that several benchmarks share."""

import time
from collections.abc import Callable
from typing import Any


def timed(function: Callable[..., Any], *arguments: object) -> tuple[Any, ...]:
    """The result, and the processor time that it took."""
    start = time.process_time()
    return function(*arguments), time.process_time() - start
