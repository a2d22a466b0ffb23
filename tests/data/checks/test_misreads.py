"""Claims that sound like totals, cells in the wrong column, and a record that begins too early."""

import numpy as np
import pandas as pd
import pytest

import estruin as er

AMOUNTS = np.random.default_rng(5).lognormal(7, 1.2, 24).round(2).tolist()
FIELDS = {
    "Claim no": "C{n:03}",
    "Date": "2020-{month:02}-15",
    "Year": "2020",
    "Name": "Smith",
    "Event": "Storm {n}",
    "Amount": "{x}",
    "Deductible": "250",
    "Notes": "",
    "Status": "closed",
}


def export(header, *more):
    row = ",".join(FIELDS[name] for name in header.split(","))
    rows = [row.format(n=n, month=n // 2 + 1, x=x) for n, x in enumerate(AMOUNTS)]
    return "\n".join([header, *rows[:12], *more, *rows[12:], ""])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Claim no,Date,Name,Amount", "C900,,Winter storms accumulated total,900000"),
        ("Claim no,Date,Name,Amount", "C900,,Total,900000"),
        ("Date,Name,Amount", ",Total loss of the hull,900000"),
        ("Date,Event,Amount", ",Floods 2020 (total),900000"),
        ("Date,Name,Amount", ",Maximum Security Ltd,900000"),
        ("Name,Status,Amount", "Hail total,,900000"),
    ],
)
def test_a_row_that_adds_nothing_up_is_a_claim(read, quiet, header, row):
    assert read(export(header, row)).amounts.tolist() == [*AMOUNTS[:12], 900000, *AMOUNTS[12:]]


def test_a_claim_described_as_a_total_counts_in_the_true_total(read):
    text = export("Date,Name,Amount", ",Storms total,900000") + f",Portfolio total,{sum(AMOUNTS) + 900000}\n"
    with pytest.warns(er.EstruinWarning) as said:
        claims = read(text)
    assert (len(claims), claims.excluded) == (25, {"total row": 1})
    assert "add up no others were kept as claims: 1, the largest being '900000' in row 14" in str(
        said[0].message
    )
    assert "row 27 ('Portfolio total | 9" in claims.decisions["totals"]


def test_a_complete_claim_that_equals_the_others_by_chance(read):
    assert len(read(export("Date,Name,Amount", f"2020-07-01,Total loss,{sum(AMOUNTS):.0f}"))) == 25


def test_a_total_label_is_no_currency(read):
    text = "Currency,Amount\n" + "".join(f"EUR,{x}\n" for x in AMOUNTS) + f"Total,{sum(AMOUNTS)}\n"
    assert read(text).amounts.tolist() == AMOUNTS


def test_subtotals_of_rounded_amounts_at_two_levels(read):
    home = "2020,a,1010\n2020,a,1021\n,Fire total,2032\n2020,b,7\n,Hail total,7\n,Home total,2039\n"
    claims = read(f"Year,Cause,Amount\n{home}2020,c,5\n2020,c,6\n,Motor total,11\n")
    assert claims.amounts.tolist() == [1010, 1021, 7, 5, 6]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Total,,900000", r"add up no others: row 14 \('Total \| 900000'\)"),
        ("C900,2020-03-01,-9000", "Negative amounts"),
    ],
)
def test_rows_left_out_that_would_matter_are_shown(read, row, message):
    with pytest.warns(er.EstruinWarning, match=message):
        assert read(export("Claim no,Date,Amount", row)).amounts.tolist() == AMOUNTS


@pytest.mark.parametrize(
    ("header", "row", "meant"),
    [
        ("Name,Deductible,Amount,Notes", "Smith,,250,9000.5", "9000.5"),
        ("Name,Deductible,Amount,Notes", "Smith, John,250,9000.5", "9000.5"),
        ("Date,Amount,Notes", "2020-03-01,9,000.50", "9,000.50"),
        ("Date,Amount,Status", "2020-03-01,9000,50", "9000,50"),
        ("Date,Name,Amount,Deductible", "2020-03-01,9000.5,250,", "9000.5"),
        ("Claim no,Year,Amount,Deductible", "C900,9000.5,250,", "9000.5"),
        ("Date,Amount,Deductible,Status", "2020-03-01,,9000,250", "9000"),
    ],
)
def test_a_shifted_row_is_pointed_out(read, header, row, meant):
    with pytest.warns(er.EstruinWarning, match=f"shifted.*In row 14, 'Amount'.*may be '{meant}'"):
        read(export(header, row), ignore="Year" if "Year" in header else None)


@pytest.mark.parametrize(
    "row", ["2020-03-01,911,80.5,", "2020-03-01,Smith,80.5,4711", "2020-03-01,,,call back"]
)
def test_a_number_among_texts_is_no_shift(read, row):
    assert read(export("Date,Name,Amount,Notes", row).replace(",\n", ",seen\n", 20)).warnings == ()


def test_thousands_commas_that_spill_into_the_next_column(read):
    rows = [f"fire,{x:,.2f}" + "," * (x < 1000) for x in AMOUNTS]
    with pytest.warns(er.EstruinWarning, match="thousands comma seems to have split"):
        read("\n".join(["Cause,Amount,Notes", *rows, ""]))


@pytest.mark.parametrize("name", ["", "Notes", "Grosze"])
def test_cents_under_another_name_are_pointed_out(read, name):
    rows = [f"fire,{x:.2f}".replace(".", ",") for x in AMOUNTS]
    with pytest.warns(er.EstruinWarning, match="seems to hold their cents"):
        read("\n".join([f"Cause,Amount,{name}", *rows, ""]))


def by_year(counts):
    years = np.repeat(2010 + np.arange(len(counts)), counts)
    return er.read_claims(pd.DataFrame({"year": years, "amount": 5.5}))


@pytest.mark.parametrize(
    ("counts", "start"), [([4, 5, 48], 2012), ([3, 50, 55, 45, 50], 2011), ([1, 2, 3, 10, 40, 50, 45], 2014)]
)
def test_thin_first_years_draw_a_warning(counts, start):
    with pytest.warns(er.EstruinWarning, match=f"first year.*thin.*--start {start}"):
        by_year(counts)


@pytest.mark.parametrize("counts", [[50, 65, 85, 110, 143, 186], [1, 4, 3, 5], [20, 22, 300, 21, 25]])
def test_growth_chance_and_a_bad_year_make_no_thin_years(quiet, counts):
    assert not any("first year" in warning for warning in by_year(counts).warnings)
