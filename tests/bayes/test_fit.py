import dataclasses

import numpy as np
import pytest

import estruin as er
from estruin.bayes import drawing, generations, weighing
from estruin.bayes.body import draw_body
from estruin.bayes.sampling.draws import Convergence


def xi(fit):
    return fit.traces["gpd"].posterior["xi"].to_numpy()


def said(fit, words):
    return any(words in warning for warning in fit.warnings)


def test_a_sound_fit_has_no_warning_and_is_arviz_data(pooled):
    az = generations.arviz()
    assert pooled.warnings == ()
    assert list(az.summary(pooled.traces["gpd"], var_names=["xi", "scale"]).index) == ["xi", "scale"]
    assert pooled.traces["gpd"].log_likelihood["claims"].shape == (4, 250, pooled.exceedances)
    assert pooled.compare()["converged"].all()


def test_the_scores_are_those_of_arviz_on_the_whole_trace(pooled):
    for name, score in pooled.compare()["elpd_loo"].items():
        assert score == pytest.approx(generations.leave_one_out(pooled.traces[name])[0].sum(), abs=0.01)


def test_many_exceedances_are_scored_by_a_few_that_stand_in(quick_fit):
    rng = np.random.default_rng(4)
    losses, deductibles = 10 * rng.pareto(4, 2400), rng.choice([0, 2.0], 2400)
    seen = losses > deductibles
    claims = er.Claims(
        np.minimum(losses, 20)[seen], years=1, deductibles=deductibles[seen], censored=losses[seen] > 20
    )
    fit = quick_fit(claims, tails=["gpd", "gamma"], threshold=0, draws=100)
    assert len(fit._inference.posterior.scored) < fit.exceedances / 3
    assert fit.exceedances == seen.sum()
    # With so many claims, importance sampling needs no smoothing.
    terms = [fit.traces[name].log_likelihood["claims"].to_numpy() for name in fit.compare().index]
    best, other = (-np.log(np.exp(-each).mean(axis=(0, 1))) for each in terms)
    assert fit.compare()["elpd_loo"].tolist() == pytest.approx([best.sum(), other.sum()], abs=0.05)
    assert fit.compare()["dse"].iloc[1] == pytest.approx(np.sqrt(len(best) * np.var(best - other)), rel=0.01)


def test_the_same_seed_gives_the_same_draws_whatever_else_is_fitted(quick_fit, lomax_claims, pooled):
    assert np.array_equal(xi(quick_fit(lomax_claims, threshold=12)), xi(pooled))
    assert not np.array_equal(xi(quick_fit(lomax_claims, threshold=12, seed=2)), xi(pooled))


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_money_unit_changes_nothing(quick_fit, lomax_claims, pooled, unit):
    claims = dataclasses.replace(lomax_claims, amounts=lomax_claims.amounts * unit)
    scaled = quick_fit(claims, tails=pooled.settings.tails, threshold=12 * unit)
    assert np.array_equal(xi(scaled), xi(pooled))
    assert scaled.weights == pytest.approx(pooled.weights)
    ruin, expected = (
        fit.risk(loading=0.2).ruin_probability(200 * u) for fit, u in ((scaled, unit), (pooled, 1))
    )
    assert ruin.draws.to_numpy() == pytest.approx(expected.draws.to_numpy(), rel=2e-3)


def test_the_body_has_the_bayesian_bootstraps_mean_and_variance(pooled):
    history = pooled._inference.history
    body = draw_body(history.estimate, 12, 40_000, np.random.default_rng(0))
    small, share = history.amounts[history.amounts <= 12], np.mean(history.amounts > 12)
    means = body.weights @ body.values
    assert len(body.values) <= 64
    assert means.mean() == pytest.approx(small.mean(), abs=4 * means.std() / 200)
    assert means.var() == pytest.approx(small.var() / (len(small) + 1), rel=0.03)
    assert body.tail_weight.mean() == pytest.approx(share, rel=0.003)
    assert body.tail_weight.var() == pytest.approx(share * (1 - share) / 1001, rel=0.03)


