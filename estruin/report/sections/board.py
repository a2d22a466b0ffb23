"""The first page of one book's report."""

import math

from estruin._support.display import count, number, percent
from estruin.analysis.results import Results
from estruin.report import first_page
from estruin.report.first_page import REMEDY, FirstPage
from estruin.report.sections import doubts, plan, premium


def _facts(results: Results) -> dict[str, str]:
    """What was analysed and on what terms, then a look back and ahead if that was asked for."""
    request, treaties, changes = results.request, results.reinsurance, results.tables.changes
    facts = {
        "Claims": first_page.history(results.inference.claims, request)
        + (
            ""
            if results.inference.posterior.wait_shape is None
            else " They arrive after gamma waits, as fitted."
        ),
        "Premium": f"{number(results.net.terms.premium, 4)} a year"
        + (f", of which {percent(request.expenses)} goes on expenses." if request.expenses else "."),
        "Reinsurance": f"{', then '.join(treaties.treaties)}, at {number(treaties.cost, 4)} a year."
        if treaties
        else "None.",
        "Own funds": first_page.own_funds(request),
    }
    if changes:
        before, now = changes[0].capital, changes[-1].capital
        main = max(changes[1:], key=lambda row: math.copysign(1, now - before) * row.capital_change).step
        cause = {"all": "", "programme": "reinsurance"}.get(main, main)
        facts["Since last time"] = first_page.since(before, now, cause)
    if results.tables.projection:
        facts["The plan"] = plan.outlook(results.tables.projection)
    return facts


def _remedy(results: Results) -> str:
    need, now = next(iter(results.tables.required_premium), None), results.net.terms.premium
    if need and need.predictive > 2 * now:
        return "The board has to decide whether to raise capital or to cede more of the risk. Prices alone will not do."
    rise = premium.relative(need, now) if need else ""
    return REMEDY.replace("the premium", f"the premium by {rise[1:]}") if rise.startswith("+") else REMEDY


def page(results: Results) -> FirstPage:
    request, said = results.request, results.warnings
    return FirstPage(
        request,
        first_page.dateline(request, results.inference.claims.end),
        first_page.decision(results.capital, request, _remedy(results)),
        first_page.key_figures(results.capital, results.tables.year, results.ruin, request),
        _facts(results),
        first_page.drivers(results.tables.drivers),
        [words for _, words in doubts.plain(said, results.no_net_profit)][: doubts.MOST],
        f"The analysis gave {count(len(said), 'warning')}, which Validation has in full."
        if said
        else "No check raised a warning.",
    )
