"""Does the default fit foresee next year's total, in synthetic books whose truth is known?

Run: python benchmarks/forecasts.py RESULTS.jsonl

Each history is 8 years of about 400 claims, with Burr sizes of tail index 3. The forecast is scored against 40,000
true next years, given the book's state at the end of the history. The margin is the distance of the forecast's 99.5%
quantile from the true mean, over that of the true quantile. A steady fit of the same claims stands beside it.

With --real FILE AMOUNT DATE FIRST LAST, which may be repeated, each of those years of a real history is forecast from
the years before it instead. The score is the pinball loss of the log total, summed over four levels; less is better.
"""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from studies import run_study, study_parser

import estruin as er
from estruin.solvency.forecast import forecast
from estruin.solvency.risk import batches_of
from estruin.solvency.weighted import WeightedDraws

YEARS, FIRST_YEAR, RATE, FUTURES = 8, 2015, 400, 40_000
SCORED = [0.05, 0.5, 0.95, 0.995]
LAW = er.Burr(2, 1.5, 10)


@dataclass(frozen=True)
class Book:
    """Yearly changes in the log rate and the log size, storms a year, and the mean delay in years."""

    growth: float = 0
    inflation: float = 0
    swing: float = 0
    drift: float = 0
    storms: float = 0
    delay: float = 0

    def history(self, rng):
        """The claims that were reported in time, and where the drift has got to."""
        walk, years = np.cumsum(rng.normal(0, self.drift, YEARS)), []
        for year in range(YEARS):
            times = [rng.random(rng.poisson(self.rate(year, walk[year], rng, None)))]
            times += [
                rng.uniform(0, 0.99) + rng.random(size) / 200
                for size in self.storm_sizes(rng.poisson(self.storms), rng)
            ]
            times = year + np.concatenate(times)
            years.append((times, LAW.rvs(len(times), rng) * np.exp(self.inflation * year)))
        times, amounts = map(np.concatenate, zip(*years, strict=True))
        reports = times + self.delay * rng.gamma(2, 0.5, len(times)) * (amounts / np.median(amounts)) ** 0.3
        frame = pd.DataFrame(
            {"amount": amounts, "date": as_dates(times), "reported": as_dates(np.minimum(reports, 99))}
        )
        frame = frame[reports < YEARS].drop(columns=[] if self.delay else "reported")
        return er.read_claims(frame, start=str(FIRST_YEAR), end=str(FIRST_YEAR + YEARS - 1)), walk[-1]

    def rate(self, year, walk, rng, size):
        return RATE * np.exp(self.growth * year + walk + rng.normal(0, self.swing, size))

    def storm_sizes(self, count, rng):
        return 15 + rng.lognormal(3.5, 0.8, count).astype(int)

    def next_years(self, walk, rng):
        counts = rng.poisson(self.rate(YEARS, walk + rng.normal(0, self.drift, FUTURES), rng, FUTURES))
        year = np.repeat(np.arange(FUTURES), rng.poisson(self.storms, FUTURES))
        counts += np.bincount(year, self.storm_sizes(len(year), rng), FUTURES).astype(int)
        running = np.cumsum(LAW.rvs(2_000_000, rng))
        starts = rng.integers(0, len(running) - counts.max(), FUTURES)
        return (running[starts + counts] - running[starts]) * np.exp(self.inflation * YEARS)


BOOKS = {
    "Steady": Book(),
    "Growth of 6%": Book(growth=0.06),
    "Inflation of 4%": Book(inflation=0.04),
    "Swings of 15%": Book(swing=0.15),
    "Drift of 8%": Book(drift=0.08),
    "1.5 storms a year": Book(storms=1.5),
    "Reports 5 months late": Book(delay=0.4),
}


def as_dates(times):
    return np.datetime64(f"{FIRST_YEAR}-01-01") + (times * 365.25).astype(int)


def quantiles(claims, dynamics):
    """Those of `Fit.forecast`, from 120 weighted draws."""
    warnings.simplefilter("ignore", er.EstruinWarning)
    fit = er.fit(claims, draws=250, dynamics=dynamics, progress=False)
    gross = batches_of(fit.risk(loading=0))
    return forecast(
        fit._inference, gross, WeightedDraws.near(gross, gross.yearly_claims / 3, 1.0, 120)
    ).quantiles


def one_history(name, number):
    rng = np.random.default_rng([list(BOOKS).index(name), number])
    claims, walk = BOOKS[name].history(rng)
    totals, scores = BOOKS[name].next_years(walk, rng), {}
    for dynamics in ("moving", "steady"):
        found = quantiles(claims, dynamics)
        scores[dynamics] = {
            "inside": np.mean((totals >= found[0.05]) & (totals <= found[0.95])),
            "above": np.mean(totals > found[0.995]),
            "margin": (found[0.995] - totals.mean()) / (np.quantile(totals, 0.995) - totals.mean()),
        }
    return {"book": name, **scores}


def report(results):
    print("| Book | Inside 90% | Above 99.5% | Margin | The same of a steady fit |\n|---|---|---|---|---|")
    for name, rows in pd.json_normalize(results).groupby("book", sort=False):
        moving, steady = (
            [
                f"{rows[f'{x}.inside'].mean():.0%}",
                f"{rows[f'{x}.above'].mean():.1%}",
                f"{rows[f'{x}.margin'].median():.1f}",
            ]
            for x in ("moving", "steady")
        )
        print(f"| {name} | {' | '.join(moving)} | {', '.join(steady)} |")


def real_year(file, amount, date, year):
    warnings.simplefilter("ignore", er.EstruinWarning)
    past = er.read_claims(file, amount=amount, date=date, end=str(year - 1))
    total = er.read_claims(file, amount=amount, date=date, start=str(year), end=str(year)).amounts.sum()
    ratios = {x: (quantiles(past, x)[SCORED] / total).tolist() for x in ("moving", "steady")}
    return {"history": Path(file).stem, **ratios}


def report_real(results):
    print("| History | Forecasts | Inside 90% | Above 95% | Above 99.5% | Score | The same of a steady fit |")
    print("|---|---|---|---|---|---|---|")
    table, levels = pd.DataFrame(results), np.array(SCORED)
    for name, rows in [*table.groupby("history", sort=False), ("All", table)]:
        cells = []
        for dynamics in ("moving", "steady"):
            gaps = -np.log(np.maximum(rows[dynamics].tolist(), 1e-3))
            low, _, high, top = (gaps > 0).sum(axis=0)
            score = np.maximum(levels * gaps, (levels - 1) * gaps).sum(axis=1).mean()
            cells.append([str(low - high), str(high), str(top), f"{score:.2f}"])
        print(f"| {name} | {len(rows)} | {' | '.join(cells[0])} | {', '.join(cells[1])} |")


def main():
    parser = study_parser(__doc__)
    parser.add_argument("--histories", type=int, default=20, help="of each book")
    parser.add_argument(
        "--real", nargs=5, action="append", metavar=("FILE", "AMOUNT", "DATE", "FIRST", "LAST")
    )
    args = parser.parse_args()
    if args.real:
        years = [(*names, x) for *names, first, last in args.real for x in range(int(first), int(last) + 1)]
        report_real(run_study(real_year, years, args))
    else:
        books = [(name, number) for number in range(args.histories) for name in BOOKS]
        report(run_study(one_history, books, args))


if __name__ == "__main__":
    main()
