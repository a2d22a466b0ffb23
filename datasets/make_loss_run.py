"""Write loss-run.csv, the tutorial's synthetic loss run, as untidy as a claims system's export. No claim in it is real.

Run `python datasets/make_loss_run.py [FILE]`. The constants below are the true parameters.
"""

import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np

SEED = 3
YEARS = range(2015, 2025)
CLAIMS_IN_THE_LAST_YEAR, RATE_TREND, SIZE_TREND = 130, 0.03, 0.04
BURR_ALPHA, BURR_GAMMA, BURR_SCALE, SUM_INSURED = 1.4, 1.6, 25_000.0, 5_000_000.0
MEAN_DELAY_IN_DAYS, NIL_SHARE, RECOVERED_SHARE = 60, 0.04, 0.1
HEAD = [
    "Commercial fire: loss run at 31.12.2024 (synthetic)",
    "All amounts in EUR",
    "",
    "Claim no;Date of loss;Date reported;Status;Paid;Outstanding;Recoveries",
]


def line(labels: list[str], amounts: np.ndarray) -> str:
    written = (f"{amount:,.2f}".translate(str.maketrans(",.", ".,")) if amount else "" for amount in amounts)
    return ";".join([*labels, *written])


def claims_of(year: int, random: np.random.RandomState) -> Iterator[tuple[list[str], np.ndarray]]:
    """The labels of each claim that was reported in time, with its paid, outstanding and recovered amounts."""
    time = year - YEARS[-1]
    count = random.poisson(CLAIMS_IN_THE_LAST_YEAR * np.exp(RATE_TREND * time))
    for number, day in enumerate(np.sort(random.randint(0, 365, count, dtype=np.int64)), 1):
        lost = date(year, 1, 1) + timedelta(int(day))
        reported = lost + timedelta(int(random.exponential(MEAN_DELAY_IN_DAYS)))
        size = BURR_SCALE * (random.uniform() ** (-1 / BURR_ALPHA) - 1) ** (1 / BURR_GAMMA)
        cost = min(size * np.exp(SIZE_TREND * time), SUM_INSURED) * (random.uniform() > NIL_SHARE)
        outstanding = cost * random.uniform(0.3, 1) * (random.uniform() < 0.6 * 0.4**-time)
        recovered = 0.2 * cost * (random.uniform() < RECOVERED_SHARE)
        if reported.year in YEARS:
            status = "Open" if outstanding else "Closed" if cost else "Nil"
            labels = [f"F{year}-{number:04}", f"{lost:%d.%m.%Y}", f"{reported:%d.%m.%Y}", status]
            yield labels, np.round([cost + recovered - outstanding, outstanding, recovered], 2)


def simulate() -> str:
    """Return the text, with a title, a subtotal for each year and a grand total."""
    # Unlike Generator, RandomState promises the same stream in every version of NumPy.
    random, lines, totals = np.random.RandomState(SEED), list(HEAD), []
    for year in YEARS:
        claims = list(claims_of(year, random))
        totals.append(sum(amounts for _, amounts in claims))
        lines += [*(line(*claim) for claim in claims), line([f"Total {year}", "", "", ""], totals[-1]), ""]
    return "\n".join([*lines, line(["Grand total", "", "", ""], sum(totals)), ""])


if __name__ == "__main__":
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("loss-run.csv")
    target.write_bytes(simulate().encode())
