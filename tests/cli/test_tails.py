import json
import subprocess
import sys

import pytest

import estruin as er
from estruin.cli import main


@pytest.fixture
def claims_file(tmp_path):
    path = tmp_path / "<b>claims.csv"
    path.write_text("\n".join(["amount", "0", *map(str, er.Gamma(0.5, 0.01).rvs(150, seed=1))]))
    return str(path)


def test_the_text_and_the_files_hold_one_verdict(claims_file, tmp_path, capsys):
    assert main(["tails", claims_file, "--out", str(tmp_path / "out")]) == 0
    text = " ".join(capsys.readouterr().out.split())
    results = json.loads((tmp_path / "out" / "tails.json").read_text())
    page = (tmp_path / "out" / "tails.html").read_text(encoding="utf-8")
    assert "exponential-like" in results["possible"]
    for output in (text, page):
        assert results["verdict"] in output
        assert "1 row left out: zero amount" in output
        assert "Cramér case ends" in output
    assert "<b>" not in page
    assert (tmp_path / "out" / "tails.png").read_bytes().startswith(b"\x89PNG")


def test_json_is_alone_on_standard_output_and_needs_no_pymc(claims_file):
    script = (
        "import sys; from estruin.cli import main; main(sys.argv[1:]);"
        "assert not {'pymc', 'matplotlib', 'numba'} & set(sys.modules)"
    )
    arguments = ["tails", claims_file, "--json", "--threshold", "200"]
    run = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, check=True)
    results = json.loads(run.stdout, parse_constant=pytest.fail)
    assert (results["threshold"], results["kind"]) == (200, "cannot tell")
    assert results["warnings"][-1].encode() in run.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [("--threshold 1e9", "0 exceedances"), ("--prob 90", "between 0 and 1"), ("--seed -1", "seed must be")],
)
def test_bad_options_exit_with_a_message(claims_file, capsys, options, message):
    assert main(["tails", claims_file, *options.split()]) == 2
    out, err = capsys.readouterr()
    assert (out, message in err) == ("", True)
