"""Rows that sum up the claims, and would otherwise be the largest of them.

A word is not enough, since "Total loss" is also a kind of claim. A row is a total if such a word stands in
place of its date or id, or in a row that lacks what claims have; or if its amount is the sum of others.
"""

from dataclasses import dataclass

import numpy as np

from estruin.data.parsing.cells import cell_kind
from estruin.data.parsing.names import meaning
from estruin.data.table import Column, Dates, Floats, Mask, Record, Table

_TOTAL = (
    r"(grand |sub[ -]?|sous[ -]|zwischen|gesamt|end|eind|jahres|teil)?"
    r"(total(s|e|es|i|en)?|totaux|totaal|sum|summen?|somme|suma|somma|som|"
    r"gesamt(betrag|ergebnis|schaden)?|insgesamt|ergebnis|overall|i alt|totalt|summa|yhteensä|razem|celkem|"
    r"összesen|итого|σ|∑|[üu]e?bertrag|(carried|brought) forward|[àa] reporter|riporto|suma y sigue)"
)
_STATISTIC = (
    r"average|avg|mean|median|st(an)?d(ard)?\.? ?dev\w*|largest|smallest|"
    r"count|records|rows|number of \w+|min(imum)?|max(imum)?|mittelwert|"
    r"durchschnitt|anzahl|moyenne|nombre|promedio|media|gemiddelde?|aantal"
)
# Every column meets this expression, and with all of Unicode's letters it compiles several times slower.
_LETTERS = "a-zà-öø-žа-я"
_LABEL = rf"^[^{_LETTERS}\d]*({_TOTAL}|{_STATISTIC})([^{_LETTERS}]|$)|[^{_LETTERS}]{_TOTAL}[^{_LETTERS}\d]*$"
# The word alone, or with no more than a year, a figure or a word for what is summed.
_BARE_LABEL = (
    rf"^[^\pL]*{_TOTAL}( (g[eé]n[eé]ral|generale|complessivo|amount|claims|paid|incurred|[a-z]{{3}}$))?"
    r"([:\s][^\pL]*|[^\pL\d]*)$"
)


@dataclass(frozen=True, eq=False)
class Clues:
    """What the text of each row says, before any amount is read."""

    labelled: Mask
    lacking: Mask
    certain: Mask
    bare: dict[Column, Mask]


def find_clues(table: Table, amount: Column, date: Column | None) -> Clues:
    """Find the rows with a word like "Total", and those of them that are totals whatever their amount."""
    lacking = _lacking(table, amount, date)
    labelled, certain, bare_cells = np.zeros_like(lacking), np.zeros_like(lacking), {}
    for column in table.columns:
        only_numbers = column.stored is not None and not np.isnan(column.stored[column.filled]).any()
        if only_numbers or not (cells := column.matches(_LABEL)).any():
            continue
        rows = np.flatnonzero(cells)
        bare = np.zeros_like(cells)
        bare[rows] = column.take(rows).matches(_BARE_LABEL)
        labelled |= cells
        if column is date:
            certain |= cells
        elif column is amount or _holds_ids_or_values(column):
            certain |= bare | (cells & lacking & (column is not amount))
        else:
            bare_cells[column] = bare
            # A label that complete rows have too is a kind of claim.
            kind = column.among(column.take(np.flatnonzero(cells & ~lacking)).codes()[1])
            certain |= (bare if date is None else cells) & lacking & ~kind
    if len(table.columns) == 1 and certain[-2:].tolist() == [True, False]:
        certain[-1] = not amount.matches(r"\d")[-2]  # In a single column the label stands above its figure.
    return Clues(labelled, lacking, certain, bare_cells)


def _holds_ids_or_values(column: Column) -> bool:
    kinds = [cell_kind(cell) for cell in column.sample.texts()]
    return meaning(column.name).kind in ("claim id", "id") or kinds.count("text") < len(kinds) / 2


