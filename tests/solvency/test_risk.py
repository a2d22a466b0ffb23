"""The statistical rules, on a posterior whose every draw has a closed form."""

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, signal

import estruin as er
from estruin._support.summaries import quantiles, standard_error
from estruin.bayes.body import Body
from estruin.bayes.posterior import Posterior, TailFit
from estruin.bayes.sampling.draws import Convergence, Sample
from estruin.solvency.batches import Batches

SIZE, PREMIUM = 200, 12.0
RNG = np.random.default_rng(0)
RATE, MEAN, POOL = RNG.gamma(100, 0.1, SIZE), RNG.lognormal(0, 0.1, (2, SIZE)), RNG.integers(0, 2, SIZE)
CLAIM = MEAN[POOL, np.arange(SIZE)]
PROFIT = RATE * CLAIM < PREMIUM


def exact_ruin(capital, rate=RATE, mean=CLAIM):
    """Exponential claims: ψ(u) = ρ exp(−(1 − ρ) u/mean), with ρ = expected claims over premium, or 1."""
    rho = np.minimum(rate * mean / PREMIUM, 1)
    return rho * np.exp(-(1 - rho) * capital / mean)


def tail_fit(**parameters):
    posterior = xr.Dataset({name: (("chain", "draw"), x.reshape(4, -1)) for name, x in parameters.items()})
    return TailFit(
        Sample(posterior, xr.Dataset(), Convergence(1, SIZE, 0, SIZE, 1)), RATE, np.zeros(1), np.zeros(1)
    )


@pytest.fixture(scope="module")
def risk():
    """Two families, both of which hold the exponential law."""
    tails = {
        "gpd": tail_fit(xi=np.zeros(SIZE), scale=MEAN[0]),
        "gamma": tail_fit(shape=np.ones(SIZE), rate=1 / MEAN[1]),
    }
    posterior = Posterior(0.0, Body(np.empty(0), np.zeros((SIZE, 1))), tails, POOL, yearly_claims=10.0)
    return er.Risk(Batches.of(posterior, posterior.select(), PREMIUM))


def flat(estimate):
    return estimate.draws.to_numpy().reshape(SIZE, *estimate.draws.shape[2:])


def test_the_premium_is_one_number_loaded_on_the_observed_claims(pooled):
    risk = pooled.risk(loading=0.2)
    assert risk.premium == pytest.approx(1.2 * pooled.claims.amounts.sum() / 10)
    # Were each draw's own mean loaded, ruin from no capital would be 1/1.2 in every draw.
    assert risk.ruin_probability(0).draws.std() > 0.03


def test_no_draw_is_dropped(risk):
    estimate = risk.ruin_probability([0, 20])
    assert 0.05 < risk.regimes["certain-ruin"] == np.mean(~PROFIT)
    assert risk.regimes["cramer"] == np.mean(PROFIT)
    assert flat(estimate) == pytest.approx(np.column_stack([exact_ruin(0), exact_ruin(20)]), rel=2e-3)
    assert estimate.predictive[1] == pytest.approx(exact_ruin(20).mean(), rel=1e-3)


def test_draws_with_no_net_profit_have_their_own_finite_horizon_ruin(risk):
    worst = np.argmax(RATE * CLAIM)
    alone = er.RiskProcess(PREMIUM, er.CompoundPoisson(RATE[worst], er.Exponential(1 / CLAIM[worst])))
    assert flat(risk.ruin_probability(10, horizon=1))[worst] == pytest.approx(
        alone.ruin_probability(10, 1), rel=2e-3
    )


def test_the_summary(risk):
    table, expected = risk.ruin_probability([5, 20]).summary(prob=0.8), exact_ruin(20)
    assert list(table) == ["mean", "median", "lower", "upper", "mcse"]
    assert (table.index.name, list(table.index)) == ("capital", [5, 20])
    assert table.loc[20][1:4].to_numpy() == pytest.approx(np.quantile(expected, [0.5, 0.1, 0.9]), rel=2e-3)
    assert table.loc[20, "mcse"] == pytest.approx(expected.std() / np.sqrt(SIZE), rel=0.25)


def test_the_limit_theorem_is_exact_for_exponential_claims(risk):
    assert flat(risk.asymptotic.ruin_probability(20)) == pytest.approx(exact_ruin(20), rel=1e-4)
    target = np.mean(~PROFIT) + 0.05
    solved = optimize.brentq(lambda u: exact_ruin(u).mean() - target, 0, 1e4)
    capital = risk.asymptotic.required_capital([0.01, target, 0.99])
    assert capital.predictive.tolist() == pytest.approx([np.inf, solved, 0], rel=2e-3)
    decay = flat(risk.asymptotic.decay_rate)
    assert decay[PROFIT] == pytest.approx((1 / CLAIM - RATE / PREMIUM)[PROFIT], rel=1e-4)


def test_each_draw_has_its_own_regime(pooled):
    regimes = pooled.risk(550, tail="tempered-pareto").regimes
    assert min(regimes["cramer"], regimes["convolution-equivalent"]) > 0.15
    assert sum(regimes.values()) == pytest.approx(1)


