"""One claim history, split by the values of a column."""

from collections import Counter
from dataclasses import replace
from typing import Any

import pandas as pd

from estruin.data.claims import Claims, claims_of
from estruin.data.options import Options
from estruin.data.reading import read
from estruin.data.table import quoted
from estruin.errors import InputError

_MOST_SEGMENTS = 1000


def read_segments(source: Any, by: str | int, **keywords: Any) -> tuple[Claims, dict[str, Claims]]:
    """The whole history, and each segment's by name. All have the whole's window, as all were watched as long."""
    history = read(source, Options(by=by, **keywords))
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
