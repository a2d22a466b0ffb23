import dataclasses

import numpy as np
import pytest
from scipy import stats

import estruin as er
from estruin.bayes.validation.replication import replicators


def test_simulated_tail_claims_follow_the_draws_law(pooled):
    draw = next(replicators(pooled._inference.posterior, unit=5))
    family, positions = next(iter(pooled._inference.posterior.select().groups().items()))
    law = pooled._inference.posterior.tail_law(family, positions[:1])
    claims = draw.tail_claims(np.full(100_000, 20.0), np.random.default_rng(0))
    shares = law.sf(np.quantile(claims, [0.1, 0.5, 0.99]))[0] / law.sf(20)
    assert shares == pytest.approx([0.9, 0.5, 0.01], rel=0.1, abs=0.005)


def test_the_largest_and_the_total_of_very_many_claims_have_their_closed_forms(pooled):
    # Excesses over 12 that are exponential with mean 1, at 100,000 a year, and no body.
    excess = np.geomspace(1e-6, 100, 50)
    draw = dataclasses.replace(
        next(replicators(pooled._inference.posterior, unit=5)),
        log_excess=np.log(excess),
        log_hazard=np.log(excess),
        body_values=np.empty(0),
        body_rates=np.empty(0),
        tail_rate=1e5,
    )
    rng = np.random.default_rng(0)
    largest = [draw.largest_claim(np.array([12, 14.0]), np.array([10**6, 10**5]), rng) for _ in range(2000)]
    assert np.mean(largest) == pytest.approx(12 + np.log(1e6 + 1e5 * np.e**2) + np.euler_gamma, abs=0.1)
    totals = draw.totals(np.ones(5000), np.zeros(5000), rng)
    assert totals.mean() == pytest.approx(13e5, rel=2e-4)
    assert totals.var() == pytest.approx(1e5 * (13**2 + 1), rel=0.07)


def test_a_true_model_passes_the_predictive_checks(quick_fit, dated):
    # The shared history will not do: by chance its yearly totals are as even as one in hundreds.
    rng = np.random.default_rng(0)
    fit = quick_fit(dated(10 * rng.pareto(3, 1000), rng.uniform(0, 10, 1000)), threshold=12)
    table = fit.check()
    assert table.loc["largest claim", "observed"] == fit.claims.amounts.max()
    assert table.loc["largest yearly total", "observed"] == pytest.approx(fit.claims.by_year()["total"].max())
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


def test_sensitivity_is_to_wider_and_narrower_priors_and_to_the_threshold(quick_fit, lomax_claims):
    fit = quick_fit(lomax_claims, threshold=12, draws=100)
    table, draws = fit.sensitivity(500, premium=700), fit.traces["gpd"].posterior
    ruin = fit.risk(700).ruin_probability(500).draws

    def prior(widening):
        return stats.norm.pdf(draws["xi"], 0.25, 0.5 * widening) * stats.lognorm.pdf(
            draws["spread"], 1.5 * widening
        )

    for case, variance in {"as fitted": 1, "weaker priors": 1.5, "stronger priors": 1 / 1.5}.items():
        weights = prior(np.sqrt(variance)) / prior(1)
        assert table.loc[case, "mean"] == pytest.approx(np.average(ruin, weights=weights))
    exceedances = np.sum(lomax_claims.amounts > 12)
    assert table["exceedances"].tolist() == [exceedances] * 3 + [2 * exceedances, round(exceedances / 2)]
