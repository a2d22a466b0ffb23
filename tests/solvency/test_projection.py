"""Own funds under a plan, against the exact solver, closed forms and plain paths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import gamma, gammaincc

import estruin as er
from estruin.bayes.posterior import Movement
from estruin.reinsurance.layers import in_order
from estruin.solvency.paths import Cells, Year
from estruin.solvency.plan import Plan
from estruin.solvency.terms import Terms

pytestmark = pytest.mark.filterwarnings("ignore:A capital of .* rests mostly")
PATHS = 20_000


@pytest.fixture(scope="module")
def risk(pooled):
    return er.Risk(pooled.risk(loading=0.3, expenses=0.1)._batches.thinned(200))


def year(rate, income, treaties=(), interest=0.0):
    """Exponential claims of mean 1."""
    claims = Cells.of(er.CompoundPoisson(np.array([rate]), er.Exponential(1)), 1, 1e3)
    none = np.zeros(1)
    return Year(claims, None, income + none, none, none, in_order(treaties), 1.0, interest)


@pytest.mark.parametrize("treaty", [None, er.ExcessOfLoss(8)])
def test_with_no_growth_or_interest_it_agrees_with_the_exact_solver(risk, treaty):
    risk, funds = (risk.reinsure(treaty, loading=0.1), 50) if treaty else (risk, 120)
    found = risk.project(3, own_funds=funds, paths=PATHS)
    exact = np.array([risk.ruin_probability(funds, horizon).predictive for horizon in (1, 2, 3)])
    assert (abs(found.years["ruin"] - exact) < 3.5 * np.sqrt(exact / PATHS)).all()
    needed = risk.required_capital(0.005, 1).predictive
    assert found.years["capital"].tolist() == pytest.approx([needed] * 3, rel=0.03)
    assert found.funds.loc[1, 0.5] == pytest.approx(funds - risk.value_at_risk(0.5).predictive, rel=0.02)


def test_far_from_ruin_own_funds_follow_the_plan(risk):
    plan = {
        "growth": 0.5,
        "premium": [700, 1200],
        "expenses": [0.1, 0.2],
        "interest": 0.05,
        "dividends": [30, 0],
    }
    found = risk.project(own_funds=10_000, paths=4000, **plan)
    claims = risk.net_premium + risk.value_at_risk(0.5).predictive
    first = 10_000 * np.exp(0.05) + (630 - claims) * np.expm1(0.05) / 0.05 - 30
    second = first * np.exp(0.05) + (960 - 1.5 * claims) * np.expm1(0.05) / 0.05
    assert found.funds[0.5].tolist() == pytest.approx([10_000, first, second], abs=20)
    assert found.years["premium"].tolist() == [700, 1200]
    assert found.years["under_capital"].max() < 0.002
    assert found.plot().get_xlabel() == "End of year"
    assert "e+" not in found._repr_html_()


def test_the_levels_move_on(risk):
    batches, zeros = risk._batches, np.zeros(len(risk._batches.posterior.pool))
    trends = dict.fromkeys(("rate drift", "size drift"), zeros) | {
        "yearly trend": zeros + 0.2,
        "size trend": zeros + 0.1,
    }
    posterior = replace(batches.posterior, movement=Movement(zeros + 10, zeros + 1, zeros, zeros + 1, trends))
    found = er.Risk(replace(batches, posterior=posterior)).project(2, own_funds=5000, paths=4000)
    claims = risk.net_premium - np.diff(found.funds[0.5])
    assert claims[1] / claims[0] == pytest.approx(1.2 * 1.1, rel=0.03)
    assert found.years["capital"].is_monotonic_increasing


def test_ruin_with_interest_has_segerdahls_closed_form():
    rate, income, force, rng = 2.0, 2.0, 0.5, np.random.default_rng(1)
    funds, safe = np.full((1, PATHS), 1.0), 1.0
    for _ in range(12):
        funds, passed = year(rate, income, interest=force).run(np.maximum(funds, 0), rng)
        safe = safe * passed
    a, b = rate / force, income / force
    exact = gammaincc(a, b + 1) / (gammaincc(a, b) + b**a * np.exp(-b) / a / gamma(a))
    assert 1 - safe.mean() == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize("stop_loss", [False, True])
def test_yearly_terms_against_a_years_claims_one_by_one(stop_loss):
    rng = np.random.default_rng(2)
    claims = rng.exponential(size=(PATHS, 170)) * (np.arange(170) < rng.poisson(100, (PATHS, 1)))
    inside = np.clip(claims - 2, 0, 3).sum(axis=1)
    net, charged = claims.sum(axis=1) - np.minimum(inside, 12), 4 * np.minimum(inside, 9) / 3
    treaties = [er.ExcessOfLoss(2, 3, reinstatements=3, cost=4)]
    if stop_loss:
        treaties, net = [*treaties, er.StopLoss(90, 10)], net - np.clip(net - 90, 0, 10)
    ends, _ = year(100.0, 0.0, treaties).run(np.full((1, PATHS), 500.0), rng)
    levels = [0.05, 0.5, 0.95, 0.99]
    assert np.quantile(500 - ends, levels) == pytest.approx(np.quantile(net + charged, levels), rel=0.012)


def test_a_plan_spells_out_each_year():
    now = Terms(100.0, 0.1, cost=10.0)
    assert [x.premium for x in Plan.of(2, growth=0.1).terms(now)] == pytest.approx([100, 110, 121])
    assert [x.frequency for x in Plan.of(growth=[0.1, 0]).terms(now)] == pytest.approx([1.1, 1.1, 1.1])
    assert [(x.frequency, x.cost) for x in Plan.of(premium=[200]).terms(now)] == [(2, 20)] * 2


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ({"growth": 4}, "write 4% as 0.04"),
        ({"years": 3, "dividends": [1, 2]}, "runs for 3 years, but its dividends has 2"),
        ({"years": 1e9}, "at most 30 years"),
        ({"interest": 2}, "write 2% as 0.02"),
        ({"paths": 1e12}, "at most"),
    ],
)
def test_bad_plans(risk, plan, words):
    with pytest.raises(er.InputError, match=words):
        risk.project(own_funds=100, **plan)


def test_many_like_claims_keep_their_thin_tail():
    process = er.RiskProcess(230, er.CompoundPoisson(200, er.Exponential(1))).reinsure(er.ExcessOfLoss(1), 80)
    _, safe = year(200.0, 150.0, [er.ExcessOfLoss(1)]).run(
        np.full((1, 2 * PATHS), 8.0), np.random.default_rng(1)
    )
    assert 1 - safe.mean() == pytest.approx(process.ruin_probability(8, 1), rel=0.08)


def test_a_centred_process_of_infinite_variation():
    process, none = er.RiskProcess.gtsc(0.5, 0.0, 0.3, 0.5, 0.5), np.zeros(1)
    claims = Cells.of(process.claims, 1, 1e3)
    _, safe = Year(claims, None, process.premium + none, none, none, (), 1.0, 0.0).run(
        np.full((1, PATHS), 1.0), np.random.default_rng(1)
    )
    assert 1 - safe.mean() == pytest.approx(process.ruin_probability(1.0, 1.0), abs=0.007)
