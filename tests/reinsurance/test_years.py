"""Yearly terms, against the exact solver wherever they change nothing, and against closed forms."""

import numpy as np
import pytest
from scipy import stats

import estruin as er
from estruin.reinsurance.layers import paid_on

LOGNORMAL = er.RiskProcess(24, er.CompoundPoisson(12, er.Lognormal(0, 1)))
PATHS = 2**16


def never_used_up(retention, limit, **terms):
    return er.ExcessOfLoss(retention, limit, reinstatements=10_000, reinstatement_rate=0, **terms)


@pytest.mark.parametrize(
    ("gross", "retention", "capital"),
    [
        (LOGNORMAL, 3, 20),
        (er.RiskProcess(500, er.CompoundPoisson(200, er.Lomax(1.5, 1))), 30, 300),
        (er.RiskProcess(10_250, er.CompoundPoisson(10_000, er.Exponential(1))), 8, 120),
        (er.RiskProcess(3, er.CompoundPoisson(0.05, er.Gamma(2, 0.05))), 50, 40),
        (er.RiskProcess(9, er.GammaProcess(6, 1), er.Brownian(2)), 2, 5),
        (er.RiskProcess(9, er.CompoundPoisson(3, er.Empirical([1, 2, 4])), er.Stable(1.7, 1)), 2, 10),
    ],
    ids=["light", "heavy", "many", "rare", "brownian", "stable"],
)
def test_terms_that_never_bind_give_the_exact_results(gross, retention, capital):
    exact = gross.reinsure(er.ExcessOfLoss(retention, retention, share=0.8), 0.1)
    net = gross.reinsure(never_used_up(retention, retention, share=0.8), 0.1).simulated(PATHS)
    horizons = [0.5, 1, 2.5, np.inf]
    assert net.ruin_probability(capital, horizons) == pytest.approx(
        exact.ruin_probability(capital, horizons, 1e-2), rel=0.04
    )
    for name in ("value_at_risk", "expected_shortfall"):
        true = getattr(exact, name)(0.99, [1, 3], 1e-2)
        assert getattr(net, name)(0.99, [1, 3]) == pytest.approx(true, rel=0.04, abs=capital / 50)


def test_the_stated_error_is_that_of_other_seeds():
    net = LOGNORMAL.reinsure(er.ExcessOfLoss(3, 5, 1), 3.5)
    values = [net.simulated(2**12, seed).ruin_probability(10, 1) for seed in range(20, 60)]
    assert net.simulated(2**12).standard_error("ruin_probability", 10, 1) == pytest.approx(
        np.std(values), rel=0.6
    )
    with pytest.warns(er.AccuracyWarning, match="rests on few"):
        net.simulated(2**12).ruin_probability(10, 1, rtol=1e-3)


def test_a_stop_loss_on_many_small_claims_ruins_only_before_it_attaches():
    """Past an unlimited stop loss the surplus only rises, so ruin is a Brownian motion's, up to when it is reached."""
    gross = er.RiskProcess(10_000, er.CompoundPoisson(10_000, er.Exponential(1)))
    net = gross.reinsure(er.StopLoss(9_000), 0).simulated(PATHS)
    # From a capital u the last moment for ruin is when the premium has reached 9,000 − u.
    assert net.ruin_probability(250, 1) == pytest.approx(gross.ruin_probability(250, 0.875), rel=0.05)
    assert net.value_at_risk(0.995) == pytest.approx(-1_000)


def test_each_model_of_an_array_has_its_own_terms():
    limits = np.array([[2.0], [6.0]])
    gross = er.RiskProcess([20, 22, 30], er.CompoundPoisson(12, er.Lognormal(0, 1)))
    found = gross.reinsure(never_used_up(3, limits), 1).simulated(2**14).value_at_risk([0.9, 0.99])
    assert found == pytest.approx(
        gross.reinsure(er.ExcessOfLoss(3, limits), 1).value_at_risk([0.9, 0.99]), abs=0.4
    )


def test_the_money_unit_changes_nothing():
    def ruin(unit):
        gross = er.RiskProcess(24 * unit, er.CompoundPoisson(12, er.Lomax(3, 3 * unit)))
        net = gross.reinsure(er.ExcessOfLoss(3 * unit, 5 * unit, 1), 3 * unit).simulated(2**12)
        return net.ruin_probability(10 * unit, [1, np.inf])

    assert ruin(1e-6) == pytest.approx(ruin(1e6), rel=1e-6)


