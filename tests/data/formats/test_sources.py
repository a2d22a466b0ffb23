import datetime as dt
import gzip
import io
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

import estruin as er
from estruin.data.formats import sources

DAYS = [dt.date(2020, 1, 15), dt.date(2020, 6, 2), dt.date(2020, 12, 28)]
AMOUNTS = [1250.5, 80.25, 30400]
FRAME = pd.DataFrame({"date": DAYS, "amount": AMOUNTS})
TABLE = [["date", "amount"], *map(list, zip(DAYS, AMOUNTS, strict=True))]
NOTES = [["Read me"], ["Version", 2], ["Exported", dt.date(2021, 1, 1)]]


def xlsx(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[-1])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("claims")
    for row, cells in enumerate(TABLE):
        sheet.write(row, 0, cells[0], xlwt.easyxf(num_format_str="DD/MM/YYYY"))
        sheet.write(row, 1, cells[1])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def ods():
    FRAME.to_excel(buffer := io.BytesIO(), engine="odf", index=False)
    return buffer.getvalue()


FORMATS = {
    "xlsx": lambda: xlsx(claims=TABLE),
    "xls": xls,
    "ods": ods,
    "parquet": FRAME.to_parquet,
    "gzip": lambda: gzip.compress(FRAME.to_csv(index=False).encode()),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_the_content_tells_the_format(read, is_twin, kind):
    is_twin(read(FORMATS[kind]()))
    is_twin(er.read_claims(io.BytesIO(FORMATS[kind]())))


@pytest.mark.parametrize("share", [0.2, 0.5, 0.95])
@pytest.mark.parametrize("kind", ["xlsx", "ods", "parquet", "gzip"])
def test_a_cut_off_file_is_refused(read, kind, share):
    data = FORMATS[kind]()
    with pytest.raises(er.InputError, match="cut off"):
        read(data[: int(share * len(data))])


def test_other_cut_off_files(read):
    for data in (
        xls()[:2000],
        "amount\n12\n".encode("utf-16")[:-1],
        b"amount\n" + b"12\n" * 500 + bytes(512),
    ):
        with pytest.raises(er.InputError, match="cut off"):
            read(data)


def test_the_only_sheet_with_data_is_read(read, is_twin):
    claims = read(xlsx(notes=NOTES, claims=TABLE, empty=[]))
    is_twin(claims)
    assert claims.decisions["sheet"].startswith("'claims'")


def test_several_sheets_with_data_are_listed(read, is_twin):
    data = xlsx(Motor=TABLE[:2], Fire=TABLE)
    with pytest.raises(er.InputError, match=r"'Motor', 'Fire'.*--sheet"):
        read(data)
    is_twin(read(data, sheet="fire"))
    is_twin(read(data, sheet=2))
    with pytest.raises(er.InputError, match=r"no sheet 'Life'.*'Motor', 'Fire'"):
        read(data, sheet="Life")


def test_a_sheet_as_people_keep_it(read, is_twin):
    rows = [
        [],
        [None, "Fire claims"],
        [],
        [None, "Schadentag", None, "Betrag"],
        [None, dt.datetime(2020, 1, 15, 9), None, "1.250,50"],
    ]
    rows += [
        [],
        [None, 43984, None, 80.25],
        [None, "28.12.2020", None, 30400],
        [None, "Summe", None, "=SUM(D5:D8)"],
    ]
    is_twin(read(xlsx(claims=rows)), {"total row": 1})


def test_stored_numbers_never_read_both_ways(read):
    assert read(xlsx(claims=[["amount"], [1.234], [2.345]]), decimal=",").amounts.tolist() == [1.234, 2.345]


@pytest.mark.parametrize(
    ("cell", "text"),
    [("#DIV/0!", "#DIV/0!"), ("=1+1", "never calculated"), (True, "True"), (DAYS[0], "2020-01-15")],
)
def test_a_cell_without_a_number_is_an_error(read, cell, text):
    with pytest.raises(er.InputError, match=f"{text}.* in row 5"):
        read(xlsx(claims=[*TABLE, [DAYS[0], cell]]))


def test_errors_and_currencies_in_ods(read):
    def file(*cells):
        document = OpenDocumentSpreadsheet()
        document.spreadsheet.addElement(table := Table(name="claims"))
        for cell in cells:
            table.addElement(row := TableRow())
            row.addElement(cell)
        document.write(buffer := io.BytesIO())
        return buffer.getvalue()

    def money(value, currency):
        return TableCell(valuetype="currency", currency=currency, value=value)

    assert read(file(money(5.125, "EUR"), money(6, "EUR"))).amounts.tolist() == [5.125, 6]
    with pytest.raises(er.InputError, match="mixes currencies"):
        read(file(money(5, "EUR"), money(6, "USD")))
    broken = TableCell()
    broken.setAttrNS(
        "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0", "value-type", "error"
    )
    broken.addElement(P(text="#DIV/0!"))
    with pytest.raises(er.InputError, match="'#DIV/0!' in row 3"):
        read(file(money(5, "EUR"), money(6, "EUR"), broken))


def test_currencies_in_number_formats(read, is_twin):
    def formats(*codes):
        def change(sheet):
            sheet["D1"].number_format = "[$£-809]0.00"
            for row, code in enumerate(codes, 2):
                sheet.cell(row, 2).number_format = code

        return xlsx(change, claims=TABLE)

    is_twin(read(formats("#,##0.00 [$€-407]", '0.00 "EUR"')))
    with pytest.raises(er.InputError, match="mixes currencies"):
        read(formats("#,##0.00 [$€-407]", '"$"#,##0.00'))


FRAMES = {
    "dates": FRAME,
    "timestamps": FRAME.assign(date=pd.to_datetime(DAYS) + pd.Timedelta(hours=23)),
    "zones": FRAME.assign(date=pd.to_datetime(DAYS).tz_localize("Asia/Tokyo")),
    "index": FRAME.set_index(pd.to_datetime(DAYS))[["amount"]],
    "text": FRAME.assign(amount=["1.250,50", "80,25", "30.400"]).astype(str),
    "mixed": FRAME.assign(amount=["1.250,50", 80.25, 30400], date=["15.01.2020", *DAYS[1:]]),
    "decimals": FRAME.assign(amount=[Decimal(str(x)) for x in AMOUNTS]),
    "categories": FRAME.astype("category"),
    "nullable": FRAME.astype({"amount": "Float32"}),
    "periods": FRAME.assign(date=pd.to_datetime(DAYS).to_period("D")),
    "odd neighbours": FRAME.assign(
        tags=[[1], [2, 3], []], open=[True, False, True], lag=pd.to_timedelta([1, 2, 3], "D")
    ),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_frames_and_their_parquet_files(read, is_twin, kind):
    before = FRAMES[kind].copy()
    is_twin(er.Claims.from_frame(FRAMES[kind]))
    pd.testing.assert_frame_equal(FRAMES[kind], before)
    if kind != "mixed":
        is_twin(read(FRAMES[kind].to_parquet()))


def test_a_total_in_the_index():
    assert er.read_claims(pd.Series([10, 25, 35], index=["a", "b", "Total"])).excluded == {"total row": 1}


def test_series_and_arrays(is_twin):
    is_twin(er.read_claims(pd.Series(AMOUNTS, index=pd.to_datetime(DAYS))))
    is_twin(er.read_claims({"date": DAYS, "amount": AMOUNTS}))
    for values in ([1, 2, None, 3], np.array([1, 2, np.nan, 3]), np.ma.masked_equal([1, 2, 9, 3], 9)):
        claims = er.read_claims(values)
        assert (claims.amounts.tolist(), claims.excluded) == ([1, 2, 3], {"missing amount": 1})


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([], "empty"),
        (None, "NoneType"),
        (b"amount", "bytes"),
        ([1e308, 1e308], "in row 0"),
        (5.0, "float"),
        ([1.0, np.inf], "'inf' in row 1"),
        (np.ones((2, 2, 2)), "ndarray"),
        ("nowhere.csv", "no file 'nowhere.csv'"),
        (".", "folder"),
    ],
)
def test_bad_sources(source, message):
    with pytest.raises(er.InputError, match=message):
        er.read_claims(source)


