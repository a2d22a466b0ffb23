"""Required capital, read off the curves of ruin against capital wherever they are smooth enough."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from estruin._arrays import Floats, quietly
from estruin.bayes.batches import RTOL, Batches
from estruin.bayes.estimate import interval_levels, quantiles, standard_error
from estruin.bayes.posterior import Selection
from estruin.bayes.weighted import Found, WeightedDraws

# Around a smaller target, the solvers' absolute tolerance would show.
_LEAST_TARGET = 1e-5
# Neighbouring slopes that differ by more point to a kink, as at a retention.
_MOST_BEND = 0.2


def useful_capitals(anchor: float) -> Floats:
    """Four round amounts, in steps of 1, 2 and 5, that run from well under `anchor` to above it."""
    exponent = math.floor(math.log10(anchor))
    ladder = np.array(
        [float(f"{step}e{power}") for power in range(exponent - 2, exponent + 2) for step in (1, 2, 5)]
    )
    top = int(np.searchsorted(ladder, anchor))
    return ladder[top - 3 : top + 1]


def grid_around(anchor: float, landmarks: Floats) -> Floats:
    """Capitals close together from a quarter of `anchor` to four times it, then sparse out to the landmarks."""
    parts = [np.geomspace(anchor / 4, 4 * anchor, 21)]
    for edge, end in zip(
        parts[0][[0, -1]], np.quantile([*landmarks[landmarks > 0], anchor], [0, 1]), strict=True
    ):
        if abs(math.log(end / anchor)) > math.log(4.5):
            parts.append(np.geomspace(edge, end, 1 + min(math.ceil(2 * abs(math.log2(end / edge))), 10)))
    return np.unique(np.concatenate(parts))


@quietly
def _crossings(grid: Floats, curves: Floats, target: float) -> tuple[Floats, Floats, Floats]:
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


def predictive(batches: Batches, grid: Floats, curves: Floats, target: float, horizon: float) -> Found:
    """The capital at which the mean of the draws' `curves` meets the target."""
    mean = curves.mean(axis=0)
    capital = _crossings(grid, mean[None], target)[0].item()
    if math.isnan(capital):
        return WeightedDraws.all_of(batches).capital(target, horizon, math.nan)
    place = np.clip(np.searchsorted(grid, capital), 1, len(grid) - 1)
    slope = math.log(mean[place - 1] / mean[place]) / math.log(grid[place] / grid[place - 1])
    error = standard_error(curves[:, place].reshape(batches.selection.shape)) / mean[place]
    return Found(capital, capital * error / slope)


def interval(
    batches: Batches, grid: Floats, curves: Floats, target: float, horizon: float, prob: float
) -> dict[str, float]:
    """The median and the interval of each draw's own capital. Unsure ones are solved if they could matter."""
    levels, (capital, low, high) = interval_levels(prob), _crossings(grid, curves, target)
    capital[batches.certain & (horizon == math.inf)] = np.inf
    unsure = np.isnan(capital)
    least, most = (quantiles(np.where(unsure, bound, capital), levels) for bound in (low, high))
    needed = unsure & ((low[:, None] < most) & (high[:, None] > least)).any(axis=1)
    capital = np.where(unsure, low, capital)
    if needed.any():
        selection = Selection(batches.selection.index[needed], batches.selection.families[needed])
        capital[needed] = replace(batches, selection=selection).collect(
            lambda process: process.required_capital(target, horizon, RTOL)
        )
    return dict(zip(("median", "lower", "upper"), quantiles(capital, levels).tolist(), strict=True))


@quietly
def log_rough_capital(grid: Floats, curves: Floats, target: float) -> Floats:
    """Enough to rank the draws, with 0 for the one that needs most."""
    gaps = np.log(np.clip(curves, 1e-300, 1) / target)
    passed = np.nan_to_num(np.clip(gaps[:, :-1] / np.abs(np.diff(gaps)), 0, 1)) @ np.diff(np.log(grid))
    rough = passed + (np.minimum(gaps[:, 0], 0) + np.maximum(gaps[:, -1], 0)) / 1.5
    return np.asarray(rough - rough.max())
