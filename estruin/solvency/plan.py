"""A business plan, checked and spelt out year by year."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import NOT_NEGATIVE, POSITIVE, Floats, Range
from estruin._support.checks import checked_count
from estruin.errors import InputError
from estruin.solvency.arguments import listed
from estruin.solvency.terms import Terms

_MOST_YEARS = 30
_RANGES = {
    "growth": Range("above -1 and at most 1.5 (write 4% as 0.04)", lambda x: (x > -1) & (x <= 1.5)),
    "premium": POSITIVE,
    "expenses": Range("from 0 to under 1 (write 25% as 0.25)", lambda x: (x >= 0) & (x < 1)),
    "interest": Range("between -0.5 and 0.5 (write 2% as 0.02)", lambda x: np.abs(x) <= 0.5),
    "dividends": NOT_NEGATIVE,
}


@dataclass(frozen=True)
class Plan:
    """The arguments of `Risk.project`. Each but `years` is None, one number, or a tuple with one for each year."""

    years: int = 5
    growth: float | tuple[float, ...] | None = None
    premium: float | tuple[float, ...] | None = None
    expenses: float | tuple[float, ...] | None = None
    interest: float | tuple[float, ...] | None = None
    dividends: float | tuple[float, ...] | None = None

    @classmethod
    def of(cls, years: object = None, **given: ArrayLike | None) -> Plan:
        """With no number of `years`, that of a list, or else five."""
        arrays = {
            name: listed(f"plan's {name}", x, _RANGES[name]) for name, x in given.items() if x is not None
        }
        lengths = {name: len(x) for name, x in arrays.items() if x.ndim}
        count = checked_count(max(lengths.values(), default=5) if years is None else years, "number of years")
        if count > _MOST_YEARS:
            raise InputError(f"A plan runs for at most {_MOST_YEARS} years, not {count:,}.")
        for name, length in lengths.items():
            if length != count:
                raise InputError(
                    f"The plan runs for {count} years, but its {name} has {length} values: give one for each year, "
                    "or one for all."
                )
        return cls(count, **{name: tuple(x.tolist()) if x.ndim else x.item() for name, x in arrays.items()})

    def each_year(self, name: str, otherwise: float = 0.0) -> Floats:
        """A value for each year and for the one after the plan, which repeats the last value or rise."""
        given = getattr(self, name)
        values = np.broadcast_to(otherwise if given is None else given, self.years).astype(float)
        rise = values[-1] / values[-2] if name == "premium" and self.years > 1 else 1.0
        return np.append(values, values[-1] * rise)

    def volumes(self, premium: float) -> Floats:
        """Each year's business over that which earns this `premium`."""
        if self.growth is None and self.premium is not None:
            return self.each_year("premium") / premium
        growth = self.each_year("growth")
        if not isinstance(self.growth, tuple):
            growth[0] = 0.0
        return np.asarray(np.cumprod(1 + growth))

    def terms(self, now: Terms) -> list[Terms]:
        """The claim rate follows the volume. The price of reinsurance keeps its share of the premium."""
        volumes = self.volumes(now.premium)
        premiums = now.premium * volumes if self.premium is None else self.each_year("premium")
        return [
            replace(
                now, premium=p, expenses=e, cost=now.cost * (p / now.premium), frequency=now.frequency * v
            )
            for p, e, v in zip(
                premiums.tolist(),
                self.each_year("expenses", now.expenses).tolist(),
                volumes.tolist(),
                strict=True,
            )
        ]
