"""`estruin analyze`: from a claims file, or a saved fit, to ruin probabilities with credible intervals."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from estruin.cli.reading import add_reading_options, read_from_arguments
from estruin.errors import InputError

if TYPE_CHECKING:
    from estruin.bayes import Fit
    from estruin.data import Claims

_NUMBERS: dict[str, Any] = {"type": float, "nargs": "+", "action": "extend"}
_TEXTS: dict[str, Any] = {"nargs": "+", "action": "extend"}

# Each key is a keyword of analyze or of fit, and an option with dashes for its underscores.
_RESULTS: dict[str, dict[str, Any]] = {
    "premium": {"type": float, "metavar": "P", "help": "the income a year that pays these claims"},
    "loading": {"type": float, "metavar": "L", "help": "or its margin over observed claims: 0.2 for 20%%"},
    "capital": {**_NUMBERS, "metavar": "U", "help": "in the claims' money unit (default: a useful range)"},
    "horizon": {**_NUMBERS, "metavar": "T", "help": "in years, or inf for ever (default: 1 inf)"},
    "probability": {
        **_NUMBERS,
        "metavar": "P",
        "help": "the ruin probability to find the capital for (0.005)",
    },
    "prob": {"type": float, "metavar": "P", "help": "the probability in each credible interval (0.9)"},
}
_MODEL: dict[str, dict[str, Any]] = {
    "tails": {
        **_TEXTS,
        "metavar": "NAME",
        "help": "gpd, lognormal, gamma, tempered-pareto (together the default), weibull, gig; "
        "or a Lévy measure: gamma-process, tempered-stable, gtsc",
    },
    "threshold": {"type": float, "metavar": "X", "help": "claims over X are the tail (default: chosen)"},
    "seed": {"type": int, "metavar": "N", "help": "the same seed gives the same numbers (1)"},
    "draws": {"type": int, "metavar": "N", "help": "the draws in each of 4 chains (1000)"},
    "priors": {**_TEXTS, "metavar": "PRIOR", "help": "such as 'gpd.xi=Normal(0.5, 0.2)'"},
    "weights": {**_TEXTS, "metavar": "W", "help": "pseudo-bma+ (default), stacking, or gpd=2 lognormal=1"},
}
_HISTORY: dict[str, dict[str, Any]] = {
    "deductible_basis": {
        "choices": ("ground-up", "net"),
        "help": "the amounts before or after the deductible",
    },
    "inflation": {**_TEXTS, "metavar": "RATE", "help": "a year, as 0.03; or an index, as 2023=100 2024=104"},
    "exposure": {**_TEXTS, "metavar": "YEAR=N", "help": "the exposure earned in each year"},
    "future_exposure": {
        "type": float,
        "metavar": "N",
        "help": "of a year to come (default: the last year's)",
    },
    "valuation_date": {"metavar": "DATE", "help": "for prices and the trend (default: the window's end)"},
    "trend": {"action": "store_true", "default": None, "help": "fit a trend in the claim rate"},
    "merge": {"choices": ("day", "event"), "help": "add up the claims of one day, or of one --event"},
    "perturbation": {"action": "store_true", "default": None, "help": "add the totals' excess variance"},
}


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that say what becomes of an analysis."""
    group = parser.add_argument_group("output")
    group.add_argument("--out", metavar="DIR", help="write report.html, results.json and fit.nc into DIR")
    group.add_argument("--json", action="store_true", help="print JSON instead of the summary")
    group.add_argument("--no-checks", action="store_true", help="skip the back-test and the sensitivities")
    group.add_argument("--quiet", action="store_true", help="show no progress; warnings are still shown")


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "analyze",
        help="fit a claims file, and give ruin probabilities, deficits and capital",
        usage="%(prog)s FILE (--premium P | --loading L) [--capital U ...] [--out DIR] [options]",
        description="Fit a claim history and give ruin probabilities, deficits and capital with credible "
        "intervals. FILE may also be the fit.nc of an earlier run, which is not fitted again.",
        allow_abbrev=False,
    )
    for title, options in {
        "results": _RESULTS,
        "model": _MODEL,
        "how the history came about": _HISTORY,
    }.items():
        group = parser.add_argument_group(title)
        for name, settings in options.items():
            group.add_argument("--" + name.replace("_", "-"), **settings)
    add_output_options(parser)
    own = set(vars(parser.parse_args([])))
    add_reading_options(parser)
    reading = {
        name: value for name, value in vars(parser.parse_args(["-"])).items() if name not in {*own, "file"}
    }
    parser.set_defaults(run=run, reading_defaults=reading)


