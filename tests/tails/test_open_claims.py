import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import estruin as er
from estruin import tails
from estruin.cli import main

RANDOM = np.random.default_rng(1)
COST = er.Lomax(2, 10).rvs(1500, seed=4)
# Each claim has a grid of its own, so that its range says nothing of where in it the cost lies.
SHIFT = RANDOM.uniform(size=1500)
FLOOR = 4 ** (np.floor(np.log(COST) / np.log(4) - SHIFT) + SHIFT)
OPEN = RANDOM.uniform(size=1500) < FLOOR / (10 + FLOOR)
PAID, INCURRED = np.where(OPEN, FLOOR, COST), np.where(OPEN, 4 * FLOOR, COST)


def test_turnbull_maximises_the_likelihood():
    # The ranges (0, 2], (1, 4], (3, 6] and (3, 6] meet in (1, 2] and (3, 4]: p · 1 · (1 − p)² is greatest at 1/3.
    table = tails.turnbull([2, 4, 6, 6], [0, 1, 3, 3])
    assert table.to_numpy() == pytest.approx(np.array([[1, 2, 1 / 3, 2 / 3], [3, 4, 2 / 3, 0]]), abs=1e-4)


def test_turnbull_is_kaplan_and_meier_for_censored_claims():
    amounts, censored = COST[:60], np.arange(60) % 3 == 0
    table = tails.turnbull(er.Claims(amounts, censored=censored), amounts).query("low == high")
    expected = stats.ecdf(stats.CensoredData.right_censored(amounts, censored)).sf.evaluate(table["high"])
    assert table["survival"].to_numpy() == pytest.approx(expected, abs=1e-4)


def test_without_open_claims_the_estimates_are_the_usual_ones():
    u, columns = np.sort(COST)[-201], ["k", "xi", "lower", "upper", "scale"]
    assert tails.interval_censored(COST, COST, u)[columns].to_numpy() == pytest.approx(
        tails.gpd(COST, u)[columns].to_numpy(), rel=1e-3
    )
    hill = tails.interval_censored(COST, COST, u, law="pareto")["xi"].iloc[0]
    assert hill == pytest.approx(np.log(COST[u < COST] / u).mean(), rel=1e-5)


def test_the_fit_agrees_with_scipy():
    data = stats.CensoredData(COST[~OPEN], interval=np.column_stack([PAID, INCURRED])[OPEN])
    xi, _, scale = stats.genpareto.fit(data, 0.5, floc=0, scale=5, optimizer=optimize.fmin)
    row = tails.interval_censored(INCURRED, PAID, 0).iloc[0]
    assert [row["xi"], row["scale"]] == pytest.approx([xi, scale], rel=1e-3)


def test_ranges_that_span_the_threshold_count_by_their_chance():
    row, closed = tails.interval_censored(INCURRED, PAID, 10).iloc[0], tails.gpd(COST, 10).iloc[0]
    assert row["k"] == pytest.approx(closed["k"], rel=0.05)
    assert row["xi"] == pytest.approx(closed["xi"], abs=0.06)
    assert tails.interval_censored(INCURRED * 1e6, PAID * 1e6, 1e7)["xi"][0] == pytest.approx(
        row["xi"], rel=1e-4
    )


@pytest.mark.parametrize(
    ("paid", "message"), [(PAID[1:], "one amount for each"), (2 * PAID, "between 0 and")]
)
def test_impossible_payments_are_refused(paid, message):
    with pytest.raises(er.InputError, match=message):
        tails.interval_censored(INCURRED, paid)


def test_too_few_closed_claims_draw_a_warning():
    with pytest.warns(er.EstruinWarning, match="claims are open"):
        tails.interval_censored(4 * FLOOR[:200], FLOOR[:200], 5)


def test_from_the_command_line(tmp_path, capsys):
    pd.DataFrame({"Paid": PAID, "O/S": INCURRED - PAID}).to_csv(file := tmp_path / "run.csv", index=False)
    assert main(["tails", str(file), "--outstanding", "O/S", "--threshold", "10", "--json"]) == 0
    results = json.loads(capsys.readouterr().out)
    assert results["data"]["total"] == pytest.approx(INCURRED.sum())
    assert results["index"][-1]["xi"] == pytest.approx(
        tails.interval_censored(INCURRED, PAID, 10)["xi"][0], rel=1e-4
    )
    assert f"{np.sum(OPEN & (INCURRED > 10))} are open" in results["evidence"][-1]
