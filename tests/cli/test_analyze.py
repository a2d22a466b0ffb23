import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import estruin as er
from estruin.cli import main

QUICK = ["--tails", "gpd", "--draws", "100", "--threshold", "12"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in a folder that holds claims.csv, and return its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(5)
    amounts, days = 10 * rng.pareto(3, 1000), rng.integers(0, 3653, 1000)
    frame = pd.DataFrame({"date": np.datetime64("2011-01-01") + days, "<b>loss $ in $k": amounts.round(4)})
    frame.to_csv("claims.csv", index=False)
    frame.iloc[:, 1].to_csv("undated.csv", index=False)
    frame[:5].to_csv("five.csv", index=False)
    (tmp_path / "empty.csv").touch()
    return lambda *arguments: (main(arguments), *capsys.readouterr())


def test_the_main_job_and_a_rerun_from_its_saved_fit(run, tmp_path):
    request = ["--loading", "0.3", "--capital", "50", "100", "--capital", "200", "--json", "--brief"]
    code, out, err = run("analyze", "claims.csv", *QUICK, *request, "--out", "out")
    results = json.loads(out)
    assert code == 0
    assert "Fitting the generalised Pareto tail" in err
    assert out == (tmp_path / "out" / "results.json").read_text()
    assert [(row["horizon"], row["capital"]) for row in results["ruin"]] == [
        (horizon, capital) for horizon in (1, "inf") for capital in (50, 100, 200)
    ]
    assert "backtest" in results
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;loss $ in $k" in page
    assert "<b>" not in page

    assert run("analyze", "--config", "out/settings.toml", "--json")[:2] == (0, out)

    (tmp_path / "claims.csv").unlink()
    code, out, err = run("analyze", "out/fit.nc", *request, "--no-checks")
    assert "Fitting" not in err
    for table in ("data", "ruin", "required_capital", "deficit", "tails"):
        assert json.loads(out)[table] == results[table]
    for option in (["--years", "3"], ["--seed", "2"]):
        code, out, err = run("analyze", "out/fit.nc", *request, *option)
        assert (code, out) == (2, "")
        assert "leave it out" in err


def test_capitals_are_chosen_and_warnings_reach_every_output(run, tmp_path):
    options = [
        "--years",
        "10",
        "--premium",
        "100",
        "--horizon",
        "0.5",
        "--no-checks",
        "--quiet",
        "--out",
        "out",
    ]
    code, out, err = run("analyze", "undated.csv", *QUICK, *options)
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    capitals = [row["capital"] for row in results["ruin"]]
    assert code == 0
    assert capitals[0] < results["required_capital"][0]["predictive"] <= capitals[-1]
    assert "no draw has a net profit" in out
    assert "times the observed claims" in results["warnings"][-1]
    assert f"Read the {len(results['warnings'])} warning" in " ".join(out.split())
    assert err == "".join(f"Warning: {warning}\n" for warning in results["warnings"])
    assert "Check that it is for one year" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("missing.csv --loading 0.2", "missing.csv"),
        ("claims.csv --loading 0.2 --amount paid", "paid"),
        ("empty.csv --loading 0.2", "empty"),
        ("five.csv --loading 0.2 --years 10", "Too few claims"),
        ("claims.csv --loading 0.2 --capital -5", "capital must be zero or more"),
        ("claims.csv", "No premium"),
        ("claims.csv --loading 0.2 --premium 600", "Both a premium and a loading"),
        ("undated.csv --loading 0.2", "--years"),
        ("claims.csv --loading lots", "--loading"),
        ("claims.csv --loading 0.2 --horizon nan", "horizon must be"),
        ("claims.csv --loading 0.2 --horizon 1e300", "for ever is inf"),
        ("claims.csv --loading 0.2 --horizon 1e-300", "between 1e-100 and 1e+100"),
        ("claims.csv --loading 0.2 --draws 100000000", "at most 100,000"),
        ("claims.csv --loading 0.2 --stress severity=1e300", "too large to solve"),
        ("claims.csv --loading 0.2 --tails pareto", "choose from gpd"),
        ("claims.csv --loading 0.2 --weights gpd=most", "--weights with numbers"),
        ("claims.csv --loading 0.2 --inflation 2011=1 2011=2", "name nothing twice"),
        ("claims.csv --loading 0.2 --exposure 2011=5", "no exposure for 2012"),
        ("claims.csv --loading 0.2 --priors gpd.xi=7", "as text like"),
        ("claims.csv --loading 0.2 --out claims.csv", "is a file"),
        ("--loading 0.2", "No claims file"),
        ("claims.csv --loading 0.2 --treaty 20xs5", "like retention=5,limit=20"),
        ("claims.csv --loading 0.2 --treaty retension=5", "nearest known one is 'retention'"),
        ("claims.csv --loading 0.2 --stress frequency=more", "--stress with numbers"),
        ("claims.csv --loading 0.2 --workers 2", "add --by"),
        ("claims.csv --loading 0.2 --by line", "give --by one of"),
        ("claims.csv --loading 0.2 --by date --workers 0", "1 or more"),
        ("claims.csv --config missing.toml", "Cannot open the settings"),
        ("missing.nc --loading 0.2", "Cannot open the fit"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_earlier_output(run, tmp_path, arguments, words):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "report.html").write_text("earlier")
    code, out, err = run("analyze", "--out", "out", *arguments.split())
    *warnings, message = err.splitlines()
    assert (code, out) == (2, "")
    assert all(line.startswith("Warning: ") for line in warnings)
    assert message.startswith("Error: ")
    assert words in message
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("treshold = 5", "unknown key 'treshold': the nearest known one is 'threshold'"),
        ("own-funds = 5", "nearest known one is 'own_funds'"),
        ("[report]\ntitle = 'A'", "needs no heading [report]"),
        ("[[treaty]]\nretention = 5\nreinsurance_cost = 3", "move it to the top"),
        ("[segments.Fire]\nyears = 3", "[segments.Fire] of 'run.toml' has the unknown key 'years'"),
        ("title = Fire", "not TOML"),
        ("capital = [1, '2']", "capital must be a number, or a list"),
        ("trend = 'no'", "true or false"),
        ("encoding = 1252", "text in quotes"),
        ("treaty = '20 xs 5'", "must be ExcessOfLoss, QuotaShare, StopLoss or Tower"),
        ("premium = 600", "Both a premium and a loading"),
    ],
)
def test_bad_settings_name_their_key(run, tmp_path, settings, words):
    (tmp_path / "run.toml").write_text(
        f"file = 'claims.csv'\nloading = 0.2\n{settings}", encoding="utf-8-sig"
    )
    code, out, err = run("analyze", "--config", "run.toml")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert words in err


