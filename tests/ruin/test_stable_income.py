"""Limits with a stable perturbation, a stable income, or income jumps that are not exponential."""

import numpy as np
import pytest
from scipy import special

import estruin as er
from estruin import CompoundPoisson, RiskProcess

HALF = er.StableSubordinator(0.5, 2)


def pareto(alpha):
    return CompoundPoisson(1, er.Lomax(alpha, 1))


@pytest.mark.parametrize(
    ("alpha", "constant", "power"),
    [(3, 1 / special.gamma(0.5), 0.5), (1.5, 1 / special.gamma(0.5) + 2, 0.5), (1.2, 5, 0.2)],
    ids=["lighter claims", "claims of the same index", "heavier claims"],
)
def test_the_three_cases_of_a_stable_perturbation(alpha, constant, power):
    # Klüppelberg, Kyprianou and Maller (2004), section 6.2, with the index 1.5 and a profit of 4.
    process = RiskProcess(4 + 1 / (alpha - 1), pareto(alpha), er.Stable(1.5, 1))
    capital = np.array([1e2, 1e6, 1e14])
    printed = constant * capital**-power / 4
    assert process.regime == "subexponential"
    assert process.asymptotic.ruin_probability(capital)[-1] == pytest.approx(printed[-1], rel=1e-4)
    errors = np.abs(process.ruin_probability(capital) / printed - 1)
    assert np.all(np.diff(errors) < 0)
    assert errors[-1] < 0.003


@pytest.mark.parametrize("income", [HALF, CompoundPoisson(1, er.Lomax(0.5, 1))])
def test_of_two_infinite_means_the_heavier_tail_wins(income):
    # The integral in their (5.5) is that of y^0.5 y^(−alpha − 1), which is finite only for alpha > 0.5.
    process = RiskProcess(1, pareto([0.3, 0.5, 0.7]), income=income)
    assert process.regime.tolist() == ["certain-ruin", "certain-ruin", "subexponential"]
    limits, simulated = process.asymptotic.ruin_probability(1e4), process.simulate(1e4, paths=2000, seed=1)
    assert limits[:2].tolist() == simulated.probability[:2].tolist() == [1, 1]
    assert simulated.probability[2] < 0.4


def test_the_limit_under_a_stable_income_has_its_closed_form():
    limits, capital = RiskProcess(1, pareto(0.8), income=HALF).asymptotic, np.array([1e2, 1e6])
    expected = special.gamma(0.3) / special.gamma(0.8) / np.sqrt(2) * (1 + capital) ** -0.3
    assert limits.ruin_probability(capital) == pytest.approx(expected, rel=1e-6)
    assert limits.required_capital(expected) == pytest.approx(capital, rel=1e-5)
    assert limits.overshoot(99).sf([100, 900]) == pytest.approx(np.array([2, 10]) ** -0.3, rel=1e-6)
    assert limits.overshoot(99).mean() == np.inf
    assert limits.undershoot(99).sf(1e30) == limits.undershoot_from_maximum(99).sf(1e30) == 1
    assert limits.creeping_probability(99) == limits.decay_rate == 0


@pytest.mark.parametrize(
    ("process", "capitals"),
    [
        (RiskProcess(0, er.TemperedStable(0.2, 0, 0.6), income=er.StableSubordinator(0.4, 2)), [0.01, 1e4]),
        (RiskProcess(0, pareto(0.7), income=CompoundPoisson(1, er.Lomax(0.5, 1))), [10, 1e6]),
        (RiskProcess(1, pareto(1.4), income=CompoundPoisson(1, er.Gamma(2, 0.5))), [0.5, 1e3]),
    ],
    ids=["stable income", "jumps of infinite mean", "jumps of finite mean"],
)
def test_simulated_ruin_approaches_the_limit(process, capitals):
    result, limits = process.simulate(capitals, paths=20_000, seed=1), process.asymptotic
    errors = np.abs(result.probability / limits.ruin_probability(capitals) - 1)
    assert errors[1] < 4 * result.standard_error[1] / result.probability[1] < errors[0]
    for law in ("overshoot", "ruin_time"):
        median = getattr(limits, law)(capitals[1]).ppf(0.5)
        assert getattr(result, law).sf(median)[1] == pytest.approx(0.5, abs=0.05)


def test_exponential_income_in_another_guise_has_the_limit_of_the_exact_ladder():
    known = RiskProcess(0.5, pareto(2), income=CompoundPoisson(1, er.Exponential(0.5)))
    guised = RiskProcess(0.5, pareto(2), income=CompoundPoisson(1, er.Gamma(1, 0.5)))
    capital = np.array([10, 1e3, 1e5])
    errors = np.abs(guised.asymptotic.ruin_probability(capital) / known.ruin_probability(capital) - 1)
    assert np.all(np.diff(errors) < 0)
    assert errors[-1] < 1e-3


def test_light_claims_under_a_stable_income_have_cramers_root():
    # With Exponential(1) claims, ν/(1 − ν) = sqrt(2 ν) has the root ½.
    limits = RiskProcess(0, CompoundPoisson(1, er.Exponential(1)), income=HALF).asymptotic
    assert limits.decay_rate == pytest.approx(0.5)
    assert limits.lundberg_bound(4) == pytest.approx(np.exp(-2))
    with pytest.raises(er.InputError, match="use simulate"):
        limits.ruin_probability(4)


@pytest.mark.parametrize("income", [HALF, CompoundPoisson(1, er.Gamma(2, 1))])
def test_calls_without_a_method_name_the_one_that_works(income):
    process = RiskProcess(1, pareto(2), income=income)
    for call in (process.ruin_probability, process.overshoot, process.asymptotic.local_time):
        with pytest.raises(er.InputError, match="simulate"):
            call(10)
    with pytest.raises(er.InputError, match="simulate"):
        process.asymptotic.accurate_from()
