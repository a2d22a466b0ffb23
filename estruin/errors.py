"""The package's exceptions and warnings."""

import sys
import warnings
from pathlib import Path
from types import FrameType


class EstruinError(Exception):
    """Base of every exception that estruin raises on purpose."""


class InputError(EstruinError, ValueError):
    """A file, a parameter or a request cannot be used. The message says why, and what to do."""


class EstruinWarning(UserWarning):
    """A result is doubtful. Base of every warning that estruin gives."""


class AccuracyWarning(EstruinWarning):
    """A solver did not reach the tolerance asked of it."""


def warn(message: str, category: type[EstruinWarning] = EstruinWarning) -> None:
    """Give a warning that points at the caller's own line, however deep in the package it arises."""
    package = Path(__file__).parent
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
