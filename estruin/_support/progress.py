"""Progress on standard error: one line a step, which reads well in a log, and on a terminal a bar under it."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TextIO, TypeVar

Progress = Callable[[str], None]
T = TypeVar("T")
_WIDTH = 30


def silent(step: str) -> None:
    """Report nothing."""


def aside(text: str, end: str = "\n") -> None:
    """Print on standard error. The run goes on if that is a full disk, or a reader such as `head` that has gone."""
    try:
        print(text, end=end, file=sys.stderr, flush=True)
    except OSError:
        with suppress(OSError):
            discard(sys.stderr)


def discard(stream: TextIO) -> None:
    """Send the rest of a broken stream nowhere, or Python would complain again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Printer:
    def __init__(self) -> None:
        self._start, self._bar = time.monotonic(), ""

    def __call__(self, step: str) -> None:
        bar = self._bar
        self.draw("")
        aside(f"[{time.monotonic() - self._start:3.0f} s] {step}")
        self.draw(bar)

    def draw(self, bar: str) -> None:
        """Write over the last bar. The cursor stays at the line's start, so a warning writes over it too."""
        if (bar or self._bar) and sys.stderr.isatty():
            aside(bar.ljust(len(self._bar)), end="\r")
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