def test_the_rate_has_its_conjugate_posterior(pooled):
    from scipy import stats

    expected = stats.gamma.ppf([0.5, 0.05, 0.95], 1000.5, scale=0.1)
    assert pooled.summary().loc["all", "claims a year"].to_numpy() == pytest.approx(expected, rel=0.008)


def test_claims_equal_to_the_threshold_belong_to_the_body(quick_fit):
    amounts = np.append(np.ones(50), 1 + np.random.default_rng(1).pareto(3, 100))
    fit = quick_fit(er.Claims(amounts, years=1), threshold=1)
    assert fit.exceedances == 100
    assert fit.summary().loc[("all", "tail weight"), "median"] == pytest.approx(2 / 3, abs=0.01)
    assert np.isfinite(fit.compare()["elpd_loo"]).all()


@pytest.mark.parametrize(
    ("threshold", "words"), [(7, "1 exceedance "), (8, "0 exceedances"), (100, "0 exceedances")]
)
def test_too_few_exceedances_are_counted(threshold, words):
    with pytest.raises(er.InputError, match=words):
        er.fit(er.Claims([1, 2, 3, 5, 8], years=1), threshold=threshold)


def test_few_exceedances_and_a_pile_at_the_top_draw_warnings():
    amounts = np.minimum(np.random.default_rng(2).exponential(size=200), 3)
    with pytest.warns(er.EstruinWarning) as caught:
        fit = er.fit(er.Claims(amounts, years=1), tails="gamma", threshold=2.2, draws=250, progress=False)
    assert said(fit, "capped by a policy limit")
    assert said(fit, f"only {np.sum(amounts > 2.2)} exceedances")
    assert [str(each.message) for each in caught] == list(fit.warnings)


@pytest.mark.parametrize("tail", ["gpd", "burr"])
def test_an_infinite_mean_is_stated_and_one_year_still_has_an_answer(quick_fit, tail):
    claims = er.Claims(np.random.default_rng(3).pareto(0.7, 400), years=10)
    fit = quick_fit(claims, tails=tail, threshold=2, draws=100)
    assert said(fit, "mean claim may be infinite")
    risk = fit.risk(loading=0.2)
    assert risk.regimes["certain-ruin"] > 0.95
    truth = er.RiskProcess(risk.premium, er.CompoundPoisson(40, er.Lomax(0.7, 1)))
    found = risk.ruin_probability(10 * risk.premium, horizon=1).summary().iloc[0]
    assert 0 < found["lower"] < truth.ruin_probability(10 * risk.premium, horizon=1) < found["upper"] < 1
    if tail == "gpd":
        assert 0 < found["mean"] < 0.1


def test_a_loading_written_as_a_percentage_draws_a_warning(pooled):
    with pytest.warns(er.EstruinWarning, match="times the observed claims"):
        pooled.risk(loading=20)


def test_a_tight_prior_replaces_the_default(quick_fit, lomax_claims):
    fit = quick_fit(lomax_claims, threshold=12, priors={"gpd": {"xi": "Normal(0.8, sigma=0.005)"}})
    assert xi(fit).mean() == pytest.approx(0.8, abs=0.003)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tails": ["lognorm"]}, "did you mean 'lognormal'"),
        ({"tails": []}, "at least one tail"),
        ({"threshold": -1}, "threshold must be 0 or more"),
        ({"threshold": np.nan}, "finite number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"draws": 5}, "100 or more"),
        ({"weights": "best"}, "pseudo-bma"),
        ({"weights": {"gig": 1}}, "no fitted tail 'gig'"),
        ({"weights": {"gpd": 0}}, "all zero"),
        ({"priors": {"gpd": "Normal(0, 1)"}}, "by family and parameter"),
        ({"priors": {"gig": {"d": "Normal(0, 1)"}}}, "tails fitted are"),
        ({"priors": {"gpd": {"x": "Normal(0, 1)"}}}, "did you mean 'xi'"),
        ({"priors": {"gpd": {"xi": "print(1)"}}}, "as text like"),
        ({"priors": {"gpd": {"xi": "Normal(0, -1)"}}}, "proper prior"),
        ({"priors": {"gpd": {"spread": "Normal(0, 1)"}}}, "between 0 and inf"),
        ({"inflation": 3}, "write 3% as 0.03"),
        ({"inflation": {2011: 100}}, "no value for 2012"),
        ({"exposure": {2011: 100}}, "no exposure for 2012"),
        ({"exposure": [1, 2]}, "by calendar year"),
        ({"future_exposure": 5}, "needs the past ones"),
        ({"valuation_date": "soon", "trend": True}, "like 2025-12-31"),
        ({"deductible_basis": "net"}, "needs deductibles"),
        ({"merge": "event"}, "--event"),
    ],
)
def test_bad_options_are_refused(lomax_claims, options, words):
    with pytest.raises(er.InputError, match=words):
        er.fit(lomax_claims, **options)


