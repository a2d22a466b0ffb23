"""An array of laws of several kinds must give what each kind gives alone."""

import numpy as np
import pytest
from scipy import stats

import estruin as er
from estruin._support.arrays import take
from estruin.severity.one_of import OneOf

LAWS = [er.Exponential([1.0, 2.0]), er.GeneralizedPareto([-0.5, 0.3, 1.5], 1), er.Lognormal([0.0], 0.5)]
PEERS = [stats.expon(), stats.expon(scale=0.5), *map(stats.genpareto, (-0.5, 0.3, 1.5)), stats.lognorm(0.5)]


@pytest.mark.parametrize("order", [np.arange(6), np.array([[5, 2], [0, 3], [2, 1]]), np.array(4)])
@pytest.mark.parametrize("method", ["sf", "pdf", "ppf"])
def test_picked_models_keep_their_own_law(order, method):
    x = [0.1, 0.5, 0.9]
    expected = np.array([getattr(peer, method)(x) for peer in PEERS])[order]
    assert getattr(take(OneOf.joining(LAWS), order), method)(x) == pytest.approx(expected)


def test_means_and_regimes():
    law = OneOf.joining(LAWS)
    assert law.mean() == pytest.approx([peer.mean() for peer in PEERS])
    regimes = er.RiskProcess(2, er.CompoundPoisson(1, law)).regime.tolist()
    assert regimes == [*["cramer"] * 3, "subexponential", "certain-ruin", "subexponential"]


@pytest.mark.parametrize("horizon", [None, 3.0])
def test_ruin_net_of_a_layer_is_that_of_each_kind_alone(horizon):
    def ruin(law):
        net = er.RiskProcess(2.2, er.CompoundPoisson(1, law)).reinsure(er.ExcessOfLoss(4, 10), cost=0.1)
        return net.ruin_probability([0, 1.3, 7], horizon)

    assert ruin(OneOf.joining(LAWS)) == pytest.approx(np.concatenate(list(map(ruin, LAWS))), rel=2e-4)


def test_one_model_broadcasts_against_many_premiums():
    law = take(OneOf.joining(LAWS), np.array([0]))
    premium = np.array([1.25, 2.0])
    exact = np.exp(-10 * (1 - 1 / premium)) / premium
    process = er.RiskProcess(premium, er.CompoundPoisson(1, law))
    assert process.ruin_probability(10) == pytest.approx(exact, rel=1e-5)
