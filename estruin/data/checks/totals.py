"""Rows that sum up the claims, and would otherwise be the largest of them.

A total adds something up. A word is not enough, since "Total loss" is also a kind of claim. Only a row with no
claim number, whose label stands alone or in place of its date or id, is left out without that proof.
"""

import re
from dataclasses import dataclass

import numpy as np

from estruin.data.parsing.cells import cell_kind
from estruin.data.parsing.names import meaning
from estruin.data.table import Column, Dates, Floats, Mask, Record, Table, pattern_of, quoted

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
LABEL = rf"^[^{_LETTERS}\d]*({_TOTAL}|{_STATISTIC})([^{_LETTERS}]|$)|[^{_LETTERS}]{_TOTAL}[^{_LETTERS}\d]*$"
# The word alone, or with no more than a year, a figure or a word for what is summed.
_BARE_LABEL = (
    rf"^[^\pL]*{_TOTAL}( (g[eé]n[eé]ral|generale|complessivo|amount|claims|paid|incurred|[a-z]{{3}}$))?"
    r"([:\s][^\pL]*|[^\pL\d]*)$"
)


_BARE_STATISTIC = rf"^[^\pL]*({_STATISTIC})( (claims?|amount|loss))?[^\pL]*$"


@dataclass(frozen=True, eq=False)
class Clues:
    """What the text of each row says, before any amount is read.

    A row is `labelled` by a word like "Total". It is `likely` a total if it also lacks what claims have, and
    `certain` if it could not be a claim. `numbered` rows have a claim number, and a label beside it.
    """

    labelled: Mask
    lacking: Mask
    likely: Mask
    certain: Mask
    numbered: Mask
    bare: dict[Column, Mask]


def find_clues(table: Table, amount: Column, date: Column | None) -> Clues:
    """Find the rows with a word like "Total", and those of them that are totals whatever their amount."""
    lacking = _lacking(table, amount, date)
    labelled, likely, certain, dateless = (np.zeros_like(lacking) for _ in range(4))
    bare_cells = {}
    for column in table.columns:
        only_numbers = column.stored is not None and not np.isnan(column.stored[column.filled]).any()
        if only_numbers or not (cells := column.matches(LABEL)).any():
            continue
        rows = np.flatnonzero(cells)
        bare = np.zeros_like(cells)
        bare[rows] = column.take(rows).matches(_BARE_LABEL)
        labelled |= cells
        if column is date:
            certain, dateless = certain | cells, bare
        elif column is amount or _holds_ids_or_values(column):
            certain |= bare | (
                cells & lacking & (column is not amount) & ~_like_the_rest(column, cells, lacking)
            )
        else:
            bare_cells[column] = bare
            # A label that complete rows have too is a kind of claim.
            kind = column.among(column.take(np.flatnonzero(cells & ~lacking)).codes()[1])
            likely |= cells & lacking & ~kind
            certain |= (bare | column.matches(_BARE_STATISTIC)) & lacking & ~kind
    if len(table.columns) == 1 and certain[-2:].tolist() == [True, False]:
        certain[-1] = not amount.matches(r"\d")[-2]  # In a single column the label stands above its figure.
    numbered = np.zeros_like(lacking)
    for column in table.columns if labelled.any() else ():
        if column not in (amount, date) and _numbers_claims(column):
            numbered |= _like_the_rest(column, labelled, lacking)
    numbered &= ~dateless
    return Clues(labelled, lacking, (likely | certain) & ~numbered, certain & ~numbered, numbered, bare_cells)


def _holds_ids_or_values(column: Column) -> bool:
    kinds = [cell_kind(cell) for cell in column.sample.texts()]
    return _numbers_claims(column) or kinds.count("text") < len(kinds) / 2


def _numbers_claims(column: Column) -> bool:
    """By its name, unless it holds words; or because each cell is a code of its own, like C017."""
    cells = column.sample
    if meaning(column.name).kind in ("claim id", "id"):
        return len(cells) > 0 and cells.matches(r"\d").mean() >= 0.5
    codes = cells.matches(r"^(\pL+[-/_.]?\d|\d+[-/_]?\pL)[\w/.-]*$")
    return len(cells) >= 5 and codes.mean() > 0.8 and len(cells.codes()[1]) > 0.9 * len(cells)


