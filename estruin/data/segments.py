"""One claim history, split by the values of a column."""

import inspect
from collections import Counter
from dataclasses import fields, replace
from typing import Any

import pandas as pd

from estruin.data.claims import Claims, claims_of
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
    history = read(source, Options.checked(columns, **{name: given[name] for name in plain & set(given)}))
    whole = claims_of(history, aloud=True)
    codes, names = pd.factorize(history.entries.arrays()["segments"], sort=True)
    if len(names) > _MOST_SEGMENTS:
        raise InputError(
            f"The column {quoted(whole.columns['by'])} has {len(names):,} different values, and --by takes "
            f"at most {_MOST_SEGMENTS:,}: name a column such as the line of business."
        )
    left_out = Counter({f"{reason}, in the whole file": rows for reason, rows in whole.excluded.items()})
    record, parts = replace(history.record, excluded=left_out), {}
    for code, name in enumerate(names):
        title = f"{whole.source} ({whole.columns['by']}: {name})"
        entries = history.entries.take(codes == code)
        parts[name] = claims_of(replace(history, entries=entries, source=title, record=record), aloud=False)
    return whole, parts
