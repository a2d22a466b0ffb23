"""Required capital, read off the curves of ruin against capital wherever they are smooth enough."""

import math
from dataclasses import replace

import numpy as np

from estruin._support.arrays import Floats, quietly
from estruin._support.summaries import interval_levels, quantiles
from estruin.bayes.posterior import Selection
from estruin.solvency.batches import ROUGH, Batches
from estruin.solvency.crossings import crossings

_MOST_SOLVED = 200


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


def interval(
    batches: Batches, grid: Floats, curves: Floats, target: float, horizon: float, prob: float
) -> dict[str, float]:
    """The median and the interval of each draw's own capital. Unsure ones are solved if they could matter."""
    levels, (capital, low, high) = interval_levels(prob), crossings(grid, curves, target)
    capital[batches.certain & (horizon == math.inf)] = np.inf
    unsure = np.isnan(capital)
    least, most = (quantiles(np.where(unsure, bound, capital), levels) for bound in (low, high))
    needed = unsure & ((low[:, None] < most) & (high[:, None] > least)).any(axis=1)
    capital = np.where(unsure, low, capital)
    if needed.any():
        # If they are many, the middle one of each run of like draws stands for the run.
        ranked = np.flatnonzero(needed)[np.argsort(log_rough_capital(grid, curves, target)[needed])]
        runs = np.array_split(ranked, min(len(ranked), _MOST_SOLVED))
        chosen = [run[(len(run) - place % 2) // 2] for place, run in enumerate(runs)]
        selection = Selection(batches.selection.index[chosen], batches.selection.families[chosen])
        solved = replace(batches, selection=selection).collect(
            lambda process: process.required_capital(target, horizon, ROUGH)
        )
        capital[ranked] = np.repeat(solved, [len(run) for run in runs])
    return dict(zip(("median", "lower", "upper"), quantiles(capital, levels).tolist(), strict=True))


@quietly
def log_rough_capital(grid: Floats, curves: Floats, target: float) -> Floats:
    """Enough to rank the draws, with 0 for the one that needs most."""
    gaps = np.log(np.clip(curves, 1e-300, 1) / target)
    passed = np.nan_to_num(np.clip(gaps[:, :-1] / np.abs(np.diff(gaps)), 0, 1)) @ np.diff(np.log(grid))
    rough = passed + (np.minimum(gaps[:, 0], 0) + np.maximum(gaps[:, -1], 0)) / 1.5
    return np.asarray(rough - rough.max())