def test_premiums_of_a_layer_that_each_claim_uses_up():
    """The year's total is the limit times a Poisson count."""
    rates = np.array([0.01, 1.0, 7.0])
    gross = er.RiskProcess(1e3, er.CompoundPoisson(rates, er.Empirical([50.0])))
    at_least = stats.poisson(rates[:, None]).sf(np.arange(4))
    layer = er.ExcessOfLoss(
        10, 20, reinstatements=2, reinstatement_rate=0.5, aggregate_deductible=20, share=0.6
    )
    premium = 0.6 * 20 * at_least[:, 1:].sum(axis=1) / (1 + 0.5 * at_least[:, 1:3].sum(axis=1))
    assert gross.treaty_premium(layer) == pytest.approx(premium, rel=1e-5)
    fair = gross.reinsure(layer, premium).simulated(PATHS)
    assert fair.profit == pytest.approx(1e3 - 50 * rates, abs=0.1)


def test_the_premium_of_a_stop_loss_and_of_plain_treaties():
    gross = er.RiskProcess(20, er.GammaProcess(6, 0.5))
    year = er.Gamma(6, 0.5)
    assert gross.treaty_premium(er.StopLoss(15, 10)) == pytest.approx(
        year.stop_loss(15) - year.stop_loss(25), rel=1e-4
    )
    assert gross.treaty_premium(er.StopLoss(15)) == pytest.approx(year.stop_loss(15), rel=1e-4)
    assert gross.treaty_premium(er.QuotaShare(0.75)) == pytest.approx(3)
    claims = er.RiskProcess(5, er.CompoundPoisson(2, er.Exponential(1)))
    tower = er.Tower([er.ExcessOfLoss(1, 1), er.ExcessOfLoss(2, share=0.5)])
    assert claims.treaty_premium(tower) == pytest.approx(2 * np.exp(-1) - np.exp(-2))


def test_a_year_of_claims_by_hand():
    layer = er.ExcessOfLoss(10, 20, reinstatements=1, aggregate_deductible=5, cost=8)
    claims = np.array([25.0, 40, 5, 30, 50])
    assert layer.net(claims).tolist() == [15, 20, 5, 20, 50]
    assert paid_on([layer], claims).tolist() == [15 + 4, 20 + 4, 5, 20, 50]


def test_each_layer_pays_reinstatements_on_its_own_price():
    """Every claim goes through both layers, so the loss is a function of their number."""
    gross = er.RiskProcess(100, er.CompoundPoisson(2, er.Empirical([30.0])))
    tower = er.Tower([er.ExcessOfLoss(5, 10, reinstatements=1), er.ExcessOfLoss(15, 15, reinstatements=2)])
    net = gross.reinsure(tower, cost=[7, 3]).simulated(2**13)
    # Two claims are the median, and four the 90% quantile.
    assert net.value_at_risk([0.5, 0.9]) == pytest.approx([10 + 7 + 6 - 90, 120 - 20 - 45 + 7 + 6 - 90])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda net: net.asymptotic, "limit theorems then have no meaning"),
        (lambda net: net.overshoot(5), "no overshoot here"),
        (lambda net: net.value_at_risk(0.9, np.inf), "horizon must be positive and finite"),
        (
            lambda _: LOGNORMAL.reinsure([er.ExcessOfLoss(9, 5, 1), er.ExcessOfLoss(3, 5, 1)], 3),
            "give each its own",
        ),
        (lambda _: LOGNORMAL.reinsure(er.ExcessOfLoss(3, 5, 1)), "needs one price"),
        (lambda _: LOGNORMAL.reinsure(er.ExcessOfLoss(3, 5, cost=1), 2), "leave out the cost"),
        (lambda _: er.ExcessOfLoss(3, reinstatements=1), "restore a limit"),
        (lambda _: er.ExcessOfLoss(3, 5, 1.5), "a whole number"),
        (lambda _: er.ExcessOfLoss(3, 5, reinstatement_rate=0.5), "needs the number of reinstatements"),
        (
            lambda _: er.RiskProcess(2, LOGNORMAL.claims, income=LOGNORMAL.claims).reinsure(
                er.StopLoss(5), 1
            ),
            "income",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(call, words):
    with pytest.raises(er.InputError, match=words):
        call(LOGNORMAL.reinsure(er.StopLoss(20), 1))
