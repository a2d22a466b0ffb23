"""Claims that are dated by quarter, by half-year or by a year like 2015/16."""

import datetime as dt

import pandas as pd
import pytest

import estruin as er
from estruin.bayes.history import periods
from estruin.bayes.settings import Settings
from estruin.report.inspection import inspection_text

QUARTERS = [(2019 + n // 4, n % 4 + 1) for n in range(1, 10) for _ in range(3)]


def table(name, cells):
    return f"{name};Amount\n" + "".join(f"{cell};{n}.5\n" for n, cell in enumerate(cells, 100))


@pytest.mark.parametrize(
    "form",
    [
        *[
            "{y}Q{q}",
            "{y}-Q{q}",
            "{y} q{q}",
            "Q{q} {y}",
            "Q{q}/{s}",
            "{q}Q{s}",
            "{s}Q{q}",
            "{q}Q{y}",
            "T{q} {y}",
        ],
        *["{q}. Quartal {y}", "Qtr {q}, {y}", "FY{y} Q{q}", "{y}-{q}", "{y}{q}", "{y}.{q}", "{q}/{y}"],
    ],
)
def test_quarters(read, form):
    claims = read(table("Accident quarter", (form.format(y=y, s=y % 100, q=q) for y, q in QUARTERS)))
    assert claims.dates.tolist() == [dt.date(y, 3 * q - 2, 1) for y, q in QUARTERS]
    assert (claims.start, claims.end) == (dt.date(2019, 4, 1), dt.date(2021, 6, 30))
    assert "2019 Q2 to 2021 Q2" in inspection_text(claims.to_dict())


@pytest.mark.parametrize(
    "form", ["{y}H{h}", "H{h} {y}", "{y}-S{h}", "{h}H{y}", "{h}. Halbjahr {y}", "{y}/{h}"]
)
def test_half_years(read, form):
    halves = [(2019, 2), (2020, 1), (2020, 2), (2021, 1), (2021, 2)]
    claims = read(table("Half year", (form.format(y=y, h=h) for y, h in halves)))
    assert claims.dates.tolist() == [dt.date(y, 6 * h - 5, 1) for y, h in halves]
    assert (claims.date_precision, claims.end) == ("half-year", dt.date(2021, 12, 31))


@pytest.mark.parametrize("first", [1998, 2005, 2015])
@pytest.mark.parametrize(
    "form", ["{y}/{t:02}", "{y}-{t:02}", "{y}/{z}", "{s:02}/{t:02}", "FY{y}/{t:02}", "AY{y}"]
)
def test_years_that_span_two(read, form, first):
    years = range(first, first + 4)
    text = table("Year", (form.format(y=y, z=y + 1, s=y % 100, t=(y + 1) % 100) for y in years))
    claims = read(text)
    assert (claims.dates.tolist(), claims.years) == ([dt.date(y, 1, 1) for y in years], 4)


def test_a_period_as_a_bound_means_all_of_it(read):
    claims = read(table("Quarter", (f"{y}Q{q}" for y, q in QUARTERS)), start="2020Q1", end="2020H2")
    assert (len(claims), claims.years) == (12, 1)
    assert len(read(table("Year", ["2015/16", "2016/17", "2017/18"]), end="2016/17")) == 2


def test_months_are_still_months(read):
    assert read(table("Month", ["2011/12", "2012/01", "2012/02"])).date_precision == "month"


@pytest.mark.parametrize("edge", ["period", "start_time", "end_time"])
def test_dates_at_one_end_of_each_quarter_stand_for_it(edge):
    quarters = pd.PeriodIndex([f"{y}Q{q}" for y, q in QUARTERS], freq="Q")
    claims = er.read_claims(pd.DataFrame({"date": getattr(quarters, edge, quarters), "amount": 5.5}))
    assert (claims.start, claims.end) == (dt.date(2019, 4, 1), dt.date(2021, 6, 30))


@pytest.mark.parametrize("mark", ["", "Q"])
def test_a_column_of_quarters_shows_that_years_are_partial(read, mark):
    claims = read(table("Year;Quarter", (f"{y};{mark}{q}" for y, q in QUARTERS)))
    assert (claims.start, claims.end) == (dt.date(2019, 4, 1), dt.date(2021, 6, 30))


def test_a_calendar_date_comes_before_a_quarter(read):
    claims = read(table("Loss quarter;Year", (f"{y}Q{q};{y}" for y, q in QUARTERS[9:21])))
    assert claims.columns["date"] == "Year"


def test_a_fit_counts_quarters_by_year(read):
    claims = read(table("Quarter", (f"{y}Q{q}" for y, q in QUARTERS)))
    cut = periods.cut(claims, Settings())
    assert cut.edges.astype(str).tolist() == ["2019-04-01", "2020-01-01", "2021-01-01", "2021-07-01"]
    assert cut.totals(claims.dates).tolist() == [9, 12, 6]
