"""Usage: with_aggregate.py STEP CAPITAL...  Prints the seconds for one model, then the ruin probabilities."""

import math
import sys
import time

try:
    import numpy as np
    from aggregate import build
except ImportError:
    sys.exit(3)

step, *capitals = map(float, sys.argv[1:])
program = f"agg A 1 claim sev {math.exp(-1.62)} * lognorm 1.8 fixed"
build(program, log2=10, bs=1)
start = time.perf_counter()
ruin = build(program, log2=round(math.log2(2**17 / step)), bs=step).pollaczeck_khinchine(0.1)[0]
values = np.interp(capitals, ruin.index + step / 2, ruin.to_numpy())
print(time.perf_counter() - start, *values)
