"""An analysis takes short cuts. Its tables must agree with `Risk`, which takes none."""

import math

import pytest

import estruin as er
from estruin.report import page


@pytest.mark.filterwarnings("ignore:A capital of .* rests mostly")
def test_capital_read_off_the_curves_is_that_of_every_draw(full):
    for table, risk in (("required_capital", full.risk), ("gross_required_capital", full.gross)):
        for horizon, rows in full.tables[table].groupby("horizon"):
            estimate = risk.required_capital(rows["probability"], horizon)
            exact = estimate.summary().assign(predictive=estimate.predictive, plug_in=estimate.plug_in)
            for name in ("predictive", "plug_in", "median", "lower", "upper"):
                assert rows[name].tolist() == pytest.approx(exact[name].tolist(), rel=0.005)


def test_the_three_figures_and_their_coverage(full):
    table = full.tables["risk_measures"].set_index(["measure", "horizon"])
    exact = {
        ("value_at_risk", 1): full.risk.value_at_risk(0.995),
        ("expected_shortfall", 1): full.risk.expected_shortfall(0.99),
        ("ruin", 5): full.risk.required_capital(0.005, 5),
    }
    assert list(table.index[2:]) == [("ruin", 1), ("ruin", 5), ("ruin", math.inf)]
    for key, estimate in exact.items():
        row = table.loc[key]
        assert abs(row["predictive"] - estimate.predictive) < row["mcse"] / 2
        assert row["coverage"] == pytest.approx(250 / estimate.predictive, rel=0.03)
        assert row[["median", "upper"]].tolist() == pytest.approx(
            estimate.summary()[["median", "upper"]].iloc[0].tolist(), rel=0.05
        )
    assert table.loc[("value_at_risk", 1), "predictive"] < table.loc[("ruin", 1), "predictive"]


def test_the_premium_and_the_stresses_do_what_they_say(full):
    def ruin(**changes):
        return full.risk.stress(**changes).ruin_probability(250, 1).predictive

    stresses, reverse = full.tables["stresses"], full.tables["reverse_stresses"].set_index("stress")["change"]
    assert stresses["ruin"][:2].tolist() == pytest.approx(
        [ruin(), ruin(frequency=0.2, premium=-0.05)], rel=0.04
    )
    # The layer takes 60 off each scenario's loss, and the second still exceeds the own funds.
    assert stresses["net_loss"].tolist() == [0, 0, 140, 340]
    assert stresses["ruin"][2:].tolist() == pytest.approx(
        [full.risk.ruin_probability(110, 1).predictive, 1], rel=0.04
    )
    assert ruin(severity=reverse["severity"]) == pytest.approx(0.005, rel=0.04)
    needed = full.tables["required_premium"]["predictive"].iloc[0]
    assert ruin(premium=needed / full.risk.premium - 1) == pytest.approx(0.005, rel=0.04)


def test_the_retention_in_force_keeps_its_stated_cost(full):
    table = full.tables["retentions"]
    assert table[table["chosen"]][["retention", "cost"]].to_numpy().ravel() == pytest.approx([30, 20])
    assert table["best"].sum() == 1
    assert (full.tables["ruin_by_horizon"][["mean", "median", "lower", "upper"]].diff()[1:] >= 0).all(
        axis=None
    )
    assert not full.tables["simulation"]["failed"].any()


def test_an_infinite_mean_is_shown_with_its_share_of_the_draws():
    claims = er.read_claims(er.Lomax(0.9, 1).rvs(400, seed=3), years=8)
    with pytest.warns(er.EstruinWarning):
        analysis = er.analyze(
            claims, tails="gpd", threshold=1, draws=100, loading=0.5, horizon=2, brief=True, progress=False
        )
    results, infinite = analysis.to_dict(), analysis.fit.traces["gpd"].posterior["xi"].to_numpy() >= 1
    assert results["infinite_mean"] == infinite.mean() > 0.1
    assert [row["predictive"] == "inf" for row in results["risk_measures"]] == [
        False,
        True,
        False,
        False,
        True,
    ]
    assert f"mean claim is infinite in {infinite.mean():.0%} of the draws" in page.render(analysis._results)
