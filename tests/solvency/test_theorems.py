"""Whatever a process answers, a Risk answers too: draw by draw, with a credible interval."""

import numpy as np
import pytest

import estruin as er
from estruin.analysis.request import Request
from estruin.analysis.terms import gross_and_net
from estruin.solvency.risk import batches_of

RATE, MEAN = np.linspace(8, 13, 8), np.linspace(1.1, 0.9, 8)
PREMIUM = 14.0
#: A process's own terms, and what a Risk has under another name.
NOT_RESULTS = {"batch_shape", "claims", "gtsc", "income", "interest", "perturbation", "regime"}


@pytest.fixture(scope="module")
def risk(exponential_risk):
    return exponential_risk(RATE, MEAN, PREMIUM)


@pytest.fixture(scope="module")
def heavy(quick_fit):
    claims = er.Claims(er.Lomax(2.5, 1.5).rvs(400, seed=1), years=20)
    return quick_fit(claims, draws=100, threshold=0)


def public(item):
    return {name for name in dir(item) if not name.startswith("_")}


def test_a_risk_has_every_result_of_a_process(heavy):
    process, risk = er.RiskProcess(2, er.CompoundPoisson(1, er.Lomax(3, 2))), heavy.risk(loading=0.3)
    assert public(process) - public(risk) == NOT_RESULTS
    for part in (
        lambda x: x.asymptotic,
        lambda x: x.decomposition,
        lambda x: x.overshoot(1),
        lambda x: x.asymptotic.undershoot(1),
        lambda x: x.asymptotic.scaled_limit(1),
        lambda x: x.sampled(),
    ):
        assert public(part(process)) - public(part(risk)) <= {"batch_shape", "period", "regime"}


@pytest.mark.parametrize(
    "call",
    [
        "gerber_shiu([0, 5], 0.05)",
        "gerber_shiu(5, 0.05, lambda before, deficit: deficit)",
        "scale_function([1, 5], 0.05)",
        "dividends([1, 30], 10, 0.05)",
        "optimal_barrier(0.05)",
        "sampled(0.25).ruin_probability([0, 5], 4)",
        "sampled().required_capital(0.01)",
        "sampled().overshoot(5).ppf(0.5)",
        "undershoot(5).moment([0.5, 2])",
        "overshoot(5).mgf(0.3)",
        "decomposition.rho",
        "decomposition.claim_height.ppf(0.5)",
        "decomposition.joint(1, [0, 1], 2)",
        "asymptotic.constant",
        "asymptotic.lundberg_bound([1, 5])",
        "asymptotic.undershoot(5).leading_moment(1)",
    ],
)
def test_each_draw_is_its_own_process(risk, call):
    process = er.RiskProcess(PREMIUM, er.CompoundPoisson(RATE, er.Exponential(1 / MEAN)))
    estimate, exact = eval(f"risk.{call}", {"risk": risk}), eval(f"process.{call}", {"process": process})
    assert estimate.draws.to_numpy().reshape(exact.shape) == pytest.approx(exact, rel=2e-3)
    table = estimate.summary()
    assert np.all(table["lower"] < table["upper"])
    assert np.all((exact.min(axis=0) <= estimate.predictive) & (estimate.predictive <= exact.max(axis=0)))


def test_the_heavy_tailed_limits_reach_the_posterior(heavy):
    risk = heavy.risk(loading=0.3)
    limit, xi = risk.asymptotic.scaled_limit(500), heavy.traces["gpd"].posterior["xi"].to_numpy()
    profits = batches_of(risk).profits.reshape(xi.shape)
    covered = np.where(profits > 0, 1.0, np.nan)
    assert limit.overshoot.sf(500).draws.to_numpy() == pytest.approx(covered * 2 ** (1 - 1 / xi), nan_ok=True)
    assert limit.r.draws.to_numpy() == pytest.approx(covered * 500 / profits, nan_ok=True)
    assert np.mean(limit.rvs(4000, seed=1).overshoot > 500) == pytest.approx(
        limit.overshoot.sf(500).predictive, abs=0.03
    )
    assert limit.sample_paths(3, 10, seed=1).surplus[:, 0].tolist() == [500] * 3
    assert risk.asymptotic.local_time(500).mean().draws.to_numpy() == pytest.approx(
        covered / profits, rel=1e-5, nan_ok=True
    )
    ruin = risk.ruin_probability(5).draws.to_numpy()
    assert risk.asymptotic.maximum_before_ruin(500).sf(5).draws.to_numpy() == pytest.approx(
        covered * ruin, rel=2e-3, nan_ok=True
    )


def test_an_exact_limit_is_accurate_from_the_start_and_simulation_agrees(risk):
    assert risk.asymptotic.accurate_from(0.1).summary()["upper"].item() == 0
    assert risk.simulate(3, 1, seed=1).predictive == pytest.approx(
        risk.ruin_probability(3, 1).predictive, rel=0.06
    )


def test_with_interest_no_net_profit_is_not_certain_ruin(heavy):
    plain, earning = heavy.risk(loading=-0.2), heavy.risk(loading=-0.2, interest=0.05)
    assert plain.regimes["certain-ruin"] > 0.9
    assert earning.regimes["subexponential"] == 1
    index, process = 7, batches_of(plain).parts[0][1].process("draws")
    own = er.RiskProcess(process.premium, process.claims, interest=0.05)
    found = earning.ruin_probability(300).draws.to_numpy().ravel()
    assert found[index] == pytest.approx(own.ruin_probability(300, rtol=1e-3)[index], rel=2e-3)
    assert earning.asymptotic.ruin_probability(1e4).predictive == pytest.approx(
        earning.ruin_probability(1e4).predictive, rel=0.1
    )
    with pytest.raises(er.InputError, match=r"Yearly treaty terms.*interest"):
        earning.reinsure(er.StopLoss(30, 10), 1).ruin_probability(10, 1)
    with pytest.raises(er.InputError, match=r"write 3% as 0\.03"):
        heavy.risk(loading=0.2, interest=3)


def test_a_request_takes_interest_to_gross_and_net(heavy):
    request = Request(loading=0.2, interest=0.05, treaty={"retained": 0.8}, reinsurance_cost=1)
    assert [each.terms.interest for each in gross_and_net(heavy._inference, request)] == [0.05, 0.05]
