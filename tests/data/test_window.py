import datetime as dt

import numpy as np
import pandas as pd
import pytest

import estruin as er
from estruin.data.claims import observed_years


def history(*spans, **options):
    """A claim every third day in each span."""
    days = np.concatenate([pd.date_range(*span, freq="3D") for span in spans])
    return er.read_claims(pd.DataFrame({"date": days, "amount": 5.0}), **options)


def by_year(counts, **options):
    years = np.repeat(np.arange(2010, 2010 + len(counts)), counts)
    return er.read_claims(pd.DataFrame({"year": years, "amount": 5.0}), **options)


def test_claims_near_both_ends_give_whole_years():
    claims = history(("2018-01-12", "2020-12-20"))
    assert (claims.start, claims.end, claims.years) == (dt.date(2018, 1, 1), dt.date(2020, 12, 31), 3)
    assert claims.window == "whole calendar years"


def test_else_the_window_runs_from_the_first_claim_to_the_last():
    claims = history(("2018-07-01", "2020-03-31"))
    assert claims.years == pytest.approx(1 + 275 / 366)
    assert claims.window == "from the first claim to the last"
    assert claims.by_year()["observed"].tolist() == pytest.approx([184 / 365, 1, 91 / 366])


@pytest.mark.parametrize(
    ("options", "start", "end", "years"),
    [
        ({"start": 2019}, "2019-01-01", "2020-12-31", 2),
        ({"end": "2019"}, "2018-01-01", "2019-12-31", 2),
        ({"start": "2018-07", "end": "2020-06"}, "2018-07-01", "2020-06-30", 2),
        ({"start": dt.date(2019, 3, 1), "years": 1}, "2019-03-01", "2020-02-29", 1),
        ({"end": pd.Timestamp("2020-06-30"), "years": 2}, "2018-07-01", "2020-06-30", 2),
        ({"start": "15.01.2019", "end": np.datetime64("2020-01-14")}, "2019-01-15", "2020-01-14", 1),
    ],
)
def test_a_given_window(options, start, end, years):
    claims = history(("2018-01-12", "2020-12-20"), **options)
    days = pd.date_range("2018-01-12", "2020-12-20", freq="3D")
    inside = np.sum((days >= start) & (days <= end))
    assert (str(claims.start), str(claims.end), claims.years) == (start, end, years)
    assert (len(claims), claims.excluded) == (inside, {"outside the window": len(days) - inside})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 2020, "end": 2019}, "before --start"),
        ({"start": 2018, "end": 2020, "years": 5}, "leave one of the three out"),
        ({"start": "01/02/2019"}, "YYYY-MM-DD"),
        ({"end": "soon"}, "YYYY-MM-DD"),
        ({"start": 2030}, "outside the window"),
        ({"start": 2018, "years": 1e9}, "leaves the calendar"),
    ],
)
def test_a_bad_window(options, message):
    with pytest.raises(er.InputError, match=message):
        history(("2018-01-12", "2020-12-20"), **options)


def test_years_shorter_than_the_dates_draw_a_warning():
    with pytest.warns(er.EstruinWarning, match="dates span 2.93 years"):
        assert history(("2018-01-12", "2020-12-20"), years=1).years == 1


def test_without_dates():
    claims = er.read_claims([5.0, 7.0])
    assert claims.years is claims.to_dict()["first_date"] is None
    with pytest.raises(er.InputError, match="--years"):
        observed_years(claims)
    assert observed_years(er.read_claims([5.0], years=2.5)) == 2.5
    assert er.read_claims([5.0], start=2019, end=2020).years == 2
    with pytest.raises(er.InputError, match="both --start and --end"):
        er.read_claims([5.0], start=2019)


def test_years_without_claims_count():
    claims = by_year([2, 0, 1, 3])
    assert claims.years == 4
    assert claims.by_year()[["claims", "total"]].to_numpy().tolist() == [[2, 10], [0, 0], [1, 5], [3, 15]]


def test_a_year_cannot_be_split():
    with pytest.raises(er.InputError, match="by year only"):
        by_year([2, 2], start="2010-07-01")


@pytest.mark.parametrize("day", ["01-01", "12-31", "07-01"])
def test_one_day_in_each_year_stands_for_the_year(day):
    frame = pd.DataFrame({"date": [f"{year}-{day}" for year in (2018, 2019, 2020)] * 4, "amount": 5.0})
    assert er.read_claims(frame).years == 3


def test_a_thin_last_year_draws_a_warning():
    with pytest.warns(er.EstruinWarning, match=r"2013, is thin.*Late reporting.*--end 2012"):
        by_year([30, 28, 33, 9])
    assert by_year([30, 28, 33, 9], end=2012).warnings == by_year([30, 28, 33, 24]).warnings == ()
    assert by_year([3, 4, 3, 1]).warnings == ()


def test_other_doubts_about_the_dates():
    with pytest.warns(er.EstruinWarning, match="no claim between 2018-12-30 and 2020-01-01"):
        history(("2018-01-01", "2018-12-31"), ("2020-01-01", "2020-12-31"))
    with pytest.warns(er.EstruinWarning, match="30 of the 152 claims are dated 2018-05-05"):
        history(("2018-01-01", "2018-12-31"), *[("2018-05-05", "2018-05-05")] * 30)
    with pytest.warns(er.EstruinWarning, match="in the future"):
        history(("2200-01-01", "2200-12-31"))


def test_claims_are_frozen_and_checked():
    with pytest.raises(ValueError, match="read-only"):
        by_year([1]).amounts[0] = 1
    with pytest.raises(er.InputError, match="positive, finite"):
        er.Claims(amounts=[1.0, -1.0])
    with pytest.raises(er.InputError, match="one value for each claim"):
        er.Claims(amounts=[1.0, 2.0], limits=[5.0])
