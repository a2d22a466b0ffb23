"""Several rows to a claim: how each type of transaction counts, and which valuation does."""

import re
import shlex
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from estruin.data.columns import Roles
from estruin.data.contents import Content
from estruin.data.entries import Entries
from estruin.data.options import Options
from estruin.data.parsing.conventions import settle_date_order
from estruin.data.parsing.dates import read_dates
from estruin.data.parsing.names import meaning
from estruin.data.table import Column, Floats, Integers, Mask, Record, Table, listed, plain, quoted
from estruin.errors import InputError

_MOST_TYPES = 50
_STANDING = {"reserve", "incurred", "cumulative"}
_NO_PAYMENT = _STANDING | {"recovery", "deductible"}


@dataclass(frozen=True, eq=False)
class _Types:
    """A column of few values. Each row has the number of its name, whatever the letter case."""

    column: Column
    codes: Integers
    names: list[str]

    @classmethod
    def of(cls, column: Column) -> "_Types":
        codes, texts = column.codes()
        _, first, same = np.unique([_key(text) for text in texts], return_index=True, return_inverse=True)
        return cls(column, same[codes], [texts[position] for position in first])

    def mixed_in(self, ids: Integers, rows: Mask) -> float:
        """The share of the claims with several rows that have rows of several types."""
        ids, codes = ids[rows], self.codes[rows]
        last = np.zeros(ids.max(initial=0) + 1, np.int64)
        last[ids] = codes
        return len(np.unique(ids[last[ids] != codes])) / max(1, int(np.sum(np.bincount(ids) > 1)))


def _key(text: str) -> str:
    return " ".join(plain(text).split())


def counted(
    table: Table,
    roles: Roles,
    entries: Entries,
    ids: Integers | None,
    totals: Mask,
    options: Options,
    record: Record,
) -> tuple[Entries, Mask, Column | None]:
    """The entries with the sign of their type; the rows that do not count; and the column of types, if any."""
    live = ~totals
    if "latest" in roles.columns and ids is not None:
        column = roles.columns["latest"].blanked(totals)
        times = _times(table, column, options)
        if (undated := np.isnan(times) & live & ~np.isnan(entries.amounts)).any():
            raise column.unreadable(undated.argmax(), "as a valuation: fill it in, or delete the row")
        live = live & _is_last(ids, times, live)
        record.excluded["earlier valuation"] = int(np.sum(~live & ~totals))
        record.decisions["valuations"] = f"each claim as at its latest {column}"
        entries = _with_earliest_dates(
            entries, ids, ~totals, roles.columns["latest"] is roles.columns.get("date")
        )
    types = _find_types(roles, ids, live & (np.nan_to_num(entries.amounts) != 0), options)
    if types is None:
        if "latest" in roles.columns and ids is not None:
            _doubt_ties(roles.columns["claim_id"], ids, live, record)
        return entries, ~live, None
    ways = _ways(types, np.where(live, np.nan_to_num(entries.amounts), 0), ids, options, record)
    counts = live & ~np.isin(types.codes, [code for code, way in ways.items() if way == "skip"])
    record.excluded["type to skip"] = int(np.sum(live & ~counts))
    order = ""
    if ids is not None and (balances := [code for code, way in ways.items() if way == "latest"]):
        times, order = _booking_order(table, roles, totals, options)
        for rows in (types.codes == code for code in balances):
            earlier = counts & rows & ~_is_last(ids, times, counts & rows)
            record.excluded["earlier valuation"] += int(earlier.sum())
            counts &= ~earlier
    record.columns["transaction"] = types.column.name
    record.decisions.setdefault("transaction column", f"{types.column}, by its content")
    said = {way: listed(types.names[code] for code in ways if ways[code] == way) for way in ways.values()}
    record.decisions["transactions"] = "; ".join(f"{way}: {names}" for way, names in said.items()) + order
    signs = np.where(np.isin(types.codes, [code for code, way in ways.items() if way == "subtract"]), -1, 1)
    parts = None if entries.parts is None else entries.parts * signs[:, None]
    return replace(entries, amounts=entries.amounts * signs, parts=parts), ~counts, types.column


