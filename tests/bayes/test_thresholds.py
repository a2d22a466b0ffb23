import numpy as np
import pytest

import estruin as er
from estruin.bayes import drawing, thresholds
from estruin.bayes.history.restating import restate
from estruin.bayes.settings import Settings


def test_several_thresholds_are_averaged_unless_one_is_given(moving_fit, lomax_claims):
    averaged, fixed = moving_fit(lomax_claims), moving_fit(lomax_claims, threshold=12)
    shares = averaged._inference.posterior.thresholds
    assert list(shares)[1] == averaged.threshold
    # The excess of a Lomax law is generalised Pareto over any threshold, so none is wrong.
    assert min(shares.values()) > 0.1
    assert fixed._inference.posterior.thresholds == {12: 1}
    # From no capital, ruin ever is expected claims over premium.
    assert averaged.risk(1000).ruin_probability(0).predictive == pytest.approx(
        lomax_claims.amounts.sum() / 10_000, rel=0.03
    )


def test_a_threshold_under_a_break_in_the_tail_loses_its_weight():
    rng = np.random.default_rng(1)
    claims = er.Claims(np.append(rng.uniform(0, 10, 2000), 10 + 20 * rng.pareto(4, 200)), years=10)
    settings = Settings(tails="gpd", draws=250)
    history = restate(claims, settings)
    each = [drawing.infer(history, Settings(tails="gpd", draws=250, threshold=x)) for x in (10, 3, 14)]
    assert thresholds.averaged(history, settings, each).thresholds[3] < 0.05
