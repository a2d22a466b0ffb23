"""How close and how fast `simulate` is. Run: python benchmarks/simulation.py [common | rare | errors]

common  The distance from the exact probability, in standard errors, at a million paths.
rare    The relative error at a probability of 1e-6, with the default 100,000 paths.
errors  Whether the standard error is honest where the weights are most uneven, over 100 runs.
Times are CPU seconds, after compilation.
"""

import sys
import time

import numpy as np

import estruin as er
from estruin import CompoundPoisson, RiskProcess

EXPONENTIAL, PARETO = CompoundPoisson(1, er.Exponential(1)), CompoundPoisson(1, er.Lomax(2, 1))
PROCESSES = {
    "Exponential claims": RiskProcess(1.25, EXPONENTIAL),
    "Lomax claims": RiskProcess(1.3, PARETO),
    "Lognormal claims": RiskProcess(1.1, CompoundPoisson(1, er.Lognormal(-1.62, 1.8))),
    "Weibull claims": RiskProcess(3, CompoundPoisson(1, er.Weibull(0.7, 1))),
    "Tempered Pareto claims": RiskProcess(0.8, CompoundPoisson(1, er.TemperedPareto(3, 0.1, 1))),
    "10,000 Lomax claims a year": RiskProcess(10_500, CompoundPoisson(10_000, er.Lomax(4, 3))),
    "Lomax claims, Brownian": RiskProcess(1.3, PARETO, er.Brownian(1.5)),
    "Lomax claims, income jumps": RiskProcess(0.5, PARETO, income=CompoundPoisson(0.5, er.Exponential(0.5))),
    "Gamma process": RiskProcess(1.2, er.GammaProcess(1, 1)),
    "Tempered stable": RiskProcess(10.5, er.TemperedStable(1, 1, 0.9)),
    "Stable perturbation": RiskProcess(2, EXPONENTIAL, er.Stable(1.5, 1)),
    "GTSC": RiskProcess.gtsc(q=1, d=0.5, c=1, alpha=0.1, rho=0.5),
}


def timed(process, capital, horizon, paths):
    start = time.process_time()
    result = process.simulate(capital, horizon, paths=paths, seed=1)
    return result, time.process_time() - start


def horizons(process):
    """Those for which there is an exact value."""
    return [None] if process.income else [None, 1]


def common():
    print("| Process | Exact | Simulated | Distance | Seconds |\n|---|---|---|---|---|")
    for name, process in PROCESSES.items():
        result, seconds = timed(process, process.required_capital(0.2), None, 1_000_000)
        distance = (result.probability - 0.2) / result.standard_error
        print(f"| {name} | 0.2 | {result.probability:.4f} | {distance:+.1f} | {seconds:.0f} |", flush=True)


def rare():
    print("| Process | Horizon | Method | Relative error | Distance | Seconds |\n|---|---|---|---|---|---|")
    for name, process in PROCESSES.items():
        for horizon in horizons(process):
            result, seconds = timed(process, process.required_capital(1e-6, horizon), horizon, 100_000)
            distance = (result.probability - 1e-6) / result.standard_error
            print(
                f"| {name} | {horizon or 'ever'} | {result.method} | {result.standard_error / 1e-6:.2%} "
                f"| {distance:+.1f} | {seconds:.1f} |",
                flush=True,
            )


def errors():
    print("| Process | Horizon | Within two standard errors | Mean over exact |\n|---|---|---|---|")
    for name in ["Weibull claims", "Tempered Pareto claims"]:
        for horizon in horizons(process := PROCESSES[name]):
            capitals = np.full(100, process.required_capital(1e-6, horizon))
            result, _ = timed(process, capitals, horizon, 20_000)
            covered = np.mean(np.abs(result.probability - 1e-6) < 2 * result.standard_error)
            ratio = result.probability.mean() / 1e-6
            print(f"| {name} | {horizon or 'ever'} | {covered:.0%} | {ratio:.3f} |", flush=True)


if __name__ == "__main__":
    PROCESSES["Lomax claims"].simulate([1, 1e6], paths=1000, seed=1)
    studies = {study.__name__: study for study in (common, rare, errors)}
    for chosen in sys.argv[1:] or studies:
        studies[chosen]()
        print()
