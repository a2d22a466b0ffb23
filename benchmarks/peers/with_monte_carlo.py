"""Usage: with_monte_carlo.py PATHS HORIZON CAPITAL.  Prints the seconds on all cores, and the estimate."""

import sys
import time

import numba
import numpy as np


@numba.njit(parallel=True, fastmath=True)
def ruined(paths, horizon, capital):
    count = 0
    for _ in numba.prange(paths):
        now, paid = np.random.exponential(), 0.0  # noqa: NPY002
        while now < horizon:
            paid += np.random.lognormal(-1.62, 1.8)  # noqa: NPY002
            if paid > capital + 1.1 * now:
                count += 1
                break
            now += np.random.exponential()  # noqa: NPY002
    return count


paths, horizon, capital = map(float, sys.argv[1:])
ruined(1, horizon, capital)
start = time.perf_counter()
count = ruined(int(paths), horizon, capital)
print(time.perf_counter() - start, count / paths)
