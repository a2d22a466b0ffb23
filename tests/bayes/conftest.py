import datetime as dt
import functools

import numpy as np
import pytest

import estruin as er


@pytest.fixture(scope="session")
def moving_fit(quick_fit):
    return functools.partial(quick_fit, dynamics="moving")


@pytest.fixture(scope="session")
def book():
    """Claims from 2010 on, from their times in years. With delays, only those that were reported in time."""

    def claims(amounts, times, years=10, delays=None, **fields):
        first, end = np.datetime64("2010-01-01"), np.datetime64(f"{2010 + years}-01-01")
        days = (end - first).astype(int) / years
        dates, known = first + (times * days).astype(int), slice(None)
        if delays is not None:
            reported = first + ((times + delays) * days).astype(int)
            known = reported < end
            fields["reported"] = reported[known]
        window = {"years": years, "start": dt.date(2010, 1, 1), "end": dt.date(2009 + years, 12, 31)}
        return er.Claims(amounts[known], dates[known], **window, **fields)

    return claims
