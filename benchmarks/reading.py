"""Time and memory of `estruin inspect` on large synthetic files, start-up included.

Run `python benchmarks/reading.py`; with `--large` it goes on to 10 million rows. It needs a Unix system.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

BLOCK = 100_000
GERMAN_MARKS = str.maketrans(",.", ".,")


def write(path: Path, rows: int, style: str) -> float:
    """Write an export with ids, dates, causes and amounts, and return the sum of the amounts."""
    random = np.random.default_rng(1)
    days = (np.datetime64("2015-01-01") + np.arange(3653).astype("timedelta64[D]")).tolist()
    dates = [day.strftime("%Y-%m-%d" if style == "plain" else "%d.%m.%Y") for day in days]
    total = 0
    with path.open("w", encoding="utf-8" if style == "plain" else "cp1252") as file:
        file.write(
            "claim_id,loss_date,cause,amount\n" if style == "plain" else "Schadennr;Datum;Art;Betrag\n"
        )
        for first in range(0, rows, BLOCK):
            cents = 1 + random.lognormal(12, 1.5, min(BLOCK, rows - first)).astype(int)
            total += int(cents.sum())
            claims = enumerate(
                zip(random.integers(3653, size=len(cents)).tolist(), (cents / 100).tolist(), strict=True),
                first,
            )
            if style == "plain":
                file.writelines(f"C{n:08},{dates[day]},fire,{x:.2f}\n" for n, (day, x) in claims)
            else:
                file.writelines(
                    f"S{n:08};{dates[day]};Gebäude;{f'{x:,.2f}'.translate(GERMAN_MARKS)} €\n"
                    for n, (day, x) in claims
                )
        if style != "plain":
            file.write(f"Summe;;;{total // 100},{total % 100:02} €\n")
    return total / 100


def measure(path: Path) -> tuple[dict, float, float, float]:
    """Run the command. Return its result, its wall and CPU seconds, and its peak memory in GB."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "estruin", "inspect", str(path), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return result, time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="also read 10 million rows")
    sizes = [2_000, 100_000, 1_000_000] + [10_000_000] * parser.parse_args().large
    print("style         rows  file MB  wall s  CPU s  peak GB")
    with tempfile.TemporaryDirectory() as folder:
        for style in ("plain", "German"):
            for rows in sizes:
                path = Path(folder) / "claims.csv"
                total = write(path, rows, style)
                result, wall, cpu, peak = measure(path)
                assert result["claims"] == rows
                assert abs(result["total"] / total - 1) < 1e-12
                size = path.stat().st_size / 1e6
                print(f"{style:7}{rows:11,}{size:9.1f}{wall:8.2f}{cpu:7.2f}{peak:9.2f}", flush=True)


if __name__ == "__main__":
    main()
