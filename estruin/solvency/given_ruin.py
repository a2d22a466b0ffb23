"""The posterior of a law that is conditional on ruin, such as the deficit's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import FINITE, NOT_NEGATIVE, NUMBER, OPEN_PROBABILITY, Floats, Indices, Mask
from estruin._support.display import number, percent, sentence_case
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.ruin.exact.law import LawSurvival
from estruin.ruin.losses import CERTAIN, SUBEXPONENTIAL
from estruin.ruin.model import Model
from estruin.ruin.predictive import Predictive
from estruin.solvency.arguments import listed
from estruin.solvency.batches import RTOL, Batches
from estruin.solvency.estimate import Estimate

# Takes a model and one capital.
Solver = Callable[[Model, float], Any]
_LABELS = {
    "overshoot": "deficit at ruin",
    "undershoot": "surplus just before ruin",
    "undershoot_from_maximum": "lowest surplus before ruin",
    "creeping_probability": "probability that ruin comes by creeping",
    "ruin_time": "time of ruin",
    "local_time": "local time at ruin",
    "maximum_before_ruin": "largest loss before ruin",
}


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class GivenRuin:
    """A result given ruin, for each draw that has a net profit.

    Each method returns an `Estimate`. Its summary describes the draws one by one; its `predictive` weights
    each draw by its ruin probability, since ruin is evidence for the draws that make it likely.
    """

    _batches: Batches
    _name: str
    _label: str
    _capital: Floats
    _solve: Solver
    #: Whether it needs the subexponential regime, and whether ruin is given, so that it weighs the draws.
    _heavy: bool = False
    _given_ruin: bool = True

    def __post_init__(self) -> None:
        if self._heavy and not self._covered.any():
            raise InputError(
                f"No draw has a net profit and a subexponential tail, so there is no {self._label} to describe."
            )
        if self._batches.certain.all():
            raise InputError(
                f"No draw has a net profit at a premium of {number(self._batches.terms.premium, 4)}, so there is "
                f"no {self._label} to describe: raise the premium."
            )

    @property
    def left_out(self) -> float:
        """The share of draws that the results do not cover: those with no net profit, or too light a tail."""
        return float(np.mean(~self._covered))

    @cached_property
    def _covered(self) -> Mask:
        return np.asarray(self._batches.regimes == SUBEXPONENTIAL if self._heavy else ~self._batches.certain)

    @property
    def _others(self) -> str:
        return "outside the subexponential regime" if self._heavy else "with no net profit"

    @cached_property
    def _parts(self) -> list[tuple[Indices, Model]]:
        kept = [(at, model, self._covered[at]) for at, model in self._batches.parts]
        return [
            (at[profit], model.pick(np.flatnonzero(profit))) for at, model, profit in kept if profit.any()
        ]

    @cached_property
    def _results(self) -> list[list[Any]]:
        """By capital, then by part."""
        return [[self._solve(model, capital) for _, model in self._parts] for capital in self._capital.flat]

    @cached_property
    def _weights(self) -> list[Floats]:
        """By part, with shape (draws, capitals). They sum to 1 at each capital."""
        ruin = [
            model.ruin_probability(self._capital.ravel(), np.inf, RTOL)
            if self._given_ruin
            else np.ones((at.size, self._capital.size))
            for at, model in self._parts
        ]
        total = sum(each.sum(axis=0) for each in ruin)
        if not np.all(total > 0):
            raise InputError(
                f"No draw with a net profit is ever ruined from a capital of {number(self._capital.max())}, "
                f"so there is no {self._label} to describe: ask for a smaller capital."
            )
        return [each / total for each in ruin]

    def _estimate(
        self,
        method: str,
        label: str,
        evaluate: Callable[[Any], Floats],
        arguments: dict[str, Floats],
        predict: Callable[[], Floats] | None = None,
        *,
        probability: bool = False,
    ) -> Estimate:
        shape = tuple(len(value) for value in arguments.values() if value.ndim)
        parts = [
            np.stack([evaluate(each) for each in family], 1) for family in zip(*self._results, strict=True)
        ]
        values = np.full((len(self._batches.certain), self._capital.size, *shape), np.nan)
        for (positions, _), part in zip(self._parts, parts, strict=True):
            values[positions] = part

        def weighted_mean() -> Floats:
            pairs = zip(self._weights, (np.moveaxis(part, (0, 1), (-2, -1)) for part in parts), strict=True)
            total = sum((weight * np.where(weight > 0, part, 0)).sum(axis=-2) for weight, part in pairs)
            return np.moveaxis(np.asarray(total), -1, 0)

        def plug_in() -> Floats:
            model = self._batches.plug_in
            if np.all(model.regimes != SUBEXPONENTIAL if self._heavy else model.regimes == CERTAIN):
                return np.full(values.shape[1:], np.nan)
            return np.stack([evaluate(self._solve(model, capital))[0] for capital in self._capital.flat])

        estimate = self._batches.estimate(
            "_".join(filter(None, (self._name, method))),
            sentence_case(label),
            values.reshape(len(values), *self._capital.shape, *shape),
            {"capital": self._capital, **arguments},
            predict=predict or weighted_mean,
            plug_in=plug_in,
            probability=probability,
        )
        estimate.draws.attrs["left_out"] = self._others
        return estimate

    def _probability(self) -> Estimate:
        """For a result that is a probability, and not a law."""
        return self._estimate("", self._label, lambda value: value, {}, probability=True)

    def sf(self, x: ArrayLike) -> Estimate:
        """The probability that it exceeds x."""
        at = listed("x", x, NUMBER)
        label = f"probability that the {self._label} exceeds x"
        return self._estimate("sf", label, lambda law: law.sf(at), {"x": at}, probability=True)

    def cdf(self, x: ArrayLike) -> Estimate:
        """The probability that it is at most x."""
        at = listed("x", x, NUMBER)
        label = f"probability that the {self._label} is at most x"
        return self._estimate("cdf", label, lambda law: law.cdf(at), {"x": at}, probability=True)

    def ppf(self, q: ArrayLike) -> Estimate:
        """Quantiles. Prefer them to the mean, which heavy tails make infinite."""
        levels = listed("level", q, OPEN_PROBABILITY)
        return self._estimate(
            "ppf",
            f"quantile of the {self._label}",
            lambda law: law.ppf(levels),
            {"level": levels},
            lambda: self._predictive_quantiles(levels),
        )

    def _predictive_quantiles(self, levels: Floats) -> Floats:
        """By capital, then by level. They take half the work of each draw's own quantiles."""
        weights, log_tail = np.concatenate(self._weights).T, np.log1p(-levels.ravel())
        mixtures = map(Predictive, ([*map(LawSurvival, laws)] for laws in self._results), weights)
        return np.stack([mixture.quantiles(log_tail) for mixture in mixtures])

    def mean(self) -> Estimate:
        """The mean, which is inf for a draw where it does not exist."""
        return self._estimate("mean", f"mean {self._label}", lambda law: law.mean(), {})

    def moment(self, order: ArrayLike) -> Estimate:
        """E Xᵏ for k = `order`, or inf."""
        at = listed("order", order, NOT_NEGATIVE)
        return self._estimate(
            "moment", f"moment of the {self._label}", lambda law: law.moment(at), {"order": at}
        )

    def mgf(self, s: ArrayLike) -> Estimate:
        """E exp(sX), or inf."""
        at = listed("s", s, FINITE)
        label = f"moment generating function of the {self._label}"
        return self._estimate("mgf", label, lambda law: law.mgf(at), {"s": at})

    def leading_moment(self, order: ArrayLike) -> Estimate:
        """For the limit of an undershoot, the leading term of the exact moment as capital grows."""
        at = listed("order", order, NOT_NEGATIVE)
        return self._estimate(
            "leading_moment",
            f"leading moment of the {self._label}",
            self._leading("moment", at),
            {"order": at},
        )

    def leading_mgf(self, s: ArrayLike) -> Estimate:
        """The same for the moment generating function."""
        at = listed("s", s, FINITE)
        return self._estimate(
            "leading_mgf", f"leading mgf of the {self._label}", self._leading("mgf", at), {"s": at}
        )

    def _leading(self, name: str, at: Floats) -> Callable[[Any], Floats]:
        if not hasattr(self._results[0][0], f"leading_{name}"):
            raise InputError(f"Only the limits of the undershoots have a leading_{name}: ask for {name}.")
        return lambda law: getattr(law, f"leading_{name}")(at)

    def __repr__(self) -> str:
        return (
            f"<The {self._label}, without the {percent(self.left_out, 2)} of draws {self._others}. "
            "Ask it for ppf([0.5, 0.9]), sf(x), cdf(x) or mean().>"
        )


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class AtRuin:
    """The results given ruin, which the exact solvers and the limit theorems offer under the same names."""

    _batches: Batches

    def _solver(self, name: str) -> Solver:
        def solve(model: Model, capital: float) -> Any:
            if not hasattr(process := model.process(_LABELS[name]), name):
                raise InputError(f"A sampled surplus has no {_LABELS[name]}: ask the Risk itself.")
            return getattr(process, name)(capital, rtol=RTOL)

        return solve

    def _given_ruin(self, name: str, capital: ArrayLike) -> GivenRuin:
        capitals = listed("capital", capital, NOT_NEGATIVE)
        return GivenRuin(self._batches, name, _LABELS[name], capitals, self._solver(name))

    def overshoot(self, capital: ArrayLike) -> GivenRuin:
        """The deficit at ruin, given ruin."""
        return self._given_ruin("overshoot", capital)

    def undershoot(self, capital: ArrayLike) -> GivenRuin:
        """The surplus just before ruin, given ruin."""
        return self._given_ruin("undershoot", capital)

    def undershoot_from_maximum(self, capital: ArrayLike) -> GivenRuin:
        """The lowest surplus before ruin, given ruin."""
        return self._given_ruin("undershoot_from_maximum", capital)

    def ruin_time(self, capital: ArrayLike) -> GivenRuin:
        """The time of ruin in years, given ruin."""
        return self._given_ruin("ruin_time", capital)

    def creeping_probability(self, capital: ArrayLike) -> Estimate:
        """The probability, given ruin, that the surplus reaches zero without a jump."""
        return self._given_ruin("creeping_probability", capital)._probability()
