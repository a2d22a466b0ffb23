"""Signs that rows were summed which are not payments on one claim, or were not summed though they are."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow.compute as pc

from estruin.data.contents import Content
from estruin.data.entries import Entries
from estruin.data.parsing.cells import read_ids
from estruin.data.parsing.names import meaning
from estruin.data.table import Column, Floats, Integers, Mask, quoted


def id_doubts(
    roles: Mapping[str, Column], free: list[Column], entries: Entries, left_out: Mask
) -> Iterator[str]:
    """A sentence for each doubt. `entries` has one for each row."""
    amount, amounts = roles["amount"], np.where(left_out, np.nan, entries.amounts)
    valued = list(filter(_holds_valuations, free))
    if "claim_id" in roles:
        column = roles["claim_id"].blanked(left_out)
        ids = read_ids(column)
        witnesses = _witnesses(roles, free, entries)
        if reason := _why_no_id(ids, witnesses, left_out):
            yield (
                f"Column {column} does not seem to number the claims: it merges {np.sum(~left_out):,} rows "
                f"into {len(np.unique(ids[~left_out])):,} claims, and {reason}. Leave out --claim-id, or "
                "name a column with another id for each claim."
            )
        elif "date" in roles and roles["date"] in witnesses:
            yield from _ids_across_dates(column, ids, roles["date"], witnesses[roles["date"]])
        if "latest" not in roles:
            valued = valued or [each for each in free if _dates_snapshots(each, ids[~left_out], ~left_out)]
            yield from _running_totals(amount, amounts, ids, valued)
        yield from _payments_apart(column, amount, amounts)
    elif named := [column.blanked(left_out) for column in free if _names_claims(column)]:
        for column in named:
            ids = read_ids(column)
            counts = np.bincount(ids)
            if counts.max() > 1 and not _why_no_id(ids, _witnesses(roles, free, entries), left_out):
                latest = f"; if they are valuations, add --latest {valued[0]}" if valued else ""
                yield (
                    f"Ids in column {column} are repeated ({np.sum(counts > 1):,} of them, such as "
                    f"{column.cite(np.argmax(counts[ids] > 1))}), and each row was taken as a claim. If the "
                    f"rows are payments on one claim, sum them with --claim-id {column}{latest}."
                )
    elif valued:
        yield (
            f"Column {valued[0]} suggests a triangle, or claims valued at several dates, but "
            "each row was taken as one claim. Keep one row for each claim, with its latest amount."
        )


def _witnesses(roles: Mapping[str, Column], free: list[Column], entries: Entries) -> dict[Column, Integers]:
    """What one claim has only one of: its date of loss and its policy. Each is numbered, with -1 for none."""
    found = {}
    if entries.dates is not None and meaning(roles["date"].name).senses & {"event", "loss", "claim", "year"}:
        days = (entries.dates - np.datetime64("0001-01-01")).astype(np.int64)
        found[roles["date"]] = np.where(np.isnat(entries.dates), -1, days)
    for column in free:
        said = meaning(column.name)
        if said.kind == "id" and "policy" in said.senses and not said.senses & {"address", "label"}:
            found[column] = np.where(column.filled, read_ids(column), -1)
    return found


def _differing(ids: Integers, values: Integers) -> Mask:
    """The rows whose value is not that of the last row of their id."""
    known = values >= 0
    last = np.full(ids.max() + 1, -1)
    last[ids[known]] = values[known]
    return np.asarray(known & (last[ids] != values))


def _why_no_id(ids: Integers, witnesses: dict[Column, Integers], left_out: Mask) -> str | None:
    """A counter or a category joins rows that differ in their date of loss or their policy, or nearly all."""
    counts = np.bincount(ids[~left_out])
    repeated = counts > 1
    if counts.sum() < 10 or not repeated.any():
        return None
    agreed = False
    for column, values in witnesses.items():
        differ = np.unique(ids[_differing(ids, values) & ~left_out])
        if (counts[differ] - 1).sum() > max(4, (counts[repeated] - 1).sum() / 2):
            return f"the rows of one id differ in {column}"
        agreed |= not len(differ) and len(np.unique(values[values >= 0])) > 1
    claims = np.count_nonzero(counts)
    if not agreed and counts.sum() >= 20 and (counts.max() > counts.sum() / 3 or claims**2 < counts.sum()):
        return f"one id has {counts.max():,} rows"
    return None


def _holds_valuations(column: Column) -> bool:
    """Several valuation dates or development years, each shared by many rows."""
    said, cells = meaning(column.name), column.sample
    named = "valuation" in said.senses and not said.senses & {"unrelated", "amount", "label"}
    named &= said.complete or said.kind == "date"
    return named and 1 < len(cells.codes()[1]) <= len(cells) / 2 and bool(cells.matches(r"\d").all())


def _dates_snapshots(column: Column, ids: Integers, rows: Mask) -> bool:
    """Whatever its name: a few dates, each shared by many claims, and another in each row of a claim."""
    few = 1 < len(column.sample.codes()[1]) <= len(column.sample) / 8
    if not few or meaning(column.name).senses & {"movement", "paid"} or Content.of(column).dates < 0.9:
        return False
    codes = column.codes()[0][rows]
    return len(np.unique(ids)) < len(ids) == len(np.unique(ids * (codes.max() + 1) + codes))


def _running_totals(amount: Column, amounts: Floats, ids: Integers, valued: list[Column]) -> Iterator[str]:
    """Payments go up and down from row to row. Amounts to date, or copies of one amount, seldom fall."""
    rows = np.flatnonzero(amounts > 0)
    rows = rows[np.argsort(ids[rows], kind="stable")]
    steps = np.diff(amounts[rows])[np.diff(ids[rows]) == 0]
    if not len(steps):
        return
    if "cumulative" in meaning(amount.name).senses:
        sign = "its name suggests"
    elif valued:
        sign = f"column {valued[0]} suggests"
    elif len(steps) >= 20 and np.mean(steps >= 0) > 0.9:
        sign = "they seldom fall within a claim, which suggests"
    else:
        return
    yield (
        f"The amounts in {amount} were summed by claim, but {sign} that each is the claim's "
        "total so far. If so, the sums are too large: count only the latest row of each claim, with "
        f"--latest {valued[0] if valued else 'and the column that dates the rows'}."
    )


def _payments_apart(column: Column, amount: Column, amounts: Floats) -> Iterator[str]:
    """Payments on one claim that the sum missed, which makes the claims more and smaller."""
    ids = column.cells.unique()
    alike = pc.utf8_ltrim(pc.utf8_lower(ids.filter(pc.not_equal(ids, ""))), "0").value_counts()
    if len(twice := alike.filter(pc.greater(alike.field("counts"), 1))):
        yield (
            f"Some ids in {column}, such as {quoted(twice[0]['values'].as_py())}, differ only in letter case "
            "or leading zeros, and were taken as different claims. If they are one, write them alike."
        )
    if (blank := ~column.filled & (amounts > 0)).any():
        yield (
            f"Amounts without a claim id: {blank.sum():,}, such as {amount.cite(blank.argmax())}. Each was "
            f"taken as a claim; if they belong to the claim above, fill {column} down."
        )


def _ids_across_dates(column: Column, ids: Integers, date: Column, days: Integers) -> Iterator[str]:
    """One claim has one date of loss. Several show that ids are used again, perhaps anew each year."""
    if (differ := _differing(ids, days)).any():
        yield (
            f"The claim id {column.cite(differ.argmax())} has several dates in {date}. Its rows were "
            "summed, at the earliest date; if ids are used again for other claims, make them unique."
        )


def _names_claims(column: Column) -> bool:
    """A column called "Claim" does so if it has codes or whole numbers, not amounts or descriptions."""
    kind = meaning(column.name).kind
    return kind == "claim id" or (kind == "claim" and bool(column.sample.matches(r"^[\pL\d/_-]*\d$").all()))
