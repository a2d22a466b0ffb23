"""Whether the solvers keep their tolerance, or else warn. Run: python benchmarks/tolerance.py [FIRST LAST]

Each seed makes one synthetic model and one question, which is solved at the default tolerance and at a 50 times
tighter one. Half of the claim laws have atoms, since their kinks are what an error estimate can overlook.
"""

import sys
import warnings
from collections import Counter

import numpy as np

import estruin as er

TIGHTER = 50
#: The default tolerance of each question, and the floor under which it is absolute.
OWED = {"ever": (1e-5, 1e-10), "horizon": (1e-4, 1e-6), "deficit": (1e-5, 1e-6)}


def between(rng, low, high, size=None):
    """Log-uniform, to three digits, so that a model can be copied from its repr."""
    return np.vectorize(lambda x: float(f"{x:.3g}"))(low * (high / low) ** rng.random(size))[()]


def claim_law(rng):
    if rng.random() < 0.4:
        count = rng.integers(1, 9)
        return er.Empirical(between(rng, 0.2, 10, count), between(rng, 0.05, 1, count))
    a, b = between(rng, 0.4, 4, 2)
    laws = [
        er.Gamma(a, b),
        er.Weibull(a, b),
        er.Lognormal(0, a / 2),
        er.Lomax(1.2 + a, b),
        er.GeneralizedPareto(a / 5 - 0.5, 1, b),
        er.TemperedPareto(a, b / 10, 1),
        er.InverseGaussian(a, b),
    ]
    return laws[rng.integers(len(laws))]


def case(seed):
    """A process, the kind of question, and a function that asks it at some tolerance."""
    rng = np.random.default_rng(seed)
    law, rate, kind = claim_law(rng), between(rng, 0.3, 30), rng.choice(list(OWED), p=[0.55, 0.35, 0.1])
    mean = float(law.mean())
    noise = er.Brownian(between(rng, 0.03, 2) * rate**0.5) if rng.random() < 0.25 else None
    income = None
    if kind != "horizon" and rng.random() < 0.3:
        income = er.CompoundPoisson(between(rng, 0.1, 1) * rate, er.Exponential(between(rng, 0.5, 5) / mean))
    premium = rate * mean * (1 + between(rng, 0.03, 2))
    process = er.RiskProcess(premium, er.CompoundPoisson(rate, law), noise, income)
    if rng.random() < 0.2:
        limit = rng.choice([np.inf, between(rng, 1, 10) * mean])
        process = process.reinsure(er.ExcessOfLoss(between(rng, 0.5, 5) * mean, limit), 0)
    capitals, horizon = np.sort(between(rng, 0.2, 60, 6)) * mean, between(rng, 0.2, 10)
    if kind == "deficit":
        return process, kind, lambda rtol: process.overshoot(capitals[1], rtol).sf(capitals[:2] / 4)
    return (
        process,
        kind,
        lambda rtol: process.ruin_probability(capitals, horizon if kind == "horizon" else None, rtol),
    )


def solved(ask, rtol):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", er.AccuracyWarning)
        return ask(rtol), bool(caught)


def main(first=0, last=600):
    tally, worst = Counter(), 0.0
    for seed in range(first, last):
        process, kind, ask = case(seed)
        rtol, floor = OWED[kind]
        (values, warned), (tight, _) = solved(ask, None), solved(ask, rtol / TIGHTER)
        ratios = np.abs(values - tight) / (rtol * np.maximum(tight, floor))
        tally["warned" if warned else "kept" if ratios.max() <= 1 else "missed in silence"] += 1
        worst = worst if warned else max(worst, ratios.max())
        if not (warned or ratios.max() <= 1):
            at = ratios.argmax()
            print(
                f"{seed}, {kind}: {values[at]:.8g} for {tight[at]:.8g}, {ratios[at]:.2f} tolerances. {process}"
            )
    print(f"{dict(tally)}; with no warning, the largest error is {worst:.2f} tolerances")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
