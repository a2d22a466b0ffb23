"""The end of a run, and machines unlike the developer's."""

import json
import os
import runpy
import shutil
import subprocess
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import matplotlib
import pytest

import estruin as er
from estruin._support import files
from estruin.cli import main
from estruin.report import page


@pytest.fixture
def finish(full, tmp_path, monkeypatch, capsys):
    """Run `analyze` on a file, with results that are ready, so that only the end of the run is tried."""
    monkeypatch.setattr("estruin.cli.analyze.analysed", lambda *_: full._results)
    monkeypatch.setattr(page, "render", lambda *_: "page" * 1000)
    monkeypatch.setattr("estruin.report.figures.jobs", lambda _: {})
    monkeypatch.setattr("estruin.report.workbook.render", lambda *_: b"book" * 1000)
    monkeypatch.setattr("estruin.bayes.storage.to_bytes", lambda _: b"fit" * 1000)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))

    def run(file, out):
        file.parent.mkdir(exist_ok=True)
        file.write_text("amount\n" + "\n".join(map(str, range(1, 40))))
        code = main(["analyze", str(file), "--years", "3", "--loading", "0.2", "--out", str(out)])
        return code, *capsys.readouterr()

    return run


def test_an_open_workbook_loses_neither_this_run_nor_the_last(finish, full, tmp_path, monkeypatch):
    out, rename = tmp_path / "out", Path.replace
    files.write_atomically(out, {"report.html": "earlier"})

    def locked(self, target):
        if target == out / "results.xlsx":
            raise PermissionError(13, "Permission denied")
        return rename(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    code, printed, errors = finish(tmp_path / "claims.csv", out)
    (rescued,) = out.glob("estruin-*")
    assert (code, printed) == (1, f"{full}\n")
    assert f"saved in '{rescued}' instead" in errors
    assert (out / "report.html").read_text() == "earlier"
    assert json.loads((rescued / "results.json").read_text())["ruin"] == full.to_dict()["ruin"]
    assert tomllib.loads((rescued / "settings.toml").read_text("utf-8"))["file"] == "../../claims.csv"


@pytest.mark.skipif(sys.platform == "win32", reason="its pipes break in another way")
def test_a_reader_that_has_gone_loses_no_file(finish, tmp_path, monkeypatch):
    # As in `estruin analyze ... 2>&1 | head`.
    reading, writing = os.pipe()
    os.close(reading)
    with (
        os.fdopen(writing, "w") as out,
        os.fdopen(os.dup(writing), "w") as errors,
        monkeypatch.context() as patch,
    ):
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "stderr", errors)
        code = finish(tmp_path / "claims.csv", tmp_path / "out")[0]
    assert code == 141
    assert (tmp_path / "out" / "report.html").read_text() == "page" * 1000


def test_on_a_full_disk_what_fits_is_saved(finish, full, tmp_path, monkeypatch):
    write = files._write

    def small_only(path, content):
        if len(content) > 3500:
            raise OSError(28, "No space left on device")
        write(path, content)

    monkeypatch.setattr(files, "_write", small_only)
    code, printed, errors = finish(tmp_path / "claims.csv", tmp_path / "out")
    assert (code, printed) == (1, f"{full}\n")
    assert "No space left" in errors
    assert "Only settings.toml, fit.nc could be saved" in errors


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_names_that_are_not_utf8(finish, tmp_path):
    folder = tmp_path / os.fsdecode(b"sch\xe4den")
    for file, out, named in [
        (folder / "claims.csv", tmp_path / "a", {"file": "fit.nc"}),
        (folder / "claims.csv", folder / "b", {"file": "../claims.csv", "years": 3}),
    ]:
        with (
            pytest.MonkeyPatch.context() as patch,
            Path(os.devnull).open("w", errors="backslashreplace") as errors,
        ):
            patch.setattr(sys, "stderr", errors)
            assert finish(file, out)[0] == 0
        settings = tomllib.loads((out / "settings.toml").read_text("utf-8"))
        assert {key: settings[key] for key in settings.keys() & {"file", "years"}} == named


def test_a_folder_moves_with_its_claims(finish, tmp_path):
    finish(tmp_path / "here" / "claims.csv", tmp_path / "here" / "out")
    moved = (tmp_path / "here").rename(tmp_path / "there")
    assert main(["analyze", "--config", str(moved / "out" / "settings.toml")]) == 0


def test_files_are_staged_with_the_permissions_of_their_folder(tmp_path, monkeypatch):
    (tmp_path / "usual").mkdir()
    modes = []
    monkeypatch.setattr(files, "_swap_in", lambda staging, _: modes.append(staging.stat().st_mode))
    files.write_atomically(tmp_path, {"a": ""})
    assert modes == [(tmp_path / "usual").stat().st_mode]


