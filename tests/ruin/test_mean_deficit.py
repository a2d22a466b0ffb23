"""The mean deficit comes from one inversion, which shares no formula with the deficit's survival function."""

import numpy as np
import pytest
from scipy import integrate

import estruin as er


@pytest.mark.parametrize("alpha", [2.01, 2.5, 6.0])
def test_with_hardly_any_capital_it_is_the_mean_ladder_height(alpha):
    process = er.RiskProcess(2, er.CompoundPoisson(1, er.Lomax(alpha, 1)))
    assert process.overshoot(1e-8).mean() == pytest.approx(1 / (alpha - 2), rel=1e-5)


def test_exponential_claims_leave_an_exponential_deficit_however_rare_ruin_is():
    rate = np.array([0.5, 4.0])
    process = er.RiskProcess(3, er.CompoundPoisson(1, er.Exponential(rate)))
    assert process.overshoot([0, 0.1, 40]).mean() == pytest.approx(np.outer(1 / rate, np.ones(3)), rel=1e-5)


@pytest.mark.parametrize("perturbation", [None, er.Brownian(1.5)])
@pytest.mark.parametrize("law", [er.Lognormal(0, 1), er.Empirical([0.5, 1, 4])])
def test_it_is_the_integral_of_the_survival_function(law, perturbation):
    deficit = er.RiskProcess(2.5, er.CompoundPoisson(1, law), perturbation).overshoot(7.3)
    x = np.geomspace(1e-6, 1e4, 801)
    assert deficit.mean() == pytest.approx(integrate.simpson(x * deficit.sf(x), x=np.log(x)), rel=3e-5)
