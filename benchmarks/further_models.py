"""Time each further model against the Poisson one: python benchmarks/further_models.py [DRAWS]

The draws are those of solver.py, at ten capitals and a posterior's tolerance. Times are CPU seconds.
"""

import sys
import time
from dataclasses import replace

import numpy as np
from solver import RTOL, lognormal, spliced

import estruin as er

CAPITALS = np.geomspace(10, 10_000, 10)


def questions(process):
    """By name, a function of the horizon, or of None for ever."""
    law, rate = process.claims.severity, process.claims.rate
    shape = np.random.default_rng(2).lognormal(-0.5, 0.03, rate.size)
    models = {
        "Poisson": process,
        "Renewal": replace(process, claims=er.Renewal(er.Gamma(shape, shape * rate), law)),
        "RandomWalk": er.RandomWalk(law, process.premium / rate),
        "sampled(1)": process.sampled(),
        "interest": replace(process, interest=0.03),
    }
    asks = {
        name: lambda t, model=model: model.ruin_probability(CAPITALS, t, RTOL)
        for name, model in models.items()
    }
    return asks | {"gerber_shiu": lambda t: t or process.gerber_shiu(CAPITALS, 0.05, rtol=RTOL)}


def seconds(ask, horizon):
    start = time.process_time()
    ask(horizon)
    return time.process_time() - start


def main(draws=4000):
    print(f"| {draws:,} draws | Model | Ever, s | Times Poisson | One year or period, s | Times Poisson |")
    print("|---|---|---|---|---|---|")
    for make in (spliced, lognormal):
        for ask in questions(make(2)).values():
            ask(None)
        times = {}
        for name, ask in questions(make(draws)).items():
            times[name] = np.array([seconds(ask, None), seconds(ask, 1)])
            pairs = zip(times[name], times[name] / times["Poisson"], strict=True)
            cells = " | ".join(f"{own:.1f} | {ratio:.1f}" if own > 1e-3 else " | " for own, ratio in pairs)
            print(f"| {make.__name__} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
