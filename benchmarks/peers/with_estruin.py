"""Usage: with_estruin.py RTOL DRAWS HORIZON CAPITAL...  Prints the seconds for each draw, then the first's results."""

import sys
import time

import numpy as np

import estruin as er

rtol, draws, horizon, *capitals = map(float, sys.argv[1:])
# The first draw is the reference model, and the others lie around it as a posterior's do.
noise = np.random.default_rng(1).normal(0, 0.01, (2, int(draws)))
noise[:, 0] = 0


def solve(count):
    law = er.Lognormal(-1.62 + noise[0, :count], 1.8 + noise[1, :count])
    return er.RiskProcess(1.1, er.CompoundPoisson(1, law)).ruin_probability(capitals, horizon, rtol)


solve(1)
start = time.perf_counter()
values = solve(int(draws))
print((time.perf_counter() - start) / draws, *values[0])
