import datetime as dt

import pytest

import estruin as er

pytestmark = pytest.mark.usefixtures("quiet")


@pytest.fixture
def dates(read):
    def dates(*cells, name="date", **options):
        text = f"{name}\tamount\n" + "".join(f"{cell}\t{n}.5\n" for n, cell in enumerate(cells, 10))
        return read(text, **options).dates.astype(str).tolist()

    return dates


@pytest.mark.parametrize(
    "cell",
    [
        *[
            "2020-03-25",
            "2020/3/25",
            "2020.03.25",
            "25/03/2020",
            "25.3.2020",
            "25-03-2020",
            "3/25/2020",
            "25. 3. 2020",
        ],
        *[
            "25/03/20",
            "3/25/20",
            "25.03.20",
            "20200325",
            "25032020",
            "03252020",
            "20200325.0",
            "20200325143000",
        ],
        *[
            "25 Mar 2020",
            "25-MAR-20",
            "March 25, 2020",
            "Mar 25th 2020",
            "25MAR2020",
            "2020-Mar-25",
            "25. März 2020",
        ],
        *["25 mars 2020", "25 de marzo de 2020", "25 marzo 2020", "25 mrt. 2020", "Wednesday, 25 March 2020"],
        *[
            "mar. 25 mars 2020",
            "Wed Mar 25 14:30:00 2020",
            "Wed, 25 Mar 2020 14:30:00 +0100",
            "25MAR2020:14:30:00",
        ],
        *["2020-03-25T14:30", "2020-03-25 14:30:00.123", "2020-03-25T23:30:00Z", "2020-03-25T23:30:00-05:00"],
        *[
            "2020-03-25T00:10:00+0530",
            "2020-03-25 14:30:00 CET",
            "3/25/2020 2:30 PM",
            "25.03.2020, 14:30 Uhr",
        ],
        *[
            "25/03/2020 14h30",
            "25/03/2020 14.30.00",
            "20200325T143000Z",
            "2020-03-25+01:00",
            "2020-03-25-14.30.00.000000",
        ],
        *[
            "2020-03-25T14:30:00+01:00[Europe/Paris]",
            "43915",
            "43915.75",
            "43915,75",
            "1585146600",
            "1585146600000",
        ],
    ],
)
def test_ways_to_write_a_day(dates, cell):
    assert dates(cell) == ["2020-03-25"]


@pytest.mark.parametrize(
    "cell",
    [
        "2020-03",
        "2020/3",
        "03/2020",
        "03.2020",
        "202003",
        "Mar 2020",
        "Mar-20",
        "März 2020",
        "2020M03",
        "03/20",
    ],
)
def test_months_only(read, cell):
    claims = read(f"month\tamount\n{cell}\t5\n")
    assert (str(claims.dates[0]), claims.date_precision, claims.end) == (
        "2020-03-01",
        "month",
        dt.date(2020, 3, 31),
    )


def test_years_only(dates):
    assert dates("1999", "2001.0", name="year") == ["1999-01-01", "2001-01-01"]
    assert dates("98", "99", "00", "1", name="year") == [f"{year}-01-01" for year in range(1998, 2002)]
    assert dates("25", "45", "70", "95", *map(str, range(26, 40)), name="year")[0] == "1925-01-01"
    assert dates("05", "12", name="year", start=1900) == ["1905-01-01", "1912-01-01"]


def test_the_column_decides_the_order_as_a_whole(dates):
    assert dates("01/02/2020", "13/02/2020")[0] == "2020-02-01"
    assert dates("01/02/2020", "02/13/2020")[0] == "2020-01-02"
    assert dates("01/01/2020", "02/02/2020")[1] == "2020-02-02"


def test_an_open_order_draws_a_message(dates):
    with pytest.raises(er.InputError, match=r"'01/02/2020' in row 3.*--date-order dmy"):
        dates("01/01/2020", "01/02/2020")
    assert dates("01/02/2020", date_order="dmy") == ["2020-02-01"]
    assert dates("01/02/2020", date_order="mdy") == ["2020-01-02"]
    assert dates("01/02/03", date_order="ymd") == ["2001-02-03"]


def test_other_evidence_settles_the_order(read, dates):
    assert str(read("loss date,reported,amount\n01/02/2020,01/20/2020,5\n").dates[0]) == "2020-01-02"
    assert dates("01/02/2020", name="Date (DD/MM/YYYY)") == ["2020-02-01"]
    assert dates("01/02/2020", name="Date (MM/DD/YYYY)") == ["2020-01-02"]
    assert dates("01.02.2020") == ["2020-02-01"]


@pytest.mark.parametrize(
    "form", ["%y-%m-%d", "%d-%m-%y", "%m/%d/%y", "%y/%m/%d", "%y%m%d", "%d%m%y", "%y-%b-%d", "%d-%b-%y"]
)
def test_two_digit_years_are_found_by_their_spread(dates, form):
    days = [dt.date(2018, 1, 3) + dt.timedelta(days=37 * n) for n in range(25)]
    assert dates(*(day.strftime(form) for day in days)) == [str(day) for day in days]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (
            ["13/02/2020", "02/14/2020"],
            {},
            r"'02/14/2020' in row 3 cannot be day first.*'13/02/2020' in row 2",
        ),
        (["13/02/2020"], {"date_order": "mdy"}, r"row 2.*month first"),
        (["2020-01-15", "2020-02-30"], {}, "'2020-02-30' in row 3"),
        (["15/01/20", "31/02/20", "16/03/20"], {}, "'31/02/20' in row 3"),
        (["2020-01-15", "soon", "2020-01-16"], {}, "'soon' in row 3"),
        (["2020-01-15", "2020"], {}, "two kinds of date"),
        (["15-03-20", "16-04-21"], {}, "ambiguous"),
        (["2005/2006", "2006/2008"], {}, "'2006/2008' in row 3"),
        (["2019Q1", "2019Q5"], {}, "'2019Q5' in row 3"),
        (["2019Q1", "2019H2"], {}, "two kinds of date"),
        (["2019Q1", "2019Q4"], {"start": "2019-02-01"}, "by quarter only.*--start 2019-01-01"),
        (["2020-01-02", "2020-03-04", "2020-05-06", "2020-07-08", "13/02/2020"], {}, "swapped day and month"),
    ],
)
def test_bad_dates_are_refused(dates, cells, options, message):
    with pytest.raises(er.InputError, match=message):
        dates(*cells, **options)


@pytest.mark.parametrize("stray", ["1900-01-01", "2202-05-01", "9999-12-31"])
def test_a_stray_date_does_not_stretch_the_window(dates, stray):
    days = [f"2020-{month:02}-15" for month in range(1, 13)]
    with pytest.raises(er.InputError, match=f"'{stray}' in row 14.*--start"):
        dates(*days, stray)
    assert dates(*days, stray, start=2020, end=2020) == days
    assert dates(*days, stray, missing=stray) == [*days, "NaT"]


def test_year_month_and_day_in_three_columns(read, is_twin):
    is_twin(read("Year,Month,Day,Loss\n2020,1,15,1250.5\n2020,6,2,80.25\n2020,12,28,30400\n"))
