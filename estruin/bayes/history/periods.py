"""The observation window cut into calendar years or months, each with its exposure."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estruin._support.arrays import Floats
from estruin._support.display import number
from estruin.bayes.settings import Settings
from estruin.data.claims import Claims, observed_years
from estruin.data.window import period_end
from estruin.errors import InputError

Dates = NDArray[np.datetime64]
_DAY = np.timedelta64(1, "D")
DAYS_A_YEAR = 365.25
_YEARS_ENOUGH = 5


@dataclass(frozen=True, eq=False)
class Periods:
    """Consecutive periods. Period i runs from `edges[i]` up to, but not including, `edges[i + 1]`.

    `exposure` is in years at the exposure to project, and `time` in years from the valuation date to the
    middle of each period.
    """

    name: str
    edges: Dates
    exposure: Floats
    time: Floats

    def __len__(self) -> int:
        return len(self.exposure)

    @property
    def years(self) -> NDArray[np.int64]:
        """The calendar year of each period."""
        return self.edges[:-1].astype("datetime64[Y]").astype(np.int64) + 1970

    def position(self, dates: Dates) -> NDArray[np.intp]:
        """The period of each date. All must lie in the window."""
        by_day = np.repeat(np.arange(len(self)), np.diff(self.edges).astype(int))
        return np.asarray(by_day[dates.view(np.int64) - self.edges[0].astype(np.int64)])

    def totals(self, dates: Dates, values: Floats | None = None) -> Floats:
        """The sum of `values`, or the number of claims, in each period. Undated claims are in none."""
        dated = ~np.isnat(dates)
        if not dated.all():
            dates, values = dates[dated], None if values is None else values[dated]
        return np.bincount(self.position(dates), values, len(self)).astype(float)

    def of_each(self, dates: Dates, values: Floats) -> Floats:
        """Each date's value of its period. An undated claim gets the mean of the others'."""
        dated, each = ~np.isnat(dates), np.empty(len(dates))
        each[dated] = values[self.position(dates[dated])]
        each[~dated] = each[dated].mean()
        return each

    def recut(self, name: str) -> Periods:
        """The same window by month or by year."""
        if name == self.name:
            return self
        days = np.diff(self.edges).astype(int)
        edges = np.clip(_calendar(self.edges[0], self.edges[-1] - _DAY, name), *self.edges[[0, -1]])
        starts = (edges - edges[0]).astype(int)
        exposure = np.add.reduceat(np.repeat(self.exposure / days, days), starts[:-1])
        return Periods(
            name, edges, exposure, self.time[0] + (starts[:-1] + starts[1:] - days[0]) / 2 / DAYS_A_YEAR
        )

    def first(self, count: int, *, ending_now: bool) -> Periods:
        """So many of the periods. With `ending_now`, their end is the valuation date."""
        end = self.time[count - 1] + np.diff(self.edges)[count - 1].astype(float) / 2 / DAYS_A_YEAR
        return Periods(
            self.name, self.edges[: count + 1], self.exposure[:count], self.time[:count] - end * ending_now
        )


def has_dates(claims: Claims) -> bool:
    return claims.dates is not None and not np.isnat(claims.dates).all()


def unit(claims: Claims) -> str:
    """The shortest of day, month and year in which the claims can be counted."""
    return claims.date_precision if claims.date_precision in ("day", "month") else "year"


def _calendar(first: np.datetime64, last: np.datetime64, name: str) -> Dates:
    """The edges of the whole days, months or years that cover two dates."""
    unit = f"datetime64[{name[0].upper()}]"
    low, high = np.array([first, last]).astype(unit).astype(np.int64)
    return np.arange(low, high + 2).astype(unit).astype("datetime64[D]")


def window(claims: Claims) -> tuple[np.datetime64, np.datetime64]:
    """The first day of the window, and the day after its last."""
    assert claims.dates is not None
    # As whole numbers NaT is the least of all, and the extremes are found much faster.
    days = claims.dates.view(np.int64)
    latest = days.max()
    start, last = np.array([days.min(where=~np.isnat(claims.dates), initial=latest), latest], "datetime64[D]")
    stop = np.datetime64(period_end(last.item(), claims.date_precision)) + _DAY
    if claims.start is not None:
        start = min(start, np.datetime64(claims.start, "D"))
    if claims.end is not None:
        stop = max(last, np.datetime64(claims.end, "D")) + _DAY
    return start, stop


def valuation_date(claims: Claims, settings: Settings) -> dt.date:
    """The date whose prices and claim rate are projected: by default the last day of the window."""
    last_day = dt.date.fromisoformat(str(window(claims)[1] - _DAY))
    return settings.valuation_date or last_day


def cut(claims: Claims, settings: Settings, name: str | None = None) -> Periods:
    """Cut the window into years, or by default into months if it is too short to judge by years."""
    start, stop = window(claims)
    if name is None:
        short = (stop - start).astype(int) < _YEARS_ENOUGH * 365
        name = "month" if short and unit(claims) != "year" else "year"
    edges = np.clip(_calendar(start, stop - _DAY, name), start, stop)
    days = np.diff(edges).astype(float)
    valuation = np.datetime64(valuation_date(claims, settings), "D") + _DAY
    time = ((edges[:-1] - valuation).astype(float) + days / 2) / DAYS_A_YEAR
    periods = Periods(name, edges, observed_years(claims) * days / days.sum(), time)
    if settings.exposure is None:
        return periods
    earned = _earned(claims, settings)
    year = periods.years - periods.years[0]
    shares = days / np.bincount(year, days)[year]
    return Periods(name, edges, earned[year] * shares / future_exposure(claims, settings), time)


def future_exposure(claims: Claims, settings: Settings) -> float:
    """The exposure of a year to come: by default that of the last year, made up to a whole one."""
    last = _earned(claims, settings)[-1] / claims.by_year()["observed"].iloc[-1]
    if not (settings.future_exposure or last):
        raise InputError("The last year has no exposure: give the one to project with --future-exposure.")
    return settings.future_exposure or float(last)


def _earned(claims: Claims, settings: Settings) -> Floats:
    table, exposure = claims.by_year(), settings.exposure or {}
    for year, count in zip(table["year"], table["claims"], strict=True):
        if year not in exposure:
            raise InputError(
                f"There is no exposure for {year}: give one for each year from {table['year'].iloc[0]} to "
                f"{table['year'].iloc[-1]}, or narrow the window with --start and --end."
            )
        if count and not exposure[year]:
            raise InputError(f"{year} has {number(count)} claims but no exposure: correct its exposure.")
    return np.array([exposure[year] for year in table["year"]])


def last_report(claims: Claims) -> np.datetime64:
    """The last day on which a claim could enter the file."""
    last_day = window(claims)[1] - _DAY
    reported = claims.reported
    return last_day if reported is None else np.fmax(np.fmax.reduce(reported), last_day)


def price_factors(claims: Claims, settings: Settings) -> Floats:
    """What brings each calendar year's amounts to the valuation date, or under moving levels to the coming year."""
    years, valuation, index = (
        cut(claims, settings, "year"),
        valuation_date(claims, settings),
        settings.inflation,
    )
    ahead = 0.5 if settings.dynamics == "moving" else 0.0
    if not isinstance(index, Mapping):
        return np.asarray((1 + (index or 0.0)) ** (ahead - years.time))
    for year in (*years.years, valuation.year):
        if year not in index:
            raise InputError(
                f"The price index has no value for {year}: give one for each year of the claims, "
                "and for the year of the valuation date."
            )
    # An index is of the middle of its year. Beyond its end it goes on as in its last years.
    known = [year for year in index if year <= valuation.year]
    since = known[max(len(known) - 4, 0)]
    growth = (index[valuation.year] / index[since]) ** (1 / max(valuation.year - since, 1))
    growth = index.get(valuation.year + 1, growth * index[valuation.year]) / index[valuation.year]
    gone = valuation.timetuple().tm_yday / dt.date(valuation.year, 12, 31).timetuple().tm_yday
    return np.array(
        [index[valuation.year] * growth ** (gone if ahead else 0) / index[year] for year in years.years]
    )
