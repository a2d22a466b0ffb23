"""One claim history, split by the values of a column."""

import inspect
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from estruin.data.checks.history import doubts
from estruin.data.claims import Claims
from estruin.data.options import Options
from estruin.data.reading import read, read_claims
from estruin.data.table import quoted
from estruin.errors import InputError

#: The keywords of `read_claims`, with their defaults.
READING = {
    name: each.default for name, each in inspect.signature(read_claims).parameters.items() if name != "source"
}
_MOST_SEGMENTS = 1000


def read_segments(source: Any, by: str | int, **keywords: Any) -> tuple[Claims, dict[str, Claims]]:
    """The whole history, and each segment's by name. All have the whole's window, as all were watched as long."""
    given, plain = READING | keywords, {field.name for field in fields(Options)}
    columns = {name: value for name, value in given.items() if name not in plain} | {"by": by}
    whole, entries = read(
        source, Options.checked(columns, **{name: given[name] for name in plain & set(given)})
    )
    assert entries.segments is not None
    codes, names = pd.factorize(entries.segments, sort=True)
    if len(names) > _MOST_SEGMENTS:
        raise InputError(
            f"The column {quoted(whole.columns['by'])} has {len(names):,} different values, and --by takes at "
            f"most {_MOST_SEGMENTS:,}: name a column such as the line of business."
        )
    arrays = {name: value for name, value in vars(whole).items() if isinstance(value, np.ndarray)}
    about_the_claims = set(doubts(whole))
    about_the_file = [text for text in whole.warnings if text not in about_the_claims]

    def segment(code: int, name: str) -> Claims:
        part: dict[str, Any] = {key: values[codes == code] for key, values in arrays.items()}
        if "dates" in part and np.isnat(part["dates"]).all():
            part["dates"] = None
        left_out = {f"{reason}, in the whole file": rows for reason, rows in whole.excluded.items()}
        claims = replace(
            whole, **part, excluded=left_out, source=f"{whole.source} ({whole.columns['by']}: {name})"
        )
        return replace(claims, warnings=(*about_the_file, *doubts(claims)))

    return whole, {name: segment(code, name) for code, name in enumerate(names)}