def _like_the_rest(column: Column, where: Mask, lacking: Mask) -> Mask:
    """Those of these rows whose cell is written as in complete rows: with digits and letters in their places."""

    def shapes(rows: Mask, most: int) -> list[str]:
        texts = column.take(np.flatnonzero(rows)[:most]).texts()
        return [re.sub(r"9+", "9", re.sub(r"[^\W\d]", "a", pattern_of(text))) for text in texts]

    usual = {shape for shape in shapes(~where & ~lacking, 5000) if "9" in shape}
    found = np.zeros_like(where)
    found[where] = [shape in usual for shape in shapes(where, len(where))]
    return found & ~column.matches(_BARE_LABEL) if found.any() else found


def _lacking(table: Table, amount: Column, date: Column | None) -> Mask:
    """Rows with no date or, where there are no dates, with a blank in a column that claims fill."""
    if date is not None:
        return ~date.matches(r"\d")
    lacking = np.zeros(len(table), bool)
    for column in table.columns:
        if column is not amount and column.filled.mean() >= 0.7:
            lacking |= ~column.filled
    return lacking


def find_totals(
    clues: Clues, amount: Column, values: Floats, dated: bool, record: Record
) -> tuple[Mask, Mask]:
    """Find the totals and subtotals, now that the amounts are known; and those of them that add nothing up."""
    values = np.nan_to_num(values)
    suspect = clues.likely | clues.labelled | clues.lacking
    proven = _adding_up(values, suspect, clues) | _running_sums(values, clues)
    proven |= _statistics(values, proven | clues.certain, clues.labelled & ~clues.numbered)
    totals = proven | clues.certain
    ends = np.flatnonzero(~totals & (values != 0))
    for column, bare in clues.bare.items():
        kept = np.flatnonzero(bare & ~totals)
        if not dated and len(kept) == 1 and kept[0] in (*ends[:1], *ends[-1:]):
            # With nothing else to tell by, it is a total that has gone stale, or covers filtered rows.
            totals[kept] = values[kept[0]] == values[ends].max() and not clues.numbered[kept[0]]
        if 0 < np.sum(bare & ~totals) <= 3 and meaning(column.name).kind != "label":
            record.warnings.append(
                f"The row with {column.cite(kept[-1])} was kept as a claim, because it "
                "is not the sum of other rows. If it is a total, delete it."
            )
    grand = _grand_total(amount, values, totals, suspect, record)
    if (spared := clues.likely & ~totals & ~grand & (values > 0)).any():
        record.warnings.append(
            f"Rows that are described like totals but add up no others were kept as claims: {spared.sum():,}, "
            f"the largest being {amount.cite(np.argmax(values * spared))}. If they are totals, delete them."
        )
    return totals | grand, totals & ~proven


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


def report_totals(totals: Mask, unproven: Mask, table: Table, values: Floats, record: Record) -> None:
    """Count the totals and show them. Warn of those that add nothing up, and would matter as claims."""
    record.excluded["total row"] = int(totals.sum())
    if not totals.any():
        return
    values = np.nan_to_num(values)

    def shown(where: Mask) -> str:
        rows = np.flatnonzero(where)
        largest = np.sort(rows[np.argsort(-values[rows], kind="stable")[:5]])
        cited = (
            f"row {table.row_numbers[row]} ({quoted(' | '.join(filter(None, table.row(row))))})"
            for row in largest
        )
        return ", ".join(cited) + (f" and {len(rows) - 5:,} smaller" if len(rows) > 5 else "")

    record.decisions["totals"] = f"left out: {shown(totals)}"
    claims = values[~totals & (values > 0)]
    if would_matter(values[unproven], claims):
        record.warnings.append(
            f"Rows labelled as totals were left out, though they add up no others: {shown(unproven)}. The "
            f"other rows come to {values[~totals].sum():,.2f}. Check that none is missing; if these are "
            "claims, give --keep-totals."
        )


def would_matter(left_out: Floats, claims: Floats) -> bool:
    """Whether these amounts are over 5% of the claims' sum, or one is among the largest 1%.

    A handful of claims has no sum or tail to speak of.
    """
    if len(claims) < 5 or not len(left_out):
        return False
    return bool(left_out.sum() > 0.05 * claims.sum() or np.mean(claims > left_out.max()) < 0.01)


