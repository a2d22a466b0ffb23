"""Every workbook format gets the same checks. Each synthetic file is written from one description of its cells."""

import datetime as dt
import io
import re
import struct
import zipfile
from dataclasses import dataclass

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
import xlsxwriter
import xlwt
from pyarrow import parquet

import estruin as er

SIGNS = {None: "General", "EUR": "0.00 [$€-407]", "GBP": "[$£-809]0.00"}


@dataclass
class Cell:
    """A number, or the stored result of a formula; merged with the `down` rows below it."""

    value: float = 0
    currency: str | None = None
    error: bool = False
    formula: bool = False
    down: int = 0


def cells_of(rows):
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell is not None:
                yield row, column, cell if isinstance(cell, str | Cell) else Cell(cell)


def zipped(parts):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xlsx(rows, from_1904=False):
    book = xlsxwriter.Workbook(buffer := io.BytesIO(), {"date_1904": from_1904, "in_memory": True})
    sheet = book.add_worksheet()
    styles = {sign: book.add_format({"num_format": code}) for sign, code in {**SIGNS, "built in": 44}.items()}
    for row, column, cell in cells_of(rows):
        if isinstance(cell, str):
            sheet.write(row, column, cell)
        elif cell.error or cell.formula:
            sheet.write_formula(row, column, "=7*1", None, "#DIV/0!" if cell.error else cell.value)
        else:
            if cell.down:
                sheet.merge_range(row, column, row + cell.down, column, "")
            sheet.write(row, column, cell.value, styles[cell.currency])
    book.close()
    return buffer.getvalue()


