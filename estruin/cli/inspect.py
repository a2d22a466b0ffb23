"""`estruin inspect`: what was read from a file, and what was left out."""

import argparse
from typing import Any

from estruin.cli.reading import add_reading_options, read_from_arguments


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "inspect",
        help="show what is read from a claims file, and what is left out",
        description="Show every decision made in reading a claims file, and the claims by year.",
    )
    add_reading_options(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Read the file and print its description."""
    from estruin._support.display import to_json
    from estruin.report.inspection import inspection_text

    description = read_from_arguments(args).to_dict()
    print(to_json(description) if args.json else inspection_text(description), end="")
