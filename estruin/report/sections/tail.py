"""The tail: its classical index, the families fitted to it, and the regime of ruin."""

import math
from collections.abc import Iterator

from estruin._support.display import count, number, percent
from estruin.analysis.results import Results
from estruin.report import cells
from estruin.report.cells import Table, decimals, interval, interval_title, money, share

_REGIMES = {
    "subexponential": "subexponential (ruin comes from one huge claim)",
    "convolution-equivalent": "convolution-equivalent (between the heavy and the light case)",
    "cramer": "Cramér (ruin comes from a run of ordinary claims)",
    "boundary": "on the boundary of the Cramér case",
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
    for row in results.tables.parameters:
        if (row.tail, row.parameter) == ("gpd", "xi"):
            sentences.append(
                f"The generalised Pareto tail index xi = 1/alpha is {row.median:.2f} "
                f"({interval_title(results)} {interval(row, '{:.2f}'.format)})."
            )
    shares = sorted(results.net.regime_shares.items(), key=lambda pair: -pair[1])
    regimes = "; ".join(f"{share(each, results)} {_REGIMES[name]}" for name, each in shares if each)
    return [*sentences, f"{cells.net('Regime', results)}: {regimes}."]


def index(results: Results) -> Iterator[Table]:
    if rows := results.tables.tail_index:
        yield Table(
            f"Classical estimates of the tail index xi, from the {rows[0].k:,} largest claims",
            ["Estimator", "xi", interval_title(results)],
            [
                [
                    row.estimator[0].upper() + row.estimator[1:],
                    decimals(row.xi, 2),
                    "none" if row.upper == math.inf else interval(row, lambda x: decimals(x, 2)),
                ]
                for row in rows
            ],
            ["From xi = 0.5 the variance of a claim is infinite, and from xi = 1 its mean."],
        )


def model(results: Results) -> Iterator[Table]:
    yield Table(
        "Tail families",
        ["Family", "Name", "Weight", "Score behind the best"],
        [
            [
                row.title[0].upper() + row.title[1:],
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
            [row.tail, row.parameter, money(row.median), interval(row, money)]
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
