import numpy as np
import pytest
from scipy import optimize, stats

import estruin as er
from estruin import tails

LAW = er.Lomax(1.5, 10)
END = float(LAW.ppf(0.99))
CUT = LAW.ppf(np.random.default_rng(2).uniform(0, 0.99, 3000))


def test_a_truncation_is_found_and_suggests_a_largest_loss():
    found = tails.upper_truncation(CUT, 5)
    assert found.p_value < 0.01
    assert found.lower == CUT.max() < END < found.upper == found.largest_loss < 1.2 * END
    assert CUT.max() < found.endpoint == pytest.approx(END, rel=0.05)
    assert found.xi == pytest.approx(1 / 1.5, abs=0.15)
    scaled = tails.upper_truncation(CUT * 1e6, 5e6)
    assert (scaled.upper / 1e6, scaled.p_value) == pytest.approx((found.upper, found.p_value), rel=1e-3)


def test_the_fit_and_the_interval_agree_with_scipy():
    found, y = tails.upper_truncation(CUT, 20), CUT[CUT > 20] - 20

    def best(end):
        def cost(p):
            return (
                len(y) * stats.genpareto.logcdf(end, p[0], 0, p[1])
                - stats.genpareto.logpdf(y, p[0], 0, p[1]).sum()
            )

        return optimize.minimize(cost, [0.6, 20], bounds=[(0.01, 5), (1, 100)], tol=1e-12)

    assert [found.xi, found.scale] == pytest.approx(best(y.max()).x, rel=1e-3)
    assert best(found.upper - 20).fun - best(y.max()).fun == pytest.approx(np.log(10), abs=1e-4)


@pytest.mark.parametrize("law", [LAW, er.Lognormal(0, 1), er.Weibull(0.5, 1), er.Gamma(2, 1)])
def test_a_tail_without_an_end_suggests_none(ideal, law):
    found = tails.upper_truncation(ideal(law, 2000))
    assert (found.p_value > 0.05, found.largest_loss) == (True, None)


def test_smaller_claims_may_be_censored_but_not_the_largest():
    limits = np.where(np.arange(3000) % 2, 50, np.inf)
    found = tails.upper_truncation(np.minimum(CUT, limits), 5, censored=limits < CUT)
    assert found.lower < END < found.upper
    with pytest.raises(er.InputError, match="censored or capped"):
        tails.upper_truncation(np.minimum(CUT, 50), 5, censored=CUT > 50)


def test_the_diagnosis_names_the_option():
    diagnosis = tails.diagnose(CUT, 5)
    assert "--largest-loss" in diagnosis.evidence[-1]
    assert END < diagnosis.to_dict()["truncation"]["largest_loss"] < 1.2 * END
