"""A small, seeded version of benchmarks/interval_coverage.py."""

import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import estruin as er


def test_an_interrupted_study_resumes(tmp_path):
    run_rounds = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "studies.py")["run_rounds"]
    path, rounds = tmp_path / "study.jsonl", [("a", 1), ("a", 2), ("a", 3)]
    path.write_text('{"round": ["a", 2], "square": "kept"}\n{"round": ["a", 3], "squ')
    with ThreadPoolExecutor(2) as executor:
        first = run_rounds(executor, lambda name, number: {"square": number**2}, rounds, path)
        again = run_rounds(executor, lambda name, number: {"square": None}, rounds, path)
    assert [row["square"] for row in first] == [row["square"] for row in again] == [1, "kept", 9]


def test_the_intervals_hold_the_true_ruin_probability(quick_fit):
    covered = []
    for seed, law in enumerate(
        [er.Lognormal(0, 1.2), er.Lomax(2.5, 1), er.Burr(1.3, 1.5, 1), er.Gamma(2, 1)] * 3
    ):
        rng = np.random.default_rng(seed)
        truth = er.RiskProcess(1.25 * 200 * law.mean(), er.CompoundPoisson(200, law))
        claims = er.Claims(law.rvs(rng.poisson(2000), rng), years=10)
        fit = quick_fit(claims, tails=["gpd", "burr", "lognormal"], draws=100, seed=seed)
        interval = (
            fit.risk(float(truth.premium)).ruin_probability(truth.required_capital(0.01)).summary().iloc[0]
        )
        covered.append(interval["lower"] < 0.01 < interval["upper"])
    assert sum(covered) >= 9  # True 90% intervals would fall short of this once in 40 studies.
