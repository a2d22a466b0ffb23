"""One history as several lines: split by a column's values, or with a column of amounts for each."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from estruin._support.declarations import flag_of
from estruin.data.claims import Claims, claims_of
from estruin.data.entries import Entries, History, merged_by
from estruin.data.options import Options
from estruin.data.reading import read
from estruin.data.table import Integers, quoted
from estruin.errors import InputError

#: The topic among a line's decisions. Lines that have the same text under it number their events alike.
SHARED_EVENTS = "shared events"
_MOST_SEGMENTS = 1000
# Claims of one id in several lines are one event unless their dates are further apart.
_SAME_EVENT = np.timedelta64(31, "D")


def read_lines(
    source: Any, by: str | int | None = None, lines: Sequence[str | int] | None = None, **options: Any
) -> dict[str, Claims]:
    """Read the lines of a company from one file, so that `Portfolio` can match the events that hit several.

    Such an event is a value of the `event` column, a `claim_id` that comes in several lines, or a row with `lines`.

    Parameters
    ----------
    source
        As in `read_claims`.
    by
        The column that names each claim's line.
    lines
        Or the columns of amounts, one for each line.
    **options
        The keywords of `read_claims`.

    Returns
    -------
    dict of Claims
        By line. All have the same window.

    Examples
    --------
    >>> rows = pd.DataFrame({"building": [5.0, 0.0, 7.0], "contents": [1.0, 2.0, 0.0]})
    >>> {name: each.amounts.tolist() for name, each in read_lines(rows, lines=list(rows), years=2).items()}
    {'building': [5.0, 7.0], 'contents': [1.0, 2.0]}
    """
    return read_segments(source, by, lines, **options)[1]


def read_segments(
    source: Any, by: str | int | None, lines: Sequence[str | int] | None = None, **keywords: Any
) -> tuple[Claims, dict[str, Claims]]:
    """The whole history, and each segment's by name. All have the whole's window, as all were watched as long."""
    if (by is None) == (lines is None):
        raise InputError(
            "Give one of --by, a column that names the lines, and --lines, a column of amounts for each."
        )
    if lines is None:
        history, whole = _with_shared_ids(read(source, Options(by=by, **keywords)))
        parts = _by_value(history)
    else:
        names = _checked_columns(lines, keywords)
        keywords.update(amount=names[0], add=names[1:])
        history = whole = read(source, Options(**keywords))
        history = replace(history, threshold=0.0)
        parts = _by_column(history.entries, names)
    total, found = claims_of(whole, aloud=True), {}
    left_out = Counter({f"{reason}, in the whole file": rows for reason, rows in total.excluded.items()})
    record = replace(history.record, excluded=left_out)
    if lines is not None or history.entries.events is not None:
        mark = hashlib.sha256(history.entries.amounts.tobytes()).hexdigest()[:8]
        record = replace(
            record, decisions={**record.decisions, SHARED_EVENTS: f"as in all lines of the reading {mark}"}
        )
    for name, entries in parts:
        title = f"{total.source} ({name if by is None else total.columns['by'] + ': ' + name})"
        own = record if by is not None else replace(record, columns={**record.columns, "amount": name})
        found[name] = claims_of(replace(history, entries=entries, source=title, record=own), aloud=False)
    return total, found


def _checked_columns(lines: Sequence[str | int], keywords: dict[str, Any]) -> list[str]:
    names = [] if isinstance(lines, str | int) else list(map(str, lines))
    if len(set(names)) < max(len(names), 2):
        raise InputError("--lines needs two or more different columns of amounts.")
    for key in ("amount", "add", "subtract", "deductible", "limit", "censored"):
        if keywords.get(key) not in (None, []):
            raise InputError(
                f"With --lines each column is a line's whole amount, so {flag_of(key)} does not apply."
            )
    return names


def _by_value(history: History) -> Iterator[tuple[str, Entries]]:
    codes, names = pd.factorize(history.entries.arrays()["segments"], sort=True)
    if len(names) > _MOST_SEGMENTS:
        raise InputError(
            f"The column {quoted(history.record.columns['by'])} has {len(names):,} different values, and --by takes "
            f"at most {_MOST_SEGMENTS:,}: name a column such as the line of business."
        )
    return ((name, history.entries.take(codes == code)) for code, name in enumerate(names))


def _by_column(entries: Entries, names: list[str]) -> Iterator[tuple[str, Entries]]:
    assert entries.parts is not None
    events = np.arange(len(entries.amounts)) if entries.events is None else entries.events
    for name, amounts in zip(names, entries.parts.T, strict=True):
        if not np.any(amounts > 0):
            raise InputError(f"The column {quoted(name)} has no positive amount: leave it out of --lines.")
        yield name, replace(entries, amounts=amounts, events=events, parts=None).take(amounts > 0)


def _same_loss(entries: Entries, ids: Integers) -> Integers:
    """A number for each claim, shared by those of one id and about one date."""
    order = np.argsort(ids, kind="stable") if entries.dates is None else np.lexsort((entries.dates, ids))
    apart = np.diff(ids[order]) > 0
    if entries.dates is not None:
        apart |= np.diff(entries.dates[order]) > _SAME_EVENT
    return np.asarray(np.append(0, np.cumsum(apart))[np.argsort(order)])


def _with_shared_ids(history: History) -> tuple[History, History]:
    """The claims of each line, with an event for an id in several; and the whole, in which those are one claim."""
    ids, entries = history.entries.ids, replace(history.entries, ids=None)
    if ids is None or (losses := _same_loss(entries, ids)).max() + 1 == len(ids):
        return (replace(history, entries=entries),) * 2
    events = (
        losses if entries.events is None else entries.events[np.unique(losses, return_index=True)[1]][losses]
    )
    return replace(history, entries=replace(entries, events=events)), replace(
        history, entries=merged_by(entries, losses)
    )
