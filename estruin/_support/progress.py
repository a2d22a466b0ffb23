"""Progress on standard error: one line a step, which reads well in a log, and on a terminal a bar under it."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Progress = Callable[[str], None]
T = TypeVar("T")
_WIDTH = 30


def silent(step: str) -> None:
    """Report nothing."""


class _Printer:
    def __init__(self) -> None:
        self._start, self._bar = time.monotonic(), ""

    def __call__(self, step: str) -> None:
        bar = self._bar
        self.draw("")
        print(f"[{time.monotonic() - self._start:3.0f} s] {step}", file=sys.stderr, flush=True)
        self.draw(bar)

    def draw(self, bar: str) -> None:
        """Write over the last bar. The cursor stays at the line's start, so a warning writes over it too."""
        if (bar or self._bar) and sys.stderr.isatty():
            print(bar.ljust(len(self._bar)), end="\r", file=sys.stderr, flush=True)
            self._bar = bar


def reporter(progress: bool | Progress) -> Progress:
    """What to call as each step starts: the caller's own function, or a printer of the time and the step."""
    if callable(progress):
        return progress
    return _Printer() if progress else silent


def counted(parts: Iterable[T], total: int, progress: Progress) -> Iterator[T]:
    """The parts of a long step, with a bar of how many have been taken."""
    if not isinstance(progress, _Printer):
        yield from parts
        return

    def draw(done: int) -> None:
        progress.draw(f"        [{'#' * (_WIDTH * done // max(total, 1)):-<{_WIDTH}}] {done} of {total}")

    try:
        draw(0)
        for done, part in enumerate(parts, start=1):
            yield part
            draw(done)
    finally:
        progress.draw("")
