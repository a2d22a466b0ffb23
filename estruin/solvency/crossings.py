"""Where curves of ruin against capital meet a target, by interpolation."""

import math

import numpy as np

from estruin._support.arrays import Floats, quietly

# Around a smaller target, the solvers' absolute tolerance would show.
_LEAST_TARGET = 1e-5
# Neighbouring slopes that differ by more point to a kink, as at a retention.
_MOST_BEND = 0.2


@quietly
def crossings(grid: Floats, curves: Floats, target: float) -> tuple[Floats, Floats, Floats]:
    """Where each row of `curves` falls to the target (NaN if unsure), and two capitals that enclose that."""
    if target < _LEAST_TARGET:
        return np.full(len(curves), np.nan), np.zeros(len(curves)), np.full(len(curves), np.inf)
    after, edges = np.sum(curves > target, axis=1), np.concatenate([[0], grid, [np.inf]])
    # On these scales both a power and an exponential tail are nearly straight.
    near = np.clip(after - 2, 0, len(grid) - 4)[:, None] + np.arange(4)
    x, y = np.log(grid)[near], np.log(np.log(np.take_along_axis(curves, near, 1)) / math.log(target))
    slopes = np.diff(y) / np.diff(x)
    smooth = (np.abs(np.diff(slopes)) < _MOST_BEND * slopes[:, 1:]).all(axis=1) & (after % len(grid) > 0)
    cubic = sum(
        x[:, i] * math.prod(y[:, j] / (y[:, j] - y[:, i]) for j in range(4) if j != i) for i in range(4)
    )
    return np.where(smooth, np.exp(cubic), np.nan), edges[after], edges[after + 1]