def xls(rows, from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("claims")
    for row, column, cell in cells_of(rows):
        if isinstance(cell, str):
            sheet.write(row, column, cell)
        elif cell.error:
            sheet.row(row).set_cell_error(column, "#DIV/0!")
        elif cell.formula:
            sheet.write(row, column, xlwt.Formula("7*1"))
        else:
            style = xlwt.easyxf(num_format_str=SIGNS[cell.currency])
            if cell.down:
                sheet.write_merge(row, row + cell.down, column, column, cell.value, style)
            else:
                sheet.write(row, column, cell.value, style)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def xlsb(rows, from_1904=False):
    def record(kind, form="", *values, tail=b""):
        body = struct.pack("<" + form, *values) + tail
        head = bytes([kind & 127 | 128, kind >> 7] if kind > 127 else [kind])
        return (
            head + bytes([len(body) & 127 | 128, len(body) >> 7] if len(body) > 127 else [len(body)]) + body
        )

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet, merged = [record(129), record(148, "4I", 0, len(rows) - 1, 0, 5), record(145)], []
    for row, column, cell in cells_of(rows):
        sheet += [] if column and rows[row][column - 1] else [record(0, "2I", row, 0, tail=bytes(9))]
        if isinstance(cell, str):
            sheet.append(record(6, "2I", column, 0, tail=text(cell)))
        elif cell.error:
            sheet.append(record(14, "IB", 0, 7))
        else:
            style, formula = list(SIGNS).index(cell.currency), bytes(10 * cell.formula)
            sheet.append(record(9 if formula else 5, "2Id", column, style, cell.value, tail=formula))
            merged += [record(176, "4I", row, row + cell.down, column, column)] if cell.down else []
    formats = [record(44, "H", 164 + n, tail=text(code)) for n, code in enumerate(SIGNS.values())]
    styles = [record(47, "2H", 0, 164 + n, tail=bytes(12)) for n in range(3)]
    names = record(156, "2I", 0, 1, tail=text("rId1") + text("claims"))
    return zipped(
        {
            "xl/workbook.bin": record(153, "3I", from_1904, 0, 0) + names + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/>'
            "</Relationships>",
            "xl/styles.bin": b"".join([record(615, "I", 3), *formats, record(617, "I", 3), *styles]),
            "xl/worksheets/sheet1.bin": b"".join([*sheet, record(146), *merged, record(130)]),
        }
    )


def ods(rows, from_1904=False, more=""):
    def written(cell):
        if cell is None:
            return "<table:table-cell/>"
        if isinstance(cell, str):
            return f'<table:table-cell office:value-type="string"><text:p>{cell}</text:p></table:table-cell>'
        cell = cell if isinstance(cell, Cell) else Cell(cell)
        formula = 'table:formula="of:=7*1"' if cell.formula or cell.error else ""
        kind = f'"currency" office:currency="{cell.currency}"' if cell.currency else '"float"'
        return (
            f'<table:table-cell {formula} table:number-rows-spanned="{cell.down + 1}" office:value-type={kind} '
            f'office:value="{cell.value}"><text:p>{"#DIV/0!" if cell.error else ""}</text:p></table:table-cell>'
        )

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    zero = '<table:null-date table:date-value="1904-01-01"/>' if from_1904 else ""
    body = "".join(f"<table:table-row>{''.join(map(written, row))}</table:table-row>" for row in rows)
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet><table:calculation-settings>{zero}"
        f'</table:calculation-settings><table:table table:name="claims">{body}{more}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def rewritten(data, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    name = "xl/worksheets/sheet1.xml"
    return zipped(parts | {name: re.sub(old, new, parts[name])})


def without_places(rows, from_1904=False):
    return rewritten(xlsx(rows, from_1904), rb' r="[A-Z]*\d+"', b"")


@pytest.fixture(params=[xlsx, without_places, xls, xlsb, ods])
def book(request):
    return request.param


def amounts(*cells):
    return [["Cause", "Amount"], *(["fire", cell] for cell in cells)]


def test_an_error_cell_is_no_blank(read, book):
    with pytest.raises(er.InputError, match="'#DIV/0!' in row 4"):
        read(book(amounts(5.5, 6, Cell(error=True))))


def test_currencies_in_formats(read, book):
    assert read(book(amounts(Cell(5.125, "EUR"), Cell(6, "EUR")))).amounts.tolist() == [5.125, 6]
    with pytest.raises(er.InputError, match=r"mixes currencies.*row 2.*row 3"):
        read(book(amounts(Cell(5.5, "EUR"), Cell(6, "GBP"))))


def test_a_built_in_currency_format(read):
    assert len(read(xlsx(amounts(Cell(5.5, "built in"), 6)))) == 2
    with pytest.raises(er.InputError, match="mixes currencies"):
        read(xlsx(amounts(Cell(5.5, "built in"), Cell(6, "EUR"))))


def test_a_formula_that_was_never_calculated_is_no_zero(read, quiet, book):
    try:
        (said,) = read(book(amounts(5.5, Cell(formula=True), 6))).warnings
    except er.InputError as error:
        said = str(error)
    assert "formula" in said
    assert "row 3" in said


@pytest.mark.parametrize("book", [xlsb, ods])
def test_a_zero_beside_other_results_is_believed(read, book):
    claims = read(book(amounts(Cell(7, formula=True), Cell(formula=True))))
    assert (claims.amounts.tolist(), claims.excluded) == ([7], {"zero amount": 1})


def test_a_cost_that_was_never_calculated_does_not_yield_to_its_part(read):
    rows = [["Paid", "Incurred"], [5.5, Cell(formula=True)], [6, Cell(formula=True)]]
    with pytest.warns(er.EstruinWarning, match="'Incurred' may hold money.*FORMULA"):
        read(xlsx(rows))


@pytest.mark.parametrize(("from_1904", "zero"), [(False, dt.date(1899, 12, 30)), (True, dt.date(1904, 1, 1))])
def test_serial_numbers_follow_the_date_system(read, book, from_1904, zero):
    days = [dt.date(2020, 1, 15), dt.date(2020, 12, 28)]
    rows = [["Date", "Amount"], *([(day - zero).days, 5.5] for day in days)]
    assert read(book(rows, from_1904)).dates.tolist() == days


@pytest.mark.parametrize("book", [xlsx, xls, xlsb, ods])
def test_a_merged_year_holds_for_its_rows_and_a_merged_amount_once(read, book):
    rows = [["Year", "Cause", "Amount"], [Cell(2019, down=1), "a", 5.5], [None, "b", 6]]
    rows += [[Cell(2020, down=2), "c", Cell(7, down=1)], [None, "d", None], [None, "e", 9]]
    claims = read(book(rows))
    assert claims.amounts.tolist() == [5.5, 6, 7, 9]
    assert [day.year for day in claims.dates.tolist()] == [2019, 2019, 2020, 2020]


def test_a_name_merged_over_two_rows_of_a_header(read):
    sheet = openpyxl.Workbook().active
    for row in [
        ["Loss date", "Claim", None],
        [None, "Paid", "O/S"],
        ["2020-01-15", 5.5, 1],
        ["2020-12-15", 6, 0],
    ]:
        sheet.append(row)
    sheet.merge_cells("A1:A2")
    sheet.parent.save(buffer := io.BytesIO())
    assert read(buffer.getvalue(), header_row=2, add="O/S").columns["date"] == "Loss date"


@pytest.mark.parametrize("repeat", ["", 'table:number-rows-repeated="1000000"'])
def test_a_far_or_repeated_cell_is_refused_before_it_is_loaded(read, repeat):
    gap = (
        ""
        if repeat
        else '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'
    )
    far = (
        f'<table:table-row {repeat}><table:table-cell table:number-columns-repeated="999"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    with pytest.raises(er.InputError, match=r"1,000 columns, and the limit"):
        read(ods(amounts(5, 6), more=gap + far))


LONG = np.random.default_rng(1).bytes(15_000).hex()


@pytest.mark.parametrize("book", [xlsx, xls])
def test_a_long_shared_text_is_refused_before_it_is_copied(read, book):
    with pytest.raises(er.InputError, match="repeat long texts, 240 MB"):
        read(book([[LONG] * 40] * 200))


@pytest.mark.parametrize("store_schema", [True, False])
def test_a_long_text_in_a_parquet_dictionary(read, store_schema):
    notes = pa.DictionaryArray.from_arrays(np.zeros(200_000, np.int32), [LONG])
    table = pa.table({"note": notes, "amount": np.ones(200_000)})
    parquet.write_table(table, buffer := io.BytesIO(), store_schema=store_schema, write_statistics=False)
    with pytest.raises(er.InputError, match="repeat long texts"):
        read(buffer.getvalue())


def test_a_long_text_that_parquet_stores_as_differences(read):
    table = pa.table({"note": pa.chunked_array([pa.array([LONG] * 100)] * 80), "amount": np.ones(8000)})
    encoding = {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}
    parquet.write_table(table, buffer := io.BytesIO(), write_statistics=False, **encoding)
    with pytest.raises(er.InputError, match="repeat long texts"):
        read(buffer.getvalue())


def test_old_parquet_timestamps_do_not_wrap(read):
    days = [dt.datetime(2020, 1, 15), dt.datetime(2020, 12, 28), dt.datetime(9999, 12, 31)]
    table = pa.table({"date": days, "amount": [5.5, 6, 7]})
    parquet.write_table(
        table, buffer := io.BytesIO(), use_deprecated_int96_timestamps=True, store_schema=False
    )
    with pytest.raises(er.InputError, match="'9999-12-31' in row 3"):
        read(buffer.getvalue())
