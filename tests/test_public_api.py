"""The public names and signatures are a promise. After adding one, run this file to rewrite the list."""

import inspect
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import estruin as er

PINNED = Path(__file__).with_name("public_api.txt")
public_items = runpy.run_path(str(Path(__file__).parents[1] / ".ci" / "public_names.py"))["public_items"]


def public_api():
    return sorted(public_items())


def test_the_public_names_and_signatures():
    assert public_api() == PINNED.read_text().splitlines()


def test_the_first_release_is_still_offered():
    """A call may gain parameters, which follow the old ones and have defaults. One may become optional."""
    now = {line.partition("(")[0]: line for line in public_api()}
    for old in (PINNED.parent / "format-1" / "public_api.txt").read_text().splitlines():
        named, stars, rest = old.removesuffix(")").partition(", **")
        added = r"((, )?(\*|\w+=.+))*" if "(" in old else ""
        pattern = re.sub(r"(?=,|$)", "(=None)?", re.escape(named)) + added + re.escape(stars + rest) + r"\)?"
        assert re.fullmatch(pattern, now[old.partition("(")[0]]), old


def test_every_public_call_has_its_parameters_and_what_it_returns():
    lacking = []
    for line, item in public_items().items():
        if item is None:
            continue
        docstring = inspect.getdoc(item) or ""
        described = re.search(r"^Parameters\n-+\n(.*?)(?=^\w+\n---|\Z)", docstring, re.DOTALL | re.MULTILINE)
        entries = re.findall(r"^\S[^:\n]*", described[1] if described else "", re.MULTILINE)
        names = {"self", *re.findall(r"\w+", " ".join(entries))}
        lacking += [f"{line}: {name}" for name in inspect.signature(item).parameters if name not in names]
        if not inspect.isclass(item) and "\nReturns\n---" not in docstring:
            lacking.append(f"{line}: Returns")
    assert not lacking, "\n".join(lacking)


def test_a_type_checker_sees_every_name(tmp_path):
    pytest.importorskip("mypy")
    lines = ["import estruin as er", *(f"reveal_type(er.{name})" for name in er.__all__)]
    # Other packages take most of the time to check, and make no difference here.
    options = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "mypy",
            *options,
            "--config-file=",
            f"--cache-dir={tmp_path}",
            "-c",
            "\n".join(lines),
        ],
        cwd=Path(er.__file__).parents[1],
        capture_output=True,
        text=True,
    )
    types = dict(zip(er.__all__, re.findall('Revealed type is "(.*)"', done.stdout), strict=True))
    assert [name for name, kind in types.items() if kind == "Any"] == []
    assert re.search(r"future_exposure: .* -> estruin.api.fit.Fit$", types["fit"])


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, estruin; print(*sorted({'pymc', 'matplotlib', 'numba', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""


if __name__ == "__main__":
    PINNED.write_text("\n".join(public_api()) + "\n")
