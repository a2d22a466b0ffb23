"""`estruin tails`: which kind of tail the claims in a file have."""

import argparse

from estruin._support.display import to_json
from estruin._support.files import check_writable, write_or_rescue
from estruin._support.progress import aside
from estruin.cli import flags
from estruin.data import read_claims
from estruin.data.claims import read_with_paid
from estruin.report import tails as report
from estruin.tails import diagnose

SCHEMA_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [--json] [--out DIR] [options]"
    parser.description = (
        "Estimate the tail index, test the domain of attraction, compare laws and thresholds, and give a "
        "verdict in plain words. No dates are needed."
    )
    parser.add_argument("--threshold", type=float, metavar="X", help="use only the claims over X")
    parser.add_argument(
        "--outstanding",
        metavar="COL",
        help="a column of reserves, added to the amount; also estimate xi with open claims between the two",
    )
    parser.add_argument("--prob", type=float, default=0.9, metavar="P", help="of each interval (0.9)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the two bootstraps (0)")
    parser.add_argument("--out", metavar="DIR", help="write tails.html, tails.png and tails.json into DIR")
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    flags.add_reading(parser)


def run(args: argparse.Namespace) -> None:
    """Read the claims, diagnose them, and print or write the result."""
    if args.out is not None:
        check_writable(args.out)
    reading, paid = flags.given(args, flags.READING), None
    if args.outstanding is None:
        claims = read_claims(args.file, **reading)
    else:
        claims, paid = read_with_paid(args.file, args.outstanding, **reading)
    diagnosis = diagnose(claims, args.threshold, prob=args.prob, seed=args.seed, paid=paid)
    results = {"schema_version": SCHEMA_VERSION, "data": claims.to_dict(), **diagnosis.to_dict()}
    results |= {"warnings": [*claims.warnings, *diagnosis.warnings], "seed": args.seed}
    print(to_json(results) if args.json else report.text(claims, diagnosis), end="", flush=True)
    if args.out is not None:
        from estruin.plots.style import own_settings, png

        with own_settings():
            picture = png(diagnosis.plot(), dpi=130)
        files: dict[str, str | bytes] = {
            "tails.html": report.page(claims, diagnosis, picture),
            "tails.png": picture,
            "tails.json": to_json(results),
        }
        written = write_or_rescue(args.out, lambda _: files)
        aside(f"Wrote {', '.join(map(str, written))}")
