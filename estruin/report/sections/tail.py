"""The tail: its classical index, the families fitted to it, and the regime of ruin."""

import math
from collections.abc import Callable, Iterator
from decimal import Decimal

from estruin._support.display import count, number, percent, sentence_case
from estruin.analysis.results import Results
from estruin.analysis.rows import Parameter
from estruin.report import cells
from estruin.report.cells import Table, decimals, interval, interval_title, money, share

_LIKELIHOOD = "generalised Pareto, likelihood"
_REGIMES = {
    "subexponential": "subexponential (ruin comes from one huge claim)",
    "convolution-equivalent": "convolution-equivalent (between the heavy and the light case)",
    "cramer": "Cramér (ruin comes from a run of ordinary claims)",
    "boundary": "on the boundary of the Cramér case",
    "yearly-terms": "a net profit under yearly treaty terms, where no limit theorem applies",
    "light-tailed": "light-tailed (with interest, ruin falls as fast as the tail)",
    "certain-ruin": "no net profit",
}


def sentences(results: Results) -> list[str]:
    tails = results.tables.tails
    start = f"{count(results.exceedances, 'claim')} over {number(results.inference.posterior.threshold, 4)}"
    if len(tails) == 1:
        sentences = [f"{start}, fitted as {tails[0].title}."]
    else:
        weights = [f"{row.title} {percent(round(row.weight, 2), 2)}" for row in tails if row.weight >= 0.005]
        slight = [row.title for row in tails if row.weight < 0.005]
        rest = f"; under 0.5% for {' and '.join(slight)}" if slight else ""
        sentences = [f"{start}. The families' weights: {', '.join(weights)}{rest}."]
    if len(thresholds := results.inference.posterior.thresholds) > 1:
        parts = ", ".join(f"{number(each, 4)} ({part:.0%})" for each, part in thresholds.items())
        sentences.append(f"The results are averaged over the thresholds {parts}.")
    for row in results.tables.parameters:
        if (row.tail, row.parameter) == ("gpd", "xi"):
            sentences.append(
                f"The generalised Pareto tail index xi = 1/alpha is {row.median:.2f} "
                f"({interval_title(results)} {interval(row, '{:.2f}'.format)})."
            )
    shares = sorted(results.net.regime_shares.items(), key=lambda pair: -pair[1])
    regimes = "; ".join(f"{share(each, results)} {_REGIMES[name]}" for name, each in shares if each)
    return [*sentences, f"{cells.net('Regime', results)}: {regimes}."]


def disagreement(results: Results) -> str:
    """Where classical estimates of the index lie outside the posterior's interval, and why they may."""
    fitted = next(
        (row for row in results.tables.parameters if (row.tail, row.parameter) == ("gpd", "xi")), None
    )
    main = [row for row in results.tables.tail_index if row.estimator in (_LIKELIHOOD, "Hill")]
    if fitted is None or not main:
        return ""
    bayesian = f"{fitted.median:.2f} ({interval_title(results)} {interval(fitted, '{:.2f}'.format)})"
    apart = [
        row
        for row in main
        if not (fitted.lower <= row.xi <= fitted.upper and row.lower <= fitted.median <= row.upper)
    ]
    if not apart:
        return f"The classical estimates of the tail index agree with the Bayesian one, {bayesian}."
    names = {_LIKELIHOOD: "maximum likelihood gives", "Hill": "Hill's estimator gives"}
    by_likelihood, elsewhere = (
        apart[0].estimator == _LIKELIHOOD,
        abs(main[0].k / results.exceedances - 1) > 0.1,
    )
    return cells.joined(
        f"The classical and the Bayesian tail index disagree: "
        f"{' and '.join(f'{names[row.estimator]} {row.xi:.2f}' for row in apart)}, and the posterior {bayesian}.",
        elsewhere
        and f"They rest on different claims, the {main[0].k:,} largest against the {results.exceedances:,} largest, "
        "and the tail's shape changes between the two.",
        apart[-1].estimator == "Hill"
        and "Hill's estimator takes the claims for a pure Pareto law and is never negative, so it "
        "is biased where they are not yet such a law. The fit has a scale of its own for that.",
        by_likelihood
        and len(results.inference.history.levels[0]) > 1
        and "Only the fit allows for each claim's own deductible or reporting level.",
        by_likelihood
        and "The prior draws the posterior towards usual values, the more so the fewer the claims.",
        "The results use the Bayesian fit alone.",
    )


def index(results: Results) -> Iterator[Table]:
    if rows := results.tables.tail_index:
        yield Table(
            f"Classical estimates of the tail index xi, from the {rows[0].k:,} largest claims",
            ["Estimator", "xi", interval_title(results)],
            [
                [
                    sentence_case(row.estimator),
                    decimals(row.xi, 2),
                    "none" if row.upper == math.inf else interval(row, lambda x: decimals(x, 2)),
                ]
                for row in rows
            ],
            ["From xi = 0.5 the variance of a claim is infinite, and from xi = 1 its mean."],
        )


def _shown(row: Parameter) -> Callable[[float], str]:
    """The index and the threshold stand in the text too, and are written as there."""
    if row.parameter in ("xi", "threshold"):
        return "{:.2f}".format if row.parameter == "xi" else lambda value: number(value, 4)
    return lambda value: f"{Decimal(f'{value:.3g}'):f}" if 0 < abs(value) < 1e-4 else money(value)


def model(results: Results) -> Iterator[Table]:
    yield Table(
        "Tail families",
        ["Family", "Name", "Weight", "Score behind the best"],
        [
            [
                sentence_case(row.title),
                row.name,
                f"{row.weight:.0%}" if row.weight >= 0.005 else "<0.5%",
                f"{decimals(row.elpd_diff, 1)} ± {decimals(row.dse, 1)}" if row.elpd_diff else "best",
            ]
            for row in results.tables.tails
        ],
        ["The score is the leave-one-out log predictive density, with the standard error of the difference."],
        left=2,
    )
    yield Table(
        "Parameters",
        ["Tail", "Parameter", "Median", interval_title(results)],
        [
            [row.tail, row.parameter, _shown(row)(row.median), interval(row, _shown(row))]
            for row in results.tables.parameters
        ],
        left=2,
    )
    yield Table(
        "Priors",
        ["Tail", "Parameter", "Prior", "Meaning"],
        [[row.tail, row.parameter, row.prior, row.meaning] for row in results.tables.priors],
        left=4,
    )
