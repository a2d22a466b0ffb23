"""Lines together: against sums that are known exactly, and on synthetic books whose dependence is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import estruin as er
from estruin.reinsurance import net

MANY = er.RiskProcess(1e4, er.CompoundPoisson(1e4, er.Exponential(1)))
FEW = er.RiskProcess(16, er.CompoundPoisson(10, er.Lomax(3.2, 2.6)))


@pytest.fixture(autouse=True)
def _fewer_paths(monkeypatch):
    monkeypatch.setattr(net, "PATHS", 2**16)


def test_independent_lines_are_one_process_and_share_by_their_rates():
    law = er.Gamma(2, 1)
    book = er.Portfolio(
        {
            name: er.RiskProcess(2.5 * rate, er.CompoundPoisson(rate, law))
            for name, rate in (("a", 2), ("b", 6))
        }
    )
    whole = er.RiskProcess(20, er.CompoundPoisson(8, law))
    assert book.ruin_probability([5, 40]) == pytest.approx(whole.ruin_probability([5, 40]), rel=1e-4)
    for measure, total in (
        ("expected_shortfall", whole.expected_shortfall(0.99)),
        ("capital", whole.required_capital(0.01, 1)),
    ):
        parts = book.allocate(0.99, measure)
        assert parts.sum() == pytest.approx(total, rel=1e-4)
        assert parts.tolist() == pytest.approx([total / 4, 3 * total / 4], rel=0.05)
    table = book.diversification(0.99)
    assert table.loc["a", "stand_alone"] == pytest.approx(book.lines["a"].required_capital(0.01, 1), rel=1e-3)
    assert table.loc["(company)", "saved"] == pytest.approx(table["stand_alone"][:2].sum() - total, rel=1e-3)


@pytest.mark.parametrize("correlation", [-0.5, 0.6])
def test_nearly_normal_lines_have_the_correlation_that_was_given(correlation):
    book = er.Portfolio({"a": MANY, "b": MANY}, correlation)
    spread = np.sqrt(2e4 * (2 + 2 * correlation))
    assert book.value_at_risk(0.995) == pytest.approx(stats.norm.ppf(0.995) * spread, rel=0.025)


def test_fully_correlated_lines_add_their_quantiles():
    other = er.RiskProcess(13, er.CompoundPoisson(5, er.Gamma(0.5, 0.25)))
    book = er.Portfolio({"a": FEW, "b": other}, pd.DataFrame(1.0, ["b", "a"], ["b", "a"]))
    assert book.value_at_risk([0.9, 0.995]) == pytest.approx(
        FEW.value_at_risk([0.9, 0.995]) + other.value_at_risk([0.9, 0.995]), rel=0.03
    )
    assert book.allocate(0.99)["a"] == pytest.approx(FEW.expected_shortfall(0.99), rel=0.05)


def test_a_treaty_on_all_lines_has_its_own_part_of_the_allocation():
    book = er.Portfolio({"a": FEW, "b": FEW})
    whole = er.RiskProcess(32, er.CompoundPoisson(20, er.Lomax(3.2, 2.6))).reinsure(er.ExcessOfLoss(4), 3)
    covered = book.reinsure(er.ExcessOfLoss(4), 3)
    assert covered.value_at_risk(0.99) == pytest.approx(whole.value_at_risk(0.99), rel=0.03)
    parts = covered.allocate(0.99)
    assert parts.sum() == pytest.approx(covered.expected_shortfall(0.99))
    assert parts.iloc[-1] < 0
    assert covered.layers()["recoveries"].item() == pytest.approx(
        20 * er.Lomax(3.2, 2.6).stop_loss(4), rel=0.02
    )
    one = book.reinsure(er.ExcessOfLoss(4), 1.5, line="a")
    assert (one.lines["a"].premium, one.net_premium) == (14.5, 30.5)


@pytest.mark.parametrize(
    ("correlation", "words"),
    [
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "not positive semidefinite"),
        (-0.6, "not positive semidefinite"),
        ([[1, 0.2, 0], [0.3, 1, 0], [0, 0, 1]], "symmetric"),
        (0.5 * np.eye(3), "1 on its diagonal"),
        (np.eye(2), "a row and a column for each"),
        (25, "between −1 and 1"),
        (np.nan, "between −1 and 1"),
        ("high", "a number or a square table"),
        ({"a": {"a": 1}}, "must be the lines a, b, c"),
    ],
)
def test_a_correlation_that_is_not_valid_is_refused(correlation, words):
    with pytest.raises(er.InputError, match=words):
        er.Portfolio(dict.fromkeys("abc", FEW), correlation)


def test_two_halves_of_every_claim_make_the_whole(quick_fit):
    """Each row is one event, so the lines must diversify nothing."""
    amounts = er.Lomax(3, 10).rvs(1000, seed=3)
    lines = er.read_lines(pd.DataFrame({"a": amounts / 4, "b": 3 * amounts / 4}), lines=["a", "b"], years=10)
    risks = {name: quick_fit(claims, draws=100).risk(loading=0.2) for name, claims in lines.items()}
    together, whole = er.Portfolio(risks).value_at_risk(0.995), 4 * risks["a"].value_at_risk(0.995).plug_in
    assert together.plug_in == pytest.approx(whole, rel=0.04)
    assert together.predictive == pytest.approx(4 * risks["a"].value_at_risk(0.995).predictive, rel=0.06)
    assert er.Portfolio(risks, correlation=0).value_at_risk(0.995).plug_in < 0.8 * whole


def test_years_that_are_bad_for_all_lines_are_found(quick_fit, dated):
    rng = np.random.default_rng(2)
    factors = np.exp(0.25 * stats.norm.ppf((rng.permutation(10) + 0.5) / 10))

    def risk(factors):
        year = np.repeat(np.arange(10), rng.poisson(200 * factors))
        claims = dated(rng.gamma(2, 1, year.size), year + rng.uniform(0.01, 0.99, year.size))
        return quick_fit(claims, tails="gamma", threshold=3, draws=100, dynamics="moving").risk(loading=0.2)

    risks = {"a": risk(factors), "b": risk(factors), "c": risk(rng.permutation(factors))}
    correlation = er.Portfolio(risks).correlation
    assert correlation.loc["a", "b"] > 0.6 > 0.4 > abs(correlation.loc["a", "c"])
    del risks["c"]
    alone = sum(each.value_at_risk(0.995).predictive for each in risks.values())
    tied, apart = (er.Portfolio(risks, given).value_at_risk(0.995).predictive for given in (None, 0))
    assert apart < 0.7 * alone < 0.85 * alone < tied < 1.05 * alone


def test_a_posterior_under_terms_that_never_bind_has_its_exact_results(pooled):
    gross = pooled.risk(loading=0.3, tail="gpd")
    exact = gross.reinsure(er.ExcessOfLoss(20, 40), 30)
    yearly = gross.reinsure(er.ExcessOfLoss(20, 40, reinstatements=1000, reinstatement_rate=0), 30)
    for horizon in (1, None):
        found, true = (each.ruin_probability(100, horizon).summary().iloc[0] for each in (yearly, exact))
        assert found[["mean", "median", "upper"]].tolist() == pytest.approx(
            true[["mean", "median", "upper"]].tolist(), rel=0.12
        )
        assert found["mean"] == pytest.approx(true["mean"], rel=0.02)
    figures = ["recoveries", "attachment", "technical_premium_median"]
    assert yearly.layers()[figures].to_numpy() == pytest.approx(exact.layers()[figures].to_numpy(), rel=0.01)
    with pytest.raises(er.InputError, match="limit theorems then have no meaning"):
        yearly.asymptotic.ruin_probability(100)


def test_a_layer_of_exponential_claims_has_its_closed_forms(exponential_risk):
    rate = np.linspace(2, 6, 40)
    row = (
        exponential_risk(rate, np.full(40, 2.0), 20)
        .reinsure(er.ExcessOfLoss(4, 2, share=0.5), 1)
        .layers()
        .iloc[0]
    )
    assert row["recoveries"] == pytest.approx(4 * (np.exp(-2) - np.exp(-3)))
    assert row[["price", "attachment", "exhaustion"]].tolist() == pytest.approx(
        [1, *(np.mean(-np.expm1(-rate * np.exp(-x))) for x in (2, 3))]
    )


def test_programmes_that_differ_only_out_of_reach_are_tied(pooled):
    risk = pooled.risk(loading=0.3, tail="gamma")
    table = risk.compare_programmes(100, loading=0.1, retentions=[15], limits=[5, 1e4, 1e5])
    assert table["tied"].tolist() == [False, True, True, False]
    assert table["best"].sum() == 1
    assert table["capital"].iloc[1] < table["capital"].iloc[0] < table["capital"].iloc[-1]
