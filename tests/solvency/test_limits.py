import dataclasses

import numpy as np
import pytest

import estruin as er
from estruin.levy.combined import LimitedClaims, SumOfClaims, Swings


@pytest.fixture(scope="module")
def heavy():
    return er.Claims(10 * np.random.default_rng(1).pareto(1.3, 300), years=6)


@pytest.fixture(scope="module")
def fitted(quick_fit, heavy):
    return quick_fit(heavy, threshold=10, draws=100)


def test_a_largest_loss_is_a_free_unlimited_layer(fitted, heavy):
    cap = 2 * heavy.amounts.max()
    capped, layer = fitted.risk(3000, largest_loss=cap), fitted.risk(3000).reinsure(er.ExcessOfLoss(cap), 0)
    assert capped.ruin_probability(cap, 1).predictive == pytest.approx(
        layer.ruin_probability(cap, 1).predictive, rel=1e-3
    )
    assert capped.regimes["subexponential"] == 0


def test_a_loading_is_charged_on_the_claims_within_the_limit(fitted, heavy):
    with pytest.warns(er.EstruinWarning, match="largest loss of 50 is under"):
        risk = fitted.risk(loading=0.2, largest_loss=50)
    assert risk.premium == pytest.approx(1.2 * np.minimum(heavy.amounts, 50).sum() / 6)


def test_capital_that_rests_on_unseen_claims_says_so(fitted, heavy):
    with pytest.warns(er.EstruinWarning, match="rests mostly on claims over 5 times.*largest_loss"):
        free = fitted.risk(loading=0.2).required_capital(0.005, 1).predictive
    assert (
        fitted.risk(loading=0.2, largest_loss=2 * heavy.amounts.max()).required_capital(0.005, 1).predictive
        < free
    )


def test_results_at_the_policy_limits(quick_fit, heavy):
    limits = np.tile([40, 200, 200], 100)
    amounts = np.minimum(heavy.amounts, limits)
    fit = quick_fit(
        dataclasses.replace(heavy, amounts=amounts, limits=limits, censored=amounts == limits), threshold=10
    )
    # From no capital, ruin ever is expected claims over premium.
    ruin = fit.risk(2000, largest_loss="limits").ruin_probability(0).predictive
    assert ruin == pytest.approx(amounts.sum() / 6 / 2000, rel=0.05)


@pytest.mark.parametrize(
    ("given", "words"), [("limits", "--limit"), (0, "largest loss"), ("all", '"limits"')]
)
def test_a_bad_largest_loss_is_refused(fitted, given, words):
    with pytest.raises(er.InputError, match=words):
        fitted.risk(loading=0.2, largest_loss=given)


def test_a_sum_of_claims_is_the_process_of_their_mixture():
    parts = er.CompoundPoisson(3, er.Exponential(1)), er.CompoundPoisson(1, er.Lomax(3, 8))
    mixture = er.CompoundPoisson(4, er.Mixture([each.severity for each in parts], [0.75, 0.25]))
    for horizon in (2, None):
        ours, known = (
            er.RiskProcess(9, x).ruin_probability([0, 30], horizon) for x in (SumOfClaims(*parts), mixture)
        )
        assert ours == pytest.approx(known, rel=1e-4)


def test_a_mix_of_limits_is_the_sum_of_its_capped_parts():
    claims = er.CompoundPoisson(4, er.Lomax(3, 4))
    capped = er.RiskProcess(1, er.CompoundPoisson(3, claims.severity)).reinsure(er.ExcessOfLoss(5), 0).claims
    known = er.RiskProcess(9, SumOfClaims(capped, er.CompoundPoisson(1, claims.severity)))
    ours = er.RiskProcess(9, LimitedClaims(claims, np.array([5, np.inf]), np.array([0.75, 0.25])))
    assert ours.ruin_probability([0, 30], 2) == pytest.approx(known.ruin_probability([0, 30], 2), rel=1e-4)


def test_swings_stand_for_a_yearly_factor_on_the_claim_rate():
    rng, variance = np.random.default_rng(2), np.expm1(0.2**2)
    totals = rng.gamma(rng.poisson(200 * rng.lognormal(-0.02, 0.2, 1_000_000)))
    swings = Swings.of(np.array(variance), 200, 400)
    loss = er.RiskProcess(200, er.CompoundPoisson(200, er.Exponential(1)), swings).value_at_risk(
        [0.5, 0.95, 0.995]
    )
    assert 200 + loss == pytest.approx(np.quantile(totals, [0.5, 0.95, 0.995]), rel=0.01)
