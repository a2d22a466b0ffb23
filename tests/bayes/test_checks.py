import numpy as np
import pytest

import estruin as er
from estruin.bayes.replication import replicators


def test_simulated_tail_claims_follow_the_draws_law(pooled):
    draw = next(replicators(pooled._posterior, unit=5))
    family, positions = next(iter(pooled._posterior.select().groups().items()))
    law = pooled._posterior.tail_law(family, positions[:1])
    claims = draw.tail_claims(np.full(100_000, 20.0), np.random.default_rng(0))
    shares = law.sf(np.quantile(claims, [0.1, 0.5, 0.99]))[0] / law.sf(20)
    assert shares == pytest.approx([0.9, 0.5, 0.01], rel=0.1, abs=0.005)


def test_a_true_model_passes_the_predictive_checks(pooled):
    table = pooled.check()
    assert table.loc["largest claim", "observed"] == pooled.claims.amounts.max()
    assert table.loc["largest yearly total", "observed"] == pytest.approx(
        pooled.claims.by_year()["total"].max()
    )
    assert table["p_value"].between(0.01, 0.99).all()


def test_a_tail_that_is_too_light_fails_them(quick_fit):
    fit = quick_fit(
        er.Claims(np.random.default_rng(1).pareto(1.2, 2000), years=10), tails="gamma", threshold=2
    )
    with pytest.warns(er.EstruinWarning, match="does not reproduce the history: the largest claim"):
        assert fit.check().loc["largest claim", "failed"]
    with pytest.raises(er.InputError, match="needs dated claims"):
        fit.backtest()


def test_the_backtest_foresees_a_steady_history_and_not_a_break(quick_fit, lomax_claims):
    table = quick_fit(lomax_claims, threshold=12).backtest()
    assert list(table.index) == ["2018", "2019", "2020", "all"]
    assert table["observed"][:3].tolist() == pytest.approx(lomax_claims.by_year()["total"][-3:].tolist())
    assert table.loc["all", "median"] == pytest.approx(3 * 500, rel=0.1)

    later = lomax_claims.dates >= np.datetime64("2018-01-01")
    broken = er.Claims(lomax_claims.amounts * np.where(later, 3, 1), lomax_claims.dates, years=10)
    with pytest.warns(er.EstruinWarning, match="back-test fails"):
        assert quick_fit(broken, threshold=12).backtest().loc["all", "failed"]


def test_sensitivity_agrees_with_a_refit_under_the_stronger_prior(quick_fit, lomax_claims):
    def fit(sigma):
        priors = {"gpd": {"xi": f"Normal(0.6, {sigma})"}}
        return quick_fit(lomax_claims, threshold=12, priors=priors, draws=500)

    table = fit(0.15).sensitivity(500, premium=700)
    # A normal density to the power 3/2 is a normal density with 2/3 of the variance.
    refitted = fit(0.15 / np.sqrt(1.5)).risk(700).ruin_probability(500).summary().iloc[0]
    stronger = table.loc["stronger priors"]
    assert table.loc["weaker priors", "mean"] < table.loc["as fitted", "mean"] < stronger["mean"]
    assert stronger["mean"] == pytest.approx(
        refitted["mean"], abs=3 * np.hypot(stronger["mcse"], refitted["mcse"])
    )
    exceedances = np.sum(lomax_claims.amounts > 12)
    assert table["exceedances"].tolist() == [exceedances] * 3 + [2 * exceedances, round(exceedances / 2)]
