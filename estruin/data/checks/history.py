"""Signs in a history that it is incomplete, or not what a model of it assumes."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import pandas as pd

from estruin.data.entries import History
from estruin.data.parsing.date_forms import MONTHS_IN, Precision
from estruin.data.parsing.dates import distinct_days
from estruin.data.table import Dates, Floats
from estruin.data.window import Window, by_year


def doubts(history: History) -> Iterator[str]:
    """A sentence for each doubt about the claims that were kept."""
    amounts, dates, window = history.entries.amounts, history.entries.dates, history.window
    missing, negative = (history.record.excluded[f"{kind} amount"] for kind in ("missing", "negative"))
    if missing >= 10 and missing > 0.05 * len(amounts):
        yield f"{missing:,} rows have no amount. If they are open claims, the claims per year are understated."
    if negative > len(amounts):
        yield (
            f"Most amounts are negative ({negative:,}, beside {len(amounts):,} positive), and were left out. "
            "If the file shows payments as negative, change their sign."
        )
    largest = amounts.max()
    if largest >= 9_999_999 and set(f"{largest:.2f}".removesuffix(".00")) <= set("9."):
        yield f"The largest amount, {largest:,.2f}, may be a placeholder: if so, give it with --missing."
    if largest < 1000:
        yield from _thousands_as_decimals(amounts)
    if dates is None or (undated := np.isnat(dates)).all():
        return
    if undated.any():
        yield (
            f"Claims without a date: {undated.sum():,}, the largest being {amounts[undated].max():,.10g}. "
            "They were kept, as if they fell inside the window; check that none is a total."
        )
    years = by_year(amounts, dates, window.start, window.end)
    yield from _thin_first_years(years)
    yield from _thin_last_year(years)
    if history.precision == "day":
        yield from _doubled(amounts, dates)
    yield from _uneven_dates(dates[~undated], history.precision, window)


def _thousands_as_decimals(amounts: Floats) -> Iterator[str]:
    """A program that took 12.345 for a decimal has left the amounts under 1000 whole, and shrunk the rest."""
    if not np.allclose(amounts, amounts.round(3), rtol=1e-12, atol=0):
        return
    high, low = amounts[amounts >= 100], amounts[amounts < 100]
    unround = (high % 1 == 0) & (high % 5 != 0)
    if unround.sum() >= max(3, len(high) / 2) and np.sum(np.rint(1000 * low) % 10 > 0) > max(5, len(low) / 2):
        yield (
            f"The amounts from 100 up are whole, such as {high[unround][0]:g}, and the smaller ones have "
            "three decimals. A program may have taken a thousands mark for a decimal point: use the "
            "original export."
        )


def _thin_first_years(table: pd.DataFrame) -> Iterator[str]:
    """The most years that each have under half the rate of the next three, and together by more than chance.

    Growth would have to be above 40% a year to do that. The median keeps a year of storms from doing it.
    """
    years, observed, counts = (table[name].to_numpy() for name in ("year", "observed", "claims"))
    rates = counts / observed
    for thin in range(len(table) - 1, 0, -1):
        after = thin + np.flatnonzero(observed[thin : thin + 3] >= 0.5)
        if not len(after):
            continue
        level = np.quantile(rates[after], 0.5, method="lower")
        count, expected = counts[:thin].sum(), level * observed[:thin].sum()
        spread = np.sqrt(1 + observed[:thin].sum() / observed[after].sum()) / 2
        low = np.all(counts[:thin] < np.maximum(level * observed[:thin] / 2, 3)) and count < expected / 2
        if low and rates[thin] >= level / 2 and np.sqrt(expected) - np.sqrt(count + 0.5) > 3.1 * spread:
            which = f"year, {years[0]}, is" if thin == 1 else f"years, {years[0]} to {years[thin - 1]}, are"
            yield (
                f"The first {which} thin, with {count:,} where the years after suggest {expected:,.0f} "
                "claims. Unless the business grew that fast, the record is incomplete there, which looks "
                f"like a trend: --start {years[thin]} leaves that time out."
            )
            return


def _thin_last_year(table: pd.DataFrame) -> Iterator[str]:
    """Under 70% of the count at the rate of the three years before, and by more than Poisson chance (1%)."""
    earlier = table.iloc[-4:-1]
    if earlier["observed"].sum() < 0.5:
        return
    year, observed, count = (table[name].iloc[-1] for name in ("year", "observed", "claims"))
    expected = observed * earlier["claims"].sum() / earlier["observed"].sum()
    # The square root of a Poisson count has variance 1/4; the earlier rate is an estimate too.
    spread = np.sqrt(1 + observed / earlier["observed"].sum()) / 2
    if count < 0.7 * expected and np.sqrt(expected) - np.sqrt(count + 0.5) > 2.33 * spread:
        yield (
            f"The last year, {year}, is thin: it has {count:,} where the years before suggest "
            f"{expected:,.0f} claims. Late reporting may be the cause, which understates the claims per "
            f"year; --end {year - 1} leaves it out."
        )


def _doubled(amounts: Floats, dates: Dates) -> Iterator[str]:
    """Exports that overlap list claims twice. Fixed sums repeat too, but not on one date only."""
    top = np.argpartition(amounts, max(len(amounts) - 100, 0))[-100:]
    by_amount = pd.Series(dates[top].astype(np.int64)).groupby(amounts[top]).agg(["size", "nunique"])
    doubled = by_amount.index[(by_amount["size"] > 1) & (by_amount["nunique"] == 1)]
    if len(doubled) >= 5:
        yield (
            f"{len(doubled)} of the largest amounts, such as {doubled[-1]:,.10g}, come more than once on the "
            "same date. If rows were exported twice, remove the copies."
        )


def _uneven_dates(dates: Dates, precision: Precision, window: Window) -> Iterator[str]:
    days = distinct_days(dates)
    if days[-1].item() > dt.date.today() + dt.timedelta(days=366 * (precision != "day") + 1):
        yield f"The last claim is dated {days[-1]}, which is in the future: check the dates, or give --end."
    months = days.astype("datetime64[M]").astype(int) % 12 + 1
    if precision == "month" and len(days) > months.max() + 1 and 1 < months.max() <= 4:
        yield (
            f"No claim has a month after {months.max()}. If these are quarters or half-years, the window is "
            "too short: write them like 2019Q1 or 2019H1."
        )
    if window.start is None or window.end is None:
        return
    edges = np.concatenate([[np.datetime64(window.start)], days, [np.datetime64(window.end)]])
    gaps = np.diff(edges).astype(int) - min(31 * MONTHS_IN[precision], 366)
    span = (window.end - window.start).days + 1
    widest = int(gaps.argmax())
    # At most this is the chance that Poisson arrivals leave such a gap.
    chance = len(dates) * (1 - max(gaps[widest], 0) / span) ** (len(dates) - 1)
    if gaps[widest] >= 360 and len(dates) >= 10 and chance < 1e-4:
        yield (
            f"There is no claim between {edges[widest]} and {edges[widest + 1]}. If that time was not "
            "observed, the claims per year are understated: set the window with --start and --end, or give "
            "--years."
        )
    if precision == "day" and len(days) > 1:
        counts = np.bincount((dates - days[0]).astype(int))
        if counts.max() >= max(20, 0.05 * len(dates), 10 * len(dates) / len(days)):
            day = days[0] + np.timedelta64(counts.argmax(), "D")
            yield (
                f"{counts.max():,} of the {len(dates):,} claims are dated {day}. If they are one event, "
                "they are not independent claims; if the date is a default, give it with --missing."
            )
