"""An analysis takes short cuts. Its tables must agree with `Risk`, which takes none, and reach every file."""

import base64
import json
import math
import re
import shutil
import subprocess

import openpyxl
import pytest

import estruin as er
from estruin.analysis.run import checked_request
from estruin.bayes.settings import Settings
from estruin.cli import main
from estruin.report import page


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
    assert stresses["ruin"].tolist() == pytest.approx([ruin(), ruin(frequency=0.2, premium=-0.05)], rel=0.04)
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
    assert f"mean claim is infinite in {infinite.mean():.0%} of the draws" in page.render(results)


def test_the_files_hold_the_same_numbers(full, folder):
    results = json.loads((folder / "results.json").read_text(), parse_constant=pytest.fail)
    book = openpyxl.load_workbook(folder / "results.xlsx")
    assert results == full.to_dict()
    assert set(book.sheetnames) > set(full.tables)
    for name in ("ruin", "gross_ruin", "risk_measures", "stresses", "retentions"):
        header, *rows = book[name].values
        for cells, row in zip(rows, results[name], strict=True):
            for key in row.keys() - {"asymptotic"}:
                assert cells[header.index(key)] == (
                    pytest.approx(row[key], rel=1e-14) if isinstance(row[key], float) else row[key]
                )


def test_users_text_stays_text(folder):
    html = (folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;console.error(1)&lt;/script&gt; &amp; Co" in html
    assert not re.search("<script|<i>", html)
    figures = [base64.b64decode(each).decode() for each in re.findall('svg\\+xml;base64,([^"]+)', html)]
    assert r">Capital ($\frac or k$ 円)<" in figures[0]
    cells = [
        cell for sheet in openpyxl.load_workbook(folder / "results.xlsx") for row in sheet for cell in row
    ]
    assert {"=1+1", "=HYPERLINK(A1)"} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}


def test_the_report_is_whole_modest_and_self_contained(folder):
    html = (folder / "report.html").read_text(encoding="utf-8")
    assert len(html) < 1e6
    assert html.count("<h2") == 10
    assert html.count("<img") == html.count("<details>") == 11
    assert not re.search(r'(src|href)="(?!data:|#)|url\(|@import', html)
    assert "market, credit, reserve and operational risk" in " ".join(html.split())
    assert not re.search(r"SCR|complian|\bnan\b|>None<", html)


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_shows_every_picture_with_no_error(folder, tmp_path):
    probe = """<script>onload = () => document.title = [...document.images].filter(i => i.naturalWidth).length
        + "/" + performance.getEntriesByType("resource").length</script>"""
    (tmp_path / "page.html").write_bytes((folder / "report.html").read_bytes() + probe.encode())
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    command = [
        "chromium",
        "--headless",
        "--no-sandbox",
        *quiet,
        f"--user-data-dir={tmp_path}",
        "--enable-logging=stderr",
    ]
    done = subprocess.run(
        [*command, "--dump-dom", (tmp_path / "page.html").as_uri()],
        capture_output=True,
        timeout=120,
        check=True,
    )
    assert b"<title>11/0</title>" in done.stdout
    assert b"CONSOLE" not in done.stderr


def test_the_written_settings_ask_the_same_from_any_folder(full, folder, tmp_path, monkeypatch):
    def compare(fit, progress, **options):
        request, fitting = checked_request(options)
        assert request.keywords() == full._request.keywords()
        assert Settings(**fitting) == fit.settings == full.fit.settings
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("estruin.analysis.run.analyze", compare)
    assert main(["analyze", "--config", str(folder / "settings.toml")]) == 130
