"""How large each year's claims were, in a way that a fixed reporting threshold does not count twice.

When prices rise, more claims pass a fixed threshold, and the claim rate shows that. What is left for the size is the
scale of the excess over the threshold. For a generalised Pareto law this split is exact: a pure Pareto tail
inflates by its count alone.
"""

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin.bayes.dynamics.levels import Calendar, Normals
from estruin.bayes.history.restating import History

# Where claims thin out towards the smallest, the lowest 5% of them span more than this share of the lowest 25%.
_CUT_OFF = 0.35
# The small claims that a year must lack, of which none at all would come once in 20,000 times.
_BEYOND_CHANCE = 10.0


def anchor_of(history: History, cut_off: float) -> float:
    """The amount that stays as it is when the sizes move: a reporting level, declared or plain to see."""
    levels = history.levels[0]
    # The level above which the most claims can be compared with each other.
    comparable = np.searchsorted(np.sort(history.entry), levels, "right") - np.searchsorted(
        np.sort(history.amounts), levels
    )
    return float(max(levels[comparable.argmax()], cut_off))


def cut_offs(history: History) -> Floats:
    """Each year's plain reporting level, or 0. They differ where the amounts have been indexed since."""
    assert history.periods is not None
    dated = ~np.isnat(history.dates)
    amounts, year = history.amounts[dated], history.periods.recut("year").position(history.dates[dated])
    counts = history.periods.recut("year").totals(history.dates)
    least = np.full(len(counts), np.inf)
    np.minimum.at(least, year, amounts)
    # A year has a level of its own if it lacks small claims beyond all chance.
    under = np.searchsorted(np.sort(amounts), least) / len(amounts)
    least[(counts * under < _BEYOND_CHANCE) | (under > 0.5)] = amounts.min()
    low, quartile = np.quantile(amounts - least[year], [0.05, 0.25])
    return np.asarray(least * (low < _CUT_OFF * quartile))


def moved(amounts: Floats, anchor: float, factors: Floats) -> Floats:
    """The amounts with their excess over the anchor scaled. A factor of 1 changes no bit."""
    return np.asarray(amounts + np.maximum(amounts - anchor, 0.0) * (factors - 1))


def moving_share(amounts: Floats, anchor: float) -> float:
    """The share of the total that moves with the size level."""
    return float(np.maximum(amounts - anchor, 0.0).sum() / amounts.sum())


def yearly_sizes(
    history: History, year: Indices, anchor: float, weights: Floats, calendar: Calendar
) -> Normals:
    """Each year's log scale, by an estimator that no single claim can sway.

    `weights` has a row for each of several guesses at how many claims each one stands for, the best one first.
    """
    kept, years = (history.entry <= anchor) & (history.amounts > anchor), len(calendar.time)
    excess, censored, year, weights = (
        history.amounts[kept] - anchor,
        history.censored[kept],
        year[kept],
        weights[:, kept],
    )
    level = np.zeros(years)
    normals = Normals(calendar, level, level, level)
    if len(np.unique(excess)) < 2:
        return normals
    totals = np.array([np.bincount(year, each, years) for each in weights]) + 1e-12
    effective = totals[0] ** 2 / (np.bincount(year, weights[0] ** 2, years) + 1e-12)
    for _ in range(6):
        sizes = excess * np.exp(-level)[year]
        # Beyond the lower policy limits, the claims of different years cannot be compared.
        top = np.quantile(sizes[censored], 0.1) if censored.any() else np.inf
        capped = np.minimum(sizes, top)
        scores = capped / (capped + np.minimum(capped, np.quantile(capped, 0.95)).mean())
        slope = max(np.mean(scores * (1 - scores) * (sizes < top)), 1e-3)
        gaps = (
            np.array([np.bincount(year, each * (scores - scores.mean()), years) for each in weights])
            / totals
            / slope
        )
        normals = Normals(
            calendar, gaps.std(axis=0), level + gaps[0], effective * slope**2 / max(scores.var(), 1e-8)
        )
        level = normals.smoothed()
    return normals
