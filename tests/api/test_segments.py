import json
import os
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import pandas as pd
import pytest

import estruin as er
from estruin._support.executors import executors
from estruin.analysis.jobs import run_all
from estruin.cli import main
from estruin.data.lines import read_segments

QUICK = {
    "tails": ["gpd"],
    "draws": 100,
    "dynamics": "steady",
    "threshold": 8,
    "horizon": 1,
    "capital": 100,
    "checks": False,
    "brief": True,
}
OPTIONS = {**QUICK, "amount": 2, "premium": 700, "segments": {"fire": {"loading": 0.3, "own_funds": 200}}}


class Counting(ThreadPoolExecutor):
    def __init__(self):
        super().__init__(3)
        self.names = []

    def submit(self, run, **options):
        self.names.append(run.__self__.name)
        return super().submit(run, **options)


def by_line(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", er.EstruinWarning)
        return er.analyze_by(source, "line", **{"progress": False, **OPTIONS, **options})


@pytest.fixture(scope="module")
def first(three_lines, tmp_path_factory):
    """A run on threads, interrupted after its first finished segment and started again."""
    out = tmp_path_factory.mktemp("segments")
    three_lines.to_csv(out / "claims.csv", index=False)

    def interrupt(step):
        if step.startswith("Finished"):
            raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as executor, pytest.raises(KeyboardInterrupt):
        by_line(out / "claims.csv", out=out, executor=executor, progress=interrupt)
    with Counting() as executor:
        return SimpleNamespace(
            out=out, table=by_line(out / "claims.csv", out=out, executor=executor), ran=executor.names
        )


def test_segments_share_the_window_and_keep_their_own_claims():
    rows = {"id": [1, 1, 2, 3, 4], "paid": [5, 6, 7, 0, 9], "line": ["A", "A", "B", "B", None]}
    dates = ["2020-01-05", "2020-02-01", "2021-06-01", "2021-07-01", "2022-12-20"]
    whole, parts = read_segments(
        pd.DataFrame({**rows, "date": dates}), "line", claim_id="id", start=2020, end=2022
    )
    assert {name: part.amounts.tolist() for name, part in parts.items()} == {
        "(blank)": [9],
        "A": [11],
        "B": [7],
    }
    assert {part.years for part in parts.values()} == {whole.years} == {3}


def test_a_segment_that_fails_stops_no_other(first, three_lines):
    table, totals = first.table, three_lines.groupby("line")["<i>loss</i>"].sum()
    assert table["claims"].to_dict() == {"(whole)": 1000, "../Marine": 3, "Fire": 500, "fire": 497}
    assert table["error"].notna().tolist() == [False, True, False, False]
    assert table["premium"].dropna().tolist() == pytest.approx(
        [700, 700 * totals["Fire"] / totals.sum(), 0.13 * totals["fire"]]
    )
    assert table["coverage"].dropna().to_dict() == {"fire": 200 / table.loc["fire", "capital"]}
    assert len({path.parent.name.lower() for path in first.out.glob("*/report.html")}) == 3
    assert "../Marine failed. The threshold 8 leaves" in (first.out / "summary.html").read_text(
        encoding="utf-8"
    )


def test_the_company_has_a_first_page_the_standard_formula_and_last_years_figure(first, tmp_path):
    segments = {"fire": {**OPTIONS["segments"]["fire"], "solvency_segment": 5, "reserves": 100}}
    with ThreadPoolExecutor(1) as executor:
        options = {"solvency_segment": 4, "segments": segments, "own_funds": 1, "sign_off": "<b>Actuary"}
        by_line(first.out / "claims.csv", out=tmp_path, executor=executor, previous=first.out, **options)
    company = json.loads((tmp_path / "summary.json").read_text())["company"]
    liability = first.table.loc["fire", "premium"]
    formula = er.standard_formula({4: company["premium"] - liability, 5: liability}, {5: 100})
    assert company["standard_formula"][0]["amount"] == pytest.approx(formula.capital)
    html = (tmp_path / "summary.html").read_text("utf-8")
    assert all(
        words in html for words in ("Own funds of 1 fall short", "as in the previous run", "&lt;b&gt;Actuary")
    )
    line = json.loads((tmp_path / first.table.loc["Fire", "folder"] / "results.json").read_text())
    assert [row["capital_change"] for row in line["changes"]] == [None, 0, 0, 0]


def test_an_interrupted_run_resumes_and_a_change_runs_only_what_it_touches(first):
    assert first.ran == ["../Marine", "Fire", "fire"]

    class Refusing(Counting):
        def submit(self, run, **options):
            self.names.append(run.__self__.name)
            return ThreadPoolExecutor.submit(self, int, "lost")

    with Refusing() as executor:
        table = by_line(
            first.out / "claims.csv", out=first.out, executor=executor, segments={"fire": {"loading": 0.4}}
        )
    assert executor.names == ["../Marine", "fire"]
    assert table.loc["fire", "error"].startswith("ValueError")


def test_a_dask_cluster_and_local_processes_give_the_same_numbers(first, tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "run.toml").write_text(
        f"file = '{first.out / 'claims.csv'}'\nby = 'line'\namount = 2\npremium = 700\n"
        + "".join(f"{key} = {json.dumps(value)}\n" for key, value in QUICK.items())
        + "[segments.fire]\nloading = 0.3\nown_funds = 200\n"
    )
    on_loopback = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
    }
    out = shutil.copytree(first.out, tmp_path / "out")
    files = [out / first.table.loc["fire", "folder"] / name for name in ("results.json", "report.html")]
    on_threads = [file.read_bytes() for file in files]

    def repeat(*options):
        files[1].write_text("cut off, so that this segment is run again")
        assert main(["analyze", "--config", str(tmp_path / "run.toml"), "--out", str(out), *options]) == 1
        summary, errors = capsys.readouterr()
        assert all(words in errors for words in ("2 done before", "Error: Not analysed: ../Marine."))
        assert "in proportion to their claims" in summary
        return [file.read_bytes() for file in files]

    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=2, processes=False, **on_loopback
    ) as cluster:
        assert repeat("--scheduler", cluster.scheduler_address) == on_threads
    assert repeat("--workers", "1") == on_threads


def test_a_process_that_dies_takes_no_other_job_along():
    class Fatal:
        def __reduce__(self):
            return os._exit, (1,)

    jobs = [
        SimpleNamespace(name=name, run=partial(dict, load=load)) for name, load in (("a", Fatal()), ("b", 2))
    ]
    outcomes = {job.name: outcome for job, outcome in run_all(jobs, executors(1), report=None)}
    assert "died" in outcomes["a"].error
    assert outcomes["b"] == {"load": 2, "report": None}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"segments": {"Fyre": {}}}, "no segment 'Fyre': the nearest known one is"),
        ({"treaty": {"retention": 5, "line": "Fyre"}, "reinsurance_cost": 3}, "unknown line 'Fyre'"),
        (
            {"treaty": [{"retention": 5, "line": "Fire"}, {"retained": 0.5}], "reinsurance_cost": 3},
            "each its own",
        ),
        ({"correlation": [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]}, "not positive semidefinite"),
        ({"tails": "pareto"}, "choose from gpd"),
        ({"segments": {"Fire": {"capital": -1}}}, "capital must be zero or more"),
    ],
)
def test_bad_settings_are_refused_before_any_job(three_lines, options, words):
    with Counting() as executor, pytest.raises(er.InputError, match=words):
        by_line(three_lines, executor=executor, **options)
    assert not executor.names
