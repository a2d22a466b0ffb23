import re

import pytest

import estruin as er

ROWS = [
    "70001;2020-02-01;2020-01-15;1250.5",
    "70002;2020-07-01;2020-06-02;80.25",
    "70003;2021-01-09;2020-12-28;30400",
]


@pytest.mark.parametrize(
    "header",
    [
        "Claim No;Report Date;Date of Loss;Incurred",
        "claim_id;notification_date;accident_date;claim_amount",
        "CLAIMNO;REPORTDATE;LOSSDATE;CLAIMAMOUNT",
        "Loss #;Closed;DOL;Paid to date",
        "Claim;DateReported;OccurrenceDate;Loss net of deductible",
        "Schadennummer;Meldedatum;Schadendatum;Schadenhöhe",
        "Schaden-Nr.;Meldetag;Schadentag;Gesamtschadenaufwand (EUR)",
        "N° sinistre;Date de déclaration;Date de survenance;Coût du sinistre",
        "Nº siniestro;Fecha de aviso;Fecha de ocurrencia;Importe",
        "Numero sinistro;Data denuncia;Data accadimento;Importo liquidato",
        "Schadenummer;Melddatum;Schadedatum;Schadebedrag",
        "Loss;Reported;Skadedatum;Belopp",
        "Skadenr;Reported;Date;Insured loss",
        "Polis;Geboortedatum;Datum;Schadelast",
        "abc;Policy start date;when;xyz",
    ],
)
def test_columns_are_found_by_name(read, is_twin, header):
    claims = read("\n".join([header, *ROWS, ""]))
    is_twin(claims)
    _, second, date, amount = header.split(";")
    reported = {} if second in ("Closed", "Geboortedatum", "Policy start date") else {"reported": second}
    assert claims.columns == {"amount": amount, "date": date, **reported}
    assert repr(claims.columns["amount"]) in claims.decisions["amount column"]


@pytest.mark.parametrize(
    "text",
    [
        "claim_id\n17\n3\n950\n",
        "Policy number,cause\n17,a\n3,b\n950,c\n",
        "xyz,cause\n1,a\n2,b\n3,c\n",
        "Claim,cause\n20200017,a\n20200342,b\n20210005,c\n",
        "xyz,cause\n00017,a\n00342,b\n09000,c\n",
        "Claim,cause\n583921,a\n193847,b\n948372,c\n",
        "premium,sum insured\n5.5,100\n7.5,300\n",
        "date,reserve\n2020-01-15,5.5\n",
    ],
)
def test_ids_and_other_numbers_are_never_the_amount(read, text):
    with pytest.raises(er.InputError, match=r"No column looks like.*--amount"):
        read(text)


@pytest.mark.parametrize(
    "header",
    [
        "Paid,Incurred",
        "Loss,Total",
        "Paid,Outstanding",
        "abc,xyz",
        "Building loss,Contents",
        "Brutto,Netto",
        "Zahlung,Reserve",
        "Paid,Incurred at year end",
        "Paid,Incurred (no VAT)",
    ],
)
def test_several_possible_amounts_are_listed(read, header):
    first, second = header.split(",")
    text = f"{header}\n5.5,700.5\n6.5,9.5\n"
    with pytest.raises(er.InputError, match=re.escape(f"'{first}', '{second}'. Choose one with --amount")):
        read(text)
    for name in (second, f" {second.upper()} ", 2):
        assert read(text, amount=name).amounts.tolist() == [700.5, 9.5]


def test_two_columns_of_one_name_are_told_apart(read):
    text = "amount,amount\n5.5,7.5\n"
    with pytest.raises(er.InputError, match=r"'amount \(1\)', 'amount \(2\)'"):
        read(text)
    assert read(text, amount="amount (2)").amounts.tolist() == [7.5]


@pytest.mark.parametrize("name", ["amount", "Fire amount"])
def test_a_spoilt_amount_column_does_not_yield_to_another(read, name):
    with pytest.raises(er.InputError, match=f"'1.2k' in row 2|'{name}', 'xyz'"):
        read(f"{name},xyz\n1.2k,700.5\n3k,9.5\n")


def test_a_missing_column_lists_the_others(read):
    with pytest.raises(er.InputError, match=r"no column 'cost'.*--amount.*'date', 'paid'"):
        read("date,paid\n2020-01-15,5\n", amount="cost")


def test_a_report_date_alone_is_used_with_a_warning(read):
    text = "Reported,amount\n2020-01-15,5\n2020-12-15,6\n"
    with pytest.warns(er.EstruinWarning, match="date of report"):
        assert read(text).years == read(text, date="Reported").years == 1
    assert read(text, ignore="Reported").dates is None


def test_equally_good_dates_are_listed(read):
    with pytest.raises(er.InputError, match=r"'abc', 'xyz'.*--date"):
        read("abc,xyz,amount\n2020-01-15,2020-02-15,5\n")


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("Date of birth", "1970-05-05"),
        ("Year built", "1970"),
        ("Month", "7"),
        ("Time", "14:30"),
        ("time", "0.53"),
        ("Vehicle year", "2015"),
        ("Policy year", "3"),
    ],
)
def test_other_times_are_not_the_date_of_loss(read, name, cell):
    assert read(f"{name},amount\n{cell},5.5\n").dates is None
