import gzip

import pytest

import estruin as er

CLEAN = "date,amount\n2020-01-15,1250.50\n2020-06-02,80.25\n2020-12-28,30400.00\n"
BODY = CLEAN.partition("\n")[2]
GERMAN = "Schadentag;Schadenhöhe\n15.01.2020;1.250,50 €\n02.06.2020;80,25 €\n28.12.2020;30.400,00 €\n"


def with_notes(*notes):
    return "date,amount,note\n" + "".join(f"{r},{n}\n" for r, n in zip(BODY.split(), notes, strict=True))


TWINS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.strip(),
    "dos end mark": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "sep line with an unusual mark": "sep=^\r\n" + CLEAN.replace(",", "^"),
    "spaces after commas": CLEAN.replace(",", ",  "),
    "spaces before quotes": 'date, amount\n2020-01-15, "1,250.50"\n2020-06-02, 80.25\n2020-12-28, 30400\n',
    "all quoted": "".join('"' + row.replace(",", '","') + '"\n' for row in CLEAN.split()),
    "line breaks in quotes": with_notes('"a\nb, c"', '"say ""hi""\r\n2,3"', "x"),
    "inch marks": with_notes('12" pipe', '"Big" fire', '3" pipe'),
    "other delimiters in text": with_notes("a;b;c", "d;e;f", "g;h;i"),
    "zero padding": with_notes("a\0\0\0", "b\0\0\0", "c\0\0\0"),
    "title": "Claims report\n\n" + CLEAN,
    "padded title": "Loss amounts,\n,\n" + CLEAN,
    "title with commas": "Fire, theft, and water, 2020\n" + CLEAN,
    "title with commas over semicolons": "Fire, theft, water\nMüller, Hans, Köln\n" + GERMAN,
    "details above": "Portfolio,Fire\nExported,2021-03-01\nThreshold,50\n\n" + CLEAN,
    "comments": "# made by hand, with care, in 2021\n" + CLEAN.replace("25\n", "25\n# checked, twice, ok\n"),
    "commented header": "# " + CLEAN,
    "footer": CLEAN + "\nEnd of report\n(3 rows affected)\n",
    "rule under the header": "date|amount\n----------|--------\n" + BODY.replace(",", "|"),
    "markdown": "```\n|date|amount|\n|---|---:|\n"
    + "".join(f"|{r}|\n" for r in BODY.replace(",", "|").split())
    + "```\n",
    "section headings": CLEAN.replace("25\n", "25\nSecond half,\n"),
    "title and no header": "Large losses\n\n" + BODY,
    "empty rows": CLEAN.replace("\n", "\n\n,\n   \n"),
    "empty columns": "".join(f",{row.replace(',', ',,')},\n" for row in CLEAN.split()),
    "spare delimiter after rows": "date,amount\n" + BODY.replace("\n", ",\n"),
    "spare delimiter after the header": "date,amount,\n" + BODY,
    "spare delimiter after one row": CLEAN.replace("25\n", "25,\n"),
    "no header": BODY,
    "no header, decimal commas": GERMAN.partition("\n")[2],
    "header case and spaces": " LOSS  DATE , Claim Amount \n" + BODY,
    "header on two lines": '"Loss\ndate","Claim\namount"\n' + BODY,
    "units row": "date,amount\n-,EUR\n" + BODY,
    "format row": "date,amount\nYYYY-MM-DD,(in EUR)\n" + BODY,
    "group names above": "Details,Values\ndate,amount\n" + BODY,
    "two languages": "Loss date,Amount\nSchadentag,Betrag\n" + BODY,
    "repeated header": CLEAN.replace("25\n", "25\n\ufeffdate,amount\n"),
    "pandas index": ",date,amount\n" + "".join(f"{n},{row}\n" for n, row in enumerate(BODY.split())),
}


@pytest.mark.parametrize("form", TWINS)
def test_a_form_reads_like_its_clean_twin(read, is_twin, form):
    is_twin(read(TWINS[form]))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"]
)
def test_encodings(read, is_twin, encoding, pack):
    claims = read(pack(GERMAN.encode(encoding)))
    is_twin(claims)
    assert claims.columns == {"amount": "Schadenhöhe", "date": "Schadentag"}


@pytest.mark.parametrize(("name", "page"), [("Částka škody", "cp1250"), ("Убыток", "cp1251")])
def test_a_named_column_reveals_the_code_page(read, is_twin, name, page):
    data = CLEAN.replace("amount", name).encode(page)
    is_twin(read(data, amount=name))
    assert read(data, encoding=page).columns["amount"] == name