@pytest.fixture
def asked(monkeypatch):
    """The claims and the keywords that reach `analyze`, which then stops."""
    calls = []

    def record(claims, options, step):
        calls.append({"claims": claims, **options})
        raise KeyboardInterrupt

    monkeypatch.setattr("estruin.cli.analyze.analysed", record)
    return calls


def test_options_override_the_settings_and_changed_claims_are_noticed(run, tmp_path, asked):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "run.toml").write_text(
        "file = '../claims.csv'\nsha256 = 'ab'\nloading = 0.2\nseed = 4"
    )
    options = "--premium 900 --treaty retention=5,limit=20 retained=0.6 --reinsurance-cost 9"
    _, _, err = run("analyze", "--config", "sub/run.toml", *options.split())
    assert "The claims differ from those of the run" in err
    assert (asked[0]["premium"], asked[0]["seed"], "loading" in asked[0]) == (900, 4, False)
    assert asked[0]["treaty"] == [{"retention": 5, "limit": 20}, {"retained": 0.6}]


def test_the_demo_analyses_the_synthetic_portfolio_in_full_for_a_report(run, asked):
    run("demo", "--out", "out")
    assert (asked[0]["claims"].source, asked[0]["brief"]) == ("synthetic property portfolio", False)


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from estruin.cli import main; main([]); "
        "print(sorted({'pymc', 'arviz', 'matplotlib', 'pandas'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout == "[]\n"
    assert "analyze" in done.stderr


def test_a_plan_on_the_command_line_and_in_the_settings(run, tmp_path, asked):
    plan = {"years": 2, "growth": 0.04, "premium": [700, 750], "interest": 0.02}
    (tmp_path / "run.toml").write_text(
        "[plan]\n" + "\n".join(f"{key} = {value}" for key, value in plan.items())
    )
    options = ["analyze", "claims.csv", "--loading", "0.2", "--own-funds", "100"]
    run(*options, "--plan", "years=2,growth=0.04", "premium=700,750,interest=0.02")
    run(*options, "--config", "run.toml")
    assert [each["plan"] for each in asked] == [plan, plan]
    assert "add --own-funds" in run(*options[:4], "--config", "run.toml")[2]


def test_a_file_and_its_settings_from_python(run, tmp_path, monkeypatch, full):
    calls = []
    monkeypatch.setattr(
        "estruin.cli.files.analysed", lambda *arguments: calls.append(arguments) or full._results
    )
    (tmp_path / "run.toml").write_text("file = 'missing.csv'\nyears = 8\nloading = 0.2\nout = 'out'")
    analysis = er.analyze_file(tmp_path / "undated.csv", "run.toml", premium=900)
    assert (calls[0][0].years, calls[0][1]) == (8, {"premium": 900})
    assert analysis.to_dict()["settings"]["years"] == 8
