"""The options of a fit, checked once and held as plain values that can be saved."""

from __future__ import annotations

import datetime as dt
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from estruin._support.checks import checked_choice, checked_count, checked_date, checked_number
from estruin.bayes.families.catalogue import DEFAULT_TAILS, FAMILIES
from estruin.errors import InputError

POOLING_METHODS = ("pseudo-bma+", "stacking")


def _by_year(values: Any, name: str, **bound: float) -> dict[int, float]:
    try:
        pairs = [(int(str(year)), value) for year, value in values.items()]
    except (AttributeError, ValueError):
        raise InputError(f"Give the {name} by calendar year, like {{2023: 100, 2024: 104}}.") from None
    return {year: checked_number(value, f"{name} of {year}", **bound) for year, value in sorted(pairs)}


def _weights(weights: Any, tails: tuple[str, ...]) -> str | dict[str, float]:
    if not hasattr(weights, "items"):
        return checked_choice(weights, "way of weighting", POOLING_METHODS)
    given = {
        checked_choice(name, "fitted tail", tails): checked_number(weight, f"weight of {name}", least=0)
        for name, weight in weights.items()
    }
    if not sum(given.values()):
        raise InputError("The weights are all zero: give at least one tail a positive weight.")
    return given


@dataclass(frozen=True)
class Settings:
    """The keywords of `fit`, which documents them."""

    tails: tuple[str, ...] = DEFAULT_TAILS
    threshold: float | None = None
    seed: int = 1
    draws: int = 1000
    priors: Mapping[str, Mapping[str, str]] | None = None
    weights: str | Mapping[str, float] = "pseudo-bma+"
    deductible_basis: str | None = None
    inflation: float | Mapping[int, float] | None = None
    exposure: Mapping[int, float] | None = None
    future_exposure: float | None = None
    valuation_date: dt.date | None = None
    trend: bool = False
    merge: str | None = None
    perturbation: bool = False
    sampler: str = "importance"

    def __post_init__(self) -> None:
        names = (
            self.tails
            if isinstance(self.tails, Iterable) and not isinstance(self.tails, str)
            else [self.tails]
        )
        tails = tuple(dict.fromkeys(checked_choice(name, "tail family", FAMILIES) for name in names))
        if not tails:
            raise InputError(f"Name at least one tail family: choose from {', '.join(FAMILIES)}.")
        checked = {
            "tails": tails,
            "seed": checked_count(self.seed, "seed", 0),
            "draws": checked_count(self.draws, "number of draws in each chain", 100),
            "weights": _weights(self.weights, tails),
            "sampler": checked_choice(self.sampler, "sampler", ("importance", "nuts")),
            "trend": bool(self.trend),
            "perturbation": bool(self.perturbation),
        }
        optional = {
            "threshold": lambda x: checked_number(x, "threshold", least=0),
            "deductible_basis": lambda x: checked_choice(x, "deductible basis", ("ground-up", "net")),
            "inflation": _inflation,
            "exposure": lambda x: _by_year(x, "exposure", least=0),
            "future_exposure": lambda x: checked_number(x, "future exposure", above=0),
            "valuation_date": lambda x: checked_date(x, "valuation date"),
            "merge": lambda x: checked_choice(x, "way of merging claims", ("day", "event")),
        }
        for name, check in optional.items():
            if getattr(self, name) is not None:
                checked[name] = check(getattr(self, name))  # type: ignore[no-untyped-call]
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.future_exposure is not None and self.exposure is None:
            raise InputError("A future exposure needs the past ones: add --exposure (exposure= in Python).")
        if self.valuation_date is not None and self.inflation is None and not self.trend:
            raise InputError(
                "A valuation date changes nothing alone: add inflation or a trend, or leave it out."
            )

    @property
    def _processes(self) -> list[str]:
        """The families of infinite activity."""
        return [name for name in self.tails if FAMILIES[name].measure is not None]

    def priors_of(self, family: str) -> dict[str, str]:
        """A family's priors: the defaults, with the user's in their place."""
        defaults = {name: prior.text for name, prior in FAMILIES[family].priors.items()}
        return {**defaults, **(self.priors or {}).get(family, {})}


def random_stream(settings: Settings, purpose: str) -> np.random.Generator:
    """The random numbers for one purpose, so that adding a family or a check changes no other's."""
    return np.random.default_rng([settings.seed, zlib.crc32(purpose.encode())])


def _inflation(value: Any) -> float | dict[int, float]:
    if hasattr(value, "items"):
        return _by_year(value, "price index", above=0)
    rate = checked_number(value, "inflation rate", above=-1)
    if rate >= 1:
        raise InputError(
            f"An inflation rate of {rate:g} means {rate:.0%} a year: write 3% as 0.03, "
            "or give an index if prices did rise so fast."
        )
    return rate
