"""The page, the workbook and the settings file of an analysis."""

import base64
import json
import re
import shutil
import subprocess

import openpyxl
import pytest

from estruin.analysis.run import checked_request
from estruin.bayes.settings import Settings
from estruin.cli import main


def test_the_files_hold_the_same_numbers(full, written):
    results = json.loads((written / "results.json").read_text(), parse_constant=pytest.fail)
    book = openpyxl.load_workbook(written / "results.xlsx")
    assert results == full.to_dict()
    assert set(book.sheetnames) > set(full.tables)
    for name in ("ruin", "gross_ruin", "risk_measures", "stresses", "retentions"):
        header, *rows = book[name].values
        for cells, row in zip(rows, results[name], strict=True):
            for key in row.keys() - {"asymptotic"}:
                assert cells[header.index(key)] == (
                    pytest.approx(row[key], rel=1e-14) if isinstance(row[key], float) else row[key]
                )


def test_users_text_stays_text(written):
    html = (written / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;console.error(1)&lt;/script&gt; &amp; Co" in html
    assert not re.search("<script|<i>", html)
    figures = [base64.b64decode(each).decode() for each in re.findall('svg\\+xml;base64,([^"]+)', html)]
    assert r">Capital ($\frac or k$ 円)<" in figures[1]
    cells = [
        cell for sheet in openpyxl.load_workbook(written / "results.xlsx") for row in sheet for cell in row
    ]
    assert {"=1+1", "=HYPERLINK(A1)"} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}


def test_the_report_is_whole_modest_and_self_contained(written):
    html = (written / "report.html").read_text(encoding="utf-8")
    assert len(html) < 1e6
    assert html.count("<h2") == 16
    assert html.count("<img") == html.count("<details>") == 12
    assert not re.search(r'(src|href)="(?!data:|#)|url\(|@import', html)
    assert "market, credit, reserve and operational risk" in " ".join(html.split())
    assert not re.search(r"SCR|complian|\bnan\b|>None<", html)


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_shows_every_picture_with_no_error(written, tmp_path):
    probe = """<script>onload = () => document.title = [...document.images].filter(i => i.naturalWidth).length
        + "/" + performance.getEntriesByType("resource").length</script>"""
    (tmp_path / "page.html").write_bytes((written / "report.html").read_bytes() + probe.encode())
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
    assert b"<title>12/0</title>" in done.stdout
    assert b"CONSOLE" not in done.stderr


def test_the_written_settings_ask_the_same_from_any_folder(full, written, tmp_path, monkeypatch):
    def compare(fit, options, step):
        request, fitting = checked_request(options)
        assert request.keywords() == full._results.request.keywords()
        assert Settings(**fitting) == fit.settings == full.fit.settings
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("estruin.cli.analyze.analysed", compare)
    assert main(["analyze", "--config", str(written / "settings.toml")]) == 130