def zipped(name, content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def test_binary_files_are_refused(read):
    noise = np.random.default_rng(1).bytes(5000)
    for data, message in [
        (noise, "binary"),
        (bytes(5000), "binary"),
        (b"%PDF-1.7", "PDF"),
        (zipped("a.csv", "5"), "unpack"),
    ]:
        with pytest.raises(er.InputError, match=message):
            read(data)


def test_limits_on_size(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(sources.MAX_BYTES + 1)
    with pytest.raises(er.InputError, match="limit of 2 GB"):
        er.read_claims(tmp_path / "huge.csv")
    rows = b"1\n" * 500_000
    for limit, message in [("RATIO_FROM_BYTES", "200 times its size"), ("MAX_BYTES", "when unpacked")]:
        monkeypatch.setattr(sources, limit, 100_000)
        for data in (gzip.compress(rows), zipped("xl/workbook.xml", rows)):
            with pytest.raises(er.InputError, match=message):
                read(data)


def test_limits_on_shape(read):
    wide = ",".join(["a"] * 2001) + "\n"
    for data in (
        wide,
        "amount,b\n" + "1,2\n" * 2000 + wide,
        xlsx(lambda sheet: sheet.cell(9, 16384, 1), claims=TABLE),
    ):
        with pytest.raises(er.InputError, match="limit is 2,000"):
            read(data)
    with pytest.raises(er.InputError, match="50,000,000 cells"):
        read(xlsx(lambda sheet: sheet.cell(1_000_000, 1000, 1), claims=TABLE))
    with pytest.raises(er.InputError, match="300,000,000 cells"):
        read("a," * 1000 + "\n" * 400_000)
    with pytest.raises(er.InputError, match="Row 20002 has 1502 cells"):
        read("cause,amount\n" + "a,5\n" * 20_000 + "a,5" + "," * 1500 + "7\n")
    with pytest.raises(er.InputError, match="over 4 MB"):
        read("a" * 5_000_000)
