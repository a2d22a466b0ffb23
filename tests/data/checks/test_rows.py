import numpy as np
import pytest

import estruin as er

ROWS = "A1,2020-01-15,1250.5\nA2,2020-06-02,80.25\nA3,2020-12-28,30400\n"
CLEAN = "ref,date,amount\n" + ROWS


def test_each_row_left_out_is_counted_once(read):
    others = "B1,2020-03-01,0\nB2,2020-03-01,-4\nB3,2019-03-01,\nB4,2019-03-01,7\nB5,2020-03-01,80.24\n"
    claims = read(CLEAN + others, start="2020-01-01", reporting_threshold=80.25)
    assert claims.amounts.tolist() == [1250.5, 80.25, 30400]
    reasons = [
        "missing amount",
        "zero amount",
        "negative amount",
        "outside the window",
        "under the reporting threshold",
    ]
    assert claims.excluded == claims.to_dict()["excluded"] == dict.fromkeys(reasons, 1)
    assert "1 left out: zero amount" in repr(claims)


def test_no_claim_left_is_an_error_with_the_reasons(read):
    with pytest.raises(er.InputError, match="zero amount: 1, negative amount: 1"):
        read("amount\n0\n-5\n")


@pytest.mark.parametrize(
    "row",
    [
        *[
            "Total,,31730.75",
            "TOTAL:,,999",
            ",Total,31730.75",
            "Grand Total,,31731",
            "Summe,,31730.75",
            "Totaal,,1",
        ],
        *["Total général,,31730.75", "Gesamtergebnis,,31730.75", "Total,2020-12-31,31730.75", ",,31730.75"],
        *[
            "All claims,,31730.75",
            ",Alle,31730.75",
            ",,Total: 31730.75",
            "Average,,10576.9",
            "Total,-,5",
            "Total,3,31730.75",
        ],
    ],
)
@pytest.mark.parametrize("on_top", [False, True])
def test_a_total_row_is_never_a_claim(read, is_twin, row, on_top):
    text = f"ref,date,amount\n{row}\n{ROWS}" if on_top else f"{CLEAN}{row}\n"
    is_twin(read(text), {"total row": 1})


@pytest.mark.parametrize(
    "text",
    [
        "year,amount\n2019,10\n2019,25\n2019 Total,35\n2020,7\n2020,9\n2020 Total,16\nGrand Total,51\n",
        "year,amount\n2019,10\n2019,25\n,35\n2020,7\n2020,9\n,16\n,51\n",
        "year,cause,amount\n2019,a,10\n2019,b,25\n2019,Subtotal,35\n2020,a,7\n2020,b,9\n2020,Subtotal,16\n,,51\n",
        "year,cause,amount\n2019,a,10\n2020,b,25\n2019,a,7\n2020,b,9\n2019,Total,17\n2020,Total,34\n,Total,51\n",
        "cause,amount\nfire,10\nfire,25\nfire total,35\ntheft,7\ntheft,9\ntheft total,16\nTotal,51\n",
    ],
)
def test_subtotals(read, text):
    claims = read(text)
    assert (claims.amounts.tolist(), claims.excluded) == ([10, 25, 7, 9], {"total row": 3})


def test_a_total_without_dates(read):
    assert read("cause,amount\nfire,10\ntheft,25\nTotal,99\n").amounts.tolist() == [10, 25]
    assert read("amount\n10\n25\nTotal\n35\n").amounts.tolist() == [10, 25]


@pytest.mark.parametrize("block", ["Total,45\nAverage,15\nCount,3\nMax,25\nStd dev,7.1\n", "Average,15\n"])
def test_a_block_of_statistics(read, block):
    assert read("cause,amount\na,8\nb,25\nc,12\n\n" + block).amounts.tolist() == [8, 25, 12]


def test_a_text_with_no_amount_is_a_missing_amount_unless_it_stands_apart(read):
    assert read("cause,amount\nfire,\nhail,5\nhail,7\nfire,6\ntheft,\n\nThe end,\n").excluded == {
        "missing amount": 2
    }


def test_a_bare_sum_under_a_single_column(read):
    text = "amount\n10.1\n25\n7\n9\n51.1\n"
    with pytest.warns(er.EstruinWarning, match="'51.1' in row 6.*sum of all the others"):
        assert len(read(text)) == 4
    assert len(read(text, keep_totals=True)) == 5
    assert len(read("amount\n10\n20\n30\n60\n")) == 4


@pytest.mark.parametrize(
    "text",
    [
        "date,type,amount\n2020-01-15,Total loss,900\n2020-06-02,Partial,20\n2020-12-28,Total,700\n",
        "type,amount\nTotal,900\nPartial,20\nTotal,700\n",
        "insured,amount\nTotal Energies,900\nMax Meier,20\nMedia Markt,700\n",
        "claim no,amount\nSUM-1,900\nMIN-2,20\nMAX-3,700\n",
        "cause,note,amount\nFire,x,900\nTheft,y,20\nPerte totale,z,700\n",
    ],
)
def test_the_word_total_does_not_unmake_a_claim(read, text):
    assert read(text).amounts.tolist() == [900, 20, 700]


