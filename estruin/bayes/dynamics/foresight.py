"""From a dated history to the coming year: take out the storms, see what is missing, and follow the two levels."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin._support.progress import Progress
from estruin.bayes.dynamics import findings, levels, sizes
from estruin.bayes.dynamics.coverage import Coverage
from estruin.bayes.dynamics.outlook import Outlook, at_sizes
from estruin.bayes.dynamics.storms import find_storms
from estruin.bayes.history.periods import DAYS_A_YEAR, Dates
from estruin.bayes.history.restating import History
from estruin.bayes.posterior import Movement
from estruin.bayes.sampling.draws import Sample
from estruin.bayes.settings import Settings, random_stream

# No claim stands for more than so many, however little of its time has been reported.
_MOST_WEIGHT = 20.0
# The back-test takes a period as finished once this share of its cost is in.
_FINISHED = 0.95


@dataclass(frozen=True, eq=False)
class _Level:
    """Draws of the coming year's log level, and of each past year's less that: with its shock, and without."""

    sample: Sample
    past: Floats
    lasting: Floats
    seen: Floats
    shock: Floats

    @classmethod
    def of(cls, sample: Sample) -> _Level:
        draws = sample.flat()
        past, lasting, seen = (
            draws[name] - draws["coming"][:, None] for name in ("level", "lasting", "seen")
        )
        return cls(sample, past, lasting + draws["shock"][:, None] ** 2 / 2, seen, draws["shock"])

    def parameters(self, trend: str, name: str) -> dict[str, Floats]:
        draws = self.sample.flat()
        return {trend: np.expm1(draws["trend"]), f"{name} drift": draws["drift"], f"{name} shock": self.shock}


def _typical(log_draws: Floats) -> Floats:
    """The median. Where the history looks steady it is exactly 1, and no claim is changed."""
    return np.asarray(np.exp(np.median(log_draws, axis=0)))


def foresee(history: History, settings: Settings, progress: Progress) -> tuple[Outlook, Movement]:
    """The storms' own posterior is still to be added to the movement."""
    assert history.periods is not None
    progress("Following the claim rate and the claim size through the years")
    years, storm = (
        history.periods.recut("year"),
        np.full(len(history), -1) if history.merged else find_storms(history),
    )
    single = history.select(storm < 0)
    dated = single.select(~np.isnat(single.dates))
    coverage = Coverage.of(dated, settings.draws, random_stream(settings, "delays"))
    trusted = dated.select(coverage.trusted[coverage.grid.position(dated.dates)])
    year, shares = years.position(trusted.dates), coverage.yearly_shares(coverage.trusted)
    counts, exposure = years.totals(trusted.dates), coverage.exposure(coverage.trusted)

    cut_offs = sizes.cut_offs(single)
    anchor = sizes.anchor_of(single, cut_offs.max())
    stands_for = np.minimum(1 / coverage.of_claims(shares, year, trusted.amounts), _MOST_WEIGHT)
    normals = sizes.yearly_sizes(trusted, year, anchor, stands_for, coverage.calendar)
    size = _Level.of(levels.level_of_values(normals, settings.draws, random_stream(settings, "size level")))
    factors, moving = _typical(-size.past), sizes.moving_share(single.amounts, anchor)

    weights = _size_weights(coverage, single, counts / np.mean(shares[0], axis=1))
    counted = np.ones(len(single)) if weights is None else weights
    by_number, by_cost = (
        coverage.over_sizes(single.amounts, each) for each in (counted, counted * single.amounts)
    )
    reported = shares @ by_number
    restated = at_sizes(replace(single, weights=weights), anchor, factors)
    rate = _Level.of(
        levels.level_of_counts(
            coverage.calendar,
            np.log(reported).std(axis=0),
            years.totals(trusted.dates[trusted.amounts >= cut_offs.max()]),
            exposure * reported[0] * _above_entry(restated),
            settings.draws,
            random_stream(settings, "rate level"),
        )
    )

    # The claims outside the whole record count for the sizes, and so in the total too.
    seen = exposure * reported[0] * len(dated) / len(trusted)
    in_sample = years.totals(single.dates) / len(dated)
    scale = 1 + moving * np.expm1(-(size.past + np.log(factors)) @ in_sample)
    volume = _typical(rate.lasting)
    movement = Movement(
        exposure=np.exp(rate.seen) @ seen,
        scale=scale,
        shock=np.exp(rate.shock**2) * (1 + moving**2 * np.expm1(size.shock**2)) - 1,
        storm_scale=scale * np.exp(-(rate.lasting - np.log(volume)) @ in_sample),
        parameters=rate.parameters("yearly trend", "rate") | size.parameters("size trend", "size"),
    )

    whole_shares, typical_exposure = (
        coverage.yearly_shares()[0].round(12),
        float(np.median(movement.exposure)),
    )
    expected = coverage.exposure() * _typical(rate.past) * len(dated) / typical_exposure
    mean_claim = counted @ restated.amounts / len(single) * (1 + moving * (1 / factors - 1))
    outlook = Outlook(
        anchor=anchor,
        cut_offs=np.where(cut_offs > cut_offs[-1], cut_offs, 0.0),
        size_factors=factors,
        moving=moving,
        size_swings=np.mean(size.past - size.lasting, axis=0),
        storm=storm,
        storm_weights=_storm_weights(history.select(storm >= 0), coverage, volume),
        storm_years=_storm_years(history.dates[storm >= 0], coverage, by_number),
        weights=weights,
        exposure=typical_exposure,
        pace=coverage.exposure(coverage.year >= coverage.first) * (whole_shares @ by_number) * volume,
        level=coverage.exposure() * volume * (1 + moving * (_typical(size.lasting) - 1)),
        to_come=expected * mean_claim * ((1 - whole_shares) @ by_cost),
        claims_to_come=expected * ((1 - whole_shares) @ by_number),
        whole=_whole(coverage, by_cost),
    )
    notes = findings.notes(history, outlook, movement, coverage, (rate.sample, size.sample))
    warnings = findings.warnings(history, outlook, coverage, (rate.sample, size.sample))
    return replace(outlook, notes=tuple(notes), warnings=tuple(warnings)), movement


