import argparse
import inspect
import io
import json
import subprocess
import sys

import pytest

import estruin as er
from estruin.cli import main
from estruin.cli.flags import add_reading

EXPORT = "Schadentag;Zahlung;Aufwand\n15.01.2019;1,00;1.250,50\n02.06.2020;0;0\n28.12.2020;2,00;30.400,00\n"


@pytest.fixture
def export(tmp_path):
    (tmp_path / "export.csv").write_text(EXPORT)
    return str(tmp_path / "export.csv")


def test_json(export, capsys):
    assert main(["inspect", export, "--amount", "aufwand", "--json"]) == 0
    expected = {
        "claims": 2,
        "total": 31650.5,
        "largest": 30400,
        "first_date": "2019-01-15",
        "last_date": "2020-12-28",
        "years": 2,
        "excluded": {"zero amount": 1},
        "warnings": [],
    }
    printed = json.loads(capsys.readouterr().out)
    assert {key: printed[key] for key in expected} == expected


def test_text_shows_the_decisions_and_the_years(export, capsys):
    assert main(["inspect", export, "--amount", "Aufwand"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    for part in [
        "2 claims from export.csv",
        "total 31,650.50",
        "zero amount 1",
        "semicolon [--delimiter]",
        "decimal comma",
        "day first",
        "whole calendar years",
        "2020 1 30,400 30,400",
    ]:
        assert part in text


def test_bad_input_is_one_line_and_exit_2(export, capsys):
    assert main(["inspect", export]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert "'Zahlung', 'Aufwand'" in err


def test_standard_input_with_a_warning(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("id,amount\nA,5\nA,6\n".encode("utf-16"))))
    assert main(["inspect", "-", "--json"]) == 0
    out, err = capsys.readouterr()
    printed = json.loads(out)
    assert (printed["source"], printed["years"]) == ("standard input", None)
    assert err == f"Warning: {printed['warnings'][0]}\n"


def test_the_options_are_the_keywords_of_read_claims():
    add_reading(parser := argparse.ArgumentParser())
    keywords = inspect.signature(er.read_claims).parameters.values()
    unset = {keyword.name: None for keyword in keywords if keyword.name != "source"}
    assert vars(parser.parse_args(["a.csv"])) == {"file": "a.csv"} | unset


def test_inspect_loads_no_heavy_library(export):
    code = (
        "import sys; from estruin.cli import main; main(['inspect', sys.argv[1], '--amount', '3']);"
        "assert not {'pymc', 'matplotlib', 'scipy', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, export], check=True, capture_output=True)