def test_a_complete_row_called_total_that_does_not_add_up(read):
    with pytest.warns(er.EstruinWarning, match="'Total' in row 5.*If it is a total"):
        read("insured,date,amount\n" + ROWS + "Total,2020-12-30,50\n")


def test_a_claim_without_a_date_is_kept_with_a_warning(read):
    with pytest.warns(er.EstruinWarning, match="without a date: 2"):
        claims = read(CLEAN + "A4,,55\nA5,0000-00-00,5\n")
    assert (len(claims), np.isnat(claims.dates).sum(), claims.by_year()["claims"].sum()) == (5, 2, 3)


PAYMENTS = """claim no,date,paid
A,2020-03-01,100.1
B,2020-06-01,50
A,2020-01-10,200.2
C,2020-07-01,0.1
C,2020-07-02,0.2
C,2020-07-03,-0.3
B,2020-12-20,-20
,2020-12-21,7
,2020-12-22,8
B,2020-12-23,
Total,,345.3
"""


def test_payments_are_summed_before_anything_is_left_out(read):
    with pytest.warns(er.EstruinWarning, match="without a claim id: 2, such as '7' in row 9"):
        claims = read(PAYMENTS, claim_id="claim no", reporting_threshold=7.5)
    assert claims.amounts == pytest.approx([300.3, 30, 8])
    assert claims.dates.astype(str).tolist() == ["2020-01-10", "2020-06-01", "2020-12-22"]
    reasons = ["total row", "missing amount", "zero amount", "under the reporting threshold"]
    assert claims.excluded == dict.fromkeys(reasons, 1)


@pytest.mark.parametrize("name", ["claim no", "id", "Schadennummer", "ClaimID", "Claim"])
def test_repeated_ids_draw_a_warning(read, name):
    with pytest.warns(er.EstruinWarning, match=f"'A1' in row 2.*--claim-id '{name}'"):
        assert len(read(f"{name},date,amount\n" + ROWS.replace("A3", "A1"))) == 3


def test_a_policy_may_have_several_claims(read, is_twin):
    is_twin(read("policy no,date,amount\n" + ROWS.replace("A3", "A1")))


def test_ids_that_may_join_different_claims(read):
    with pytest.warns(er.EstruinWarning, match="several dates"):
        read("id,loss date,amount\n1,2020-01-15,5\n1,2020-12-15,6\n", claim_id="id")
    with pytest.raises(er.InputError, match="rounded by a spreadsheet"):
        read("id,amount\n2.02E+14,5\n2.02E+14,6\n", claim_id="id")


TERMS = (
    "loss,deductible,limit,censored,storm\n500,100,500,yes,a\n0,50,500,no,b\n70,,-99,0,\n30,50,unlimited,,a\n"
)


def test_terms_stay_with_their_claims(read):
    claims = read(TERMS, deductible="deductible", limit="limit", event="storm")
    assert claims.deductibles.tolist() == [100, 0, 50]
    assert claims.limits.tolist() == [500, np.inf, np.inf]
    assert (
        claims.censored.tolist() == read(TERMS, censored="censored").censored.tolist() == [True, False, False]
    )
    assert claims.events[0] == claims.events[2] != claims.events[1]


def test_doubtful_terms(read):
    with pytest.warns(er.EstruinWarning, match="--limit 'limit'"):
        assert read(TERMS).censored is None
    with pytest.warns(er.EstruinWarning, match="above their policy limit: 1"):
        read(TERMS.replace("500,100", "600,100"), limit="limit")
    with pytest.raises(er.InputError, match=r"'maybe' in row 2.*yes or no"):
        read(TERMS.replace("yes", "maybe"), censored="censored")
    with pytest.raises(er.InputError, match="'-100' in row 2 is negative"):
        read(TERMS.replace("100", "-100"), deductible="deductible", limit="limit")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("amount\n-5\n-60\n2\n", "Most amounts are negative"),
        ("amount\n5\n99999999\n", "placeholder"),
        ("amount\n5\n" + "n/a\n" * 10, "10 rows have no amount"),
        ("amount,D/C\n5,D\n6,C\n", "debits and credits"),
        ("xyz,cause\n583921,a\n193847,b\n948372,c\n", "could be ids"),
        ("date,amount\n" + "".join(f"2020-{m:02}-15,{m}3.17\n" for m in range(1, 13)) * 2, "exported twice"),
        ("number of claims,amount\n3,500\n1,20\n", "several claims"),
    ],
)
def test_doubtful_amounts(read, text, message):
    with pytest.warns(er.EstruinWarning, match=message):
        read(text)
