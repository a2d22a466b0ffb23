"""The capital from which on a limit theorem agrees with the exact probability of ruin."""

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin._support.roots import Functions, crossing
from estruin.errors import AccuracyWarning, warn
from estruin.ruin.exact.curve import RuinCurve
from estruin.ruin.exact.exponent import DEEPEST

#: Capitals are tried at this ratio, over this range in typical claims.
_STEP = 2**0.25
_LEAST, _MOST = 2.0**-12, 2.0**60
_AT_ONCE = 16


def accurate_from(curve: RuinCurve, log_limit: Functions, errors: Floats) -> Floats:
    """Shaped (models, errors). The two are compared on a grid, and the last crossing is then solved."""
    count = curve.solver.count
    last_miss, missing = np.zeros((count, errors.size)), np.zeros((count, errors.size), dtype=bool)
    rows, start, reached = np.flatnonzero(~curve.certain), _LEAST, np.zeros(count)

    def distance(rows: Indices, capital: Floats) -> tuple[Floats, Floats]:
        exact = curve.beyond(rows, capital, -np.inf)
        uncertainty = np.where(exact.log_value > 75 - DEEPEST, exact.error(), np.inf)
        return np.abs(np.expm1(log_limit(rows, capital) - exact.log_value)), uncertainty

    while rows.size and start < _MOST:
        capital = curve.size[rows, None] * start * _STEP ** np.arange(_AT_ONCE)
        apart, uncertainty = (
            part.reshape(capital.shape) for part in distance(np.repeat(rows, _AT_ONCE), capital.ravel())
        )
        usable = np.logical_and.accumulate(uncertainty < max(errors.min() / 10, curve.solver.rtol), axis=1)
        for step in range(_AT_ONCE):
            seen = usable[:, step]
            missing[rows[seen]], reached[rows[seen]] = apart[seen, step, None] > errors, capital[seen, step]
            last_miss = np.where(missing, reached[:, None], last_miss)
        rows, start = rows[usable[:, -1]], start * _STEP**_AT_ONCE

    result = np.where(missing, np.inf, 0.0)
    row, column = np.nonzero((last_miss > 0) & ~missing)
    low = last_miss[row, column]

    def gap(jobs: Indices, capital: Floats) -> Floats:
        return np.log(errors[column[jobs]] / distance(row[jobs], np.maximum(capital, low[jobs]))[0])

    result[row, column] = crossing(gap, low, 1e-4, low * _STEP)
    if missing.any():
        warn(
            f"The limit theorem is not yet that close at a capital of {reached[missing.any(axis=1)].min():.3g}, "
            "beyond which the exact value cannot be computed. The answer is given as inf.",
            AccuracyWarning,
        )
    return result