def _times(table: Table, column: Column, options: Options) -> Floats:
    """Dates, or development periods like 3 and "24 months", as numbers that sort; NaN for a blank."""
    periods = column.matches(r"^(\pL+ ?)?\d{1,4}([.,]0)?( ?\pL+)?$") & ~column.matches(
        r"\pL.*\d{4}|\d{4}.*\pL"
    )
    if np.array_equal(periods, column.filled) and Content.of(column).dates < 0.5:
        codes, texts = column.codes()
        if len({re.sub(r"[\d.,\s]|s$", "", text) for text in texts if text}) <= 1:
            return np.array([float(re.findall(r"\d+", text)[0]) if text else np.nan for text in texts])[codes]
    dates = read_dates(column, options.date_order, partial(settle_date_order, table))[0]
    return np.where(np.isnat(dates), np.nan, dates.astype(float))


def _is_last(ids: Integers, times: Floats, rows: Mask) -> Mask:
    """Which rows have the latest time among these `rows` of their claim."""
    latest = np.full(ids.max() + 1, np.nan)
    np.fmax.at(latest, ids[rows], times[rows])
    return np.asarray((times == latest[ids]) | np.isnan(latest[ids]))


def _with_earliest_dates(entries: Entries, ids: Integers, rows: Mask, by_date: bool) -> Entries:
    """A later valuation may correct the date of loss, but need not repeat it. The first report stands."""
    changed = {}
    for name in ("dates", "reported"):
        if (dates := getattr(entries, name)) is not None:
            first = np.full(ids.max() + 1, np.datetime64("NaT", "D"))
            np.fmin.at(first, ids[rows], dates[rows])
            changed[name] = np.where(np.isnat(dates) | by_date | (name == "reported"), first[ids], dates)
    return replace(entries, **changed)


def _doubt_ties(column: Column, ids: Integers, live: Mask, record: Record) -> None:
    counts = np.bincount(ids[live])
    if counts.max(initial=0) > 1:
        record.warnings.append(
            f"Claims with several rows at their latest valuation: {np.sum(counts > 1):,}, such as "
            f"{column.cite(np.argmax(live & (ids == counts.argmax())))}. Those rows were summed; if one "
            "replaces the other, delete the earlier."
        )


def _booking_order(table: Table, roles: Roles, totals: Mask, options: Options) -> tuple[Floats, str]:
    """A number that rises with each later row: by the date of the transaction, and then by its place."""
    place = np.arange(len(table)) / len(table)
    dated = [column for column in roles.free if _dates_rows(column)]
    if "date" in roles.columns and not meaning(roles.columns["date"].name).senses & {
        "event",
        "loss",
        "claim",
    }:
        dated.append(roles.columns["date"])
    if not dated:
        return place, "; latest by the order of the rows"
    column = min(dated, key=lambda each: "movement" not in meaning(each.name).senses)
    times = _times(table, column.blanked(totals), options)
    newest_first = np.mean(np.diff(times) < 0) > np.mean(np.diff(times) > 0) + 0.5
    return np.nan_to_num(times, nan=-1e6) + (-place if newest_first else place), f"; latest by {column}"


def _dates_rows(column: Column) -> bool:
    said = meaning(column.name)
    of_the_row = said.senses & {"movement", "valuation", "paid", "reserve"} or said.senses == {"date"}
    return said.kind == "date" and "date" in said.senses and bool(of_the_row)


def _find_types(roles: Roles, ids: Integers | None, rows: Mask, options: Options) -> _Types | None:
    """The column that has the types which the user named, or else the one that tells a claim's rows apart."""
    if "transaction" in roles.columns:
        candidates = [_Types.of(roles.columns["transaction"])]
    else:
        few = (column for column in roles.free if 0 < len(column.sample.codes()[1]) <= _MOST_TYPES)
        if options.count_as:
            few = (column for column in few if len(column.cells.unique()) <= 20 * _MOST_TYPES)
        else:
            few = (column for column in few if _could_hold_types(column, ids is not None))
        candidates = [_Types.of(column) for column in few]
    if options.count_as:
        return _with_the_given_types(candidates, options)
    if "transaction" in roles.columns:
        return candidates[0]
    ranks = {}
    for types in candidates:
        said, mixed = meaning(types.column.name).senses, 0 if ids is None else types.mixed_in(ids, rows)
        telling = any(meaning(name).senses & _NO_PAYMENT for name in types.names)
        named = "movement" in said
        coded = len(types.names) <= 6 and bool(said & {"label", "id"}) and "policy" not in said
        as_a_rule = mixed > (0 if coded else 0.5) and len(types.names) <= 12 and "status" not in said
        if (named and (telling or mixed)) or (telling and mixed) or as_a_rule:
            ranks[types] = ("status" not in said, telling, named, mixed)
    return max(ranks, key=ranks.__getitem__, default=None)


