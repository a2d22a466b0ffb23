"""estruin beside its peers, on Lognormal(−1.62, 1.8) claims at rate 1 with the premium 1.1.

Usage: python benchmarks/peers/compare.py [PYTHON WITH AGGREGATE]

Each run is a process of its own, so that its peak memory is its own. Start-up is not timed. A peer's lattice is
halved until its error is under 1e-3, and its time at exactly that error is interpolated.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

HERE = Path(__file__).parent
#: From Laplace inversion in 300-bit arithmetic.
EVER = {1: 0.8693811221, 100: 0.3439544181, 1000: 0.01099190027, 10_000: 3.755072119e-05}
HORIZON, WITHIN = 100, {100: 0.03460547445}
TARGET, PATHS, ABSENT = 1e-3, 2_000_000, 3


class Run(NamedTuple):
    seconds: float
    error: float
    megabytes: float


def run(program, script, settings, reference):
    """None if the peer is not installed."""
    command = [program, HERE / script, *map(str, [*settings, *reference])]
    try:
        child = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    except FileNotFoundError:
        return None
    with child.stdout:
        output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode == ABSENT:
        return None
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    seconds, *values = map(float, output.split())
    return Run(seconds, np.abs(np.divide(values, list(reference.values())) - 1).max(), usage.ru_maxrss / 1024)


def show(name, result):
    cells = "absent | | " if result is None else "{:.2g} | {:.0e} | {:.0f}".format(*result).replace("nan", "")
    print(f"| {name} | {cells} |", flush=True)


def seconds_at_target(name, program, script, steps):
    """If no step reaches the target, the last one's time, which flatters the peer."""
    runs = []
    for step in steps:
        runs.append(run(program, script, [step], EVER))
        show(name if runs[-1] is None else f"{name}, step {step}", runs[-1])
        if runs[-1] is None:
            return np.inf
        if runs[-1].error <= TARGET:
            break
    seconds, errors, _ = np.log(runs[::-1]).T
    return np.exp(np.interp(np.log(TARGET), errors, seconds))


def main():
    header = "| {} | Seconds a model | Largest relative error | Peak MB |\n|---|---|---|---|"
    print(header.format("Ruin ever, at 1, 100, 1,000 and 10,000"))
    python = sys.argv[1] if len(sys.argv) > 1 else sys.executable
    peer = min(
        seconds_at_target("actuar", "Rscript", "actuar.R", [1, 0.5, 0.25]),
        seconds_at_target("aggregate", python, "with_aggregate.py", [0.125, 0.0625]),
    )
    show("estruin, one model", run(sys.executable, "with_estruin.py", [1e-5, 1, np.inf], EVER))
    own = run(sys.executable, "with_estruin.py", [1e-5, 4000, np.inf], EVER)
    show("estruin, each of 4,000 draws", own)
    if np.isfinite(peer):
        print(
            f"\nThe faster peer takes {peer:.2g} s at an error of 1e-3: {peer / own.seconds:,.0f} times as long."
        )

    print("\n" + header.format("Ruin within 100 years, at 100"))
    crude = run(sys.executable, "with_monte_carlo.py", [PATHS, HORIZON], WITHIN)
    error = np.sqrt((1 / WITHIN[100] - 1) / PATHS)
    show("Monte Carlo, 2 million paths (standard error)", crude._replace(error=error))
    own = run(sys.executable, "with_estruin.py", [1e-4, 4000, HORIZON], WITHIN)
    show("estruin, each of 4,000 draws", own)
    needed = crude.seconds * (error / 1e-4) ** 2
    print(
        f"\nScaled to an error of 1e-4, Monte Carlo takes {needed:,.0f} s: {needed / own.seconds:,.0f} times as long."
    )


if __name__ == "__main__":
    main()
