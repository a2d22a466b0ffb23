"""A path, a stream or a frame -> a table. The content tells the format; the file's name does not."""

import gzip
import io
import os
import sys
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from estruin.data.formats.delimited import read_grid
from estruin.data.formats.encoding import to_utf8
from estruin.data.formats.frames import read_frame
from estruin.data.formats.layout import find_table
from estruin.data.formats.parquet import read_parquet
from estruin.data.formats.workbooks import read_sheet
from estruin.data.options import Options
from estruin.data.table import Record, Table, quoted
from estruin.errors import InputError

MAX_BYTES = 2_000_000_000
# Claims pack about 5 to 20 times. Past this size, a far higher ratio shows that the limit will be passed.
MAX_RATIO, RATIO_FROM_BYTES = 200, 200_000_000
_CHUNK = 2**24
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"BZh91AY": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"7z\xbc\xaf": "packed with 7-Zip",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
    b"SQLite format": "a database",
}


def source_name(source: Any) -> str:
    """What to call a source in results: never its folder, which may be private."""
    if isinstance(source, str | os.PathLike):
        name = "standard input" if source == "-" else Path(source).name
        return name.encode(errors="surrogateescape").decode(errors="replace")
    return "a stream" if hasattr(source, "read") else "data in memory"


def read_table(source: Any, options: Options, record: Record) -> Table:
    """Read any source into named columns."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        options.refuse_unused("a frame", "sheet", "encoding", "delimiter", "header_row")
        return read_frame(source)
    data = _load(source)
    packed = data.startswith(b"\x1f\x8b")
    if packed:
        data = _gunzip(data)
    if data.startswith(b"PAR1"):
        options.refuse_unused("Parquet", "sheet", "encoding", "delimiter", "header_row")
        record.decisions["format"] = "Parquet"
        return read_frame(read_parquet(data, MAX_BYTES), first_row=1)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        options.refuse_unused("a workbook", "encoding", "delimiter")
        record.decisions["format"] = "workbook"
        archive = _check_archive(data) if data.startswith(b"PK") else None
        grid = read_sheet(data, options.sheet, archive, record)
    else:
        for start, what in _OTHER_FORMATS.items():
            if data.startswith(start):
                raise InputError(f"The file is {what}: give the claims as CSV, CSV.gz, Excel or Parquet.")
        options.refuse_unused("a text file", "sheet")
        record.decisions["format"] = "gzipped text" if packed else "text"
        data = to_utf8(data, options.encoding, list(options.columns.values()), record)
        grid = read_grid(data, options.delimiter, options.decimal, record)
    del data
    return find_table(grid, options.header_row, record)


def _check_size(size: int, packed_size: int | None = None) -> None:
    if size > MAX_BYTES:
        limit = f"{MAX_BYTES / 1e9:g} GB" + (" when unpacked" if packed_size else "")
        raise InputError(f"The file is larger than the limit of {limit}: export only the columns you need.")
    if packed_size and size > max(RATIO_FROM_BYTES, MAX_RATIO * packed_size):
        raise InputError(
            f"The file unpacks to more than the limit of {MAX_RATIO} times its size, which no list of claims "
            "does: check that it is the right file."
        )


def _read_all(stream: IO[Any] | gzip.GzipFile, packed_size: int | None = None) -> bytes:
    buffer = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        buffer.write(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
        _check_size(buffer.tell(), packed_size)
    return buffer.getvalue()


def _load(source: Any) -> bytes:
    if hasattr(source, "read"):
        try:
            return _read_all(source)
        except (OSError, UnicodeError, EOFError) as error:
            raise InputError(f"Cannot read the stream ({error}): give the file's path instead.") from None
    if source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input: pipe the claims in, or name a file.")
        return _load(getattr(sys.stdin, "buffer", sys.stdin))
    path = Path(os.path.expanduser(source))  # noqa: PTH111  (Path.expanduser fails on Excel's "~$" files)
    try:
        if path.is_dir():
            raise InputError(f"{str(source)!r} is a folder: name the claims file in it.")
        _check_size(path.stat().st_size)
        with path.open("rb") as stream:
            return _read_all(stream)
    except FileNotFoundError:
        raise InputError(f"There is no file {str(source)!r}: check its name and folder.") from None
    except OSError as error:
        raise InputError(
            f"Cannot open {quoted(str(source))} ({error.strerror}): check its name and permissions."
        ) from None


def _gunzip(data: bytes) -> bytes:
    try:
        return _read_all(gzip.GzipFile(fileobj=io.BytesIO(data)), len(data))
    except (OSError, EOFError, zlib.error):
        raise InputError("The gzip file is damaged or cut off: pack or copy it again.") from None


def _check_archive(data: bytes) -> zipfile.ZipFile:
    """Open a zipped workbook, and check its size."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, OSError, ValueError, RuntimeError):
        raise InputError("The workbook is damaged or cut off: save or copy it again.") from None
    _check_size(sum(part.file_size for part in archive.infolist()), len(data))
    parts = set(archive.namelist())
    if not parts & {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}:
        raise InputError(
            "The file is a zip archive, but no workbook: unpack it, and name the claims file in it."
        )
    return archive
