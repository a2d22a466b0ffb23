"""What is asked of an analysis, checked before any long work and held as plain values."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from estruin._support.arrays import NOT_NEGATIVE, OPEN_PROBABILITY
from estruin._support.checks import check_premium, checked_date, checked_horizon, checked_number
from estruin._support.display import number
from estruin._support.keys import refuse_unknown
from estruin._support.summaries import interval_levels
from estruin.errors import InputError
from estruin.reinsurance import ExcessOfLoss, QuotaShare, Treaty
from estruin.solvency.arguments import check_cost, checked_change, checked_expenses, checked_treaties, listed

CHANGES = ("frequency", "severity", "premium")


@dataclass(frozen=True)
class Stress:
    """Relative changes that come together."""

    name: str
    frequency: float = 0.0
    severity: float = 0.0
    premium: float = 0.0

    @classmethod
    def of(cls, given: object) -> Stress:
        if not isinstance(given, Mapping) or not given.keys() - {"name"}:
            raise InputError(f"A stress needs a change such as frequency = 0.1, not {given!r}.")
        refuse_unknown(given, ("name", *CHANGES), "A stress has no key")
        changes = {name: given[name] for name in CHANGES if name in given}
        for name, change in changes.items():
            checked_change(change, name)
        words = ", ".join(f"{name} {100 * change:+.4g}%" for name, change in changes.items())
        return cls(
            str(given.get("name", words.capitalize())), **{key: float(x) for key, x in changes.items()}
        )


USUAL_STRESSES = tuple(map(Stress.of, ({"frequency": 0.1}, {"severity": 0.1}, {"premium": -0.1})))


def _several(given: object) -> tuple[Any, ...]:
    return () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)


def _treaty(given: object) -> object:
    """A treaty may be written as its terms, which is how a settings file holds it."""
    if not isinstance(given, Mapping):
        return given
    refuse_unknown(given, ("retention", "limit", "retained"), "A treaty has no key")
    for name, value in given.items():
        if (name, value) != ("limit", math.inf):
            checked_number(value, f"treaty's {name}")
    if given.keys() == {"retained"}:
        return QuotaShare(**given)
    if "retention" in given and "retained" not in given:
        return ExcessOfLoss(**given)
    raise InputError(
        "A treaty is either an excess of loss, with a retention and perhaps a limit, or a quota share, with "
        "the share retained: write each treaty by itself."
    )


def _distinct(values: Iterable[float]) -> tuple[float, ...]:
    return tuple(dict.fromkeys(map(float, values)))


@dataclass(frozen=True)
class Request:
    """The keywords of `analyze`, which documents them. Make one with `checked`."""

    title: str | None
    author: str | None
    currency: str | None
    valuation_date: dt.date | None
    premium: float | None
    loading: float | None
    expenses: float
    own_funds: float | None
    capital: tuple[float, ...] | None
    horizon: tuple[float, ...]
    probability: tuple[float, ...]
    prob: float
    reinsurance_cost: float | None
    reinsurance_loading: float | None
    checks: bool
    brief: bool
    treaty: tuple[Treaty, ...]
    stress: tuple[Stress, ...]

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Request:
        """Take its own keywords from `given`, and bring each into one form."""
        own = {field.name: given[field.name] for field in fields(cls)}
        check_premium(own["premium"], own["loading"])
        interval_levels(own["prob"])
        own.update(
            expenses=checked_expenses(own["expenses"]),
            horizon=_distinct(sorted(map(checked_horizon, np.array(own["horizon"], dtype=object).ravel()))),
            probability=_distinct(listed("probability", own["probability"], OPEN_PROBABILITY).flat),
            treaty=checked_treaties([_treaty(each) for each in _several(own["treaty"])]),
            stress=tuple(map(Stress.of, _several(own["stress"]))),
        )
        if not own["horizon"]:
            raise InputError("The list of horizons is empty: give at least one, in years, or inf for ever.")
        if own["treaty"] or own["reinsurance_loading"] is not None:
            check_cost(own["reinsurance_cost"], own["reinsurance_loading"])
        elif own["reinsurance_cost"] is not None:
            raise InputError("A cost of reinsurance needs a treaty: add --treaty (treaty= in Python).")
        optional: dict[str, Any] = {
            "capital": lambda x: _distinct(sorted(listed("capital", x, NOT_NEGATIVE).flat)),
            "own_funds": lambda x: checked_number(x, "amount of own funds", least=0),
            "valuation_date": lambda x: checked_date(x, "valuation date"),
            **dict.fromkeys(("title", "author", "currency"), str),
            **dict.fromkeys(("premium", "loading", "reinsurance_cost", "reinsurance_loading", "prob"), float),
            **dict.fromkeys(("checks", "brief"), bool),
        }
        return cls(
            **own | {name: form(own[name]) for name, form in optional.items() if own[name] is not None}
        )

    @property
    def target(self) -> float:
        """The probability of ruin that the decisions aim at."""
        return self.probability[0]

    def keywords(self) -> dict[str, Any]:
        """Plain values that `analyze` takes for the same request."""
        treaties = [
            {field.name: float(getattr(each, field.name)) for field in fields(each)} for each in self.treaty
        ]
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        return own | {"treaty": treaties, "stress": list(map(asdict, self.stress))}


def treaty_name(treaty: Treaty) -> str:
    """A treaty as the market writes it."""
    if isinstance(treaty, QuotaShare):
        return f"quota share with {number(round(100 * float(treaty.retained), 9), 10)}% retained"
    assert isinstance(treaty, ExcessOfLoss)
    limit = "unlimited" if np.isinf(treaty.limit) else number(float(treaty.limit), 10)
    return f"{limit} xs {number(float(treaty.retention), 10)}"
