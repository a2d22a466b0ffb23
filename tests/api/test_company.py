"""A synthetic company from the command line: a small line, a treaty on one line, and a tower on all."""

import json
import tomllib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import estruin as er
from estruin.analysis import jobs
from estruin.analysis.pooling import Pool
from estruin.analysis.request import Request
from estruin.analysis.treaties import read_treaties
from estruin.cli import analyze, main
from estruin.data.lines import read_segments


def test_the_company_is_net_at_the_real_prices_and_its_parts_add_up(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(analyze, "executors", lambda *_: lambda _: ThreadPoolExecutor(1))
    # The lines' own reports are tested with the segments.
    monkeypatch.setattr(analyze.folder, "files", jobs._bare)
    names = ["<b>Fire"] * 400 + ["Motor"] * 400 + ["Marine"] * 15
    pd.DataFrame({"loss": er.Lomax(3, 10).rvs(815, seed=4), "line": names}).to_csv(
        tmp_path / "claims.csv", index=False
    )
    options = (
        "--by line --years 10 --premium 600 --own-funds 300 --tails gpd --draws 100 --dynamics steady --horizon 1 "
        "--brief --no-checks --treaty retained=0.5,commission=0.2,cost=100,line=Motor --reinsurance-cost 25 "
        "--tower retention=20,limit=20,reinstatements=0 retention=40,limit=60,cost=9"
    )
    assert main(["analyze", str(tmp_path / "claims.csv"), *options.split(), "--out", str(tmp_path)]) == 0
    text, found = (
        " ".join(capsys.readouterr().out.split()),
        json.loads((tmp_path / "summary.json").read_text()),
    )
    company, rows = found["company"], {row["segment"]: row for row in found["summary"]}
    assert (company["basis"], company["net_premium"]) == ("net", pytest.approx(600 - 80 - 25 - 9))
    assert company["coverage"] == pytest.approx(300 / company["capital"])
    assert sum(row["capital"] for row in company["allocation"]) == pytest.approx(company["capital"])
    assert [row["price"] for row in company["layers"]] == [80, 25, 9]
    assert [len(row["treaties"]) for row in rows.values()] == [1, 0, 0, 1]
    assert company["stand_alone_capital"] == pytest.approx(sum(rows[name]["capital"] for name in set(names)))
    assert rows["Marine"]["capital"] > 0
    assert "Marine has only 15 claims, and starts from what the other lines show" in text
    assert "commission on Motor; 20 xs 20 (no reinstatement), 60 xs 40 on all lines" in text
    assert "<b>" not in (tmp_path / "summary.html").read_text(encoding="utf-8")
    assert tomllib.loads((tmp_path / "settings.toml").read_text())["treaty"][0]["line"] == "Motor"


def test_treaties_survive_their_plain_form():
    terms = read_treaties(
        [
            "stop_loss=900,limit=200,cost=3",
            "retention=5,limit=9,reinstatements=inf,aggregate-deductible=2,cost=1",
        ]
    )
    request = Request(
        loading=0.2, treaty=terms, tower=read_treaties(["retention=1,limit=1,share=0.5,cost=2"])
    )
    assert [type(each) for each in request.treaty] == [er.Tower, er.StopLoss, er.ExcessOfLoss]
    assert repr(Request(**request.keywords()).treaty) == repr(request.treaty)
    assert request.keywords()["treaty"][1:] == terms


def test_a_claim_in_two_lines_is_one_event_but_a_reused_number_is_not():
    rows = {"id": [1, 1, 1, 2, 2], "paid": [5.0, 6, 7, 8, 9], "line": list("AABAB")}
    dates = ["2020-01-05"] * 3 + ["2021-03-01", "2022-12-20"]
    whole, parts = read_segments(
        pd.DataFrame({**rows, "date": dates}), "line", claim_id="id", start=2020, end=2022
    )
    assert whole.amounts.tolist() == [18, 8, 9]
    assert [part.amounts.tolist() for part in parts.values()] == [[11, 8], [7, 9]]
    assert (parts["A"].events == parts["B"].events).tolist() == [True, False]


def test_a_small_line_borrows_the_tail_and_the_trends_that_the_others_have(dated):
    rng = np.random.default_rng(1)

    def line(count):
        times = np.log1p(rng.random(count) * np.expm1(0.6)) / 0.06
        return dated(er.GeneralizedPareto(0.6, 1).rvs(count, seed=rng) * np.exp(0.05 * times), times)

    pool = Pool({"small": line(15), **{str(place): line(2000) for place in range(6)}})
    mean, doubt = pool.tail_index("small")
    assert mean == pytest.approx(0.6, abs=0.1)
    assert doubt < 0.25
    assert pool.trends("small") == pytest.approx([0.06, 0.05], abs=0.015)
    options = pool.borrowed("small", {}).options
    assert np.count_nonzero(pool.lines["small"].amounts > options["threshold"]) == 10
    assert options["exposure"][2020] / options["exposure"][2011] == pytest.approx(np.exp(0.54), rel=0.15)
    assert pool.borrowed("small", {"dynamics": "steady", "tails": "gamma"}).options.keys() == {"threshold"}
    assert pool.borrowed("0", {}) is None
