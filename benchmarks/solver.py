"""Time the exact solvers on synthetic posteriors: python benchmarks/solver.py."""

import resource
import time

import numpy as np

import estruin as er

CAPITALS = np.geomspace(10, 10_000, 50)
#: What a posterior is solved to.
RTOL = 1e-3


def spliced(draws, perturbation=None):
    """Like a fit to a fire portfolio: a binned body, a Pareto tail over 10, and some draws with no profit."""
    random = np.random.default_rng(1)
    values = np.geomspace(1.02, 9.8, 48)
    body = er.Empirical(values, random.dirichlet(90 * values**-1.3, draws))
    tail = er.GeneralizedPareto(random.normal(0.51, 0.13, draws), random.lognormal(1.94, 0.16, draws), 10)
    law = er.Spliced(body, tail, 10, random.beta(109, 2058, draws))
    return er.RiskProcess(800, er.CompoundPoisson(random.gamma(2167, 1 / 11, draws), law), perturbation)


def lognormal(draws, perturbation=None):
    random = np.random.default_rng(1)
    law = er.Lognormal(random.normal(0, 0.03, draws), random.normal(1.2, 0.02, draws))
    return er.RiskProcess(500, er.CompoundPoisson(random.gamma(2000, 0.1, draws), law), perturbation)


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main():
    spliced(2).ruin_probability(CAPITALS[:, None], [1, np.inf], RTOL)
    print(
        "| 4,000 draws, 50 capitals | Ever, s | With a Brownian part, s | Ratio | One year, s |\n|---|---|---|---|---|"
    )
    for make, rtol in [(spliced, RTOL), (lognormal, RTOL), (lognormal, None)]:
        ever, perturbed, year = (
            seconds(lambda: make(4000, part).ruin_probability(CAPITALS, horizon, rtol))  # noqa: B023
            for part, horizon in [(None, None), (er.Brownian(20), None), (None, 1)]
        )
        cells = " | ".join(f"{value:.1f}" for value in (ever, perturbed, perturbed / ever, year))
        print(f"| {make.__name__}, rtol {rtol or 'default'} | {cells} |")
    print(f"Peak memory: {peak():.0f} MB")

    base = seconds(lambda: spliced(4000).ruin_probability(CAPITALS, rtol=RTOL))
    capitals = seconds(lambda: spliced(4000).ruin_probability(np.geomspace(10, 10_000, 500), rtol=RTOL))
    draws = seconds(lambda: spliced(40_000).ruin_probability(CAPITALS, rtol=RTOL))
    print(
        f"Ten times the capitals: {capitals / base:.1f} times the time. Ten times the draws: {draws / base:.1f}."
    )
    print(f"Peak memory: {peak():.0f} MB")


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    main()