def _size_weights(coverage: Coverage, single: History, claims: Floats) -> Floats | None:
    """The file holds too few of the sizes that are reported late, so each of those counts for more."""
    if coverage.delays is None:
        return None
    overall = np.average(coverage.yearly_shares()[0], axis=0, weights=claims + 1e-9)
    weights = np.minimum(1 / np.interp(np.log(single.amounts), coverage.sizes, overall), _MOST_WEIGHT)
    # Multiples of a power of 2 add up exactly, as the product-limit estimate needs.
    return np.asarray(np.ceil(weights / weights.mean() * 4096) / 4096)


def _above_entry(history: History) -> Floats:
    """The share of each year's claims that passed their deductibles and reporting levels."""
    assert history.periods is not None
    years = history.periods.recut("year")
    seen, all_claims = (years.totals(history.dates, each) for each in (None, 1 / history.reported_shares()))
    return np.interp(years.time, years.time[seen > 0], seen[seen > 0] / all_claims[seen > 0])


def _storm_weights(claims: History, coverage: Coverage, volume: Floats) -> Floats:
    """A storm grows with the book, and its late claims are still to come."""
    grid, weights = coverage.grid, np.ones(len(claims))
    dated = claims.select(~np.isnat(claims.dates))
    period = grid.position(dated.dates)
    exposure = grid.exposure[period] * DAYS_A_YEAR / np.diff(grid.edges).astype(float)[period]
    share = np.maximum(coverage.of_claims(coverage.shares[:1], period, dated.amounts)[0], 0.25)
    weights[~np.isnat(claims.dates)] = 1 / (share * exposure * volume[coverage.year[period]])
    return weights


def _storm_years(dates: Dates, coverage: Coverage, by_number: Floats) -> float:
    """The time in which a storm would have been seen: from the whole record, or an earlier storm, on."""
    grid = coverage.grid
    first = coverage.year[grid.position(dates[~np.isnat(dates)])].min(initial=coverage.first)
    visible = (coverage.year >= first) & (grid.exposure > 0) & (coverage.shares[0] @ by_number > 0.25)
    return float(max(np.diff(grid.edges).astype(float) @ visible, 1) / DAYS_A_YEAR)


def _whole(coverage: Coverage, by_cost: Floats) -> Indices:
    edges, start = coverage.grid.edges.astype(np.intp), np.searchsorted(coverage.year, coverage.first)
    return np.asarray(edges[[start, max(start, np.sum(coverage.shares[0] @ by_cost >= _FINISHED))]])
