"""Synthetic exports in the shapes that insurers keep. Each reads right, or says what is wrong."""

import datetime as dt

import numpy as np
import pytest

import estruin as er

DAYS = [dt.date(2019 + n // 12, n % 12 + 1, 14 + n % 12) for n in range(36)]
AMOUNTS = np.random.default_rng(2).lognormal(7.5, 1.5, 36).round(2).tolist()


def export(header, row, after=None, footer=""):
    """Write `row` for each claim, and `after` at the end of each year."""
    lines = [header]
    for n, (day, amount) in enumerate(zip(DAYS, AMOUNTS, strict=True)):
        fields = {"n": n, "day": day, "late": day + dt.timedelta(days=40), "x": amount, "half": amount / 2}
        fields.update(year=sum(AMOUNTS[n - n % 12 : n + 1]), so_far=sum(AMOUNTS[: n + 1]))
        lines += [text.format(**fields) for text in (row, after if day.month == 12 else None) if text]
    return "\n".join(lines) + "\n" + footer


def in_year(year):
    return sum(amount for day, amount in zip(DAYS, AMOUNTS, strict=True) if day.year == year)


TOTAL = f"{sum(AMOUNTS):.2f}"

PLAIN = ("Claim no,Date,Amount", "C{n},{day},{x}")


@pytest.mark.parametrize(
    "header",
    [
        "Skadenummer;Anmälningsdatum;Skadedatum;Skadebelopp;Självrisk",
        "Skadenr;Anmeldelsesdato;Skadedato;Erstatning;Selvrisiko",
        "Nr szkody;Data zgłoszenia;Data szkody;Kwota;Limit",
        "Sinistro;Data de participação;Data de ocorrência;Valor pago;Capital seguro",
        "Číslo škody;Datum hlášení;Datum vzniku;Částka;Limit",
        "NUM_SIN;DT_DECL;DT_SURV;MT_REGL;MT_FRANCHISE",
        "Claim Ref;Date of Loss (To);Date of Loss (From);Incurred 100%;Our share %",
        "Schadennr;Beginn;Datum;Betrag;Standort",
    ],
)
def test_the_date_of_loss_and_the_amount_are_found(read, header):
    claims = read(export(header, "C{n};{late};{day};{x};150"))
    assert (claims.amounts.tolist(), claims.dates.tolist()) == (AMOUNTS, DAYS)


def test_the_day_of_the_export_is_not_the_date_of_loss(read):
    claims = read(export("Datum;Jahr;Aufwand", "31.12.2023;{day.year};{x}"))
    assert (claims.columns["date"], claims.years) == ("Jahr", 3)


def test_swedish_whole_crowns(read):
    assert read("Belopp\n1 250:-\n80:-\n").amounts.tolist() == [1250, 80]


@pytest.mark.parametrize(
    ("text", "totals"),
    [
        (export("Year,Cause,Amount", "{day.year},fire,{x}", "{day.year},All,{year:.2f}"), 3),
        (export(*PLAIN, ",{day.year}-12-31,{year:.2f}"), 3),
        (export(*PLAIN, "Übertrag,,{so_far:.2f}"), 3),
        (export(*PLAIN, "Carried forward,,{so_far:.2f}\nBrought forward,,{so_far:.2f}"), 6),
        (
            export("Year,Amount", "{day.year},{x}")
            + "".join(f"{year},{in_year(year):.2f}\n" for year in (2019, 2020, 2021)),
            3,
        ),
    ],
    ids=["all", "dated", "carried", "brought", "summary"],
)
def test_subtotals_in_disguise(read, text, totals):
    claims = read(text)
    assert (claims.amounts.tolist(), claims.excluded) == (AMOUNTS, {"total row": totals})


@pytest.mark.parametrize(
    "text",
    [
        export(*PLAIN, footer=f"Total,,{TOTAL}\nEarned,,900000\n"),
        export("Schaden;Betrag", "C{n};{x}", footer=f"Summe;{TOTAL}\ndavon offen;30000\n"),
        export(*PLAIN, footer=f",,{sum(AMOUNTS[:30]):.2f}\n"),
    ],
    ids=["dated", "undated", "filtered"],
)
def test_figures_under_the_table_are_no_claims(read, text):
    with pytest.warns(er.EstruinWarning, match="Figures under the table"):
        assert read(text).amounts.tolist() == AMOUNTS


@pytest.mark.parametrize(
    "text",
    [
        export(*PLAIN, footer=f"Total,,{TOTAL}\nC99,2021-12-30,77\n"),
        export("Cause,Amount", "fire,{x}", footer=f"Total,{TOTAL}\nfire,77\n"),
    ],
    ids=["dated", "undated"],
)
def test_a_claim_added_under_the_total_is_kept(read, text):
    assert read(text).amounts.tolist() == [*AMOUNTS, 77]


WARNINGS = {
    "'Valuation date' suggests that each is the claim's total": export(
        "id,Valuation date,Incurred", "C{n},2022-12-31,{x}\nC{n},2023-12-31,{half}"
    ),
    "its name suggests that each": export("id,Cumulative paid", "C{n},{x}\nC{n},{half}"),
    "seldom fall within a claim": export("id,Paid", "C{n},{x}\nC{n},{x}"),
    "letter case or leading zeros": export("id,Paid", "{n:05},{x}\n{n},{half}"),
    "'Development year' suggests a triangle": export("Development year,Paid", "{day.month},{x}"),
    "'9000.5' in row 38 was kept, though '-9000.5' in row 39": export(
        *PLAIN, footer="A,2020-03-01,9000.5\nB,2020-03-09,-9000.5\n"
    ),
    "in row 38 is marked 'IBNR'": export(*PLAIN, footer="IBNR,2021-12-31,50000\n"),
    "is marked 'Prämie'": export("Art;Betrag", "Schaden;{x}", "Prämie;90000"),
    "'20190412001' in row 38, is [\\d,]+ times the next": export(*PLAIN, footer="A,2020-03-01,20190412001\n"),
    "taken a thousands mark for a decimal point": "amount\n"
    + "".join(f"{round(x) / 1000 if x >= 1000 else round(x)}\n" for x in AMOUNTS).replace("\n", "\n1.5\n", 3),
    "read both ways.*semicolons": "Cause;Amount\nfire;12,345\nstorm;1,250\n",
    "as SAS does": "date,amount\n21554,5\n21900,6\n",
    "quarters or half-years": "period,amount\n"
    + "".join(f"{year}-{quarter},{year + quarter}.5\n" for year in (2019, 2020) for quarter in (1, 2, 3, 4)),
    "or else of a policy": export("Start date,Incurred", "{day},{x}"),
}


@pytest.mark.parametrize("message", WARNINGS)
def test_rows_that_may_not_be_whole_claims_draw_a_warning(read, message):
    text = WARNINGS[message]
    with pytest.warns(er.EstruinWarning, match=message):
        read(text, claim_id="id" if text.startswith("id,") else None)


def test_payments_that_go_up_and_down_are_summed_without_a_warning(read):
    text = export("id,Paid", "C{n},{half}\nC{n},{x}\nC{n},{half}")
    assert read(text, claim_id="id").amounts == pytest.approx(2 * np.array(AMOUNTS))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            export("Claims in EUR\nDate;Amount", "{day};{x}", "Claims in CHF;"),
            "EUR in row 1 and CHF in row 15",
        ),
        (export("Amount;Unit", "{x};EUR", "5;XCD"), "mixed currencies"),
        (export("Kosten;Regulierung", "{half};{x}"), "'Kosten', 'Regulierung'. Choose one"),
    ],
    ids=["sections", "rare code", "costs"],
)
def test_exports_that_are_refused(read, text, message):
    with pytest.raises(er.InputError, match=message):
        read(text)
