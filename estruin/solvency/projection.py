"""`Projection`: own funds over the years of a business plan, with the levels of the claims moving on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from estruin._support.arrays import Floats, Indices
from estruin._support.display import percent, rounded
from estruin._support.docstrings import documented
from estruin._support.summaries import standard_error
from estruin.levy import Brownian
from estruin.levy.retained import ScaledClaims
from estruin.solvency.batches import Batches
from estruin.solvency.decisions import SEARCH_DRAWS
from estruin.solvency.paths import Cells, Year
from estruin.solvency.plan import Plan
from estruin.solvency.terms import Terms
from estruin.solvency.weighted import Found, WeightedDraws

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVELS = (0.005, 0.05, 0.25, 0.5, 0.75, 0.95)
_PATHS_AT_ONCE = 1000
# No own funds meet a claim this many times the plan's own amounts.
_FATAL = 1000.0


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """Own funds year by year. Make one with `Risk.project`.

    Attributes
    ----------
    years
        By year from 1: its `premium` and the `dividend` planned; the `capital` needed at its end, for the year after;
        the predictive probability of `ruin` by then, and of being `under_capital` then, which includes ruin. The last
        three each have a Monte Carlo error, such as `ruin_mcse`.
    funds
        The quantiles of own funds at the end of each year from 0, with a column for each probability. Ruin leaves 0.
    """

    years: pd.DataFrame
    funds: pd.DataFrame

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the fan of own funds, and the capital needed."""
        from estruin.plots.decisions import plot_projection

        return plot_projection(self.funds, self.years["capital"], ax=ax)

    def _shown(self) -> pd.DataFrame:
        funds = self.funds[[0.05, 0.5, 0.95]].rename(columns=lambda level: f"funds {percent(level)}")
        amounts = self.years[["premium", "capital"]].join(funds).map(rounded)
        return amounts.join(self.years[["ruin", "under_capital"]].map(lambda p: percent(p, 2)))

    def __repr__(self) -> str:
        return self._shown().to_string()

    def _repr_html_(self) -> str:
        return self._shown().to_html()


