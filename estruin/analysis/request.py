"""What is asked of an analysis, checked before any long work and held as plain values."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from estruin._support import declarations as kinds
from estruin._support.arrays import NOT_NEGATIVE, OPEN_PROBABILITY
from estruin._support.checks import check_premium, checked_horizon, checked_number, checked_probability
from estruin._support.declarations import Declared, Kind, option, shared
from estruin._support.display import legible, number
from estruin._support.keys import refuse_unknown
from estruin.analysis.treaties import read_treaties, table_of, treaty_of
from estruin.bayes.settings import Settings
from estruin.errors import InputError
from estruin.reinsurance import Treaty
from estruin.reinsurance.layers import priced
from estruin.solvency.arguments import check_cost, checked_change, checked_expenses, checked_treaties, listed
from estruin.solvency.limits import checked_largest_loss
from estruin.solvency.plan import Plan
from estruin.solvency.pricing import checked_interest
from estruin.solvency.standard import checked_segment

CHANGES = ("frequency", "severity", "premium")
_RESULTS, _DECISIONS, OUTPUT = "results", "reinsurance and stresses", "output"
_BOARD = "for the board and the ORSA"


@dataclass(frozen=True)
class Stress:
    """Relative changes that come together, and the gross amount of a `loss` that comes at once."""

    name: str
    frequency: float = 0.0
    severity: float = 0.0
    premium: float = 0.0
    loss: float = 0.0

    @classmethod
    def of(cls, given: object) -> Stress:
        if isinstance(given, Stress):
            return given
        if not isinstance(given, Mapping) or not given.keys() - {"name"}:
            raise InputError(f"A stress needs a change such as frequency = 0.1, or a loss, not {given!r}.")
        refuse_unknown(given, ("name", *CHANGES, "loss"), "A stress has no key")
        changes = {name: given[name] for name in CHANGES if name in given}
        for name, change in changes.items():
            checked_change(change, name)
        changes["loss"] = checked_number(given.get("loss", 0), "scenario's loss", least=0)
        words = stress_words(**changes) or "no change"
        return cls(
            legible(given.get("name", words.capitalize())), **{key: float(x) for key, x in changes.items()}
        )


def stress_words(loss: float, **changes: float) -> str:
    words = [f"{name} {100 * change:+.4g}%" for name, change in changes.items() if change]
    return ", ".join(words + [f"a loss of {number(loss, 10)}"] * bool(loss))


USUAL_STRESSES = tuple(map(Stress.of, ({"frequency": 0.1}, {"severity": 0.1}, {"premium": -0.1})))


def _several(given: object) -> tuple[Any, ...]:
    return () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)


def _distinct(values: Iterable[float]) -> tuple[float, ...]:
    return tuple(dict.fromkeys(map(float, values)))


def _horizons(given: object, _: str) -> tuple[float, ...]:
    if horizons := _distinct(sorted(map(checked_horizon, np.array(given, dtype=object).ravel()))):
        return horizons
    raise InputError("The list of horizons is empty: give at least one, in years, or inf for ever.")


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _plan(given: object, _: str) -> Plan:
    if isinstance(given, Plan):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"A plan is a table of terms, such as years = 5 and growth = 0.04, not {given!r}.")
    refuse_unknown(given, [each.name for each in fields(Plan)], "A plan has no key")
    return Plan.of(**given)


def _read_plan(texts: list[str]) -> dict[str, Any]:
    terms = kinds.pairs([each for text in texts for each in re.split(r",(?=\w+=)", text)])
    try:
        lists = {name: [float(each) for each in values.split(",")] for name, values in terms.items()}
    except ValueError:
        raise InputError("with numbers, like {}") from None
    return {name: values if len(values) > 1 else values[0] for name, values in lists.items()}


def _read_tables(texts: list[str]) -> list[dict[str, float]]:
    return [kinds.number_pairs(each.split(",")) for each in texts]


@dataclass(frozen=True)
class Request(Declared):
    """The keywords of `analyze`, checked."""

    title: str | None = option(OUTPUT, kinds.text(), "The title of the report.")
    author: str | None = option(OUTPUT, kinds.text(), "The author of the report.")
    currency: str | None = option(OUTPUT, kinds.text(), "The claims' money unit, as a label: 'million DKK'.")
    valuation_date: dt.date | None = shared(Settings, "valuation_date")
    premium: float | None = option(_RESULTS, kinds.number("P", above=0), "The income a year.")
    loading: float | None = option(
        _RESULTS,
        kinds.number("L", above=-1),
        "Or its margin over the past claims a year, at the coming year's level: 0.2 for 20%.",
    )
    expenses: float = option(
        _RESULTS,
        kinds.number("E"),
        "The share of the premium that is spent before any claim is paid.",
        0.0,
        check=lambda share, _: checked_expenses(share),
    )
    own_funds: float | None = option(
        _RESULTS,
        kinds.number("U", least=0),
        "The capital held. It gives the coverage ratios, and the stresses start from it. Without it they start "
        "from the least capital listed that meets the target.",
        called="amount of own funds",
    )
    capital: tuple[float, ...] | None = option(
        _RESULTS,
        kinds.several(kinds.number("U")),
        "One amount or several; by default four round ones about the required capital.",
        check=lambda given, name: _distinct(sorted(listed(name, given, NOT_NEGATIVE).flat)),
    )
    horizon: tuple[float, ...] = option(
        _RESULTS,
        kinds.several(kinds.number("T")),
        "One or several, in years; inf is for ever. The shortest leads the report, and the stresses use it.",
        (1, math.inf),
        check=_horizons,
        python="None is for ever too.",
    )
    probability: tuple[float, ...] = option(
        _RESULTS,
        kinds.several(kinds.number("P")),
        "The ruin probability, or several, to find the capital for. The first is the target of the stresses.",
        0.005,
        check=lambda given, name: _distinct(listed(name, given, OPEN_PROBABILITY).flat),
    )
    prob: float = option(
        _RESULTS,
        kinds.number("P"),
        "The probability in each equal-tailed credible interval.",
        0.9,
        check=lambda prob, _: checked_probability(prob),
    )
    reinsurance_cost: float | None = option(
        _DECISIONS,
        kinds.number("C", least=0),
        "The price a year of the treaties that have no cost of their own.",
        called="cost of reinsurance",
    )
    reinsurance_loading: float | None = option(
        _DECISIONS,
        kinds.number("L", above=-1),
        "Or their margin over the observed ceded claims; under yearly terms, over the technical premium. With no "
        "treaty, it compares the retentions and limits of a layer.",
        called="reinsurer's loading",
    )
    checks: bool = option(OUTPUT, kinds.SWITCH, "Run the checks that fit again or simulate.", True)
    brief: bool = option(
        OUTPUT,
        kinds.SWITCH,
        "Leave out all that only the report shows, which saves most of the time on a finished fit. The command "
        "does so if there is no --out or --json.",
        False,
    )
    treaty: tuple[Treaty, ...] = option(
        _DECISIONS,
        kinds.terms("TERMS", "retention=5,limit=20,reinstatements=1,cost=8 or retained=0.6", read_treaties),
        "Treaties in order, each on what the last one left. A layer has retention, limit, reinstatements, "
        "reinstatement_rate, aggregate_deductible and share; a quota share has retained and commission; a stop loss "
        "has stop_loss, limit and share. Each may have its own cost, and with --by the one line that it covers. The "
        "results are then net, with the gross ones beside them.",
        check=lambda given, _: checked_treaties([treaty_of(each) for each in _several(given)]),
        python="An `ExcessOfLoss`, a `QuotaShare`, a `StopLoss` or a `Tower`, or a list of them.",
    )
    tower: tuple[Treaty, ...] = option(
        _DECISIONS,
        kinds.terms("TERMS", "retention=25,limit=25 retention=50,limit=175", read_treaties),
        "Layers that each see the whole claim, as on a slip. They act before the treaties.",
        check=lambda given, _: checked_treaties([treaty_of({"tower": _several(given)})] if given else []),
    )
    stress: tuple[Stress, ...] = option(
        _DECISIONS,
        kinds.terms("CHANGES", "frequency=0.2,severity=0.1", _read_tables),
        "Relative changes of frequency, severity and premium that come together, or loss=300 for one gross claim of "
        "that amount. By default each of the three moves by 10% alone.",
        check=lambda given, _: tuple(map(Stress.of, _several(given))),
        python='Such as ``{"name": "Hard year", "frequency": 0.2, "premium": -0.05}``, or a list of them.',
    )
    largest_loss: float | str | None = option(
        _RESULTS,
        Kind({"type": _number_or_text, "metavar": "X"}, checked_largest_loss, (int, float, str), "an amount"),
        "The most that one claim can cost, as a sum insured caps it; or 'limits' for those of --limit. It is part of "
        "the gross figures.",
    )
    solvency_segment: int | None = option(
        _BOARD,
        Kind({"metavar": "N"}, checked_segment, (int, str), "a number or a name"),
        "The book's Solvency II segment, 1 to 12 or a name such as fire. It adds the standard formula.",
        called="Solvency II segment",
    )
    reserves: float | None = option(
        _BOARD,
        kinds.number("R", least=0),
        "The best estimate of outstanding claims, net of reinsurance, for the standard formula alone.",
        called="amount of reserves",
    )
    plan: Plan | None = option(
        _BOARD,
        kinds.terms("TERMS", "years=5 growth=0.04 interest=0.02 dividends=0,50,50,50,50", _read_plan),
        "A business plan to project own funds under: years, growth, premium, expenses, interest and "
        "dividends, each one number or one for each year.",
        check=_plan,
        python='The keywords of `Risk.project`, such as ``{"years": 3, "growth": 0.04}``.',
    )
    previous: str | None = option(
        _BOARD,
        Kind({"metavar": "DIR"}, lambda folder, _: str(folder)),
        "The folder of an earlier run. The change since is split into claims, premium and programme.",
    )
    opinion: str | None = option(_BOARD, kinds.text(), "The actuary's opinion, for the report.")
    sign_off: tuple[str, ...] = option(
        _BOARD,
        kinds.several(kinds.text()),
        "Who signs the report: for each, the text under a line to sign on.",
        check=lambda given, _: tuple(map(legible, _several(given))),
    )
    interest: float = option(
        _RESULTS,
        kinds.number("R"),
        "The force of interest that the surplus earns: 0.03 for 3%. With it, a premium under the expected claims "
        "no longer makes ruin certain.",
        0.0,
        check=checked_interest,
    )

    def __post_init__(self) -> None:
        check_premium(self.premium, self.loading)
        super().__post_init__()
        if self.plan and self.own_funds is None:
            raise InputError("A plan starts from the own funds: add --own-funds (own_funds= in Python).")
        if self.reserves is not None and self.solvency_segment is None:
            raise InputError("Reserves count only in the standard formula: add --solvency-segment.")
        self._hold(treaty=self.tower + self.treaty, tower=())
        if self.treaty or self.reinsurance_loading is not None:
            check_cost(self.reinsurance_cost, self.reinsurance_loading)
            if self.reinsurance_loading is None:
                priced(self.treaty, self.reinsurance_cost, 1.0)
        elif self.reinsurance_cost is not None:
            raise InputError("A cost of reinsurance needs a treaty: add --treaty (treaty= in Python).")

    @property
    def target(self) -> float:
        """The probability of ruin that the decisions aim at."""
        return self.probability[0]

    def keywords(self) -> dict[str, Any]:
        """Plain values that `analyze` takes for the same request."""
        return vars(self) | {
            "treaty": list(map(table_of, self.treaty)),
            "stress": list(map(asdict, self.stress)),
            "plan": self.plan and asdict(self.plan),
        }
