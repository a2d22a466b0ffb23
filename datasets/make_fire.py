"""Write fire.csv, a synthetic fire portfolio. No claim in it is real.

Run `python datasets/make_fire.py [FILE]`. The constants below are the true parameters.
"""

import sys
from pathlib import Path

import numpy as np

SEED = 1
START, STOP = np.datetime64("2013-01-01"), np.datetime64("2025-01-01")
YEARS = 12
CLAIMS_A_YEAR = 170
BODY_MEDIAN, BODY_SIGMA = 20.0, 1.0
THRESHOLD, TAIL_WEIGHT, XI, SCALE = 70.0, 0.1, 0.4, 45.0


def simulate() -> str:
    """Return the CSV text: Poisson arrivals, a lognormal body and a generalised Pareto tail."""
    # Unlike Generator, RandomState promises the same stream in every version of NumPy.
    random = np.random.RandomState(SEED)
    count = random.poisson(CLAIMS_A_YEAR * YEARS)
    dates = START + np.sort(random.randint(0, (STOP - START).astype(int), count, dtype=np.int64))
    body = random.lognormal(np.log(BODY_MEDIAN), BODY_SIGMA, 2 * count)
    body = body[body <= THRESHOLD][:count]
    tail = THRESHOLD + SCALE / XI * (random.uniform(size=count) ** -XI - 1)
    amounts = np.where(random.uniform(size=count) < TAIL_WEIGHT, tail, body)
    rows = (f"{date},{amount:.3f}\n" for date, amount in zip(dates, amounts, strict=True))
    return "loss_date,amount\n" + "".join(rows)


if __name__ == "__main__":
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("fire.csv")
    target.write_bytes(simulate().encode())
