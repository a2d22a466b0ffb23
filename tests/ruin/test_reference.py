"""Values from closed forms, from 300-bit Laplace inversion, and from the literature."""

import csv
from pathlib import Path

import numpy as np
import pytest

import estruin as er

CASES = [
    case
    for name in ("cases.csv", "extensions.csv")
    for case in csv.DictReader(Path(__file__).with_name(name).read_text().splitlines())
]


class PublicNames(dict):
    def __missing__(self, name):
        return getattr(er, name)


@pytest.mark.parametrize("case", CASES, ids=[f"{case['group']}-{row}" for row, case in enumerate(CASES, 2)])
def test_reference_value(case):
    found = eval(f"{case['process']}.{case['call']}", {}, PublicNames())
    if case["call"] == "regime":
        assert found == case["want"]
    else:
        assert found == pytest.approx(float(case["want"]), rel=float(case["rtol"]), abs=0)


def process(premium, law, rate=1):
    return er.RiskProcess(premium, er.CompoundPoisson(rate, law))


def test_goffard_loisel_and_pommeret():
    u = np.array([0, 0.5, 3, 10])
    formula = 0.461861 * np.exp(-0.441742 * u) - 0.0618615 * np.exp(-1.35826 * u)
    assert process(5, er.Gamma(2, 1)).ruin_probability(u) == pytest.approx(formula, rel=1e-5)
    gamma = process(3.6, er.Gamma(3, 1)).ruin_probability([9.53309, 42.9596])
    assert gamma == pytest.approx([0.379636, 0.0214951], rel=1e-5)
    uniform = process(80, er.GeneralizedPareto(-1, 100)).ruin_probability([104.466, 375.64])
    assert uniform == pytest.approx([0.191115, 0.00614741], rel=1e-4)


@pytest.mark.parametrize("rates", [(3, 7), (7, 3)])
def test_gerbers_mixture_in_either_order(rates):
    u, law = np.array([0, 0.1, 1, 5, 20]), er.Mixture([er.Exponential(rate) for rate in rates], [0.5, 0.5])
    formula = (24 * np.exp(-u) + np.exp(-6 * u)) / 35
    assert process(1, law, rate=3).ruin_probability(u) == pytest.approx(formula, rel=1e-5, abs=0)


def test_the_bounds_in_actuars_vignette():
    assert 0.1361541 <= process(1.2, er.Lomax(5, 4)).ruin_probability(10) <= 0.32938


def test_thorin_and_wikstad():
    found = process([0.9, 1, 1.05], er.Exponential(1)).ruin_probability(100, horizon=1000)
    assert found == pytest.approx([0.57207, 0.02749, 0.00186], abs=1e-5)
