"""Claims that come together: those of a named event, or else those that bunch in a few days."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy
from scipy import special

from estruin._support.arrays import Floats, Indices, Mask
from estruin.bayes.history.restating import History

_SPANS = (1, 2, 3, 7)
# The chance that a history with no storm shows one.
_FALSE_ALARMS = 0.01
# A storm has at least this many claims beyond the usual, and this multiple of the usual.
_FEWEST, _MULTIPLE = 5, 2.0
# A claim among the very largest stays single if it is more than this share of its event, so that a treaty can cut it.
_DOMINANT = 0.2
_SINGLES = 60


def find_storms(history: History) -> Indices:
    """Each claim's storm, numbered from 0, or −1 for a single claim."""
    if history.events is not None and history.names_storms:
        storm = np.unique(history.events, return_inverse=True)[1]
    elif history.precision == "day":
        storm = _by_date(history)
    else:
        return np.full(len(history), -1)
    largest = np.sort(history.amounts)[-min(max(round(history.exposure), 10), len(history))]
    totals = np.bincount(storm + 1, history.amounts)[storm + 1]
    storm[(history.amounts >= largest) & (history.amounts > _DOMINANT * totals)] = -1
    sizes = np.bincount(storm + 1)
    sizes[0] = 0
    # The level and the tail need some single claims, which the smallest events make up if need be.
    by_size = np.argsort(sizes, kind="stable")
    singles = np.sum(storm < 0) + np.cumsum(sizes[by_size]) - sizes[by_size]
    sizes[by_size[singles < min(_SINGLES, len(history) / 2)]] = 0
    storm[sizes[storm + 1] < 2] = -1
    return np.unique(np.append(storm, -1), return_inverse=True)[1][:-1] - 1


def _by_date(history: History) -> Indices:
    assert history.periods is not None
    days = pd.DatetimeIndex(np.arange(*history.periods.edges[[0, -1]]))
    dated = np.flatnonzero(~np.isnat(history.dates))
    day = (history.dates[dated] - history.periods.edges[0]).astype(np.intp)
    counts = np.bincount(day, minlength=len(days)).astype(float)
    booked = stormy = np.zeros(len(days), bool)
    kinds, weekday = np.array(list(_kinds_of_day(days))), days.day_of_week.to_numpy()
    for _ in range(4):
        usual = _usual(counts, ~(stormy | booked), weekday)
        # Capped, a storm cannot make its kind of day look busy, nor the ordinary days uneven.
        capped = np.minimum(counts, np.maximum(usual + 4 * np.sqrt(usual) + 2, _MULTIPLE * usual))
        booked = days.is_year_start | days.is_year_end | _booking_days(kinds, capped, usual)
        calm = ~(stormy | booked)
        unevenness = max(
            np.sum(((capped - usual) ** 2 - usual)[calm]) / max(usual[calm] @ usual[calm], 1e-12), 0.0
        )
        stormy = _stormy(np.where(booked, np.floor(usual), counts), usual, unevenness)
    # Stormy days with at most two calm ones between them are one storm.
    numbers = scipy.ndimage.label(scipy.ndimage.maximum_filter1d(stormy, 3))[0] - 1
    storm = np.full(len(history), -1)
    for each in np.flatnonzero(stormy):
        claims = dated[day == each]
        claims = claims[np.argsort(history.amounts[claims], kind="stable")]
        # The day's usual claims, taken evenly by size, stay single.
        single = round(usual[each])
        storm[np.delete(claims, ((np.arange(single) + 0.5) * len(claims) / max(single, 1)).astype(int))] = (
            numbers[each]
        )
    return storm


def _usual(counts: Floats, calm: Mask, weekday: Indices) -> Floats:
    """The claims to expect each day: the most of the weeks before it, those after it, and the year around it."""

    def mean(width: int, origin: int) -> Floats:
        claims, days = (
            scipy.ndimage.uniform_filter1d(x, width, mode="constant", origin=origin) * width
            for x in (counts * calm, 1.0 * calm)
        )
        return np.asarray((claims + 0.5 * (width > 100)) / np.maximum(days, 7))

    usual = np.maximum.reduce([mean(43, 21), mean(43, -21), mean(365, 0)])
    by_weekday = (np.bincount(weekday, counts * calm, 7) + 5) / (np.bincount(weekday, usual * calm, 7) + 5)
    return np.asarray(usual * (by_weekday / by_weekday.mean())[weekday])


def _kinds_of_day(days: pd.DatetimeIndex) -> Iterator[Mask]:
    """The days on which books are closed, or to which dates are rounded."""
    working, day, months = days.day_of_week < 5, days.day.to_numpy(), days.month.to_numpy()
    before, after = (np.busday_offset(days.to_numpy("datetime64[D]"), step, "forward") for step in (-1, 1))
    edges = (
        days.is_month_start,
        days.is_month_end,
        *(working & (pd.DatetimeIndex(x).month != days.month) for x in (before, after)),
    )
    yield from (day == number for number in range(1, 32))
    for edge in edges:
        yield from (edge & (months % cycle == month) for cycle in (1, 3, 12) for month in range(cycle))


def _booking_days(kinds: Mask, counts: Floats, usual: Floats) -> Mask:
    """Each kind of day that is busy again and again."""
    claims, expected = kinds @ counts, kinds @ usual
    busy = (kinds.sum(axis=1) > 1) & (claims > 1.5 * expected) & (special.gammainc(claims, expected) < 1e-4)
    return np.asarray(kinds[busy].any(axis=0))


def _stormy(counts: Floats, usual: Floats, unevenness: float) -> Mask:
    """The busy days of each short span whose count a negative binomial law all but rules out."""
    found, busy = np.zeros(len(counts), bool), counts > usual + 1.5 * np.sqrt(usual)
    for span in _SPANS:
        # A storm that is already found is no evidence of another in the same week.
        rest = np.where(found, np.floor(usual), counts)
        claims, expected = (np.convolve(x, np.ones(span))[: len(counts)] for x in (rest, usual))
        # The usual count is itself an estimate.
        shape = 1 / (unevenness / span + 1 / (1 + 120 * usual))
        chance = special.betainc(np.maximum(claims, 1), shape, expected / (expected + shape))
        ends = (chance < _FALSE_ALARMS / len(_SPANS) / len(counts)) & (
            claims >= np.maximum(_MULTIPLE * expected, expected + _FEWEST)
        )
        found |= busy & (np.convolve(ends, np.ones(span))[span - 1 :] > 0)
        found = scipy.ndimage.binary_propagation(found, mask=busy)
    return found