def test_the_report_ignores_the_users_matplotlib_settings(full, written):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "savefig.bbox": "tight"}):
        assert page.render(full._results) == (written / "report.html").read_text("utf-8")


def test_running_out_of_memory_is_one_message(monkeypatch, capsys):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr("estruin.cli.analyze.analysed", exhaust)
    assert main(["demo"]) == 1
    assert "fewer --draws" in capsys.readouterr().err


def test_a_refused_question_does_not_spoil_the_next(full):
    before = full.risk.ruin_probability(100, 1).predictive
    for horizon in (1e300, 1e-300):
        with pytest.raises(er.InputError, match="horizon must lie between"):
            full.risk.ruin_probability(100, horizon)
    assert full.risk.ruin_probability(100, 1).predictive == before
    with pytest.raises(er.InputError, match="out of all proportion"):
        full.fit.risk(loading=1e300)
    process = er.RiskProcess(2, er.CompoundPoisson(1, er.Exponential(1)))
    for ask in (
        lambda: process.ruin_probability(1, 1e300),
        lambda: replace(process, premium=1e300).ruin_probability(1, 1),
        lambda: process.simulate(1, 1, 10**13),
    ):
        with pytest.raises(er.InputError):
            ask()


def python(code, folder, **environment):
    """Run code in a process whose home is a file, so that even root cannot write there."""
    (home := folder / "home").touch()
    others = {
        key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "NUMBA_", "MPL"))
    }
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=others | {"HOME": str(home)} | environment,
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().strip()


@pytest.mark.skipif(sys.platform == "win32", reason="HOME is not the home there")
def test_no_home_and_single_precision_change_no_fit(quick_fit, tmp_path):
    claims = "er.read_claims(er.Lomax(3, 10).rvs(300, seed=1), years=6)"
    fit = f"er.fit({claims}, tails='gpd', threshold=5, draws=250, progress=False)"
    code = f"import estruin as er; print({fit}.summary()['median'].tolist())"
    found = python(code, tmp_path, PYTENSOR_FLAGS="floatX=float32")
    assert json.loads(found) == pytest.approx(
        quick_fit(eval(claims), threshold=5).summary()["median"].tolist(), rel=1e-9
    )


def test_the_kernels_load_where_numba_has_no_folder(monkeypatch):
    def refuse(_):
        raise PermissionError

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)
    files = list(Path(er.__file__).parent.rglob("kernels.py"))
    assert len(files) >= 3
    for file in files:
        assert "compiled" in runpy.run_path(str(file))


def test_compiled_code_needs_no_cache_and_mends_an_emptied_one(tmp_path, monkeypatch):
    (tmp_path / "kernel.py").write_text(
        "from estruin.ruin.exact.kernels import compiled\n@compiled\ndef twice(x):\n    return 2 * x\n"
    )
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.syspath_prepend(tmp_path)

    def twice():
        function = runpy.run_module("kernel", run_name="kernel", alter_sys=True)["twice"]
        return function(4), sum(function.stats.cache_hits.values())

    assert [twice(), twice()] == [(8, 0), (8, 1)]
    for pattern in ("*.nbi", "*.nbc"):
        for file in tmp_path.rglob(pattern):
            file.write_bytes(b"")
        assert [twice(), twice()] == [(8, 0), (8, 1)]
    shutil.rmtree(tmp_path / "__pycache__")
    (tmp_path / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "kernel.py"))
    assert twice() == (8, 0)


@pytest.mark.parametrize("closes", [False, True])
def test_a_dask_scheduler_with_no_workers(closes, three_lines, tmp_path, monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("estruin._support.executors._SECONDS_TO_LOOK", 0.05)
    monkeypatch.setattr("estruin._support.executors._SECONDS_TO_CONNECT", 1)
    three_lines.to_csv(tmp_path / "claims.csv", index=False)
    on_loopback = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(n_workers=0, processes=False, **on_loopback) as cluster:
        if closes:
            monkeypatch.setattr("estruin._support.executors.warn", lambda _: cluster.close())
        else:
            monkeypatch.setattr("estruin._support.executors._SECONDS_FOR_A_WORKER", 0.3)
        options = [
            "--amount",
            "2",
            "--by",
            "line",
            "--loading",
            "0.2",
            "--scheduler",
            cluster.scheduler_address,
        ]
        assert main(["analyze", str(tmp_path / "claims.csv"), *options]) == 1
    errors = capsys.readouterr().err
    assert "Error: The cluster closed, or had no workers" in errors
    assert closes or "Warning: The Dask scheduler has no workers" in errors
