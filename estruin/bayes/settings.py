"""The options of a fit, checked once and held as plain values that can be saved."""

from __future__ import annotations

import datetime as dt
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from estruin._support import declarations as kinds
from estruin._support.checks import checked_choice, checked_count, checked_number
from estruin._support.declarations import Declared, option
from estruin.bayes.families.catalogue import DEFAULT_TAILS, FAMILIES
from estruin.errors import InputError

POOLING_METHODS = ("pseudo-bma+", "stacking")
_MODEL, _HISTORY = "model", "how the history came about"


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


def _tails(given: Any, name: str) -> tuple[str, ...]:
    if given is None:
        return DEFAULT_TAILS
    names = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if tails := tuple(dict.fromkeys(checked_choice(each, name, FAMILIES) for each in names)):
        return tails
    raise InputError(f"Name at least one tail family: choose from {', '.join(FAMILIES)}.")


def _seed(seed: Any, name: str) -> int:
    return int(np.random.default_rng().integers(2**31)) if seed is None else checked_count(seed, name, 0)


def _inflation(value: Any, name: str) -> float | dict[int, float]:
    if hasattr(value, "items"):
        return _by_year(value, "price index", above=0)
    rate = checked_number(value, f"{name} rate", above=-1)
    if rate >= 1:
        raise InputError(
            f"An inflation rate of {rate:g} means {rate:.0%} a year: write 3% as 0.03, "
            "or give an index if prices did rise so fast."
        )
    return rate


def _development(shares: Any, name: str) -> tuple[float, ...]:
    given = shares if isinstance(shares, Iterable) and not isinstance(shares, str | Mapping) else [shares]
    checked = tuple(checked_number(share, f"share of {name}", above=0) for share in given)
    if not checked or max(checked) > 2:
        raise InputError("Give the development as the shares that are known year by year, like 0.6 0.9 0.98.")
    return checked


def _read_inflation(texts: list[str]) -> float | dict[str, float]:
    try:
        (rate,) = map(float, texts)
    except ValueError:
        return kinds.number_pairs(texts)
    return rate


def _read_priors(texts: list[str]) -> dict[str, dict[str, str]]:
    priors: dict[str, dict[str, str]] = {}
    for key, prior in kinds.pairs(texts).items():
        family, _, parameter = key.partition(".")
        priors.setdefault(family, {})[parameter] = prior
    return priors


def _read_weights(texts: list[str]) -> str | dict[str, float]:
    return texts[0] if len(texts) == 1 and "=" not in texts[0] else kinds.number_pairs(texts)


