"""What the benchmarks share."""

import sys
import time
from collections.abc import Callable
from typing import Any


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    """The result of `work`, and the least processor time that it took."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return result, min(times)


def require(**targets: bool) -> None:
    if missed := [name for name, met in targets.items() if not met]:
        sys.exit(f"missed: {', '.join(missed)}")
