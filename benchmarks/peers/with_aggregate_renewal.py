"""Usage: with_aggregate_renewal.py CLAIMS SHAPE LOADING STEP CAPITAL...  Prints the seconds, then the probabilities."""

import math
import sys
import time
import warnings

try:
    import numpy as np
    from aggregate import Aggregate, build
except ImportError:
    sys.exit(3)
if not hasattr(Aggregate, "wiener_hopf"):
    sys.exit(3)

warnings.simplefilter("ignore")
shape, loading, step, *capitals = map(float, sys.argv[2:])
program = f"agg A 1 year sev {sys.argv[1]} wait {1 / shape} * gamma {shape}"
build(program, log2=10, bs=1)
start = time.perf_counter()
ruin = build(program, log2=round(math.log2(2**10 / step)), bs=step).wiener_hopf(loading)[0]
# A lattice's value at a point is that of the middle of the next cell, so a capital of 0 is reached by a line.
grid, values = ruin.index.to_numpy() + step / 2, ruin.to_numpy()
found = np.interp(capitals, np.append(0, grid), np.append(1.5 * values[0] - 0.5 * values[1], values))
print(time.perf_counter() - start, *found)
