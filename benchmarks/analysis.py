"""Time the whole job as a user runs it, and at scale: python benchmarks/analysis.py [CLAIMS FILE].

The default file is the synthetic fire portfolio. Every run is a new process, and the first starts with empty caches.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SYNTHETIC = """
import sys, time, warnings
import numpy as np, pandas as pd
import estruin as er

warnings.simplefilter("ignore")
count, years, alpha = int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])
days = np.random.default_rng(1).integers(0, int(365.24 * years), count)
amounts = 10 + er.Lomax(alpha, 10).rvs(count, seed=1)
claims = er.read_claims(pd.DataFrame({"amount": amounts, "date": np.datetime64("1990-01-01") + days}))
start = time.perf_counter()
er.analyze(claims, loading=0.2, progress=False).write(sys.argv[4])
print(time.perf_counter() - start)
"""


def run(label, arguments, environment):
    """Print a row, with the time that the process reports if it prints nothing else."""
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    with child.stdout:
        words = child.stdout.read().split()
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, child.args)
    seconds = float(words[0]) if len(words) == 1 else time.perf_counter() - start
    print(f"| {label} | {seconds:.1f} | {usage.ru_maxrss / 1024:,.0f} |", flush=True)


def main():
    file = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[1] / "datasets" / "fire.csv"
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        caches = {
            "NUMBA_CACHE_DIR": str(work / "numba"),
            "XDG_CACHE_HOME": str(work / "cache"),
            "PYTENSOR_FLAGS": f"base_compiledir={work / 'pytensor'}",
        }
        environment = {**os.environ, **caches}
        analyze = ["-m", "estruin", "analyze"]
        print("| | Seconds | Peak MB |\n|---|---|---|")
        for label, arguments in [
            ("First analysis, with compiling", [*analyze, file, "--loading", 0.2, "--out", work / "first"]),
            ("Any later one", [*analyze, file, "--loading", 0.2, "--out", work / "later"]),
            ("Another premium on the saved fit", [*analyze, work / "later" / "fit.nc", "--loading", 0.3]),
            (
                "The same with the report",
                [*analyze, work / "later" / "fit.nc", "--loading", 0.3, "--out", work / "again"],
            ),
            ("`import estruin`", ["-c", "import estruin"]),
            ("`estruin --help`", ["-m", "estruin", "--help"]),
            ("100 synthetic catastrophes in 35 years", ["-c", SYNTHETIC, 100, 35, 1.1, work / "few"]),
            ("A million synthetic claims, reading aside", ["-c", SYNTHETIC, 10**6, 10, 2.5, work / "many"]),
            ("Ten million", ["-c", SYNTHETIC, 10**7, 10, 2.5, work / "most"]),
        ]:
            run(label, arguments, environment)


if __name__ == "__main__":
    main()
