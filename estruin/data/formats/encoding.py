"""Bytes of a text file -> UTF-8."""

import codecs
import re
from collections.abc import Sequence

import pyarrow as pa

from estruin.data.table import Record
from estruin.errors import InputError

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-8": (codecs.BOM_UTF8,),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_WINDOWS_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c\x1d]")
_HEAD = 65_536


def _is_utf8(data: bytes) -> bool:
    try:
        offsets = pa.array([0, len(data)], pa.int64()).buffers()[1]
        pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(data)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _declared(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for encoding, marks in _MARKS.items():
        if data.startswith(marks):
            return encoding
    head = data[:_HEAD]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(head: bytes, names: Sequence[str]) -> str:
    """Digits are the same in every Windows code page, which differ only in names and currency signs."""
    wanted = [name.casefold() for name in names if not name.isascii()]

    def fit(page: str) -> tuple[int, bool]:
        text = head.decode(page, "replace").casefold()
        return sum(name in text for name in wanted), bool(re.search(r"\d\s?(zł|kč|руб|лв)", text))

    return max(_WINDOWS_PAGES, key=fit)


def _refuse_binary(head: bytes) -> None:
    # Fixed-width exports pad with zero bytes, so those alone count only when they are nearly all there is.
    if len(_CONTROL.findall(head.replace(b"\0", b""))) > len(head) / 100 or head.count(0) > 0.6 * len(head):
        raise InputError("The file is binary, not a table: save the claims as CSV, Excel or Parquet.")


def to_utf8(data: bytes, encoding: str | None, names: Sequence[str], record: Record) -> bytes:
    """Decode a text file. `names` are column names that the user gave, which can reveal a code page."""
    chosen = encoding or _declared(data)
    if chosen is None:
        _refuse_binary(data[:_HEAD])
    if chosen in (None, "utf-8") and _is_utf8(data):
        record.decisions["encoding"] = "utf-8"
    elif chosen is None:
        page = _code_page(data[:_HEAD], names)
        record.decisions["encoding"] = f"{page} (Windows), since the file is not UTF-8"
        data = data.decode(page, "replace").encode()
    else:
        record.decisions["encoding"] = chosen
        try:
            data = data.decode(chosen).encode()
        except LookupError:
            raise InputError(f"There is no encoding {chosen!r}: give --encoding one like cp1252.") from None
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(chosen, "replace").count("\n") + 1
            cause = "is cut off" if error.end >= len(data) else f"is not valid {chosen}"
            raise InputError(
                f"The file {cause} in line {line}: export it again, or give --encoding."
            ) from None
        except UnicodeError:
            raise InputError(f"The file is not valid {chosen}: give another --encoding.") from None
        _refuse_binary(data[:_HEAD])
    if data.endswith(bytes(256)):
        raise InputError("The file ends in zero bytes, as a copy that was cut off does: copy it again.")
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