@dataclass(frozen=True)
class Settings(Declared):
    """The keywords of `fit`, checked."""

    tails: tuple[str, ...] = option(
        _MODEL,
        kinds.several(kinds.text("NAME")),
        "Any of gpd, burr, lognormal, gamma, tempered-pareto (together the default), weibull and gig. Or a Lévy "
        "measure of infinite activity: gamma-process, tempered-stable or gtsc.",
        check=_tails,
        called="tail family",
        python="The premium is then still that for the claims above the reporting threshold: the expected cost "
        "of the smaller ones, which `Fit.summary` gives, is taken as met on top of it.",
    )
    threshold: float | None = option(
        _MODEL,
        kinds.number("X", least=0),
        "Claims over it are the tail; by default it is chosen. At the smallest reportable claim, the model is "
        "fully parametric.",
    )
    seed: int = option(
        _MODEL,
        kinds.whole(0),
        "The same seed gives the same numbers.",
        1,
        check=_seed,
        python="None takes a new one, which `Fit.settings` keeps.",
    )
    draws: int = option(
        _MODEL,
        kinds.whole(100, most=100_000),
        "The draws in each of 4 chains.",
        1000,
        called="number of draws in each chain",
    )
    priors: Mapping[str, Mapping[str, str]] | None = option(
        _MODEL,
        kinds.terms("PRIOR", "'gpd.xi=Normal(0.5, 0.2)'", _read_priors),
        "Replacements for the defaults, by family and parameter.",
        python='Such as ``{"gpd": {"xi": "Normal(0.5, 0.2)"}}``.',
    )
    weights: str | Mapping[str, float] = option(
        _MODEL,
        kinds.terms("W", "gpd=2 lognormal=1", _read_weights),
        "How to pool the families: pseudo-bma+, stacking, or a weight for each.",
        "pseudo-bma+",
    )
    deductible_basis: str | None = option(
        _HISTORY,
        kinds.choice("ground-up", "net"),
        "Whether the amounts are ground-up or net of their deductibles. It can be left out if every amount "
        "exceeds its deductible, and is then ground-up.",
    )
    inflation: float | Mapping[int, float] | None = option(
        _HISTORY,
        kinds.terms("RATE", "0.03 or 2023=100 2024=104", _read_inflation),
        "A yearly rate, or a price index by year. Amounts are brought to the coming year, or in a steady fit "
        "to the valuation date.",
        check=_inflation,
    )
    exposure: Mapping[int, float] | None = option(
        _HISTORY,
        kinds.terms("YEAR=N", "2023=9500 2024=10200", kinds.number_pairs),
        "The exposure earned in each calendar year.",
        check=lambda values, name: _by_year(values, name, least=0),
    )
    future_exposure: float | None = option(
        _HISTORY, kinds.number("N", above=0), "That of a year to come; by default the last year's."
    )
    valuation_date: dt.date | None = option(
        _HISTORY,
        kinds.DATE,
        "The date from which the coming year runs; by default the last day of the window. In an analysis it only "
        "dates the report, unless inflation or a trend is given.",
    )
    trend: bool = option(
        _HISTORY, kinds.FLAG, "In a steady fit, add a log-linear trend to the claim rate.", False
    )
    merge: str | None = option(
        _HISTORY,
        kinds.choice("day", "event"),
        "Add up the claims of each day, or of each named event or found storm, into one jump, on which a "
        "treaty then acts.",
        called="way of merging claims",
    )
    perturbation: bool = option(
        _HISTORY,
        kinds.FLAG,
        "In a steady fit, add a Brownian perturbation, from the variance of period totals that Poisson claims "
        "do not explain.",
        False,
    )
    sampler: str = option(
        _MODEL,
        kinds.choice("importance", "nuts"),
        "importance compiles nothing, and falls back on NUTS where its diagnostics fail; nuts first compiles "
        "each model.",
        "importance",
    )
    dynamics: str | None = option(
        _HISTORY,
        kinds.choice("moving", "steady"),
        "moving, the default, foresees the coming year from the trend, drift and swings of the claim rate and size, "
        "from storms and from late reports, and averages over thresholds. steady takes all years as alike. To give "
        "trend or perturbation alone means steady.",
    )
    development: tuple[float, ...] | None = option(
        _HISTORY,
        kinds.several(kinds.number("SHARE")),
        "The share of a claim's final amount that is known in its first, second and later years, such as 0.6 0.9 "
        "0.98. Older claims are final.",
        check=_development,
    )
    arrivals: str = option(
        _HISTORY,
        kinds.choice("poisson", "renewal"),
        "renewal fits gamma waits between the claims, and compares them with Poisson arrivals. It needs the day of "
        "each claim and at most one claim a day on average, and means a steady fit.",
        "poisson",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        renewal = self.arrivals == "renewal"
        self._hold(
            dynamics=self.dynamics or ("steady" if self.trend or self.perturbation or renewal else "moving")
        )
        beside = {
            "moving levels": self.dynamics == "moving",
            "a trend": self.trend,
            "a perturbation": self.perturbation,
            "a process of infinite activity": self._processes,
        }
        for name in (name for name, asked in beside.items() if asked and renewal):
            raise InputError(f"Renewal arrivals cannot be combined with {name}: leave one of them out.")
        for name in ("trend", "perturbation"):
            if self.dynamics == "moving" and getattr(self, name):
                raise InputError(
                    f"Moving levels have a {name} of their own: leave --{name} out, or give --dynamics steady."
                )
        self._hold(weights=_weights(self.weights, self.tails))
        if self.future_exposure is not None and self.exposure is None:
            raise InputError("A future exposure needs the past ones: add --exposure (exposure= in Python).")
        if (
            self.valuation_date is not None
            and self.inflation is None
            and not self.trend
            and self.dynamics == "steady"
        ):
            raise InputError(
                "A valuation date changes nothing alone: add inflation or a trend, or leave it out."
            )

    @property
    def _processes(self) -> list[str]:
        """The families of infinite activity."""
        return [name for name in self.tails if FAMILIES[name].measure is not None]

    def priors_of(self, family: str) -> dict[str, str]:
        """A family's priors: the defaults, with the user's in their place.

        Parameters
        ----------
        family
            Its name, such as "gpd".

        Returns
        -------
        dict
            Each parameter's prior, as text.
        """
        defaults = {name: prior.text for name, prior in FAMILIES[family].priors.items()}
        return {**defaults, **(self.priors or {}).get(family, {})}


def with_dynamics(given: Mapping[str, Any]) -> dict[str, Any]:
    """A user's keywords. Whoever names trend or perturbation, even as false, and no dynamics, means a steady fit."""
    steady = given.get("dynamics") is None and given.keys() & {"trend", "perturbation"}
    return {**given, "dynamics": "steady"} if steady else dict(given)


def random_stream(settings: Settings, purpose: str) -> np.random.Generator:
    """The random numbers for one purpose, so that adding a family or a check changes no other's."""
    return np.random.default_rng([settings.seed, zlib.crc32(purpose.encode())])
