"""A claim history restated for the likelihood: ground-up, merged, and in the prices of the valuation date."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estruin._support.arrays import Floats, Indices
from estruin._support.display import count, number, percent
from estruin.bayes.history import periods
from estruin.bayes.history.exceedances import Exceedances
from estruin.bayes.history.periods import Dates, Periods
from estruin.bayes.settings import Settings
from estruin.data.claims import Claims, observed_years
from estruin.errors import InputError
from estruin.tails.product_limit import ProductLimit, tally
from estruin.tails.sample import as_sample
from estruin.tails.threshold import DEFAULT_RULE, threshold_by

# The claims that must share the lowest reporting level before the model goes down to it.
_AT_THE_FLOOR = 20
_OF_EACH_CLAIM = ("amounts", "entry", "censored", "dates", "weights", "reported", "events")


@dataclass(frozen=True, eq=False)
class Storms:
    """The claims of the storms of so many `years`, and what each counts for. `merged` ones are each one claim."""

    amounts: Floats
    weights: Floats
    storm: Indices
    years: float
    merged: bool

    def totals(self, kept: Callable[[Floats], Floats] = np.asarray) -> Floats:
        """What each storm costs, if each claim costs `kept` of its amount."""
        if self.merged:
            return kept(np.bincount(self.storm, self.weights * self.amounts).astype(float))
        return np.bincount(self.storm, self.weights * kept(self.amounts)).astype(float)


@dataclass(frozen=True, eq=False)
class History:
    """Each claim's amount, and the `entry` level that it had to reach to be in the history.

    `exposure` is the length of the history in years at the exposure to project. `notes` say what was done,
    and `warnings` what is doubtful. `weights`, whose mean is 1, make up for sizes that the file holds too few of.
    `last_report` is the last day on which a claim could enter it.
    """

    amounts: Floats
    entry: Floats
    censored: NDArray[np.bool_]
    dates: Dates
    exposure: float
    periods: Periods | None = None
    precision: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    weights: Floats | None = None
    reported: Dates | None = None
    last_report: np.datetime64 | None = None
    events: NDArray[np.int64] | None = None
    merged: bool = False
    storms: Storms | None = None
    #: The share of the claims' cost that moves with the level of their size.
    moving: float = 1.0

    def __len__(self) -> int:
        return len(self.amounts)

    @property
    def names_storms(self) -> bool:
        """Whether any event has several claims. Events of one claim each only tie the claims to other lines."""
        return self.events is not None and np.unique(self.events).size < len(self)

    @cached_property
    def levels(self) -> tuple[Floats, Floats]:
        """The different entry levels, ascending, and the number of claims with each."""
        return tally(self.entry, self.weights)

    @property
    def floor(self) -> float:
        """The model is of the claims from this amount up."""
        return float(self.levels[0][0])

    @cached_property
    def estimate(self) -> ProductLimit:
        return ProductLimit.of(self.amounts, self.censored, *self.levels, self.weights).connected(
            self.levels[0][-1]
        )

    @cached_property
    def default_threshold(self) -> tuple[float, list[str]]:
        """`tails.choose_threshold`'s threshold, and its doubts about the choice rather than the tail."""
        claims = as_sample(self.amounts, self.censored)
        choice = threshold_by(claims, DEFAULT_RULE, seed=0)
        about_the_tail = claims.above(choice.threshold).doubts()
        return choice.threshold, [doubt for doubt in choice.warnings if doubt not in about_the_tail]

    def _by_entry(self, function: Callable[[Floats], Floats]) -> Floats:
        levels = self.levels[0]
        if len(levels) == 1:
            return np.broadcast_to(function(levels), len(self))
        return function(levels)[np.searchsorted(levels, self.entry)]

    def reported_shares(self) -> Floats:
        """For each claim, the share of all claims that reach its entry level."""
        return self._by_entry(self.estimate.reaching)

    def hidden_amounts(self) -> Floats:
        """For each claim, the expected amount of those that its entry level hid."""
        return self._by_entry(self.estimate.hidden_amount)

    def select(self, keep: NDArray[np.bool_]) -> History:
        if keep.all():
            return self
        arrays: dict[str, Any] = {name: getattr(self, name) for name in _OF_EACH_CLAIM}
        return replace(self, **{name: values[keep] for name, values in arrays.items() if values is not None})

    def total(self, values: Floats) -> float:
        """The sum of one value for each single claim."""
        return float(values.sum() if self.weights is None else self.weights @ values)

    def noting(self, note: str) -> History:
        return replace(self, notes=(*self.notes, note))

    def doubting(self, warning: str) -> History:
        return replace(self, warnings=(*self.warnings, warning))

    def above(self, threshold: float) -> Exceedances:
        """The tail. A claim equal to the threshold belongs to the body."""
        tail = self.select(self.amounts > threshold)
        return Exceedances(
            threshold, tail.amounts, np.maximum(tail.entry, threshold), tail.censored, tail.weights
        )


