import subprocess
import sys

import pytest

from estruin._support import progress

# In a process of its own, since the test runner's threads would forbid a fork.
SCRIPT = """
import multiprocessing.synchronize, os, time, warnings
from estruin._support import forks
from estruin.errors import InputError, warn

forks.cores = lambda: {cores}
parent = os.getpid()

def job(text):
    return lambda: (warn(text), os.getpid() != parent)[1]

def refuse():
    raise InputError("refused")

with warnings.catch_warnings(record=True) as caught:
    print(forks.side_by_side({{"a": job("first"), "b": job("second"), "c": job("third")}}, print))
print(*(each.message for each in caught))
try:
    forks.side_by_side({{"a": list, "b": refuse}})
except InputError as error:
    print(error)

with warnings.catch_warnings(record=True) as caught, forks.meanwhile(job("later")) as result:
    warn("sooner")
    print(result(), *(each.message for each in caught))
with forks.meanwhile(lambda: os.getpid() == parent or os._exit(9)) as result:
    print(result())
try:
    with forks.meanwhile(refuse) as result:
        result()
except InputError as error:
    print(error)

print(forks.side_by_side({{"a": list, "b": lambda: os.getpid() == parent or time.sleep(0.5) or os._exit(9)}}))

def no_memory(*_, **__):
    raise OSError(38, "Function not implemented")

multiprocessing.synchronize.SemLock.__init__ = no_memory
print(forks.side_by_side({{"a": list, "b": lambda: os.getpid() == parent}}))
"""


@pytest.mark.parametrize("cores", [1, 2])
def test_jobs_give_their_steps_results_warnings_and_errors_in_order(cores):
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT.format(cores=cores)], capture_output=True, text=True, check=True
    )
    results = dict.fromkeys("abc", cores > 1 and sys.platform == "linux")
    lines = run.stdout.splitlines()
    assert lines[:6] == ["a", "b", "c", str(results), "first second third", "refused"]
    # A job on a spare core, one whose copy dies, and one that fails.
    assert lines[6:9] == [f"{results['a']} sooner later", "True", "refused"]
    # Jobs side by side when a copy dies, and with no shared memory.
    assert lines[9:] == [str({"a": [], "b": True})] * 2
    assert not run.stderr


@pytest.mark.parametrize("terminal", [False, True])
def test_a_terminal_gets_a_bar_and_a_log_plain_lines(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    step = progress.reporter(True)
    for name in progress.counted("ab", 2, step):
        step(name)
    written = capsys.readouterr().err
    assert ("] 1 of 2\r" in written) == ("\r" in written) == terminal
    assert [line.rpartition("] ")[2] for line in written.split("\n")[:2]] == ["a", "b"]