def _levels(batches: Batches, years: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Each draw's factors on the claim rate and on the claims, over the first year's. Shaped (years, draws)."""
    posterior, index, time = batches.posterior, batches.selection.index, np.arange(years)[:, None]
    ones = np.ones((years, len(index)))
    if posterior.movement is None:
        return ones if posterior.slope is None else np.exp(time * posterior.slope[index]), ones
    drawn, moving = posterior.movement.parameters, batches.claims().history.moving

    def walk(trend: str, drift: str) -> Floats:
        steps = np.log1p(drawn[trend][index]) + drawn[drift][index] * rng.standard_normal(ones.shape)
        return np.exp(np.cumsum(steps * (time > 0), axis=0))

    return walk("yearly trend", "rate drift"), 1 + moving * (walk("size trend", "size drift") - 1)


@dataclass(frozen=True, eq=False)
class _Group:
    """Some draws in the first year. `credit` is what the premium need not pay of claims too small to be seen."""

    positions: Indices
    claims: Cells
    storms: Cells | None
    credit: Floats
    variance: Floats
    shock: Floats


def _groups(batches: Batches, top: float, size: int) -> Iterator[_Group]:
    terms = batches.terms
    for positions, draws in batches.groups:
        line, count = batches.net.line(draws, applied=0), len(positions)
        claims, storms = Cells.of(line.process.claims, count, top), None
        if line.storms is not None:
            experience, gross = batches.claims(), replace(terms, treaties=())
            share = experience.storms(terms.kept) / experience.storms(gross.kept)
            storms = Cells.of(ScaledClaims(line.storms, share), count, top)
        others = line.process.perturbation
        variance = others.sigma**2 if isinstance(others, Brownian) else 0.0
        rest = [
            np.broadcast_to(x, count) for x in (line.process.premium - terms.income, variance, line.shock)
        ]
        for start in range(0, count, size):
            at = slice(start, start + size)
            yield _Group(positions[at], claims.rows(at), storms and storms.rows(at), *(x[at] for x in rest))


def _year(group: _Group, now: Terms, then: Terms, rate: Floats, size: Floats, interest: float) -> Year:
    rate = rate[group.positions] * then.frequency / now.frequency
    size, storms = size[group.positions], group.storms
    amounts = np.minimum(group.claims.sizes * size[:, None], now.limits.amounts[-1])
    return Year(
        Cells(group.claims.rates * rate[:, None], amounts),
        # A larger book has larger storms, and no more of them.
        storms and Cells(storms.rates, storms.sizes * (rate * size)[:, None]),
        then.income + group.credit * rate * size,
        group.variance * (rate * size) ** 2,
        group.shock,
        now.treaties,
        then.premium / now.premium,
        interest,
    )


def _capitals(batches: Batches, typical: list[Terms], target: float, known: Found | None) -> list[Found]:
    """The capital for one year on each of some terms. A `known` one, on the present terms, corrects the others."""
    guess = known.value if known else batches.plug_in.required_capital(target, 1.0, 0.01).item()
    draws, solved = WeightedDraws.near(batches, guess, 1.0, SEARCH_DRAWS), {}
    for terms in dict.fromkeys([batches.terms, *typical]):
        alone = known and set(typical) == {batches.terms}
        solved[terms] = known if known and alone else draws.on(terms).capital(target, 1.0, guess)
        guess = solved[terms].value
    if known is None or not 0 < (own := solved[batches.terms].value) < math.inf:
        return [solved[each] for each in typical]
    return [Found(*(x * (solved[each].value / own) for x in known)) for each in typical]


def projected(
    batches: Batches,
    plan: Plan,
    own_funds: float,
    target: float,
    paths: int,
    rng: np.random.Generator,
    capital: Found | None = None,
) -> Projection:
    """`capital` is that for the `target` within one year, if it is known."""
    batches.require_plain("A projection", interest=True)
    now, terms, count = batches.terms, plan.terms(batches.terms), len(batches.selection.index)
    rates, scales = _levels(batches, plan.years + 1, rng)
    interest, dividends, each = (
        plan.each_year("interest", now.interest),
        plan.each_year("dividends"),
        -(-paths // count),
    )
    funds, alive = (
        np.full((plan.years + 1, count, each), own_funds),
        np.ones((plan.years + 1, count, each), bool),
    )
    top = _FATAL * (own_funds + sum(x.premium for x in terms) + batches.yearly_claims)
    for group in _groups(batches, top, max(_PATHS_AT_ONCE // each, 1)):
        at = group.positions
        for k in range(plan.years):
            ends, safe = _year(group, now, terms[k], rates[k], scales[k], interest[k]).run(funds[k, at], rng)
            alive[k + 1, at] = alive[k, at] & (rng.random(safe.shape) < safe)
            funds[k + 1, at] = np.maximum(ends - dividends[k], 0.0) * alive[k + 1, at]

    typical = [
        replace(
            x, frequency=x.frequency * float(np.median(rate)), severity=x.severity * float(np.median(size))
        )
        for x, rate, size in zip(terms[1:], rates[1:], scales[1:], strict=True)
    ]
    rows = []
    for k, needed in enumerate(_capitals(batches, typical, target, capital), start=1):
        row = {"premium": terms[k - 1].premium, "dividend": dividends[k - 1]}
        row |= {"capital": needed.value, "capital_mcse": needed.mcse}
        for name, events in {
            "ruin": ~alive[k],
            "under_capital": ~alive[k] | (funds[k] < needed.value),
        }.items():
            shares = events.mean(axis=1).reshape(batches.selection.shape)
            # That no path shows a thing does not prove it impossible.
            row |= {
                name: shares.mean(),
                f"{name}_mcse": standard_error(shares) if events.any() else 1 / events.size,
            }
        rows.append(row)
    quantiles = np.quantile(funds.reshape(len(funds), -1), LEVELS, axis=1).T
    return Projection(
        pd.DataFrame(rows, pd.RangeIndex(1, plan.years + 1, name="year")),
        pd.DataFrame(
            quantiles, pd.RangeIndex(plan.years + 1, name="year"), pd.Index(LEVELS, name="probability")
        ),
    )
