import json

import numpy as np
import pandas as pd
import pytest

import estruin as er
from estruin.cli import main
from estruin.data.lines import read_segments

ROWS = "2020-01-15,2020-02-01,1250.5\n2020-06-02,,80.25\n2020-12-28,2021-03-09,30400\n"
REPORTED = ["2020-02-01", "NaT", "2021-03-09"]
TEXT = "Loss date,Reported,Amount\n" + ROWS


def days(claims):
    return claims.reported.astype(str).tolist()


@pytest.mark.parametrize(
    "names",
    [
        *["date,reported", "Date of loss,Date Reported", "DOL,Notification date", "Accident date,Notified"],
        *["Date,Received", "OccurDate,ReporDate", "OCCURDATE,REPORDATE", "AccDate,Rep Date", "when,RPT_DT"],
        *["Date,Notif. date", "Schadentag,Meldedatum", "Date de survenance,Date de déclaration"],
    ],
)
def test_the_dates_of_report_are_found_by_name(read, is_twin, names):
    claims = read(f"{names},Amount\n{ROWS}")
    is_twin(claims)
    assert (days(claims), claims.columns["reported"]) == (REPORTED, names.split(",")[1])


def test_a_settlement_date_counts_only_if_given_and_ignore_says_none(read):
    text = TEXT.replace("Reported", "Settled")
    assert read(text).reported is read(TEXT, ignore="Reported").reported is None
    assert days(read(text, reported="settled")) == REPORTED


def test_reports_after_the_window_are_kept():
    frame = pd.DataFrame(
        {"date": ["2009-05-01", "2019-12-01"], "amount": [5, 6], "reported": ["2010-01-01", "2021-02-03"]}
    )
    claims = er.Claims.from_frame(
        frame, date="date", amount="amount", reported="reported", start="2010", end="2019"
    )
    assert (days(claims), claims.years) == (["2021-02-03"], 10)


def test_a_claim_of_several_rows_has_its_earliest_report_and_keeps_it_in_its_segment(tmp_path):
    (path := tmp_path / "claims.csv").write_text(
        "id,line,loss date,reported,paid\nA,x,2020-01-15,2020-05-01,5\nB,y,2020-12-15,2021-01-01,7\n"
        "A,x,2020-01-15,,1\nA,x,2020-01-15,2020-03-01,2\n"
    )
    whole, parts = read_segments(path, "line", claim_id="id")
    assert days(whole) == days(parts["x"]) + days(parts["y"]) == ["2020-03-01", "2021-01-01"]


@pytest.mark.parametrize(
    ("cell", "message"), [("2020-06-01", "before their date of loss: 1"), ("9999-12-31", "future")]
)
def test_an_impossible_report_is_not_known(read, cell, message):
    with pytest.warns(er.EstruinWarning, match=f"{message}.*80.25.*{cell}.*--ignore 'Reported'"):
        assert days(read(TEXT.replace(",,", f",{cell},"))) == REPORTED


@pytest.mark.usefixtures("quiet")
def test_swapped_columns_give_no_reports(read):
    claims = read("Reported,Loss date,Amount\n" + ROWS)
    assert claims.reported is None
    assert "All dates of report were taken as not known" in claims.warnings[0]


def test_years_of_report_go_with_years_of_loss(read):
    assert days(read("Accident year,Report year,Paid\n19,2019,5\n20,2022,6\n")) == [
        "2019-01-01",
        "2022-01-01",
    ]
    # A loss that is booked at the end of its year is not later than a report within that year.
    text = "Date,Reported,Paid\n" + "2019-12-31,2019-03-04,5\n2020-12-31,2020-05-06,6\n" * 2
    assert not np.isnat(read(text).reported).any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,Report year,Paid\n2020-01-15,2020,5\n2020-12-15,2021,6\n", "only the year of report"),
        (TEXT.replace(",,", ",soon,"), "'soon' in row 3"),
    ],
)
def test_a_column_of_no_use_stops_the_reading_only_if_it_was_given(read, text, message):
    with pytest.warns(er.EstruinWarning, match=f"not used.*{message}"):
        claims = read(text)
    assert (claims.reported, list(claims.columns)) == (None, ["amount", "date"])
    with pytest.raises(er.InputError, match=message):
        read(text, reported=2)


def test_the_day_of_the_export_is_no_report(read):
    rows = "".join(f"2020-{month:02}-15,2021-06-30,{month}.5\n" for month in range(1, 13))
    assert read("Date,Report date,Paid\n" + rows).reported is None


def test_reports_need_dates_of_loss(read):
    with pytest.raises(er.InputError, match="needs another column"):
        read("Reported,Paid\n2020-01-15,5\n", reported=1)


def test_inspect_shows_the_reports(tmp_path, capsys):
    (path := tmp_path / "claims.csv").write_text(TEXT.replace("Reported", "Settled"))
    assert main(["inspect", str(path), "--reported", "Settled", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["with_report_date"], printed["last_report_date"]) == (2, "2021-03-09")
    assert main(["inspect", str(path), "--reported", "Settled"]) == 0
    assert "known for 2, the last on 2021-03-09" in capsys.readouterr().out