def _could_hold_types(column: Column, summed: bool) -> bool:
    said = meaning(column.name)
    if not (summed or "movement" in said.senses) or said.kind == "date" or "valuation" in said.senses:
        return False
    content = Content.of(column)
    codes = "movement" in said.senses and bool(said.senses & {"label", "id"}) and bool(content.whole)
    repeated = len(column.cells.unique()) <= min(_MOST_TYPES, max(6, len(column) / 2))
    return repeated and (codes or content.numbers + content.dates < 0.5)


def _with_the_given_types(candidates: list[_Types], options: Options) -> _Types:
    wanted = set(map(_key, options.count_as))
    hits = {types: len(wanted & set(map(_key, types.names))) for types in candidates}
    best = [types for types in hits if hits[types] == max(hits.values()) > 0]
    best = [types for types in best if "movement" in meaning(types.column.name).senses] or best
    if len(best) > 1:
        raise InputError(
            f"Several columns have the types of --count-as: {listed(types.column for types in best)}. Choose "
            "one with --transaction."
        )
    if not best:
        there = f" ({candidates[0].column} has {listed(candidates[0].names)})" if len(candidates) == 1 else ""
        raise InputError(
            f"No row has the type {listed(options.count_as)}{there}: check --count-as and --transaction."
        )
    return best[0]


def _ways(
    types: _Types, amounts: Floats, ids: Integers | None, options: Options, record: Record
) -> dict[int, str]:
    """How each type with an amount counts. Unless the user says, it is added only if the file allows that."""
    given = {_key(name): way for name, way in options.count_as.items()}
    plus, minus = (np.bincount(types.codes, np.maximum(sign * amounts, 0)) for sign in (1, -1))
    senses = [meaning(name).senses for name in types.names]
    unsaid = np.array([_key(name) not in given for name in types.names])
    standing = unsaid & [bool(said & _STANDING) for said in senses]
    ways, unsure, wrong = {}, {}, {}
    for code in np.flatnonzero((plus + minus > 0) | ~unsaid).tolist():
        name, negative = types.names[code], minus[code] >= plus[code]
        ways[code] = given.get(_key(name), "add")
        if ways[code] == "subtract" and minus[code] > plus[code] and amounts.sum() > 0:
            record.warnings.append(
                f"The amounts of type {quoted(name)} are negative already, so subtracting them makes the "
                f"claims larger. If they should reduce them, give --count-as {_pair(name, 'add')}."
            )
        elif standing[code]:
            # A balance has one sign, so rows of both are movements. Those that cancel out change nothing.
            up, down = plus[standing].sum(), minus[standing].sum()
            if not (up and down):
                wrong[name] = "skip"
            elif abs(up - down) > 1e-9 * up:
                unsure[name] = "add"
        elif unsaid[code] and not negative and senses[code] & _NO_PAYMENT:
            wrong[name] = "subtract"
        elif unsaid[code] and not negative and not senses[code] & {"amount", "handling"}:
            unsure[name] = "add"
    if wrong or (unsure and len(ways) > 1):
        _put_to_the_user(types, wrong, unsure, ids, amounts != 0, record)
    return ways


def _put_to_the_user(
    types: _Types,
    wrong: dict[str, str],
    unsure: dict[str, str],
    ids: Integers | None,
    rows: Mask,
    record: Record,
) -> None:
    """Refuse the types that are `wrong` to add to payments, and warn of the others. Each has a likely way."""
    pairs = " ".join(_pair(name, way) for name, way in [*wrong.items(), *unsure.items()][:10])
    advice = (
        f"Say how each type counts, as in --count-as {pairs}. The ways are add, for payments and the movements "
        "of a reserve; subtract, for recoveries; latest, for a reserve's balance; and skip."
    )
    # Where no claim has several types, a reserve may be an open claim's whole cost.
    if (
        wrong
        and ids is not None
        and types.mixed_in(ids, rows)
        and "status" not in meaning(types.column.name).senses
    ):
        raise InputError(
            f"Column {types.column} shows rows that are no payments, {listed(wrong)}, and adding them may "
            f"misstate the claims. {advice}"
        )
    taken = "taken as claims (--claim-id sums a claim's rows)" if ids is None else "added like payments"
    record.warnings.append(
        f"Column {types.column} shows types of row, and those of {listed(wrong | unsure)} were {taken}. {advice}"
    )


def _pair(name: str, way: str) -> str:
    """As it is typed in any shell."""
    text = f"{name}={way}"
    return text if shlex.quote(text) == text else f'"{text}"'
