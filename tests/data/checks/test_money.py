"""Amounts that stand in several columns, and money that the chosen amount would pass over."""

import numpy as np
import pandas as pd
import pytest

import estruin as er

PAID = np.random.default_rng(3).lognormal(7.5, 1.2, 30).round(2)
OTHER = np.where(np.arange(30) % 3, 0, PAID[::-1])
CODES = np.random.default_rng(4).integers(2600, 2920, 30)


def frame(names, *columns):
    return pd.DataFrame(dict(zip(names.split(","), columns, strict=True)))


def test_columns_are_added_and_subtracted(read):
    text = "Paid;O/S;Recovered\n100,5;;\n;20,25;\n30;5;10\n;;\n0,3;-0,1;0,2\n;-;\n"
    claims = read(text, amount="Paid", add="O/S", subtract=[3])
    assert claims.amounts.tolist() == [100.5, 20.25, 25]
    assert claims.excluded == {"missing amount": 1, "zero amount": 1}
    assert claims.decisions["cost"] == "'Paid' + 'O/S' - 'Recovered'"


@pytest.mark.parametrize("add", ["O/S", ["Paid", "O/S"]])
def test_adding_needs_no_amount_to_be_named(add):
    assert er.read_claims(frame("Paid,O/S", PAID, OTHER), add=add).amounts == pytest.approx(PAID + OTHER)


def test_added_columns_with_payments_and_a_total(read):
    text = "Claim no,Building,Contents\nA,10,1\nA,20,\nB,,7\nTotal,30,8\n"
    claims = read(text, claim_id=1, add=["Building", "Contents"])
    assert (claims.amounts.tolist(), claims.excluded) == ([31, 7], {"total row": 1})


@pytest.mark.parametrize("name", ["O/S", "OS", "o.s.", "Outstanding", "Case reserve", "O/S Reserve"])
def test_paid_is_not_the_cost_while_something_is_outstanding(name):
    claims = frame(f"Paid,{name}", PAID, OTHER)
    with pytest.raises(er.InputError, match=f"'{name}'.*--add"):
        er.read_claims(claims)
    with pytest.warns(er.EstruinWarning, match=f"without '{name}'.*--add"):
        er.read_claims(claims, amount="Paid")
    assert er.read_claims(claims, ignore=name).warnings == ()
    assert er.read_claims(frame(f"Paid,{name}", PAID, 0 * OTHER)).warnings == ()
    assert er.read_claims(frame(f"Incurred,{name}", PAID + OTHER, OTHER)).warnings == ()


@pytest.mark.parametrize("values", [OTHER, PAID[::-1].round(), np.append(np.zeros(29), 9e5)])
@pytest.mark.parametrize("name", ["Still to come", "Henlagt", "Recoveries", "ALAE", "O/S"])
def test_other_money_is_never_passed_over_in_silence(name, values):
    with pytest.warns(er.EstruinWarning, match=f"without '{name}' \\({values.sum():,.0f} in all"):
        assert er.read_claims(frame(f"Amount,{name}", PAID, values)).amounts.tolist() == PAID.tolist()


def test_one_cover_is_not_given_for_all_in_silence():
    with pytest.warns(er.EstruinWarning, match="without 'Contents loss'"):
        er.read_claims(frame("Building loss,Contents loss", PAID, OTHER), amount=1)


def test_numbers_that_cannot_move_the_total_are_only_listed():
    claims = er.read_claims(
        frame("Amount,Premium,Zone,Score,Fire,Theft", PAID + OTHER, PAID, CODES, PAID / 1e4, PAID, OTHER)
    )
    assert claims.warnings == ()
    assert all(name in claims.decisions["other numbers"] for name in ("Premium", "Score", "Theft"))


@pytest.mark.parametrize(
    ("claims", "options", "message"),
    [
        (
            frame("A,B,C", PAID + OTHER, PAID, OTHER),
            {"add": ["A", "B", "C"]},
            "'A' seems to include 'B', 'C'",
        ),
        (frame("Incurred,O/S", PAID + OTHER, OTHER), {"add": "O/S"}, "counts it twice"),
        (frame("Paid,Back", PAID, -PAID / 2), {"subtract": "Back"}, "larger.*give it to --add"),
        (frame("Paid,Salvage", PAID, PAID / 2), {"add": "Salvage"}, "larger.*give it to --subtract"),
    ],
)
def test_doubtful_sums(claims, options, message):
    with pytest.warns(er.EstruinWarning, match=message):
        er.read_claims(claims, **options)


@pytest.mark.parametrize(
    ("text", "add", "message"),
    [
        ("Paid,B\n€5,$6\n", "B", "mixed currencies"),
        ("Paid EUR,O/S CHF\n5,6\n", 2, "mixed currencies"),
        ("Paid,B\n5,6\n", ["B", "b"], "already counted"),
        ("Paid,B\n5,6\n", "Paid", "already counted"),
        ("Paid,B\n5,6\n", "C", "no column 'C': give --add"),
        ("Paid,B\n5,6\n7,soon\n", "B", "'soon' in row 3"),
    ],
)
def test_sums_that_are_refused(read, text, add, message):
    with pytest.raises(er.InputError, match=message):
        read(text, amount=1, add=add)


@pytest.mark.parametrize(
    "name", ["Loss Postcode", "Loss ZIP", "Schaden-PLZ", "Damage postal", "Claim postcode"]
)
def test_a_postcode_is_not_the_amount(name):
    assert er.read_claims(frame(f"{name},Settled", CODES, PAID)).amounts.tolist() == PAID.tolist()


@pytest.mark.parametrize("name", ["Loss zone", "Loss account", "PC"])
def test_an_amount_that_is_written_like_a_code_is_doubted(name):
    with pytest.warns(er.EstruinWarning, match="could be ids or codes"):
        er.read_claims(frame(f"{name},Cause", CODES, "fire"))


@pytest.mark.parametrize("names", ["Euros,Cents", "Amount,Amount cents", "Pounds,Pence", "Betrag,Rp."])
def test_whole_units_and_cents_are_joined(read, names):
    assert read(f"{names}\n5,50\n", add=2).amounts.tolist() == [5.5]
    assert read(f"{names}\n1250,50\n80,05\n0,99\n7,\n-3,20\n").amounts.tolist() == [1250.5, 80.05, 0.99, 7]
