"""Run the rounds of a long study on an executor. Each is appended to a file, so a second run resumes."""

import argparse
import json
from concurrent.futures import as_completed
from pathlib import Path

from estruin._support.executors import executors


def study_parser(description):
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("results", type=Path, help="a file with one line of JSON for each finished round")
    parser.add_argument("--workers", type=int, help="local processes; by default one for each core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    return parser


def finished(path):
    """The results in the file, by their arguments. A line cut short by an interruption is removed."""
    path.touch()
    whole = path.read_bytes().rfind(b"\n") + 1
    with path.open("r+b") as file:
        file.truncate(whole)
    return {tuple(row["round"]): row for row in map(json.loads, path.read_text().splitlines())}


def run_rounds(executor, function, rounds, path):
    """`function(*arguments)` for each of `rounds`, in their order, from the file or else from the executor."""
    results = finished(path)
    running = {executor.submit(function, *each): each for each in rounds if each not in results}
    for future in as_completed(running):
        results[running[future]] = row = {"round": running[future], **future.result()}
        with path.open("a") as file:
            print(json.dumps(row), file=file)
    return [results[each] for each in rounds]


def run_study(function, rounds, args):
    with executors(args.workers, args.scheduler)(len(rounds)) as executor:
        return run_rounds(executor, function, rounds, args.results)
