"""Horizons, checked and broadcast against capitals or probabilities."""

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import NOT_NEGATIVE, Floats, Range, together

HORIZON = Range("a positive number of years, or None for ever", lambda x: x > 0)


def checked_horizons(
    values: ArrayLike, horizon: ArrayLike | None, name: str = "capital", allowed: Range = NOT_NEGATIVE
) -> tuple[Floats, Floats]:
    """Capitals or probabilities, and horizons with inf for ever, broadcast to one shape."""
    years = HORIZON.check("horizon", np.inf if horizon is None else horizon)
    first, second = together(**{name: allowed.check(name, values)}, horizon=years)
    return first, second


def checked_discounts(
    values: ArrayLike, discount: ArrayLike, name: str = "capital", allowed: Range = NOT_NEGATIVE
) -> tuple[Floats, Floats]:
    """The same for rates of discount."""
    first, second = together(
        **{name: allowed.check(name, values)}, discount=NOT_NEGATIVE.check("discount", discount)
    )
    return first, second