def _pairs(texts: list[str], option: str, example: str) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts]
    found = {key.strip(): value for key, sign, value in pairs if sign}
    if len(found) < len(pairs):
        raise InputError(f"Write --{option} like {example}, and name nothing twice.")
    return found


def _numbers(texts: list[str], option: str, example: str) -> dict[str, float]:
    pairs = _pairs(texts, option, example)
    try:
        return {key: float(value) for key, value in pairs.items()}
    except ValueError:
        raise InputError(f"Write --{option} with numbers, like {example}.") from None


def _fit_options(args: argparse.Namespace) -> dict[str, Any]:
    options = {name: getattr(args, name) for name in _MODEL | _HISTORY if getattr(args, name) is not None}
    if args.priors:
        options["priors"] = {}
        for key, text in _pairs(args.priors, "priors", "'gpd.xi=Normal(0.5, 0.2)'").items():
            family, _, parameter = key.partition(".")
            options["priors"].setdefault(family, {})[parameter] = text
    if args.weights:
        named = len(args.weights) == 1 and "=" not in args.weights[0]
        options["weights"] = (
            args.weights[0] if named else _numbers(args.weights, "weights", "gpd=2 lognormal=1")
        )
    if args.exposure:
        options["exposure"] = _numbers(args.exposure, "exposure", "2023=9500 2024=10200")
    if args.inflation:
        try:
            (options["inflation"],) = map(float, args.inflation)
        except ValueError:
            options["inflation"] = _numbers(args.inflation, "inflation", "0.03 or 2023=100 2024=104")
    return options


def _is_saved_fit(path: Path) -> bool:
    if path.suffix.lower() == ".nc":
        return True
    try:
        # Peeking into a pipe would eat the start of the claims.
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) == b"\x89HDF"
    except OSError:
        pass  # The reader says why it cannot be opened.
    return False


def run(args: argparse.Namespace) -> None:
    """Read the claims or the fit, and analyse them."""
    from estruin.bayes import load_fit
    from estruin.bayes.risk import check_premium

    check_premium(args.premium, args.loading)
    options = {name: getattr(args, name) for name in _RESULTS if getattr(args, name) is not None}
    options |= _fit_options(args)
    if not _is_saved_fit(Path(args.file).expanduser()):
        report(read_from_arguments(args), args, **options)
        return
    for name, default in args.reading_defaults.items():
        if getattr(args, name) != default:
            raise InputError(
                f"--{name.replace('_', '-')} cannot change a saved fit: leave it out, or give the claims "
                "file."
            )
    report(load_fit(args.file), args, **options)


def report(source: Claims | Fit, args: argparse.Namespace, **options: Any) -> None:
    """Run the analysis, write its files, and print its summary or its JSON."""
    from estruin._display import to_json
    from estruin._files import check_writable
    from estruin.analysis import analyze

    if args.out is not None:
        check_writable(args.out)
    analysis = analyze(source, checks=not args.no_checks, progress=not args.quiet, **options)
    written = [] if args.out is None else analysis.write(args.out)
    print(to_json(analysis.to_dict()) if args.json else f"{analysis}\n", end="")
    if written and not args.quiet:
        sys.stdout.flush()
        print(f"Wrote {', '.join(map(str, written))}", file=sys.stderr)
