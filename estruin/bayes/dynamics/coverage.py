"""`Coverage`: how much of each period's claims a history holds, and which periods may speak for the level."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estruin._support.arrays import Floats, Indices, Mask
from estruin.bayes.dynamics import record
from estruin.bayes.dynamics.delays import Delays, fit_delays
from estruin.bayes.dynamics.levels import Calendar
from estruin.bayes.history.periods import DAYS_A_YEAR, Periods
from estruin.bayes.history.restating import History

# A thin end is kept out of the level while less than this is in. The delay behind it is only a guess.
_TRUSTED = 0.9
_SIZES = 17


@dataclass(frozen=True, eq=False)
class Coverage:
    """By period of `grid`, which is of months wherever the dates allow.

    `shares` is the share of claims that is in the file, shaped (guesses, periods, log amounts in `sizes`). The first
    guess is the best, and the others show its doubt. `first` is the first year of the whole record.
    """

    grid: Periods
    season: Floats
    trusted: Mask
    shares: Floats
    sizes: Floats
    first: int
    delays: Delays | None

    @classmethod
    def of(cls, history: History, draws: int, rng: np.random.Generator) -> Coverage:
        """Examine the dated single claims."""
        assert history.periods is not None
        grid = history.periods.recut("year" if history.precision == "year" else "month")
        year, counts = grid.years - grid.years[0], grid.totals(history.dates)
        recorded = ~record.empty_ends(grid, counts)
        start = year[recorded][0]
        by_year = (
            np.bincount(year[recorded] - start, x[recorded]).astype(float) for x in (counts, grid.exposure)
        )
        first = int(start + record.thin_first_years(*by_year))
        trusted = (year >= first) & (np.cumsum(recorded) > 0)
        delays = fit_delays(history.select(trusted[grid.position(history.dates)]), draws, rng)
        sizes = np.log(np.quantile(history.amounts, [0, 1]))
        if delays is None:
            stop, trusted = np.flatnonzero(recorded)[-1] + 1, trusted & recorded
            typical = np.full(len(grid), 1e-6)
            typical[:stop] = record.thin_end(
                grid.first(stop, ending_now=False),
                (counts * trusted)[:stop],
                (grid.exposure * trusted)[:stop],
            )
            shares = np.tile(typical[:, None], (1, 1, 2))
            # At least half of the record is left to learn from.
            trusted &= typical >= min(_TRUSTED, np.median(typical[trusted]))
        else:
            sizes = np.linspace(delays.centre + delays.least, sizes[1], _SIZES)
            shares = delays.by_period(history, grid, sizes - delays.centre)
            typical = delays.by_period(history, grid, np.zeros(1))[0, :, 0]
        season = record.seasons(grid, counts * trusted, grid.exposure * trusted * typical)
        return cls(grid, season, trusted, shares, sizes, first, delays)

    @cached_property
    def year(self) -> Indices:
        return np.asarray(self.grid.years - self.grid.years[0])

    def by_year(self, values: Floats) -> Floats:
        """Sum the second axis from periods to years."""
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.year, prepend=-1)), axis=1)

    def exposure(self, among: Mask | bool = True) -> Floats:
        """Each year's exposure in some of the periods, with a part of a year counted by its seasons."""
        return np.bincount(self.year, self.grid.exposure * self.season * among).astype(float)

    def yearly_shares(self, among: Mask | bool = True) -> Floats:
        """`shares` with years in place of periods."""
        weights = self.grid.exposure * self.season * among + 1e-12
        return np.asarray(
            self.by_year(self.shares * weights[:, None]) / np.bincount(self.year, weights)[:, None]
        )

    def of_claims(self, shares: Floats, row: Indices, amounts: Floats) -> Floats:
        """Each claim's share under each guess, from its own row of `shares`."""
        place = np.interp(np.log(amounts), self.sizes, np.arange(len(self.sizes)))
        below = np.minimum(place.astype(np.intp), len(self.sizes) - 2)
        return np.asarray(
            shares[:, row, below] + (place - below) * (shares[:, row, below + 1] - shares[:, row, below])
        )

    def over_sizes(self, amounts: Floats, weights: Floats) -> Floats:
        """The shares of `weights` that fall to each of `sizes`."""
        place = np.interp(np.log(amounts), self.sizes, np.arange(len(self.sizes)))
        below = np.minimum(place.astype(np.intp), len(self.sizes) - 2)
        parts = (
            np.bincount(at, weights * part, len(self.sizes))
            for at, part in ((below, 1 - place + below), (below + 1, place - below))
        )
        return np.asarray(sum(parts) / weights.sum())

    @property
    def calendar(self) -> Calendar:
        days = np.diff(self.grid.edges).astype(float)
        weights = days * (self.trusted + 1e-9)
        seen = np.bincount(self.year, weights)
        return Calendar(np.bincount(self.year, weights * self.grid.time) / seen, seen / DAYS_A_YEAR)