@pytest.mark.parametrize(
    ("text", "amounts"),
    [
        ("Betrag\n123,45\n67,8\n", [123.45, 67.8]),
        ("Betrag, EUR\n1.123,45\n67,80\n", [1123.45, 67.8]),
        ("amount\n1,234.50\n67.80\n", [1234.5, 67.8]),
        ("1,234.50\n67.80\n", [1234.5, 67.8]),
        ("123,45\n67,05\n", [123.45, 67.05]),
        ("123,45\n67\n8,5\n", [123.45, 67, 8.5]),
        ("2019,450\n2020,380\n", [450, 380]),
        ("id,amount\n1,250\n2,300\n", [250, 300]),
        ("1,250.5\n2,300.25\n3,45.5\n", [250.5, 300.25, 45.5]),
        ("Fire;12,50\nTheft;7,25\n", [12.5, 7.25]),
        ("5\n", [5]),
        ("Large losses 2020\n\nDam\n10.5\n20\n", [10.5, 20]),
    ],
)
def test_commas_in_numbers_are_told_from_delimiters(read, text, amounts):
    assert read(text).amounts.tolist() == amounts


def test_lines_that_are_one_cell_or_two_draw_a_message(read):
    text = "1,250\n2,300\n3,450\n"
    with pytest.raises(er.InputError, match=r"'1,250'.*--delimiter"):
        read(text)
    assert read(text, delimiter="comma").amounts.tolist() == [250, 300, 450]
    assert read(text, delimiter="none", decimal=".").amounts.tolist() == [1250, 2300, 3450]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (" \n\n,,\n", "empty"),
        ("date,amount\n", "no claims below the header"),
        (CLEAN.replace("1250.50", "1,250.50"), r"Row 2 has 3 cells where 2.*1,250.50"),
        ("date,amount\n" + BODY.replace(".", ","), "Row 2 has 3 cells where 2"),
        (with_notes("", "", "").replace("1250.50", "1,250.50"), "Row 2 has 4 cells where 3"),
        (BODY.replace("1250.50", "1,250.50"), "Row 1 has 3 cells where 2"),
        (with_notes('"open', "b", "c"), "quotation mark in line 2"),
        (with_notes('"open', '"b"', "c"), "quotation mark in line 2"),
        (with_notes('"open', "b", 'shut"'), "quotation mark in row 2"),
        (with_notes('"open', 'shut"', "c"), "quotation mark in row 2"),
        (CLEAN + '2020-12-29,"12', "quotation mark in line 5"),
        (with_notes("a", "b", "c")[:-8], "cut off"),
        (CLEAN[:-12], "cut off"),
        ("about 12\n13\n14\n", "'about 12' in row 1"),
        ("12\n13\npending\n14\n", "'pending' in row 3"),
        ("ref,amount\nA1,pending\nA2,13\nA3,14\n", "'pending' in row 2"),
        ('"year,amount"\n"2020,125"\n"2021,14"\n', "single cell"),
        ("Year,Total amount\n2020,26\n\n" + CLEAN.replace("date", "when"), "'amount' in row 4.*--header-row"),
        ("<html><table><tr><td>12", "HTML"),
        ('[{"amount": 12}]', "JSON"),
    ],
)
def test_broken_text_is_refused(read, text, message):
    with pytest.raises(er.InputError, match=message):
        read(text)


def test_row_numbers_count_titles_and_blank_lines(read):
    with pytest.raises(er.InputError, match=r"'8o.25' in row 6"):
        read("Title, with, commas\n\n" + CLEAN.replace("50\n", "50\n\n").replace("80.25", "8o.25"))


def test_short_rows_draw_a_warning(read):
    with pytest.warns(er.EstruinWarning, match="fewer than 3 cells.*row 3"):
        assert len(read(with_notes("a", "b", "c").replace(",b", ""))) == 3


def test_a_file_cut_inside_its_last_amount_draws_a_warning(read):
    with pytest.warns(er.EstruinWarning, match="may be cut off.*'112'"):
        read("amount\n" + "".join(f"{n}1.25\n" for n in range(101, 113))[:-5])


def test_options_override_the_layout(read, is_twin):
    is_twin(read(CLEAN.replace(",", "  ", 2).replace(",", " "), delimiter="space"))
    is_twin(read("2019-01-01,5\n1,2\n" + BODY, header_row=2, amount="2", date="1"))
    is_twin(read(BODY, header_row=0))


def test_a_doubtful_header_draws_a_warning(read):
    with pytest.warns(er.EstruinWarning, match="Row 2 was taken as the header"):
        read("kind,xyz\nfire,pending\ntheft,13\nfire,14\n")
    with pytest.warns(er.EstruinWarning, match="Row 2 was taken as the header"):
        assert read("Threshold,50\ncause,amount\nfire,60\ntheft,75\n").amounts.tolist() == [60, 75]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "klingon"}, "no encoding 'klingon'"),
        ({"encoding": "ascii"}, "not valid ascii in line 1"),
        ({"delimiter": "::"}, "cannot separate"),
        ({"header_row": 99}, "last row is 4"),
        ({"header_row": -1}, "--header-row"),
        ({"sheet": "a"}, "does not apply"),
        ({"decimal": ";"}, "--decimal"),
        ({"date_order": "dym"}, "--date-order"),
        ({"years": 0}, "--years"),
        ({"years": float("nan")}, "--years"),
        ({"reporting_threshold": -1}, "--reporting-threshold"),
    ],
)
def test_bad_options_are_named(read, options, message):
    with pytest.raises(er.InputError, match=message):
        read(GERMAN, **options)
