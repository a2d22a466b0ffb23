import pytest

import estruin as er


def column(*cells):
    return "amount\tnote\n" + "".join(f"{cell}\tx\n" for cell in cells)


@pytest.mark.parametrize(
    "cell",
    [
        *[
            "1234.56",
            "1,234.56",
            "1.234,56",
            "1234,56",
            "1 234,56",
            "1\xa0234,56",
            "1\u202f234.56",
            "1'234.56",
        ],
        *["1’234.56", "€1,234.56", "1.234,56 €", "EUR 1.234,56", "1234.56USD", "US$ 1,234.56", "£1234.56"],
        *["Fr. 1'234.56", "kr.1.234,56", "1 234,56 zł", "1.23456e3", "1,23456E+03", "123456E-2", "+1234.56"],
        *["0001234.56", '="1234.56"', "'1234.56", " 1234.56 "],
    ],
)
def test_ways_to_write_an_amount(read, cell):
    assert read(column(cell, "7")).amounts.tolist() == [1234.56, 7]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("12,34,567.5", 1234567.5),
        ("1 234", 1234),
        ("1.234,-", 1234),
        ("1'234.–", 1234),
        (".5", 0.5),
        ("0,123", 0.123),
        ("1234,567", 1234.567),
        ("0.1234567890123456789", 0.1234567890123456789),
    ],
)
def test_other_amounts(read, cell, value):
    assert read(column(cell)).amounts.tolist() == [value]


@pytest.mark.parametrize(
    "cell", ["-5.5", "(5.5)", "5.5-", "−5.5", "($5.50)", "$(5.50)", "-€5.5", "€ -5.5", "5.5- EUR"]
)
def test_negatives(read, cell):
    assert read(column(cell, "7")).excluded == {"negative amount": 1}


@pytest.mark.parametrize(
    "cell", ["", "-", "–", "n/a", "N/A", "NA", "NaN", "NULL", "#N/A", "k.A.", "€ -", "$-"]
)
def test_missing_amounts(read, cell):
    assert read(column(cell, "7")).excluded == {"missing amount": 1}


@pytest.mark.parametrize(
    "cell",
    [
        "abc",
        "12k",
        "1.2 Mio",
        "5%",
        "1,23,4",
        "1.2.3",
        "12 34",
        "inf",
        "1e999",
        "#DIV/0!",
        "--5",
        "(5",
        "1-2",
        ">100",
        "2020-01-01",
        "12 CR",
        "max 500",
        "####",
    ],
)
def test_an_unreadable_cell_is_an_error_with_row_and_text(read, cell):
    with pytest.raises(er.InputError, match="in row 3 of column 'amount'") as error:
        read(column("7.5", cell, "8", "9"))
    assert repr(cell) in str(error.value)


def test_further_missing_marks(read):
    assert read(column("7", "open", "-99.00"), missing=["open", -99]).excluded == {"missing amount": 2}


def test_the_column_decides_as_a_whole(read):
    assert read(column("1.234", "5,5")).amounts.tolist() == [1234, 5.5]
    assert read(column("1.234", "5.5")).amounts.tolist() == [1.234, 5.5]
    assert read(column("1.234", "0.250")).amounts.tolist() == [1.234, 0.25]
    assert read(column("1,234", "2,000,000")).amounts.tolist() == [1234, 2e6]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("amount\tpremium\n1.234\t12,50\n2.500\t7,25\n", 1234),
        ("amount\tpremium\n1.234\t12.50\n2.500\t7.25\n", 1.234),
        ("amount;premium\n1,234;1,012.50\n2,500;7.25\n", 1234),
        ("note,amount\na,1.234\nb,2.500\n", 1.234),
        ('note,amount\na,"1,234"\nb,"2,500"\n', 1234),
        ("Art;Betrag\na;1,234\nb;2,500\n", 1.234),
        (column("$1,234", "$2,500"), 1234),
        (column(*[f"{n}.234" for n in range(1, 13)], "500", "750", "120"), 1234),
    ],
)
def test_other_evidence_settles_a_column_that_reads_both_ways(read, text, first):
    assert read(text).amounts[0] == first


def test_mere_hints_settle_it_with_a_warning(read):
    with pytest.warns(er.EstruinWarning, match="read both ways.*--decimal '.'"):
        assert read("Datum;Betrag\n15.01.2020;1.234\n28.12.2020;2.500\n").amounts.tolist() == [1234, 2500]


@pytest.mark.parametrize(
    "text",
    [
        column("1.234", "2.500"),
        "amount\n1.234\n2.500\n",
        "note;amount\na;1.234\nb;2.500\n",
        "amount\tpremium\tfee\n1.234\t1,5\t1.5\n",
        "Datum,Betrag\n15.01.2020,1.234\n28.12.2020,2.500\n",
        "amount\tversion\n1.234\t4.1\n",
    ],
)
def test_without_evidence_it_draws_a_message(read, text):
    with pytest.raises(er.InputError, match=r"ambiguous.*'1.234' in row 2.*--decimal"):
        read(text)
    assert read(text, decimal=".").amounts[0] == 1.234
    assert read(text, decimal=",").amounts[0] == 1234


def test_commas_that_may_group_thousands_draw_a_message(read):
    with pytest.raises(er.InputError, match=r"'1,234' in row 2.*--decimal"):
        read(column("1,234", "2,500"))


@pytest.mark.parametrize("stray", ["12.5", "0.00"])
def test_one_stray_cell_does_not_rescale_a_column(read, stray):
    with pytest.raises(er.InputError, match=rf"'{stray}' in row 2.*group thousands"):
        read(column(stray, *[f"{n}.250" for n in range(1, 100)]))


def test_two_conventions_are_refused(read):
    with pytest.raises(er.InputError, match=r"'1,234.50' in row 2.*'7,25' in row 3"):
        read(column("1,234.50", "7,25"))
    with pytest.raises(er.InputError, match=r"'7,25' in row 2.*--decimal"):
        read(column("7,25"), decimal=".")


@pytest.mark.parametrize("cells", [("€5", "$6"), ("5 EUR", "6 CHF"), ("5 NOK", "6 SEK"), ("5 €", "6 TEUR")])
def test_mixed_currencies_are_refused(read, cells):
    with pytest.raises(er.InputError, match=r"mixes currencies.*row 2.*row 3"):
        read(column(*cells))


def test_one_currency_may_be_written_in_several_ways(read):
    assert read(column("€5", "6 EUR", "7")).amounts.tolist() == [5, 6, 7]


@pytest.mark.parametrize("name", ["Currency", "Währung", "currency_code", "xyz"])
def test_a_currency_column_with_two_values_is_refused(read, name):
    text = f"amount,{name}\n5,EUR\n6,eur\n7,USD\n"
    with pytest.raises(er.InputError, match=r"mixed currencies.*'USD' in row 4.*--ignore"):
        read(text)
    assert len(read(text, ignore=name)) == len(read(text.replace("USD", "€"))) == 3


def test_converted_amounts_beside_their_original_currencies(read):
    with pytest.warns(er.EstruinWarning, match="all taken to be in EUR"):
        assert len(read("Amount (EUR),Currency\n5,EUR\n7,USD\n")) == 2