def _close(amount: Floats | float, total: Floats | float) -> Mask:
    # Amounts are often shown rounded, and summed before the rounding.
    return np.asarray(np.isclose(amount, total, rtol=1e-4, atol=0) & (np.asarray(total) != 0))


def _adding_up(values: Floats, suspect: Mask, clues: Clues) -> Mask:
    """The suspect rows whose amount is the sum of the block above or below them, or of all other rows."""
    rows, labelled = np.flatnonzero(suspect), clues.labelled
    found = np.zeros(len(values), bool)
    block = np.cumsum(suspect)[~suspect]
    sums = np.bincount(block, values[~suspect], minlength=len(rows) + 1)
    sizes = np.bincount(block, minlength=len(rows) + 1)
    # A complete row amid the claims is no grand total, whatever its amount.
    amid = (np.cumsum(sizes)[:-1] % max(sizes.sum(), 1) > 0) & ~(clues.lacking | clues.certain)[rows]
    found[rows] = _close(values[rows], sums.sum()) & (sizes.sum() > 1) & ~amid
    for side in (slice(None, -1), slice(1, None)):
        fits = _close(values[rows], sums[side].astype(float))
        # Among thousands of rows some add up by chance; subtotals do so as a rule.
        for group in (labelled[rows], np.ones(len(rows), bool)):
            as_a_rule = np.sum((fits | found[rows]) & group) >= np.sum((values[rows] != 0) & group) / 3
            if as_a_rule and np.any(fits & group & (sizes[side] > 1)):
                found[rows] |= fits & group
    # Subtotals by year or by class, wherever they stand, together make the total.
    for rest in (labelled & ~found, suspect & ~found):
        if sizes.sum() > rest.sum() > 1 and _close(values[rest].sum(), sums.sum()):
            return found | rest
    return found


def _running_sums(values: Floats, clues: Clues) -> Mask:
    """Likely totals that add up the rows since, or until, another total: at any level, or carried forward.

    A row that adds nothing up counts as a claim in the sums after it.
    """
    found = np.zeros(len(values), bool)
    if not clues.likely.any():
        return found
    ordinary = np.where(clues.likely, 0, values)
    # Whole amounts may each have been rounded.
    rounding = 0.005 if np.any(ordinary % 1) else 0.5
    for order in (slice(None), slice(None, None, -1)):
        rows, figures, marks = np.flatnonzero(clues.likely[order]), values[order], found[order]
        sums, counts = (np.cumsum(each[order])[rows] for each in (ordinary, ordinary != 0))
        # The sum and the count of the claims before the first row, and before each total.
        starts, known, kept = np.zeros((len(rows) + 1, 2)), 1, np.zeros(2)
        for row, so_far in zip(rows, np.column_stack([sums, counts]), strict=True):
            so_far += kept
            total, count = (so_far - starts[np.r_[0, max(1, known - 200) : known]]).T
            slack = np.minimum(rounding * (1 + np.sqrt(count)), 0.01 * np.abs(total))
            fits = _close(figures[row], total) | (np.abs(figures[row] - total) < slack)
            marks[row] |= np.any(fits & ((count > 1) | (known > 1) | clues.certain[order][row]))
            if marks[row] or clues.certain[order][row]:
                starts[known], known = so_far, known + 1
            else:
                kept += figures[row], 1
        if np.all(found | ~clues.likely):
            break
    rest = clues.likely & ~found
    return found | (rest & _close(values[rest].sum(), ordinary.sum()))


def _statistics(values: Floats, totals: Mask, labelled: Mask) -> Mask:
    """A block of labelled rows at either end, such as Total, Average and Count, if one of them checks out."""
    found = np.zeros(len(values), bool)
    ordinary = np.flatnonzero(~(labelled | totals))
    if len(ordinary) < 2:
        return found
    for block in (slice(0, ordinary[0]), slice(ordinary[-1] + 1, None)):
        if len(values[block]):
            claims = values[ordinary]
            figures = np.array([claims.sum(), claims.mean(), len(claims), claims.max(), np.median(claims)])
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