def restate(claims: Claims, settings: Settings) -> History:
    """Apply the settings that describe how the history came about."""
    dated = periods.has_dates(claims)
    for option in ("inflation", "exposure", "trend", "perturbation", "development"):
        if not dated and getattr(settings, option) is not None and getattr(settings, option) is not False:
            raise InputError(f"The {option} needs the claims' dates: name their column with --date.")
    cut = periods.cut(claims, settings) if dated else None
    history = History(
        amounts=claims.amounts,
        entry=np.full(len(claims), claims.reporting_threshold),
        censored=np.zeros(len(claims), bool) if claims.censored is None else claims.censored,
        dates=np.full(len(claims), "NaT", "datetime64[D]") if claims.dates is None else claims.dates,
        exposure=observed_years(claims)
        if cut is None or not settings.exposure
        else float(cut.exposure.sum()),
        periods=cut,
        precision=periods.unit(claims) if dated else None,
        reported=claims.reported,
        last_report=periods.last_report(claims) if dated else None,
        events=claims.events,
    )
    if settings.development is not None:
        history = _developed(history, claims, settings.development)
    if settings.exposure is not None:
        future = periods.future_exposure(claims, settings)
        history = history.noting(f"The claim rate is for an exposure of {number(future, 4)} a year.")
    # Storms that are found by their dates are merged once they are found.
    by_date = settings.dynamics == "moving" and claims.events is None and history.precision == "day"
    if settings.merge and not (settings.merge == "event" and by_date):
        history = _merged(history, claims, settings.merge)
    history = _ground_up(history, claims, settings.deductible_basis)
    if settings.inflation is not None:
        history = _inflated(history, claims, settings)
    if history.censored.any():
        history = history.doubting(
            f"{count(history.censored.sum(), 'claim')} censored at a policy limit "
            f"{'is' if history.censored.sum() == 1 else 'are'} fitted as at least that large. "
            "The results are for losses without limits, which exceed what an insurer with limits pays."
        )
    if settings.dynamics == "moving" and not dated:
        history = history.doubting(
            "The claims have no dates, so the fit is steady: it cannot see a trend, good and bad years, storms or late "
            "reports. Name the dates with --date, or accept this with --dynamics steady."
        )
    history = _floored(history)
    if settings._processes:
        history = history.noting(
            "The fitted Lévy measure goes on below the threshold. The premium need not pay for claims too "
            "small to be seen: their expected cost is taken as met on top of it, so they add only variance."
        )
    return history


