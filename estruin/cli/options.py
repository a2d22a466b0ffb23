"""The options of `estruin analyze`, and their texts turned into the keywords of `analyze`."""

import argparse
from typing import Any

from estruin.cli.reading import READING
from estruin.errors import InputError

_NUMBERS: dict[str, Any] = {"type": float, "nargs": "+", "action": "extend"}
_TEXTS: dict[str, Any] = {"nargs": "+", "action": "extend"}

# Each key is a keyword of analyze or of fit, and an option with dashes for its underscores.
_RESULTS: dict[str, dict[str, Any]] = {
    "premium": {"type": float, "metavar": "P", "help": "the income a year"},
    "loading": {"type": float, "metavar": "L", "help": "or its margin over observed claims: 0.2 for 20%%"},
    "expenses": {"type": float, "metavar": "E", "help": "the share of the premium spent before claims"},
    "own_funds": {"type": float, "metavar": "U", "help": "the capital held: gives coverage and stresses"},
    "capital": {**_NUMBERS, "metavar": "U", "help": "in the claims' money unit (default: a useful range)"},
    "horizon": {**_NUMBERS, "metavar": "T", "help": "in years, or inf for ever (default: 1 inf)"},
    "probability": {
        **_NUMBERS,
        "metavar": "P",
        "help": "the ruin probability to find the capital for (0.005)",
    },
    "prob": {"type": float, "metavar": "P", "help": "the probability in each credible interval (0.9)"},
}
_DECISIONS: dict[str, dict[str, Any]] = {
    "treaty": {
        **_TEXTS,
        "metavar": "TERMS",
        "help": "in order: retention=5,limit=20 is 20 xs 5; retained=0.6 is a quota share",
    },
    "reinsurance_cost": {"type": float, "metavar": "C", "help": "the treaties' price a year"},
    "reinsurance_loading": {
        "type": float,
        "metavar": "L",
        "help": "or its margin over the observed ceded claims; with no treaty, compares retentions",
    },
    "stress": {
        **_TEXTS,
        "metavar": "CHANGES",
        "help": "such as frequency=0.2,severity=0.1,premium=-0.05 (default: each by 10%% alone)",
    },
}
_MODEL: dict[str, dict[str, Any]] = {
    "tails": {
        **_TEXTS,
        "metavar": "NAME",
        "help": "gpd, burr, lognormal, gamma, tempered-pareto (together the default), weibull, gig; "
        "or a Lévy measure: gamma-process, tempered-stable, gtsc",
    },
    "threshold": {"type": float, "metavar": "X", "help": "claims over X are the tail (default: chosen)"},
    "seed": {"type": int, "metavar": "N", "help": "the same seed gives the same numbers (1)"},
    "draws": {"type": int, "metavar": "N", "help": "the draws in each of 4 chains (1000)"},
    "sampler": {"metavar": "NAME", "help": "importance (default), or nuts, which first compiles each model"},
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
    "valuation_date": {
        "metavar": "DATE",
        "help": "of the report, prices and trend (default: the window's end)",
    },
    "trend": {"action": "store_true", "default": None, "help": "fit a trend in the claim rate"},
    "merge": {"choices": ("day", "event"), "help": "add up the claims of one day, or of one --event"},
    "perturbation": {"action": "store_true", "default": None, "help": "add the totals' excess variance"},
}
_REPORT: dict[str, dict[str, Any]] = {
    "title": {"metavar": "TEXT", "help": "of the report"},
    "author": {"metavar": "TEXT", "help": "of the report"},
    "currency": {"metavar": "TEXT", "help": "the claims' money unit, as a label: 'million DKK'"},
}
_SEGMENTS: dict[str, dict[str, Any]] = {
    "by": {"metavar": "COL", "help": "analyse each value of this column, and the whole; resumes in --out"},
    "workers": {"type": int, "metavar": "N", "help": "local processes (default: one for each core)"},
    "scheduler": {"metavar": "ADDRESS", "help": "or the scheduler of a Dask cluster"},
}
OUTPUT: dict[str, dict[str, Any]] = {
    "out": {"metavar": "DIR", "help": "write the report, its tables, its settings and the fit into DIR"},
    "checks": {
        "action": argparse.BooleanOptionalAction,
        "help": "the checks that fit again or simulate (on)",
    },
    "brief": {
        "action": argparse.BooleanOptionalAction,
        "help": "skip what only the report shows (default: if there is no --out or --json)",
    },
    "json": {"action": "store_true", "help": "print JSON instead of the summary"},
    "quiet": {"action": "store_true", "help": "show no progress; warnings are still shown"},
}
GROUPS = {
    "results": _RESULTS,
    "reinsurance and stresses": _DECISIONS,
    "output": OUTPUT | _REPORT,
    "model": _MODEL,
    "how the history came about": _HISTORY,
    "segments": _SEGMENTS,
}
OPTIONS = {name: settings for group in GROUPS.values() for name, settings in group.items()} | READING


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


def from_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, in the form that a settings file has them."""
    given = {
        name: value
        for name, value in vars(args).items()
        if name in (*OPTIONS, "file")
        and value is not None
        and (value is not False or name in ("checks", "brief"))
    }
    for name, example in (
        ("treaty", "retention=5,limit=20 or retained=0.6"),
        ("stress", "frequency=0.2,severity=0.1"),
    ):
        if name in given:
            given[name] = [_numbers(text.split(","), name, example) for text in given[name]]
    if texts := given.pop("priors", None):
        for key, text in _pairs(texts, "priors", "'gpd.xi=Normal(0.5, 0.2)'").items():
            family, _, parameter = key.partition(".")
            given.setdefault("priors", {}).setdefault(family, {})[parameter] = text
    if texts := given.get("weights"):
        named = len(texts) == 1 and "=" not in texts[0]
        given["weights"] = texts[0] if named else _numbers(texts, "weights", "gpd=2 lognormal=1")
    if texts := given.get("exposure"):
        given["exposure"] = _numbers(texts, "exposure", "2023=9500 2024=10200")
    if texts := given.get("inflation"):
        try:
            (given["inflation"],) = map(float, texts)
        except ValueError:
            given["inflation"] = _numbers(texts, "inflation", "0.03 or 2023=100 2024=104")
    return given
