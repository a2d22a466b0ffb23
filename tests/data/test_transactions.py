"""Loss runs with several rows to a claim."""

import json

import numpy as np
import pandas as pd
import pytest

import estruin as er
from estruin.cli import config, main

LEDGER = """Claim no,Loss date,Booking date,Kind,Amount
A,2020-01-15,2020-02-01,Reserve,1000
A,2020-01-15,2020-05-01,reserve,250
A,2020-01-15,2020-03-01,Reserve,600
A,2020-01-15,2020-03-01,Payment,700.5
B,2020-12-20,2021-01-05,Payment,90
B,2020-12-20,2021-02-05,Recovery,30
C,2020-06-02,2020-07-01,Reserve,40
"""
VALUATIONS = """Claim no,Loss date,Valuation date,Paid,O/S,Capped
A,2020-01-15,31.12.2021,700,100,no
A,2020-01-15,30.06.2022,750,,no
A,2020-01-15,31.12.2020,200,900,yes
B,2020-12-20,31.12.2020,0,50,no
B,,31.12.2021,20,60,no
C,2020-06-02,31.12.2020,0,40,no
C,2020-06-02,30.06.2022,0,0,no
"""


@pytest.mark.parametrize(
    ("reserve", "amounts", "excluded"),
    [
        ("skip", [700.5, 60], {"type to skip": 4}),
        ("add", [2550.5, 60, 40], {}),
        ("latest", [950.5, 60, 40], {"earlier valuation": 2}),
    ],
)
def test_each_type_counts_as_the_user_says(read, reserve, amounts, excluded):
    claims = read(LEDGER, claim_id=1, count_as={"RESERVE": reserve, "Recovery": "subtract"})
    assert (claims.amounts.tolist(), claims.excluded) == (amounts, excluded)
    assert "subtract: 'Recovery'" in claims.decisions["transactions"]


def test_without_dates_of_booking_the_last_row_is_the_latest(read):
    claims = read(LEDGER, claim_id=1, count_as=["Reserve=latest", "Recovery=skip"], ignore="Booking date")
    assert claims.amounts.tolist() == [1300.5, 90, 40]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "'Kind'.*--count-as Recovery=subtract Reserve=skip"),
        ({"count_as": "Reserve=skip"}, "--count-as Recovery=subtract\\."),
        ({"count_as": "Resreve=skip", "transaction": "Kind"}, "No row has the type 'Resreve'.*'Payment'"),
        ({"count_as": "Reserve=maybe"}, "=add, =subtract"),
        ({"count_as": "Recovery=subtract", "claim_id": None}, "give --claim-id"),
        ({"latest": "Booking date", "claim_id": None}, "give --claim-id"),
    ],
)
def test_reserves_and_recoveries_are_not_added_to_payments_unasked(read, options, message):
    with pytest.raises(er.InputError, match=message):
        read(LEDGER, **{"claim_id": 1, **options})


def test_rows_whose_signs_settle_it_need_no_option(read):
    text = "Claim no,Type,Amount\nA,Reserve,50\nA,Payment,40\nA,Reserve,-50\nB,Payment,9\nB,Salvage,-2\n"
    assert read(text, claim_id=1).amounts.tolist() == [40, 7]
    with pytest.warns(er.EstruinWarning, match="negative already"):
        read(text, claim_id=1, count_as="Salvage=subtract")
    with pytest.warns(er.EstruinWarning, match="--count-as Reserve=add"):
        assert read(text.replace("-50", "-40"), claim_id=1).amounts.tolist() == [50, 7]


@pytest.mark.parametrize(
    ("name", "types"), [("Art", ("Z", "R")), ("Trans code", (1, 2)), ("x", ("Utb", "Avs"))]
)
def test_types_in_codes_are_put_to_the_user(read, name, types):
    text = f"Claim no,{name},Amount\n" + "".join(
        f"{c},{t},{5 + n}.5\n" for c in "ABC" for n, t in enumerate(types)
    )
    with pytest.warns(er.EstruinWarning, match=f"'{name}'.*--count-as"):
        read(text, claim_id=1)
    assert read(text, claim_id=1, count_as={types[0]: "add", types[1]: "skip"}).amounts.tolist() == [5.5] * 3