def _lacking(table: Table, amount: Column, date: Column | None) -> Mask:
    """Rows with no date or, where there are no dates, with a blank in a column that claims fill."""
    if date is not None:
        return ~date.matches(r"\d")
    lacking = np.zeros(len(table), bool)
    for column in table.columns:
        if column is not amount and column.filled.mean() >= 0.7:
            lacking |= ~column.filled
    return lacking


def find_totals(clues: Clues, amount: Column, values: Floats, dated: bool, record: Record) -> Mask:
    """Find the rows of totals and subtotals, now that the amounts are known."""
    values = np.nan_to_num(values)
    suspect = clues.certain | clues.labelled | clues.lacking
    totals = clues.certain | _adding_up(values, suspect, clues.labelled)
    totals |= _statistics(values, totals, clues.labelled)
    ends = np.flatnonzero(~totals & (values != 0))
    for column, bare in clues.bare.items():
        kept = np.flatnonzero(bare & ~totals)
        if not dated and len(kept) == 1 and kept[0] in (*ends[:1], *ends[-1:]):
            # With nothing else to tell by, it is a total that has gone stale, or covers filtered rows.
            totals[kept] = values[kept[0]] == values[ends].max()
        if 0 < np.sum(bare & ~totals) <= 3 and meaning(column.name).kind != "label":
            record.warnings.append(
                f"The row with {column.cite(kept[-1])} was kept as a claim, because it is complete and its "
                "amount is not the sum of the others. If it is a total, delete it."
            )
    totals |= _grand_total(amount, values, totals, suspect, record)
    return totals


def find_footer(
    table: Table, amount: Column, date: Column | None, values: Floats, totals: Mask, record: Record
) -> Mask:
    """Figures under the table that neither have a total's label nor add up."""
    footer = _under_the_total(table, amount, date, values, totals)
    # The sum of filtered rows stands alone in the last row, and exceeds every claim.
    others = np.nan_to_num(values[:-1][~totals[:-1]])
    if len(others) >= 5 and values[-1] > others.max() and sum(map(bool, table.row(len(table) - 1))) == 1:
        footer[-1] |= sum(bool(column.filled[:-1].mean() > 0.9) for column in table.columns) >= 3
    footer &= ~totals & (np.nan_to_num(values) != 0)
    if footer.any():
        record.warnings.append(
            f"Figures under the table, such as {amount.cite(footer.argmax())}, do not look like claims and "
            "were left out as totals. If they are claims, fill in their rows or give --keep-totals."
        )
    return footer


def _under_the_total(table: Table, amount: Column, date: Column | None, values: Floats, totals: Mask) -> Mask:
    """Rows such as the premium under the final total, but not the claims that were added there later."""
    footer = np.zeros_like(totals)
    rows = np.flatnonzero(totals)
    sums = np.cumsum(np.where(totals, 0, np.nan_to_num(values)))[rows] if len(rows) else 0
    closing = rows[_close(values[rows], sums)]
    if not len(closing) or len(table) - closing[-1] > min(20, closing[-1]):
        return footer
    below = np.arange(closing[-1], len(table))
    if date is not None:
        footer[below] = ~date.take(below).matches(r"\d")
    else:
        for column in table.columns:
            # A claim there would have a number, or a text that the claims above have too.
            cells = column.take(below)
            texts = cells.matches(r"^\D*\pL\D*$") & (column is not amount)
            footer[below[texts]] |= np.array(
                [not column.among([cells[row]])[: below[0]].any() for row in np.flatnonzero(texts)], bool
            )
    return footer


