"""Horizons, checked and broadcast against capitals or probabilities."""

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import NOT_NEGATIVE, Floats, Range
from estruin.errors import InputError

HORIZON = Range("a positive number of years, or None for ever", lambda x: x > 0)


def checked_horizons(
    values: ArrayLike, horizon: ArrayLike | None, name: str = "capital", allowed: Range = NOT_NEGATIVE
) -> tuple[Floats, Floats]:
    """Capitals or probabilities, and horizons with inf for ever, broadcast to one shape."""
    first, second = (
        allowed.check(name, values),
        HORIZON.check("horizon", np.inf if horizon is None else horizon),
    )
    try:
        first, second = np.broadcast_arrays(first, second)
    except ValueError:
        raise InputError(
            f"{name} has the shape {first.shape} and horizon {second.shape}, which do not broadcast. "
            "For every pair, give one of them as a column."
        ) from None
    return first, second
