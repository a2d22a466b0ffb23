"""`estruin inspect`: what was read from a file, and what was left out."""

import argparse

from estruin._support.display import to_json
from estruin.cli import flags
from estruin.data import read_claims
from estruin.report.inspection import inspection_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Show every decision made in reading a claims file, and the claims by year."
    flags.add_reading(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")


def run(args: argparse.Namespace) -> None:
    """Read the file and print its description."""
    description = read_claims(args.file, **flags.given(args, flags.READING)).to_dict()
    print(to_json(description) if args.json else inspection_text(description), end="")
