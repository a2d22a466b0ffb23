"""The years of the business plan, and what changed since the previous run."""

import math
from collections.abc import Iterator, Sequence

from estruin._support.display import count, number, percent, within
from estruin.analysis.plan import PlanYear
from estruin.analysis.previous import Change
from estruin.analysis.results import Results
from estruin.report import cells
from estruin.report.cells import Table, chance, given, held, in_unit, joined, money
from estruin.report.sections import capital, year

_STEPS = {
    "claims": "New claims, and their model",
    "premium": "Premium, expenses and interest",
    "programme": "Reinsurance programme",
    "all": "All changes",
}


def _rates(values: float | tuple[float, ...]) -> str:
    return ", ".join(map(percent, values)) if isinstance(values, tuple) else percent(values)


def assumptions(results: Results) -> str:
    plan, fit = results.request.plan, results.inference
    assert plan is not None
    later = "" if isinstance(plan.growth, tuple) else " after the first"
    moving = fit.posterior.movement is not None or fit.posterior.slope is not None
    return joined(
        f"The plan runs for {count(plan.years, 'year')}, from {held(results)}.",
        plan.growth is not None and f"The business grows by {_rates(plan.growth)} a year{later}.",
        plan.growth is None and plan.premium is not None and "The number of claims follows the premium.",
        plan.expenses is not None and f"Expenses are {_rates(plan.expenses)} of the premium.",
        plan.interest and f"Own funds earn {_rates(plan.interest)} a year.",
        plan.dividends and "Dividends are paid at each year's end, as far as own funds reach.",
        "The claims' levels move on by their fitted trend and drift, and the premium follows the plan alone."
        if moving
        else "The claims' levels stay as they are.",
        fit.settings.inflation is not None and "Amounts stay in the prices of the valuation date.",
        results.request.treaty
        and "The treaties are renewed on the same terms, for the same share of the premium.",
    )


def projection(results: Results) -> Iterator[Table]:
    if not (rows := results.tables.projection):
        return
    funds = {(row.year, row.probability): row.funds for row in results.tables.projected_funds}
    widths = {row.year: funds[row.year, 0.95] - funds[row.year, 0.05] for row in rows}
    columns = {
        "Year": [str(row.year) for row in rows],
        "Premium": [number(row.premium, 4) for row in rows],
        "Dividend": [given(row.dividend) for row in rows if any(each.dividend for each in rows)],
        "Own funds": [money(funds[row.year, 0.5], widths[row.year] / 50) for row in rows],
        "Capital needed": [cells.needed(row.capital, row.capital_mcse) for row in rows],
        "Under it": [chance(row.under_capital, row.under_capital_mcse) for row in rows],
        "Ruin by then": [chance(row.ruin, row.ruin_mcse) for row in rows],
    }
    note = (
        "Own funds are the median at the year's end. The capital needed then is that for ruin of "
        f"{percent(results.request.target)} within the year after, at its typical level of claims. The last "
        "two columns are the chances of being under it, which includes ruin, and of ruin at any moment so far."
    )
    yield Table.of_columns(in_unit("Own funds under the plan", results), columns, [note])


def outlook(rows: Sequence[PlanYear]) -> str:
    """For the first page."""
    worst, last = max(rows, key=lambda row: row.under_capital), rows[-1]
    return (
        f"The chance that own funds are under the capital needed peaks at "
        f"{chance(worst.under_capital, worst.under_capital_mcse)}, in year {worst.year:.0f}. That of ruin "
        f"{within(last.year)} is {chance(last.ruin, last.ruin_mcse)}."
    )


def _difference(value: float, precision: float) -> str:
    """To the last digit that the figures on either side of it have."""
    if not math.isfinite(value) or not value:
        return "none" if value == 0 else number(value)
    places = -math.floor(math.log10(precision if 0 < precision < math.inf else abs(value) / 10))
    return "+" * (round(value, places) > 0) + cells.decimals(round(value, places), max(places, 0))


def changes(results: Results) -> Iterator[Table]:
    if (before := results.previous) is None:
        return
    first, *steps = results.tables.changes
    result, need, now = results.tables.expected("result"), results.capital, results.reinsurance

    def step(row: Change) -> list[str]:
        return [
            _STEPS[row.step],
            _difference(row.capital_change, need.mcse),
            _difference(row.result_change, (result.upper - result.lower) / 20),
        ]

    yield Table(
        in_unit("From the previous run to this one", results),
        ["Step", f"Capital, ruin {within(results.horizon)}", "Expected result"],
        [
            [
                "Previous run",
                cells.needed(first.capital, first.capital_mcse),
                year.shown(result)(first.result),
            ],
            *map(step, steps),
            ["This run", capital.required(need), year.result(results)],
        ],
        ["Each step keeps those before it. The first also holds the two fits' Monte Carlo errors."],
        totals=[0, len(steps) + 1],
    )
    claims, terms, funds = (
        results.inference.claims,
        results.net.terms,
        (before.own_funds, results.request.own_funds),
    )
    needs = (first.capital, first.capital_mcse), (need.predictive, need.mcse)
    rows = {
        "Date": [str(each or "") for each in (before.date, results.request.valuation_date or claims.end)],
        "Claims in the history": [f"{before.claims:,}", f"{len(claims):,}"],
        "Premium": [number(before.premium, 4), number(terms.premium, 4)],
        "Expenses": [percent(before.expenses), percent(terms.expenses)],
        "Reinsurance": [
            ", then ".join(each) or "none" for each in (before.treaties, now.treaties if now else [])
        ],
        "Its cost": [number(before.cost, 4), number(terms.cost, 4)],
        "Own funds": ["" if each is None else given(each) for each in funds],
        "Coverage": [
            "" if each is None else cells.coverage(each, *x) for each, x in zip(funds, needs, strict=True)
        ],
    }
    shown = [[name, *pair] for name, pair in rows.items() if any(pair)]
    yield Table("The two runs", ["Item", "Previous", "This one"], shown, left=3)
