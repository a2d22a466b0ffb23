"""What a cell looks like, and the cells that are neither amounts nor dates: flags and ids."""

import re
from functools import lru_cache
from typing import Literal

import numpy as np
import pyarrow.compute as pc

from estruin.data.parsing.amounts import number_form
from estruin.data.parsing.date_forms import date_form
from estruin.data.table import Column, Integers, Mask, is_missing, pattern_of, plain

_YES = re.compile(r"1([.,]0+)?|t|true|y|yes|x|j|ja|wahr|waar|o|oui|vrai|s|si|vero|verdadero|censored")
_NO = re.compile(r"0([.,]0+)?|f|false|n|no|nein|falsch|nee|onwaar|non|faux|falso|uncensored")
CellKind = Literal["missing", "number", "date", "text"]


@lru_cache(maxsize=4096)
def _pattern_kind(pattern: str) -> CellKind:
    if is_missing(pattern):
        return "missing"
    return "number" if number_form(pattern) else "date" if date_form(pattern) else "text"


def cell_kind(text: str) -> CellKind:
    """What a single cell looks like. A date that is also a number counts as a number."""
    return _pattern_kind(pattern_of(text))


def is_value(text: str) -> bool:
    return cell_kind(text) in ("number", "date")


def read_flags(column: Column) -> Mask:
    """Read yes and no in their usual spellings. A blank is no."""
    codes, texts = column.codes()
    for code, text in enumerate(texts):
        if not is_missing(text) and not (_YES.fullmatch(plain(text)) or _NO.fullmatch(plain(text))):
            advice = "as yes or no: use 1 for a censored claim and 0 for the others"
            raise column.unreadable(np.argmax(codes == code), advice)
    return np.array([bool(_YES.fullmatch(plain(text))) for text in texts], bool)[codes]


def read_ids(column: Column) -> Integers:
    """Number the ids from 0 in order of appearance. Each row without an id gets a number of its own."""
    encoded = column.cells.dictionary_encode()
    codes = np.array(encoded.indices, np.int64)
    short = np.flatnonzero(np.asarray(pc.binary_length(encoded.dictionary)) <= 6)
    without_digits = short[~np.asarray(pc.match_substring_regex(encoded.dictionary.take(short), r"\d"))]
    unknown = [code for code in without_digits if is_missing(encoded.dictionary[code].as_py())]
    blank = np.isin(codes, unknown)
    codes[blank] = len(encoded.dictionary) + np.arange(blank.sum())
    return codes