@pytest.mark.parametrize(
    ("claims", "options", "words"),
    [
        ([1.0, 2.0], {}, "needs Claims"),
        (er.Claims(np.arange(1, 99)), {}, "--years"),
        (er.Claims([1, 2, 3], years=1), {}, "has 3 uncensored claims"),
        (er.Claims(np.repeat([1, 5], 50), years=1), {"threshold": 1}, "take only 1 value"),
        (er.Claims(np.arange(1, 99), years=1), {"inflation": 0.0}, "needs the claims' dates"),
    ],
)
def test_unusable_claims_are_refused(claims, options, words):
    with pytest.raises(er.InputError, match=words):
        er.fit(claims, **options)


def test_weights_follow_the_scores():
    rng = np.random.default_rng(0)
    # Each family is the only one to predict its own part of the claims, so stacking returns those parts.
    split = np.arange(100) < 30
    scores = {"a": np.where(split, 0, -50.0), "b": np.where(split, -50.0, 0)}
    assert weighing.weigh(scores, np.ones(100), "stacking", rng) == pytest.approx(
        {"a": 0.3, "b": 0.7}, abs=1e-4
    )
    two = {"a": np.array([0, -50.0]), "b": np.array([-50.0, 0])}
    assert weighing.weigh(two, np.array([30, 70]), "stacking", rng)["a"] == pytest.approx(0.3, abs=1e-4)
    # With the same gap on every claim the bootstrap changes nothing, and the odds are exp(total gap).
    scores = {"a": np.full(100, np.log(3) / 100), "b": np.zeros(100)}
    assert weighing.weigh(scores, np.ones(100), "pseudo-bma+", rng) == pytest.approx({"a": 0.75, "b": 0.25})
    assert weighing.weigh(scores, np.ones(100), {"b": 4.0}, rng) == {"a": 0, "b": 1}


def test_the_pool_holds_each_family_by_its_weight(pooled):
    families = pooled.risk(600).asymptotic.decay_rate.draws["tail"]
    for name, weight in pooled.weights.items():
        assert (families == name).mean().item() == pytest.approx(weight, abs=1e-3)


@pytest.mark.parametrize(
    ("r_hat", "tails", "fate", "pooled_in"),
    [
        (1.5, ["gpd", "gamma"], "left out of the pool", False),
        (1.02, ["gpd", "gamma"], "keeps its weight", True),
        (1.5, ["gpd"], "do not rely", True),
    ],
)
def test_a_family_that_did_not_converge_is_reported(
    monkeypatch, quick_fit, pooled, r_hat, tails, fate, pooled_in
):
    def sample(model, *arguments, **options):
        family = model.family
        drawn = pooled._inference.posterior.tails[family].sample
        return (
            dataclasses.replace(drawn, convergence=Convergence(r_hat, 900, 0, 4000, 3))
            if family == "gpd"
            else drawn
        )

    monkeypatch.setattr(drawing, "sample", sample)
    fit = quick_fit(pooled.claims, tails=tails, threshold=12)
    assert said(fit, "did not converge for the gpd tail in 3 attempts")
    assert said(fit, fate)
    assert (fit.weights["gpd"] > 0) == pooled_in


def test_a_failed_check_is_retried(monkeypatch, quick_fit, lomax_claims):
    monkeypatch.setattr(Convergence, "converged", property(lambda self: self.attempts == 2))
    fit = quick_fit(lomax_claims, threshold=12, draws=100)
    assert fit._inference.posterior.tails["gpd"].sample.convergence.attempts == 2
    assert xi(fit).shape == (4, 100)
