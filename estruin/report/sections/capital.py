"""The capital that each measure calls for, and the standard formula's beside it."""

import math
from collections.abc import Iterator, Sequence

from estruin._support.display import number, percent, within
from estruin.analysis.comparisons import formula_of
from estruin.analysis.results import Results
from estruin.analysis.rows import Capital, Expectation, Measure, RequiredCapital, Step
from estruin.report import cells
from estruin.report.cells import Table, interval, interval_title, joined, money, within_interval
from estruin.report.sections import year
from estruin.solvency.standard import SEGMENTS, StandardFormula

_TOTALS = {
    "premium_and_reserve_risk": "Standard formula, premium and reserve risk",
    "premium_risk": "Standard formula, premium risk alone",
    "like_for_like": "This model, like for like: loss beyond the expected, 99.5%",
    "value_at_risk": "This model: year-end loss, VaR 99.5%",
}
_STEPS = {
    "reserve_risk": "Less reserve risk, which this model leaves out",
    "tail": "This book's own spread and tail",
    "parameters": "Uncertainty of the parameters and of the tail",
    "expected_profit": "Less the expected result",
}


def measure_name(row: Measure | RequiredCapital) -> str:
    if isinstance(row, Measure) and row.measure != "ruin":
        return (
            f"Year-end loss, {'VaR' if row.measure == 'value_at_risk' else 'shortfall'} {percent(row.level)}"
        )
    target = round(1 - row.level, 15) if isinstance(row, Measure) else row.probability
    return f"Ruin {within(row.horizon)}, {percent(target, 6)}"


def required(row: Capital) -> str:
    """A predictive capital. Only a measure of the year-end loss can be infinite, and a value at risk may be near 0."""
    show = {"value_at_risk": money, "expected_shortfall": cells.firm}.get(
        getattr(row, "measure", ""), cells.needed
    )
    return show(row.predictive, row.mcse)


def measures(results: Results, *, ever: bool, gross: bool = False) -> list[Measure | RequiredCapital]:
    """Within the horizons or for ever: the board's figure, the other measures, then any further probabilities."""
    tables, lead = results.tables, ("ruin", results.horizon)
    own = tables.gross_risk_measures if gross else tables.risk_measures
    further = tables.gross_required_capital if gross else tables.required_capital
    rows: list[Measure | RequiredCapital] = [*sorted(own, key=lambda row: (row.measure, row.horizon) != lead)]
    rows += [row for row in further if row.probability != results.request.target]
    return [row for row in rows if (row.horizon == math.inf) == ever]


def table(results: Results, *, ever: bool = False, errors: bool = False) -> Table:
    tables, funds = results.tables, results.request.own_funds
    rows, gross = measures(results, ever=ever), measures(results, ever=ever, gross=True)
    columns: dict[str, Sequence[str]] = {
        "Measure": [measure_name(row) for row in rows],
        "Gross": [required(row) for row in gross],
        "Predictive": [required(row) for row in rows],
        "Error": [cells.plus_minus(row.predictive, row.mcse) for row in rows if errors],
        "Plug-in": [within_interval(row)(row.plug_in) for row in rows],
        interval_title(results): [interval(row) for row in rows],
        "Coverage": [cells.coverage(funds, row.predictive, row.mcse) for row in rows if funds is not None],
    }
    others = " and for the other tails" if len(tables.tails) > 1 else ""
    note = joined(
        not ever
        and f"The year-end loss is claims less premium; ruin may come at any time. Plug-in takes the best estimates of "
        f"the {results.plug_in_tail} tail as certain. Predictive allows for their error{others}, and is the figure to "
        "use. The interval is that of the capital which the true model would need.",
        any(columns["Error"]) and "Error is the Monte Carlo standard error.",
        cells.NOISE in (*columns["Gross"], *columns["Predictive"])
        and "A figure is too uncertain to give where it rests on the few heaviest draws.",
        not ever and funds is not None and "Coverage is own funds over the predictive figure.",
    )
    reasons = list(dict.fromkeys(row.reason for row in rows if row.reason))
    reasons += [f"Gross: {row.reason}" for row in gross if row.reason and row.reason not in reasons]
    title = cells.net("Required capital against ruin ever" if ever else "Required capital", results)
    return Table.of_columns(cells.in_unit(title, results), columns, [*filter(None, [note]), *reasons])


def standard_formula(results: Results) -> Iterator[Table]:
    if rows := results.tables.standard_formula:
        yield formula_table(formula_of(results.request, results.net.terms), rows, results.tables.year)


def formula_table(formula: StandardFormula, rows: Sequence[Step], expected: Sequence[Expectation]) -> Table:
    result = next(row for row in expected if row.quantity == "result")
    volumes = (
        f"segment {key} ({SEGMENTS[key].name}): {percent(SEGMENTS[key].premium * SEGMENTS[key].adjustment)} of a net "
        f"premium of {number(premium, 4)}"
        + (f" and {percent(SEGMENTS[key].reserve)} of reserves of {number(reserve, 4)}" if reserve else "")
        for key, premium, reserve in formula.segments[["premium", "reserve"]].itertuples()
    )
    note = (
        f"The formula is 3 standard deviations. Those are, in {'; in '.join(volumes)}. It follows {formula.version}, "
        "for one region. It gives no credit for expected profit, and leaves catastrophes to another module, whereas "
        "this model holds every large claim. Neither figure is a solvency capital requirement. Each line is rounded "
        "by itself."
    )

    def amount(row: Step) -> str:
        if row.step.startswith("premium"):
            return number(row.amount, 4)
        if row.step == "expected_profit":
            return "+" * (row.amount > 0) + year.shown(result)(row.amount)
        return (money if row.step in _TOTALS else cells.signed)(row.amount, row.mcse)

    return Table(
        "From the standard formula to this model",
        ["Step", "Amount"],
        [[(_TOTALS | _STEPS)[row.step], amount(row)] for row in rows],
        [note],
        totals=[place for place, row in enumerate(rows) if row.step in _TOTALS],
    )