def test_predictive_capital_solves_the_mean_and_has_a_floor(risk):
    floor = np.mean(~PROFIT)
    target = floor + 0.05
    estimate = risk.required_capital([target, floor / 2])
    solved = optimize.brentq(lambda u: exact_ruin(u).mean() - target, 0, 1e4)
    assert estimate.predictive.tolist() == pytest.approx([solved, np.inf], rel=5e-3)
    family = np.bincount(POOL).argmax()
    plugged = optimize.brentq(
        lambda u: exact_ruin(u, np.median(RATE), np.median(MEAN[family])) - target, 0, 1e4
    )
    assert estimate.plug_in[0] == pytest.approx(plugged, rel=5e-3)
    assert np.array_equal(np.isinf(flat(estimate)[:, 0]), ~PROFIT)
    assert estimate.summary().loc[target, ["mean", "upper"]].tolist() == [np.inf, np.inf]


def test_given_ruin_draws_count_by_their_ruin_probability(risk):
    deficit = risk.overshoot([5, 30])
    mean = deficit.mean()
    assert deficit.left_out == mean.left_out == np.mean(~PROFIT)
    assert flat(mean)[:, 0] == pytest.approx(np.where(PROFIT, CLAIM, np.nan), rel=2e-3, nan_ok=True)
    for place, capital in enumerate([5, 30]):
        weights = exact_ruin(capital) * PROFIT
        assert mean.predictive[place] == pytest.approx(np.average(CLAIM, weights=weights), rel=2e-3)
        assert deficit.sf([1, 3]).predictive[place, 1] == pytest.approx(
            np.average(np.exp(-3 / CLAIM), weights=weights), rel=3e-3
        )
        quantile = deficit.ppf(0.9).predictive[place]
        assert np.average(np.exp(-quantile / CLAIM), weights=weights) == pytest.approx(0.1, rel=5e-3)


def test_results_display_with_predictive_and_plug_in(risk):
    estimate = risk.overshoot(5).ppf([0.5, 0.9])
    for text in (repr(estimate), estimate._repr_html_()):
        assert all(word in text for word in ("predictive", "plug_in", "no net profit"))
    line = risk.ruin_probability([1, 5, 20]).plot().lines[0]
    assert line.get_ydata() == pytest.approx([np.median(exact_ruin(u)) for u in (1, 5, 20)], rel=2e-3)
    assert risk.required_capital(0.3).plot().lines[0].get_ydata()[-1] == np.mean(PROFIT)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit: fit.risk(), "No premium"),
        (lambda fit: fit.risk(600, loading=0.2), "Both a premium and a loading"),
        (lambda fit: fit.risk([600, 700]), "one finite number"),
        (lambda fit: fit.risk(loading=-1), "above -1"),
        (lambda fit: fit.risk(600, tail="gig"), "not fitted"),
        (lambda fit: fit.risk(600).ruin_probability(-1), "capital must be zero or more"),
        (lambda fit: fit.risk(600).ruin_probability([]), "at least one"),
        (lambda fit: fit.risk(600).ruin_probability(1, horizon=0), "horizon must be above 0"),
        (lambda fit: fit.risk(600).required_capital(5), "below 1"),
        (lambda fit: fit.risk(150).overshoot(10), "No draw has a net profit"),
        (lambda fit: fit.summary(prob=90), "write 90% as 0.9"),
    ],
)
def test_bad_requests_are_refused(pooled, call, words):
    with pytest.raises(er.InputError, match=words):
        call(pooled)


def test_quantiles_of_draws_that_may_be_infinite():
    assert quantiles(np.array([1, 2, 3, np.inf, np.inf]), [0.125, 0.5, 0.6, 1]).tolist() == [
        1.5,
        3,
        np.inf,
        np.inf,
    ]


@pytest.mark.parametrize("memory", [0, 0.8, -0.3])
def test_the_monte_carlo_error_allows_for_autocorrelation(memory):
    draws = signal.lfilter([1], [1, -memory], np.random.default_rng(1).normal(size=(4, 5000)))
    assert standard_error(draws) == pytest.approx(1 / (1 - memory) / np.sqrt(draws.size), rel=0.1)


def test_the_monte_carlo_error_of_tiny_values_scales_with_them():
    draws = np.random.default_rng(1).normal(size=(4, 500))
    assert standard_error(1e-200 * draws) / 1e-200 == pytest.approx(1 / np.sqrt(2000), rel=0.1)


@pytest.mark.parametrize(
    ("weights", "middle"), [((0.4, 0.35, 0.25), "tempered-pareto"), ((0.6, 0.1, 0.3), "gpd")]
)
def test_the_plug_in_family_is_the_median_one_from_light_to_heavy(quick_fit, lomax_claims, weights, middle):
    tails = ["gpd", "gamma", "tempered-pareto"]
    given = dict(zip(tails, weights, strict=True))
    fit = quick_fit(lomax_claims, tails=tails, threshold=12, weights=given, draws=100)
    pooled, alone = (fit.risk(600, tail=tail).ruin_probability(300).plug_in for tail in (None, middle))
    assert pooled == alone
