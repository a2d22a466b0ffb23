"""Roots of many monotone functions at once, each with a positive argument of unknown size.

Every value may cost a Laplace inversion. SciPy's elementwise solver first searches a bracket in both
directions, and needs about twice the values of this secant method.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import Floats, Indices

#: Takes the numbers of some functions, and one argument for each.
Functions = Callable[[Indices, Floats], Floats]

_MOST_STEPS = 300
#: Roots are sought within this many powers of e from the guess.
_SPAN = 200.0


def crossing(gap: Functions, guess: Floats, rtol: float, most: ArrayLike = np.inf) -> Floats:
    """Where each rising function reaches 0, for arguments below `most`. It is quickest if they are linear in log x.

    A root out of reach is 0 or `most`, and a function that gives NaN has the root NaN.
    """
    top = np.broadcast_to(np.log(most), guess.shape)
    x = np.minimum(np.log(guess), top - 0.1)
    first, found = x.copy(), np.full(x.shape, np.nan)
    low, high = np.full(x.shape, -np.inf), top.copy()
    last, last_gap, last_width = np.full((3, *x.shape), np.nan)
    active = np.arange(x.size)
    for step in range(_MOST_STEPS):
        if not active.size:
            break
        now = x[active]
        value = gap(active, np.exp(now))
        low[active] = below = np.where(value < 0, now, low[active])
        high[active] = above = np.where(value >= 0, now, high[active])
        slope = (value - last_gap[active]) / (now - last[active])
        known = np.isfinite(slope) & (slope > 0)
        longest = 1.5 * 1.6**step
        move = np.where(
            known | (step == 0), -value / np.where(known, slope, 1.0), np.where(value < 0, 1, -1) * longest
        )
        ahead = now + np.clip(move, -longest, longest)
        near = (known & (np.abs(move) <= rtol) & (np.abs(value) <= 30 * rtol)) | (value == 0)
        width = above - below
        # Every fourth step bisects, unless the bracket has shrunk by itself.
        stalled = (
            (step % 4 == 3)
            & (width > last_width[active] / 2)
            & (np.abs(move) > 0.3 * np.abs(now - last[active]))
        )
        if step % 4 == 3:
            last_width[active] = width
        bisect = np.isfinite(width) & ~near & (stalled | ~((ahead > below) & (ahead < above)))
        ahead = np.where(bisect, (below + above) / 2, np.clip(ahead, below, above))
        ahead = np.where(value == 0, now, np.where(width <= rtol / 4, above, ahead))
        lost = np.abs(ahead - first[active]) > _SPAN
        ahead = np.where(lost, np.where(value < 0, top[active], -np.inf), ahead)
        done = near | lost | (width <= rtol / 4) | np.isnan(value)
        found[active] = np.where(np.isnan(value), np.nan, ahead)
        last[active], last_gap[active], x[active] = now, value, ahead
        active = active[~done]
    return np.exp(found)


def falls_to(
    log_survival: Functions, log_level: Floats, guess: Floats, rtol: float, most: ArrayLike = np.inf
) -> Floats:
    """Where each falling probability, given by its logarithm, reaches its level."""

    def gap(active: Indices, x: Floats) -> Floats:
        return np.log(np.maximum(log_survival(active, x) / log_level[active], 0.0))

    return crossing(gap, guess, rtol, most)
