"""Progress on standard error, one line a step, so that it also reads well in a log."""

import sys
import time
from collections.abc import Callable

Progress = Callable[[str], None]


def silent(step: str) -> None:
    """Report nothing."""


def reporter(progress: bool | Progress) -> Progress:
    """What to call as each step starts: the caller's own function, or a printer of the time and the step."""
    if callable(progress):
        return progress
    start = time.monotonic()

    def report(step: str) -> None:
        print(f"[{time.monotonic() - start:3.0f} s] {step}", file=sys.stderr, flush=True)

    return report if progress else silent