def period_totals(values: Floats, dates: Dates) -> Mask:
    """Subtotals with a date of their own: in most years or months, one row is the sum of the rest."""
    found = np.zeros(len(values), bool)
    rows = np.flatnonzero(~np.isnat(dates) & ~np.isnan(values))
    if not len(rows):
        return found
    months = dates[rows].astype("datetime64[M]").astype(np.int64)
    for period in (months // 12, months):
        period = period - period.min()
        amounts = np.where(found[rows], 0, values[rows])
        largest = np.zeros(period.max() + 1)
        np.maximum.at(largest, period, amounts)
        fits = _close(largest, np.bincount(period, amounts).astype(float) - largest)
        # Two equal claims prove nothing, and nor does one period.
        telling = np.bincount(period, amounts != 0) > 3
        if np.sum(fits & telling) >= max(2, telling.sum() / 2):
            equal = np.flatnonzero(fits[period] & (amounts == largest[period]))[::-1]
            found[rows[equal[np.unique(period[equal], return_index=True)[1]]]] = True
    return found


def report_totals(totals: Mask, table: Table, record: Record) -> None:
    """Count the totals, and say where they were."""
    record.excluded["total row"] = count = int(totals.sum())
    if count:
        numbers = ", ".join(map(str, table.row_numbers[totals][:10])) + (", ..." if count > 10 else "")
        record.decisions["totals"] = f"left out, in {'rows' if count > 1 else 'row'} {numbers}"


def _close(amount: Floats | float, total: Floats | float) -> Mask:
    # Amounts are often shown rounded, and summed before the rounding.
    return np.asarray(np.isclose(amount, total, rtol=1e-4, atol=0) & (np.asarray(total) != 0))


def _adding_up(values: Floats, suspect: Mask, labelled: Mask) -> Mask:
    """The suspect rows whose amount is the sum of the block above or below them, or of all other rows."""
    rows = np.flatnonzero(suspect)
    found = np.zeros(len(values), bool)
    block = np.cumsum(suspect)[~suspect]
    sums = np.bincount(block, values[~suspect], minlength=len(rows) + 1)
    sizes = np.bincount(block, minlength=len(rows) + 1)
    found[rows] = _close(values[rows], sums.sum()) & (sizes.sum() > 1)
    for side in (slice(None, -1), slice(1, None)):
        fits = _close(values[rows], sums[side].astype(float))
        # Among thousands of rows some add up by chance; subtotals do so as a rule.
        for group in (labelled[rows], np.ones(len(rows), bool)):
            as_a_rule = np.sum((fits | found[rows]) & group) >= np.sum((values[rows] != 0) & group) / 3
            if as_a_rule and np.any(fits & group & (sizes[side] > 1)):
                found[rows] |= fits & group
    # Subtotals by year or by class, wherever they stand, together make the total.
    for rest in (labelled & ~found, suspect & ~found):
        if sizes.sum() > rest.sum() and _close(values[rest].sum(), sums.sum()):
            return found | rest
    return found


def _statistics(values: Floats, totals: Mask, labelled: Mask) -> Mask:
    """A block of labelled rows at either end, such as Total, Average and Count, if one of them checks out."""
    found = np.zeros(len(values), bool)
    ordinary = np.flatnonzero(~(labelled | totals))
    if len(ordinary) < 2:
        return found
    for block in (slice(0, ordinary[0]), slice(ordinary[-1] + 1, None)):
        if len(values[block]):
            claims = values[ordinary]
            figures = np.array([claims.sum(), claims.mean(), len(claims)])
            found[block] = _close(values[block, None], figures).any()
    return found


def _grand_total(amount: Column, values: Floats, totals: Mask, suspect: Mask, record: Record) -> Mask:
    """The sum of all other rows in the first or the last row, which may have no label at all."""
    found = np.zeros(len(values), bool)
    rows = np.flatnonzero(~totals & (values != 0))
    if len(rows) < 3:
        return found
    for row, others in ((rows[-1], rows[:-1]), (rows[0], rows[1:])):
        total = values[others].sum()
        if suspect[row] and _close(values[row], total):
            found[row] = True
        elif len(others) >= 4 and abs(values[row] - total) <= (1e-4 if len(others) > 50 else 1e-9) * total:
            # Round amounts in a short list can add up by chance.
            found[row] = len(others) >= 10 or values[row] % 1 != 0
            outcome = "It was left out as a total; --keep-totals keeps it."
            record.warnings.append(
                f"The amount {amount.cite(row)} of column {amount} is the sum of all the "
                f"others. {outcome if found[row] else 'If it is a total, delete it.'}"
            )
    return found
