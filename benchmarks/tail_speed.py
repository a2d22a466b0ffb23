"""The speed of estruin.tails, in CPU seconds. Run: python benchmarks/tail_speed.py [CLAIMS_FILE]

Without a file, `diagnose` is timed on 75,789 synthetic claims, as many as the Society of Actuaries' 1991
large medical claims.
"""

import sys
import time
import timeit

import numpy as np

import estruin as er
from estruin import tails


def seconds(function, amounts, repeat=7):
    return min(timeit.repeat(lambda: function(amounts), timer=time.process_time, number=1, repeat=repeat))


if __name__ == "__main__":
    law = er.GeneralizedPareto(0.4, 20_000, 25_000)
    timed = {
        "np.sort": np.sort,
        "np.sort, stable": lambda amounts: np.sort(amounts, kind="stable"),
        "hill": tails.hill,
        "moment": tails.moment,
    }
    for n in (75_789, 1_000_000):
        amounts = law.rvs(n, seed=1)
        times = (f"{name} {1000 * seconds(function, amounts):.1f} ms" for name, function in timed.items())
        print(f"{n:,} claims: {'; '.join(times)}")
    claims = er.read_claims(sys.argv[1]) if sys.argv[1:] else law.rvs(75_789, seed=1)
    print(f"diagnose on {len(claims):,} claims: {seconds(tails.diagnose, claims, repeat=1):.1f} s")
