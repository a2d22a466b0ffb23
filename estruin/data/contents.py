"""What a column holds, whatever its name says."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass

import numpy as np

from estruin.data.parsing.amounts import number_form, values_of
from estruin.data.parsing.cells import cell_kind
from estruin.data.table import Column, Floats, pattern_of


@dataclass(frozen=True, eq=False)
class Content:
    """The shares of numbers, dates and cells with a digit in a sample, and its values if all are whole."""

    column: Column
    numbers: float
    dates: float
    digits: float
    whole: list[int]

    @classmethod
    def of(cls, column: Column) -> "Content":
        cells = column.sample.texts()
        kinds, size = Counter(map(cell_kind, cells)), max(len(cells), 1)
        bare = [cell.removesuffix(".0") for cell in cells]
        whole = [int(cell) for cell in bare if cell.isascii() and cell.isdigit() and len(cell) < 30]
        digits = sum("9" in pattern_of(cell) for cell in cells)
        whole = whole if len(whole) >= 0.9 * kinds["number"] else []
        return cls(column, kinds["number"] / size, kinds["date"] / size, digits / size, whole)

    @property
    def calendar_numbers(self) -> bool:
        """Whether the cells are all years, or all dates like 20200131."""
        last = dt.date.today().year + 1
        days = all(
            1900 <= n // 10000 <= last and 1 <= n // 100 % 100 <= 12 and 1 <= n % 100 <= 31
            for n in self.whole
        )
        return bool(self.whole) and (days or all(1900 <= n <= last for n in self.whole))

    @property
    def serial(self) -> bool:
        """Whether the cells look like ids: a counter, leading zeros, or long numbers close together."""
        values = np.array(self.whole, float)
        if len(values) < 3:
            return False
        if np.mean(self.column.sample.matches(r"^0\d+$")) > 0.2:
            return True
        distinct = len(set(self.whole)) / len(values)
        counter = distinct == 1 and np.ptp(values) < 1.5 * len(self.column)
        return bool(
            counter or (distinct > 0.3 and values.min() >= 1000 and np.ptp(values) < 0.1 * values.min())
        )

    @property
    def coded(self) -> bool:
        """Whether the cells are distinct whole numbers of one length, as ids are and large claims may be."""
        lengths = {len(str(number)) for number in self.whole}
        unround = sum(number % 10 > 0 for number in set(self.whole))
        return len(lengths) == 1 and min(lengths) >= 5 and unround >= max(3, 0.7 * len(self.whole))

    @property
    def varied(self) -> bool:
        """Whether the cells could be money, rather than flags or small counts."""
        return not self.whole or max(self.whole) > 100

    @property
    def one_length(self) -> bool:
        """Whether many cells are whole numbers of one length, as postcodes are and claims seldom."""
        return len(self.whole) >= 10 and len({len(str(number)) for number in self.whole}) == 1


def rough_values(column: Column, decimal: str = ".") -> Floats:
    """The numbers of a column that has no role, with 0 for any other cell. It is never refused."""
    values = np.zeros(len(column)) if column.stored is None else np.nan_to_num(column.stored)
    texts = column if column.stored is None else column.blanked(~np.isnan(column.stored))
    for pattern in texts.patterns():
        form = number_form(pattern.text)
        if form is not None:
            values[pattern.rows] = values_of(pattern, form, decimal)
    return np.clip(values, -1e100, 1e100)
