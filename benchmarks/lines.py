"""Companies of several lines: python benchmarks/lines.py shocks [N SEED] | scale | times CLAIMS LINES_FILE COL ...

shocks: how often the company's 99.5% quantile is passed, on synthetic books whose lines share a yearly shock.
scale: the CPU time of a portfolio's capital and allocation, by its number of lines.
times: the time of a plain analysis, of one with reinstatements, and of one by line, as the command runs them.
"""

import datetime as dt
import subprocess
import sys
import tempfile
import time
import warnings

import numpy as np

import estruin as er

YEARS, LINES, RATE, SHOCK, TRUE_YEARS = 12, 5, 150, 0.2, 200_000
SHAPE = 2.0


def factors(rng, size):
    return np.exp(SHOCK * rng.standard_normal(size) - SHOCK**2 / 2)


def fitted_line(rng, yearly, **options):
    year = np.repeat(np.arange(YEARS), rng.poisson(RATE * yearly))
    dates = np.datetime64("2011-01-01") + ((year + rng.random(year.size)) * 365.24).astype(int)
    window = {"years": YEARS, "start": dt.date(2011, 1, 1), "end": dt.date(2010 + YEARS, 12, 31)}
    claims = er.Claims(rng.gamma(SHAPE, size=year.size), dates, **window)
    return er.fit(claims, progress=False, **options).risk(loading=0.2)


def shocks(histories=20, seed=1):
    rng = np.random.default_rng(int(seed))
    truth = rng.gamma(SHAPE * rng.poisson(LINES * RATE * factors(rng, TRUE_YEARS)))
    passed = []
    for _ in range(int(histories)):
        yearly = factors(rng, YEARS)
        risks = {
            str(i): fitted_line(rng, yearly, tails="gamma", threshold=3, draws=250) for i in range(LINES)
        }
        books = er.Portfolio(risks), er.Portfolio(risks, correlation=0)
        passed.append(
            [np.mean(truth > book.value_at_risk(0.995).predictive + book.net_premium) for book in books]
        )
        print(
            f"{passed[-1][0]:.2%} {passed[-1][1]:.2%} {books[0].correlation.iloc[0, 1:].mean():.2f}",
            flush=True,
        )
    (tied, apart), errors = np.mean(passed, axis=0), np.std(passed, axis=0) / np.sqrt(len(passed))
    print(
        f"Passed in {tied:.2%} ± {errors[0]:.2%} of years, and taken as independent in {apart:.2%} ± {errors[1]:.2%}."
    )


def scale():
    rng = np.random.default_rng(1)
    yearly = factors(rng, YEARS)
    risks = [fitted_line(rng, yearly, tails="gpd", threshold=3, draws=250) for _ in range(3)]
    for count in (2, 3, 10, 30):
        start = time.process_time()
        er.Portfolio({str(i): risks[i % 3] for i in range(count)}).allocate(0.995, "capital")
        # The first also loads the compiled code.
        if count > 2:
            print(f"| {count} | {time.process_time() - start:.1f} |", flush=True)


def times(claims, by_line, *columns):
    layer = ["--treaty", "retention=25,limit=200,reinstatements=1,cost=60"]
    cases = {"plain": [claims], "reinstatements": [claims, *layer], "lines": [by_line, "--lines", *columns]}
    for name, arguments in [*cases.items()] * 2:
        with tempfile.TemporaryDirectory() as out:
            start = time.perf_counter()
            command = [
                sys.executable,
                "-m",
                "estruin",
                "analyze",
                *arguments,
                "--loading",
                "0.3",
                "--out",
                out,
            ]
            subprocess.run(command, check=True, capture_output=True)
            print(f"| {name} | {time.perf_counter() - start:.1f} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", er.EstruinWarning)
    {"shocks": shocks, "scale": scale, "times": times}[sys.argv[1]](*sys.argv[2:])
