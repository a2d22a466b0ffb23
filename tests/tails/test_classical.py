import numpy as np
import pytest

import estruin as er
from estruin import tails


def test_exponential_claims_give_the_closed_form_and_its_sampling_error():
    amounts = er.Exponential(0.5).rvs(2000, seed=1)
    risk = tails.classical_risk(amounts, "exponential", 0, premium=600, years=10, replicates=200)
    mean = amounts.mean()
    load = 200 * mean / 600
    row = risk.ruin_probability(5).loc[5]
    assert row["estimate"] == pytest.approx(load * np.exp(-(1 - load) * 5 / mean), rel=1e-4)
    # By the delta method, from the independent errors of the rate and the mean, each 1/√n in ratio.
    error = np.hypot(1 + load * 5 / mean, 1 + 5 / mean) / np.sqrt(2000)
    assert np.log(row["upper"] / row["lower"]) == pytest.approx(2 * 1.645 * error, rel=0.2)
    capital = risk.required_capital(0.01, np.inf)["estimate"][0.01]
    assert capital == pytest.approx(np.log(load / 0.01) * mean / (1 - load), rel=1e-3)


def test_hill_gives_a_pareto_tail_on_the_observed_body(lomax):
    law = tails.classical_risk(lomax, "hill", 6, premium=900, years=6, replicates=20).process.claims
    tail = lomax[lomax > 6]
    xi = np.log(tail / 6).mean()
    assert law.rate == pytest.approx(100)
    assert law.severity.sf(60) == pytest.approx(len(tail) / 600 * 10 ** (-1 / xi), rel=1e-5)
    assert law.severity.mean() == pytest.approx((lomax[lomax <= 6].sum() + len(tail) * 6 / (1 - xi)) / 600)


def test_the_premium_is_one_number_and_no_replicate_is_dropped(lomax):
    with pytest.warns(er.EstruinWarning, match="ruin is certain"):
        risk = tails.classical_risk(lomax, "gpd", 6, loading=0.05, years=6, replicates=60)
    assert risk.bootstrap.premium == risk.premium == pytest.approx(1.05 * lomax.sum() / 6)
    assert np.mean(risk.bootstrap.ruin_probability(500) == 1) == risk.certain_ruin
    assert risk.ruin_probability(500)["upper"][500] == 1
    assert risk.required_capital(0.005, np.inf)["upper"][0.005] == np.inf
    assert risk.ruin_probability(500, horizon=1)["upper"][500] < 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loading": 0.2}, "years="),
        ({"years": 1}, "No premium was given"),
        ({"years": 1, "premium": 9, "loading": 0.2}, "keep one"),
        ({"years": 1, "premium": [1, 2]}, "one finite number"),
        ({"years": 1, "loading": 0.2, "tail": "pickands"}, "choose from hill"),
    ],
)
def test_bad_requests_are_refused(lomax, options, message):
    with pytest.raises(er.InputError, match=message):
        tails.classical_risk(lomax, **options)
