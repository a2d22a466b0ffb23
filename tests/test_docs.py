"""The README's example gives the output that it shows, and the manual points at things that exist."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from estruin.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = r"\d+(?:\.\d+)?(?:e-?\d+)?"


# Whether the largest claim is flagged as swaying one family turns on the draws.
@pytest.mark.filterwarnings("ignore:The weights of the tails are uncertain")
def test_the_readme_example(capsys, tmp_path, monkeypatch):
    code, shown = re.search(
        r"```python\n(.*?)```\s*```text\n(.*?)```", PAGES[0].read_text(), re.DOTALL
    ).groups()
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    printed = capsys.readouterr().out
    assert re.sub(NUMBER, "#", printed).split() == re.sub(NUMBER, "#", shown).split()
    # Another version of the sampler gives other draws, so the numbers agree only to their Monte Carlo error.
    found, wanted = ([float(number) for number in re.findall(NUMBER, text)] for text in (printed, shown))
    assert found == pytest.approx(wanted, rel=0.2, abs=2e-4)


def test_the_tutorial(capsys, tmp_path, monkeypatch):
    """Each command prints what is shown, where ... stands for any text. The fit is a small one."""
    text = (ROOT / "docs" / "tutorial.md").read_text()
    monkeypatch.chdir(tmp_path)
    loss_run = Path(shutil.copy(ROOT / "datasets" / "loss-run.csv", tmp_path))
    assert loss_run.read_text().startswith(re.search(r"```text\n(.*?)```", text, re.DOTALL)[1])
    small = 'draws = 100\ntails = ["gpd"]\nthreshold = 50000\nhorizon = 1\nbrief = true\n'
    Path("fire.toml").write_text(small + re.search(r"```toml\n(.*?)```", text, re.DOTALL)[1])
    steps = re.findall(r"```console\n\$ estruin (.*?)\n(.*?)```", text.replace("\\\n", ""), re.DOTALL)
    assert len(steps) == 5
    for command, shown in steps:
        assert main(shlex.split(command)) == (2 if shown.startswith("Error") else 0)
        printed = " ".join("".join(capsys.readouterr()).split())
        for part in shown.split("..."):
            assert " ".join(part.split()) in printed, command
    assert "Chair of the board, date" in Path("report/report.html").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_files_exist(page):
    text = page.read_text()
    links = [page.parent / link for link in re.findall(r"\]\((?!https?:)([^)#]+)", text)]
    named = [ROOT / path for path in re.findall(r"\b((?:benchmarks|tests)/[\w/]+\.\w+)", text)]
    assert [path for path in links + named if not path.exists()] == []


def test_each_theorem_names_a_test_that_exists():
    named = set(re.findall(r"`(test_\w+)`", (ROOT / "docs" / "theory.md").read_text()))
    written = {
        name for file in (ROOT / "tests").rglob("*.py") for name in re.findall(r"def (\w+)", file.read_text())
    }
    assert len(named) > 25
    assert named - written == set()