def known_shares(claims: Claims, development: Sequence[float]) -> Floats:
    """The share of each claim's final amount that is known, by its age when the file was made."""
    assert claims.dates is not None
    dated, shares = ~np.isnat(claims.dates), np.ones(len(claims))
    # As whole numbers of the form YYYYMMDD, so that a claim is a year old on its own anniversary.
    last, days = (pd.DatetimeIndex(x) for x in ([periods.last_report(claims)], claims.dates[dated]))
    now, then = (x.year * 10_000 + x.month * 100 + x.day for x in (last, days))
    shares[dated] = np.append(development, 1.0)[np.minimum((now[0] - then) // 10_000, len(development))]
    return shares


def _developed(history: History, claims: Claims, development: Sequence[float]) -> History:
    # An amount at its policy limit cannot grow, and is only a lower bound anyway.
    shares = np.where(history.censored, 1.0, known_shares(claims, development))
    amounts = history.amounts / shares
    return replace(history, amounts=amounts, entry=history.entry / shares).noting(
        f"The amounts are developed to their final values, which changes their total by "
        f"{percent(amounts.sum() / history.amounts.sum() - 1, 2)}. The pattern is taken as certain."
    )


def _merged(history: History, claims: Claims, by: str) -> History:
    if claims.deductibles is not None and claims.deductibles.any():
        raise InputError(
            "Claims with deductibles cannot be merged: give the amounts paid, and leave out --deductible."
        )
    if by == "event":
        if claims.events is None:
            raise InputError("To merge by event, name the event column with --event (event= in read_claims).")
        keys = claims.events
    elif history.precision == "day":
        keys = history.dates.astype(np.int64)
        undated = np.isnat(history.dates)
        keys[undated] = keys.max() + 1 + np.arange(undated.sum())
    else:
        raise InputError("To merge by day, the claims need dates that give the day: leave out --merge.")
    order = np.argsort(history.dates, kind="stable")
    _, first, jump = np.unique(keys[order], return_index=True, return_inverse=True)
    return replace(
        history,
        amounts=np.bincount(jump, history.amounts[order]).astype(float),
        entry=history.entry[order][first],
        censored=np.bincount(jump, history.censored[order]) > 0,
        dates=history.dates[order][first],
        reported=None if history.reported is None else history.reported[order][first],
        events=None,
        merged=True,
    ).noting(f"The claims of one {by} are merged: {len(history):,} claims make {count(len(first), 'jump')}.")


def _ground_up(history: History, claims: Claims, basis: str | None) -> History:
    deductibles = claims.deductibles
    if deductibles is None and basis is not None:
        raise InputError("A deductible basis needs deductibles: name their column with --deductible.")
    if deductibles is None or not deductibles.any():
        return history
    under = history.amounts <= deductibles
    if basis is None and under.any():
        raise InputError(
            f"In {count(under.sum(), 'claim')} the amount does not exceed the deductible, so say what the "
            "amounts are: --deductible-basis net or ground-up (deductible_basis= in Python)."
        )
    # A loss must exceed its deductible, but need only reach a reporting threshold.
    exceeding = np.where(deductibles > 0, np.nextafter(deductibles, np.inf), 0.0)
    if basis == "net":
        history = replace(
            history,
            amounts=np.maximum(history.amounts + deductibles, exceeding),
            entry=np.maximum(history.entry + deductibles, exceeding),
        )
    elif under.all():
        raise InputError("No amount exceeds its deductible: use --deductible-basis net.")
    else:
        history = replace(history, entry=np.maximum(history.entry, exceeding)).select(~under)
        if under.any():
            history = history.doubting(
                f"Left out of the fit: {count(under.sum(), 'claim')} at or under the deductible, "
                "since such losses are not all reported."
            )
    return history.doubting(
        f"The amounts are taken as {'net of' if basis == 'net' else 'ground-up, before'} the deductibles. "
        "The results are for ground-up losses, with those that a deductible hid, which exceed what the "
        "insurer pays. For the payments, give net amounts and leave out --deductible."
    )


def _inflated(history: History, claims: Claims, settings: Settings) -> History:
    valuation, index = periods.valuation_date(claims, settings), settings.inflation
    when = (
        "the coming year"
        if settings.dynamics == "moving"
        else valuation.year
        if isinstance(index, Mapping)
        else valuation
    )
    how = "by the index given" if isinstance(index, Mapping) else f"with inflation of {percent(index)} a year"
    note, dated = f"in the prices of {when}, {how}", ~np.isnat(history.dates)
    factors = periods.cut(claims, settings, "year").of_each(
        history.dates, periods.price_factors(claims, settings)
    )
    if not dated.all():
        history = history.doubting(
            f"The average inflation of the others is applied to {count((~dated).sum(), 'undated claim')}."
        )
    inflated = replace(history, amounts=history.amounts * factors, entry=history.entry * factors)
    return inflated.noting(f"Amounts, and the levels under which they went unreported, are {note}.")


def _floored(history: History) -> History:
    """Give up the lowest amounts if so few claims could show them that their number would be a guess."""
    levels, counts = history.levels
    floor = levels[np.searchsorted(np.cumsum(counts), min(_AT_THE_FLOOR, len(history) // 4), side="right")]
    under = history.amounts < floor
    if floor > history.floor:
        history = replace(history, entry=np.maximum(history.entry, floor))
    history = history.select(~under)
    if under.any():
        history = history.doubting(
            f"Left out of the fit: {count(under.sum(), 'claim')} under {number(floor, 4)}, "
            "where too little of the history could be reported."
        )
    if floor > 0:
        history = history.noting(
            f"The model is of claims from {number(floor, 4)} up, so the premium is the part that is "
            "left for them after expenses and smaller claims."
        )
    return history
