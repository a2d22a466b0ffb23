"""A treaty gives the process of the claims that it leaves."""

import mpmath
import numpy as np
import pytest

import estruin as er

CAPITALS = np.array([0, 0.7, 6, 40])
LOMAX = er.RiskProcess(1.5, er.CompoundPoisson(1, er.Lomax(2, 1)))


def test_a_quota_share_changes_the_unit_of_money():
    net = er.RiskProcess(3, er.GammaProcess(2, 1)).reinsure(er.QuotaShare(0.6), cost=1.5)
    same = er.RiskProcess(1.5, er.GammaProcess(2, 1 / 0.6))
    assert net.ruin_probability(CAPITALS) == pytest.approx(same.ruin_probability(CAPITALS), rel=1e-5)
    assert net.asymptotic.decay_rate == pytest.approx(same.asymptotic.decay_rate)


def test_treaties_act_on_each_claim_in_order():
    gross, treaties = np.array([0.4, 1.7, 3.1, 9.3, 30.7]), [er.ExcessOfLoss(2, limit=10), er.QuotaShare(0.5)]
    kept = np.array([0.4, 1.7, 2, 2, 20.7]) / 2
    assert treaties[1].net(treaties[0].net(gross)) == pytest.approx(kept)
    net = er.RiskProcess(10, er.CompoundPoisson(1, er.Empirical(gross))).reinsure(treaties, cost=6)
    same = er.RiskProcess(4, er.CompoundPoisson(1, er.Empirical(kept)))
    for horizon in (None, 3):
        true = same.ruin_probability(CAPITALS, horizon)
        assert net.ruin_probability(CAPITALS, horizon) == pytest.approx(true, rel=1e-4)


def test_a_layer_on_a_gamma_process():
    """The root of the net exponent, by quadrature over the gross Lévy density."""
    net = er.RiskProcess(3, er.GammaProcess(2, 1)).reinsure(er.ExcessOfLoss(1), cost=1)

    def gap(r):
        return (
            mpmath.quad(lambda x: mpmath.expm1(r * min(x, 1)) * 2 * mpmath.exp(-x) / x, [0, 1, mpmath.inf])
            - 2 * r
        )

    assert net.asymptotic.decay_rate == pytest.approx(float(mpmath.findroot(gap, 0.6)), rel=1e-8)
    assert net.ruin_probability(30) == pytest.approx(net.asymptotic.ruin_probability(30), rel=1e-5)


def test_the_regime_follows_the_retained_claims():
    net = LOMAX.reinsure(er.ExcessOfLoss(5, limit=[np.inf, 100, np.inf]), cost=[0.2, 0.2, 0.7])
    assert net.regime.tolist() == ["cramer", "subexponential", "certain-ruin"]
    assert net.overshoot(10).ppf(1).tolist() == pytest.approx([5, np.inf, 5])


def test_an_unlimited_layer_gives_an_infinite_mean_a_profit():
    net = er.RiskProcess(5, er.CompoundPoisson(1, er.Lomax(0.5, 1))).reinsure(er.ExcessOfLoss(3), cost=1)
    assert net.ruin_probability(0) == pytest.approx(2 / 4)


@pytest.mark.parametrize("order", [1, -1])
def test_a_tower_is_one_wide_layer_in_either_order(order):
    tower, layer = (
        er.Tower([er.ExcessOfLoss(5, 10), er.ExcessOfLoss(15, 20)][::order]),
        er.ExcessOfLoss(5, 30),
    )
    claims = [3, 5, 12, 15, 30, 35, 90]
    assert tower.net(claims).tolist() == layer.net(claims).tolist()
    net, same = LOMAX.reinsure(tower, [0.1, 0.05]), LOMAX.reinsure(layer, 0.15)
    assert net.ruin_probability(CAPITALS) == pytest.approx(same.ruin_probability(CAPITALS), rel=2e-5)


def test_a_list_that_looks_like_a_tower_keeps_its_meaning_and_says_so():
    with pytest.warns(er.EstruinWarning, match=r"attaches at a gross claim of 75\. .* --tower"):
        net = LOMAX.reinsure([er.ExcessOfLoss(25, 25), er.ExcessOfLoss(50, 175)], 0.1)
    same = LOMAX.reinsure(er.Tower([er.ExcessOfLoss(25, 25), er.ExcessOfLoss(75, 175)]), 0.1)
    assert net.ruin_probability(60) == pytest.approx(same.ruin_probability(60), rel=2e-5)


@pytest.mark.parametrize("limit", [10, np.inf])
def test_a_placed_share_takes_that_share_of_the_layer(limit):
    gross, share = np.array([0.4, 1.7, 3.1, 9.3, 30.7]), np.array([[0.3], [1.0]])
    kept = gross - share * np.clip(gross - 2, 0, limit)
    layer = er.ExcessOfLoss(2, limit, share=share[:, 0])
    assert layer.net(gross) == pytest.approx(kept)
    net = er.RiskProcess(12, er.CompoundPoisson(1, er.Empirical(gross))).reinsure(layer, 2)
    same = er.RiskProcess(10, er.CompoundPoisson(1, er.Empirical(kept)))
    assert net.ruin_probability(CAPITALS) == pytest.approx(same.ruin_probability(CAPITALS), rel=1e-4)


def test_commission_comes_off_the_price_which_is_by_default_the_ceded_premium():
    assert LOMAX.reinsure(er.QuotaShare(0.6, commission=0.25), 0.8).premium == pytest.approx(1.5 - 0.6)
    assert LOMAX.reinsure(er.QuotaShare(0.6, commission=0.25)).premium == pytest.approx(1.5 - 0.45)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: er.QuotaShare(60), "retained must be above 0 and at most 1"),
        (lambda: er.Tower([er.ExcessOfLoss(5, 15), er.ExcessOfLoss(15, 20)]), "overlap"),
        (lambda: er.Tower([er.QuotaShare(0.5)]), "A tower is a list of layers"),
        (lambda: er.ExcessOfLoss(0), "retention"),
        (lambda: er.ExcessOfLoss(5, limit=np.nan), "limit"),
        (lambda: LOMAX.reinsure(5, cost=0), "A treaty must be"),
        (lambda: LOMAX.reinsure(er.QuotaShare(0.5), cost=2), "takes the whole premium"),
        (lambda: LOMAX.reinsure(er.QuotaShare(0.5), cost=-1), "cost must be"),
    ],
)
def test_bad_treaties_are_refused(call, words):
    with pytest.raises(er.InputError, match=words):
        call()
