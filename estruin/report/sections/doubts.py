"""The doubts that matter, for a reader who runs no program. The warnings themselves stand under Validation."""

import re
from collections.abc import Iterable

from estruin._support.display import percent

MOST = 4
_MATERIAL = 0.05
# In order of weight: how a warning is known, and its plain words. With none it keeps its own, less any advice.
_KINDS = (
    (
        "do not rely",
        "A check of the calculation failed, so these figures should not be used until it is repeated.",
    ),
    ("^The premium is .* times", None),
    (
        "without (their policy )?limits",
        "Losses count in full, even beyond the policy limits, which overstates the risk.",
    ),
    ("^The back-test fails", "On past years the model's forecasts missed, so the past may be a poor guide."),
    ("^The model does not reproduce", "The model does not reproduce some features of the past claims."),
    (
        "rests mostly on claims over",
        "The capital rests mostly on claims many times larger than any seen. A known largest loss may lower it a lot.",
    ),
    (
        "^The mean claim may be infinite",
        "Large claims are so heavy that the average claim may have no bound.",
    ),
    (
        "^The result is sensitive",
        "The capital meets the target under our assumptions, but not under others as reasonable.",
    ),
    (
        "^The tail rests on only",
        "There are few large claims, so the result leans on judgement more than on data.",
    ),
    ("", None),
    ("^The weights of the tails", "A single claim sways the choice among the models of large claims."),
    (
        "Monte Carlo error",
        "The calculation itself leaves this result imprecise. A longer run would steady it.",
    ),
    ("sampler did not converge|did not reach the tolerance", "Some numerical checks were narrowly missed."),
)
_TECHNICAL = re.compile(r"--[a-z]|\w=|in Python")


def _without_advice(warning: str) -> str:
    """Its first sentences, up to the first clause that names an option."""
    text = re.sub(r" \([^()]*(?:--[a-z]|=|p <)[^()]*\)", "", warning)
    clauses = re.split(r"(?<=[.:;]) ", text)
    kept = next((clauses[:place] for place, each in enumerate(clauses) if _TECHNICAL.search(each)), clauses)
    sentences = re.split(r"(?<=\.) (?=[A-Z])", " ".join(kept))
    return " ".join(sentences[:2]).rstrip(".:;") + "." if kept else ""


def _plain(warning: str) -> tuple[int, str]:
    known = [(place, words) for place, (sign, words) in enumerate(_KINDS) if re.search(sign, warning)]
    place, words = min(known, key=lambda pair: (not _KINDS[pair[0]][0], pair[0]))
    return place, words or _without_advice(warning)


def plain(warnings: Iterable[str], no_net_profit: float) -> list[tuple[int, str]]:
    """Each doubt once, with its rank, the weightiest first."""
    found = list(map(_plain, warnings))
    if no_net_profit >= _MATERIAL:
        chance = percent(no_net_profit, 2)
        found.append((0, f"The premium may not cover expected claims: the chance of that is {chance}."))
    return sorted((each for each in dict.fromkeys(found) if each[1]), key=lambda pair: pair[0])
