"""Write property.csv, a synthetic book whose levels move. No claim in it is real.

Run `python datasets/make_property.py [FILE]`. The constants below are the true parameters.
"""

import sys
from pathlib import Path

import numpy as np

SEED = 4
YEARS = range(2013, 2025)
CLAIMS_IN_THE_LAST_YEAR, RATE_TREND, RATE_SHOCK, SIZE_TREND = 240, 0.025, 0.07, 0.03
BODY_MEDIAN, BODY_SIGMA = 20.0, 1.0
THRESHOLD, TAIL_WEIGHT, XI, SCALE, SUM_INSURED = 70.0, 0.1, 0.4, 45.0, 12_000.0
MEAN_DELAY_IN_DAYS = 45


def simulate() -> str:
    """Return the CSV text, without the claims that were not yet reported at the end of the last year."""
    # Unlike Generator, RandomState promises the same stream in every version of NumPy.
    random, rows = np.random.RandomState(SEED), []
    for year in YEARS:
        time, first = year - YEARS[-1], np.datetime64(f"{year}-01-01")
        count = random.poisson(
            CLAIMS_IN_THE_LAST_YEAR * np.exp(RATE_TREND * time + RATE_SHOCK * random.normal())
        )
        dates = first + np.sort(random.randint(0, 365, count, dtype=np.int64))
        reported = dates + random.exponential(MEAN_DELAY_IN_DAYS, count).astype(np.int64)
        body = random.lognormal(np.log(BODY_MEDIAN), BODY_SIGMA, 2 * count)
        tail = THRESHOLD + SCALE / XI * (random.uniform(size=count) ** -XI - 1)
        amounts = np.where(random.uniform(size=count) < TAIL_WEIGHT, tail, body[body <= THRESHOLD][:count])
        amounts = np.minimum(amounts * np.exp(SIZE_TREND * time), SUM_INSURED)
        known = reported < np.datetime64(f"{YEARS.stop}-01-01")
        rows += map("{},{},{:.3f}\n".format, dates[known], reported[known], amounts[known])
    return "loss_date,date_reported,amount\n" + "".join(rows)


if __name__ == "__main__":
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("property.csv")
    target.write_bytes(simulate().encode())