def test_types_without_claim_ids(read):
    text = "Transaction,Amount\nPayment,5\nReserve,7\nPayment,6\n"
    with pytest.warns(er.EstruinWarning, match="'Reserve' were taken as claims"):
        read(text)
    assert read(text, count_as="Reserve=skip").amounts.tolist() == [5, 6]


def test_the_latest_valuation_counts(read):
    claims = read(VALUATIONS, claim_id=1, latest="Valuation date", add="O/S", censored="Capped")
    assert (claims.amounts.tolist(), claims.censored.tolist()) == ([750, 80], [False, False])
    assert claims.dates.astype(str).tolist() == ["2020-01-15", "2020-12-20"]
    assert claims.excluded == {"earlier valuation": 4, "zero amount": 1}
    with pytest.warns(er.EstruinWarning, match="--latest 'Valuation date'"):
        read(VALUATIONS, claim_id=1, add="O/S", ignore="Capped")


@pytest.mark.parametrize(
    "periods", [(9, 12), ("9 months", "12 months"), ("Q4 2020", "Q1 2021"), ("Dec 2020", "Apr 2021")]
)
def test_valuations_by_period(read, periods):
    early, late = periods
    text = f"id,Dev,Incurred\nA,{late},5\nA,{early},8\nB,{early},7\n"
    assert read(text, claim_id="id", latest="Dev").amounts.tolist() == [5, 7]
    with pytest.warns(er.EstruinWarning, match="several rows at their latest"):
        assert read(text + f"A,{late},1\n", claim_id="id", latest="Dev").amounts.tolist() == [6, 7]
    with pytest.raises(er.InputError, match="in row 5 of column 'Dev'"):
        read(text + "A,,1\n", claim_id="id", latest="Dev")


def test_valuations_and_rare_types_are_seen_by_their_content(read):
    runs = "".join(f"C{n},2021-12-31,{5 + n % 2 * 9}\nC{n},2022-12-31,9\n" for n in range(12))
    with pytest.warns(er.EstruinWarning, match="--latest 'Run'"):
        read("id,Run,Incurred\n" + runs, claim_id="id")
    codes = "".join(f"C{n},P,9\nC{n},{'P' if n else 'R'},5\n" for n in range(12))
    with pytest.warns(er.EstruinWarning, match="--count-as P=add R=add"):
        read("id,Type,Paid\n" + codes, claim_id="id")


def test_the_flags_and_the_settings_file(tmp_path, capsys):
    (file := tmp_path / "run.csv").write_text(LEDGER)
    main(
        ["inspect", str(file), "--claim-id", "1", "--count-as", "Reserve=skip", "Recovery=subtract", "--json"]
    )
    assert json.loads(capsys.readouterr().out)["total"] == 760.5
    for ways in ("['Reserve=skip', 'Recovery=subtract']", "{Reserve = 'skip', Recovery = 'subtract'}"):
        (settings := tmp_path / "run.toml").write_text(
            f"claim_id = 1\ntransaction = 'Kind'\ncount_as = {ways}"
        )
        assert er.read_claims(file, **config.read(str(settings))).amounts.sum() == 760.5


ROW = np.arange(60)
DAYS = np.datetime64("2020-01-05") + 6 * ROW
NO_IDS = {
    "counter": {"Claim id": np.where(ROW % 9, "CL01", "CL02")},
    "category": {"Claim id": ROW % 5},
    "each year anew": {"Claim id": ROW % 30, "Loss date": DAYS},
    "within a policy": {"Claim id": ROW % 20, "Policy no": ROW // 20},
}


@pytest.mark.parametrize("kind", NO_IDS)
def test_a_counter_or_a_category_is_no_claim_id(kind):
    frame = pd.DataFrame({**NO_IDS[kind], "Amount": np.random.default_rng(1).lognormal(7, 1, 60)})
    assert er.read_claims(frame).warnings == ()
    with pytest.warns(
        er.EstruinWarning, match="'Claim id' does not seem to number the claims: it merges 60 rows"
    ):
        er.read_claims(frame, claim_id="Claim id")


def test_many_payments_on_few_claims_are_believed_if_their_dates_agree():
    amounts = np.random.default_rng(1).lognormal(7, 1, 60)
    frame = pd.DataFrame({"Claim id": ROW % 3, "Loss date": DAYS[ROW % 3 * 29], "Paid": amounts})
    assert er.read_claims(frame, claim_id=1).amounts == pytest.approx(amounts.reshape(20, 3).sum(axis=0))
