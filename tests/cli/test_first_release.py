"""tests/format-1 holds what the first release offered, and what it wrote from the synthetic fit of that format."""

import json
import re
import shutil
from pathlib import Path

import pytest

from estruin.cli import main

KEPT = Path(__file__).parents[1] / "format-1"


def leaves(value, path=()):
    if isinstance(value, dict | list) and value:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path, value


def test_its_settings_still_run_and_give_every_key_and_figure(tmp_path, capsys, full):
    shutil.copy(KEPT / "settings.toml", tmp_path)
    shutil.copy(KEPT.parent / "bayes" / "format-1.nc", tmp_path / "fit.nc")
    assert main(["analyze", "--config", str(tmp_path / "settings.toml"), "--json", "--no-checks"]) == 0
    new, old = json.loads(capsys.readouterr().out), json.loads((KEPT / "results.json").read_text())
    # Refits of that fit would compile their models, so these tables are looked for in another analysis.
    for name in ("backtest", "simulation", "sensitivity"):
        assert old.pop(name)[0].keys() <= full.to_dict()[name][0].keys()
    found = dict(leaves(new))
    assert old.keys() <= new.keys()
    # Sentences may be reworded, and are not counted.
    kept = {path: value for path, value in leaves(old) if not {"warnings", "notes", "evidence"} & set(path)}
    assert kept.keys() - found.keys() == set()
    # The other tables take new random numbers.
    solved = ("ruin", "required_capital", "risk_measures", "deficit", "gross_ruin", "stresses", "parameters")
    figures = {path: value for path, value in kept.items() if path[0] in solved and isinstance(value, float)}
    assert {path: found[path] for path in figures} == pytest.approx(figures, rel=1e-3, abs=1e-9)


@pytest.mark.parametrize(
    "line", (KEPT / "flags.txt").read_text().splitlines(), ids=lambda line: line.split()[0]
)
def test_its_flags_are_still_offered(line, capsys):
    command, *flags = line.split()
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(flags) - set(re.findall(r"--[a-z][a-z-]*", capsys.readouterr().out)) == set()
