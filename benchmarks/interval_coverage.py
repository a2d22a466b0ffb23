"""Do the 90% intervals hold the true ruin probability?

Run: python benchmarks/interval_coverage.py RESULTS.jsonl

For each claim law, a history is 10 years at 200 claims a year, and the premium is known, at a loading of 25%.
The capital is that at which the true ruin probability, ever or within a year, is 1%. Three intervals are
scored: the default pool, the generalised Pareto tail alone, and a bootstrap of the claims that takes the
loading as known.

The fits have the default settings, but for fewer draws, of which an even part is solved. That only adds noise
to the intervals' ends. Histories are appended to the file, and a second run goes on where the first stopped.
The numbers do not depend on --workers or --scheduler.
"""

import functools
import math
import warnings

import numpy as np
import pandas as pd
from studies import run_study, study_parser

import estruin as er
from estruin.solvency.risk import batches_of

LAWS = {
    "Lognormal(0, 1.2)": er.Lognormal(0, 1.2),
    "Lomax(2.5, 1)": er.Lomax(2.5, 1),
    "Burr(1.3, 1.5, 1)": er.Burr(1.3, 1.5, 1),
    "Weibull(0.5, 1)": er.Weibull(0.5, 1),
    "Gamma(2, 1)": er.Gamma(2, 1),
    "TemperedPareto(2, 0.02, 1)": er.TemperedPareto(2, 0.02, 1),
}
HORIZONS = {"ever": math.inf, "1 year": 1.0}
RATE, YEARS, LOADING, TRUTH = 200, 10, 0.25, 0.01
# The default families were chosen on the histories before this one, so those are not scored.
FIRST_HISTORY = 150


def true_values(name):
    """The premium, and the capital for each horizon."""
    premium = (1 + LOADING) * RATE * float(LAWS[name].mean())
    process = er.RiskProcess(premium, er.CompoundPoisson(RATE, LAWS[name]))
    return premium, {
        key: float(process.required_capital(TRUTH, horizon)) for key, horizon in HORIZONS.items()
    }


def bootstrap(amounts, rng, size=200):
    """Resampled histories, each with a premium 25% over its own claims."""
    bins = np.unique(np.floor(40 * np.sqrt(amounts / amounts.max())), return_inverse=True)[1]
    values = np.bincount(bins, amounts) / np.bincount(bins)
    counts = rng.poisson(np.bincount(bins), (size, len(values)))
    claims = er.CompoundPoisson(counts.sum(axis=1) / YEARS, er.Empirical(values, counts))
    return er.RiskProcess((1 + LOADING) * counts @ values / YEARS, claims)


def fitted_history(name, number):
    rng = np.random.default_rng([list(LAWS).index(name), number])
    amounts = LAWS[name].rvs(rng.poisson(RATE * YEARS), rng)
    return er.fit(er.Claims(amounts, years=YEARS), seed=number, draws=250, progress=False)


def one_history(truths, name, number):
    warnings.simplefilter("ignore", er.EstruinWarning)
    fit, (premium, capitals) = fitted_history(name, number), truths[name]
    resampled = bootstrap(fit.claims.amounts, np.random.default_rng(number))
    risks = {
        "pool": er.Risk(batches_of(fit.risk(premium)).thinned(500)),
        "gpd": er.Risk(batches_of(fit.risk(premium, tail="gpd")).thinned(200)),
    }
    intervals = []
    for key, horizon in HORIZONS.items():
        draws = {
            method: risk.ruin_probability(capitals[key], horizon).draws for method, risk in risks.items()
        }
        draws["bootstrap"] = resampled.ruin_probability(capitals[key], horizon, rtol=1e-2)
        for method, values in draws.items():
            lower, upper = np.quantile(np.asarray(values), [0.05, 0.95])
            intervals.append({"method": method, "horizon": key, "lower": lower, "upper": upper})
    return {
        "law": name,
        "exceedances": fit.exceedances,
        "weights": fit.weights,
        "converged": bool(fit.compare()["converged"].all()),
        "intervals": intervals,
    }


def report(results):
    table = pd.json_normalize(results, "intervals", ["law"])
    table["covered"] = (table["lower"] <= TRUTH) & (table["upper"] >= TRUTH)
    for horizon in HORIZONS:
        print(f"\nRuin {horizon}: coverage, and the median ends of the interval around the true 1%\n")
        print("| Claims | Histories | Pool | Generalised Pareto alone | Bootstrap, loading known |")
        print("|---|---|---|---|---|")
        rows = table[table["horizon"] == horizon]
        for law, part in [*rows.groupby("law", sort=False), ("All", rows)]:
            cells = [
                f"{each['covered'].mean():.0%} "
                f"({100 * each['lower'].median():.2g}–{100 * each['upper'].median():.2g}%)"
                for _, each in part.groupby("method", sort=False)
            ]
            print(f"| {law} | {len(part) // len(cells)} | {' | '.join(cells)} |")
    print(
        f"\nEvery family converged in {sum(each['converged'] for each in results)} of {len(results)} "
        "histories."
    )


def main():
    parser = study_parser(__doc__)
    parser.add_argument("--histories", type=int, default=150, help="for each law")
    args = parser.parse_args()
    numbers = range(FIRST_HISTORY, FIRST_HISTORY + args.histories)
    history = functools.partial(one_history, {name: true_values(name) for name in LAWS})
    report(run_study(history, [(name, number) for number in numbers for name in LAWS], args))


if __name__ == "__main__":
    main()
