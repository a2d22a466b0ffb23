"""Which periods of a history are a whole record, and how its claims spread over the seasons."""

import numpy as np

from estruin._support.arrays import Floats, Indices, Mask
from estruin.bayes.history.periods import Periods

# The seasons' prior counts as so many claims in each month, which allows them about 25%.
_SEASON_PRIOR = 16.0
# Twice the log likelihood ratio that shows a thin end. A whole record reaches it less than once in a hundred.
_EVIDENCE = 8.0
# A first year is thin under this share of what the later ones lead back to, and so many standard errors short.
_THIN, _ERRORS = 0.7, 3.5
_LEAST_SWING = 0.06
# An end of the window with no claims is no record if so many were to be expected in it.
_NONE_AT_ALL = 12.0


def empty_ends(grid: Periods, counts: Floats) -> Mask:
    """The periods before the first claim and after the last, where the same months of other years had many."""
    month, (first, last) = _year_and_month(grid)[1] * (grid.name == "month"), np.flatnonzero(counts)[[0, -1]]
    place, inside = np.arange(len(grid)), slice(first, last + 1)
    claims, exposure = (np.bincount(month[inside], x[inside], 12) for x in (counts, grid.exposure))
    expected = grid.exposure * (claims / np.maximum(exposure, 1e-12))[month] * (exposure[month] > 0)
    return np.asarray(
        np.any([end & (expected @ end > _NONE_AT_ALL) for end in (place < first, place > last)], axis=0)
    )


def thin_first_years(counts: Floats, exposure: Floats) -> int:
    """How many of the first years have far fewer claims than even the growth of the next ones explains."""
    for first in reversed(range(1, min(len(counts) - 1, max(2 * len(counts) // 3, 1)) + 1)):
        later = first + np.flatnonzero(exposure[first:] > 0.3 * exposure[first:].max())[:5]
        if not counts[later].any():
            continue
        rates = np.log((counts[later] + 0.5) / exposure[later])
        steps = np.diff(rates) / np.diff(later)
        growth = float(np.clip(np.median(steps), 0, 1)) if len(steps) > 1 else 0.0
        expected = exposure[:first] * np.exp(np.median(rates - growth * later) + growth * np.arange(first))
        swing = max(1.5 * np.median(np.abs(steps - growth)), _LEAST_SWING) if len(steps) > 2 else 0.15
        short = (counts[:first] + 0.5) / (expected + 0.5)
        pooled = expected[-3:].sum() + 0.5
        error = np.sqrt(1 / pooled + 1 / counts[later].sum() + swing**2)
        if (
            short.max() < _THIN
            and np.log(short[-1]) < -_ERRORS * swing
            and np.log((counts[:first][-3:].sum() + 0.5) / pooled) < -_ERRORS * error
        ):
            return first
    return 0


def seasons(grid: Periods, counts: Floats, exposure: Floats) -> Floats:
    """Each period's claim rate relative to its year's."""
    if grid.name == "year":
        return np.ones(len(grid))
    year, month = _year_and_month(grid)
    rates = (np.bincount(year, counts) + 0.5) / np.maximum(np.bincount(year, exposure), 1e-12)
    whole = np.flatnonzero(np.bincount(year, exposure > 0) == 12)
    # Growth within the years is no season.
    growth = np.polyfit(whole, np.log(rates[whole]), 1)[0] if len(whole) > 2 else 0.0
    season = _expected(grid, counts, exposure * np.exp(growth * month / 12))[1]
    return np.asarray(season[month] / season.mean())


def _year_and_month(grid: Periods) -> tuple[Indices, Indices]:
    return grid.years - grid.years[0], grid.edges[:-1].astype("datetime64[M]").astype(np.intp) % 12


def _expected(grid: Periods, counts: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """The expected counts when each year has a level of its own, and the twelve months' factors."""
    (year, month), season = _year_and_month(grid), np.ones(12)
    for _ in range(25):
        level = np.bincount(year, counts) / np.maximum(np.bincount(year, exposure * season[month]), 1e-12)
        season = (np.bincount(month, counts, 12) + _SEASON_PRIOR) / (
            np.bincount(month, exposure * level[year], 12) + _SEASON_PRIOR
        )
        season /= season.mean()
    return exposure * level[year] * season[month], season


def thin_end(grid: Periods, counts: Floats, exposure: Floats) -> Floats:
    """The share of each period's claims that is in the file, as far as a fall towards the end shows a delay.

    Exponential delays are tried. They are judged by the months within each year, which a good or bad year does not
    change, and by the steps from year to year.
    """
    year = _year_and_month(grid)[0]
    ago = (grid.edges[-1] - grid.edges).astype(float) / 365.25
    means = np.geomspace(0.01, max(min(ago[0] / 4, 3), 0.02), 30)[:, None]
    shares = np.vstack([np.ones(len(grid)), 1 + means * np.diff(np.exp(-ago / means)) / np.diff(ago)])
    within, scatter = np.zeros(len(shares)), np.ones(len(shares))
    for place, share in enumerate(shares if grid.name == "month" else ()):
        expected, season = _expected(grid, counts, exposure * share)
        seen = expected > 0
        scatter[place] = np.sum((counts - expected)[seen] ** 2 / expected[seen]) / max(
            seen.sum() - year.max() - 1, 1
        )
        within[place] = counts[seen] @ np.log(expected[seen]) + _SEASON_PRIOR * np.sum(
            np.log(season) - season
        )
    fit = within / max(scatter[within.argmax()], 1.0) + _between_years(year, counts, exposure * shares)
    return np.asarray(shares[fit.argmax() if 2 * (fit.max() - fit[0]) > _EVIDENCE else 0])


def _between_years(year: Indices, counts: Floats, exposures: Floats) -> Floats:
    """The log likelihood of the steps in the yearly claim rate, for each row of exposures."""
    by_year = np.array([np.bincount(year, each) for each in exposures])
    seen = by_year[0] > 0
    claims, by_year = np.bincount(year, counts)[seen] + 0.5, by_year[:, seen]
    if len(claims) < 2:
        return np.zeros(len(exposures))
    steps = np.diff(np.log(claims / by_year))
    early = steps[0, : -2 if len(claims) > 5 else -1]
    growth = max(float(np.median(early)), 0.0) if len(early) > 2 else 0.0
    rate = np.maximum(claims[1:] / by_year[0, 1:], claims[:-1] / by_year[0, :-1])
    noise = (1 / by_year[0, 1:] + 1 / by_year[0, :-1]) / rate
    swing = np.mean((early - growth) ** 2 - noise[: len(early)]) if len(early) > 2 else 0.15**2
    return np.asarray(-np.sum((steps - growth) ** 2 / (noise + max(swing, 2 * _LEAST_SWING**2)), axis=1) / 2)
