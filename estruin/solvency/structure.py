"""The parts of ruin for a whole posterior: the joint limit for heavy tails, and the largest loss as a sum."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import NOT_NEGATIVE, NUMBER, Floats, Seed
from estruin._support.checks import checked_count, checked_horizon, checked_number, checked_seed
from estruin._support.docstrings import documented
from estruin.ruin.asymptotic.scaled_limit import Draws, Paths
from estruin.solvency.arguments import listed
from estruin.solvency.estimate import Estimate
from estruin.solvency.given_ruin import GivenRuin


@dataclass(frozen=True, eq=False, repr=False)
class _Parts:
    """`_whole` solves each draw for an object whose members are the results."""

    _whole: GivenRuin

    def _law(self, name: str, label: str) -> GivenRuin:
        whole = self._whole
        return replace(
            whole, _name=name, _label=label, _solve=lambda *case: getattr(whole._solve(*case), name)
        )

    def _value(self, name: str, label: str, ask: Callable[[Any], Floats], **arguments: Floats) -> Estimate:
        return self._whole._estimate(name, label, ask, arguments)


@documented(position="A value of `position`.", overshoot="The deficit.")
@dataclass(frozen=True, eq=False, repr=False)
class ScaledLimitRisk(_Parts):
    """`RiskProcess.asymptotic.scaled_limit` for the draws in the subexponential regime."""

    def __repr__(self) -> str:
        return "<Scaled limit. Ask it for a, r, position, overshoot, ruin_time, pdf, rvs or sample_paths.>"

    @property
    def a(self) -> Estimate:
        """The scale of money."""
        return self._value("a", "scale of money", lambda limit: limit.a)

    @property
    def r(self) -> Estimate:
        """The scale of time."""
        return self._value("r", "scale of time", lambda limit: limit.r)

    @property
    def case(self) -> Estimate:
        """1 for a draw in the Pareto case, and 0 in the Gumbel case."""
        return self._value("case", "share of the Pareto case", lambda limit: 1.0 * (limit.case == "pareto"))

    @property
    def position(self) -> GivenRuin:
        """The surplus just before ruin, less the capital."""
        return self._law("position", "gain before ruin")

    @property
    def overshoot(self) -> GivenRuin:
        """The deficit at ruin."""
        return self._law("overshoot", "deficit at ruin")

    @property
    def ruin_time(self) -> GivenRuin:
        """The time of ruin."""
        return self._law("ruin_time", "time of ruin")

    def ruin_probability(self, horizon: float | None = None) -> Estimate:
        """The limit's probability of ruin. `predictive` is its plain mean over these draws."""
        years, even = checked_horizon(horizon), _Parts(replace(self._whole, _given_ruin=False))
        label = f"scaled limit's probability of ruin {self._whole._batches.within(years)}"
        return even._value("ruin_probability", label, lambda limit: limit.ruin_probability(years))

    def pdf(self, position: ArrayLike, overshoot: float) -> Estimate:
        """The joint density of position and overshoot."""
        at, deficit = listed("position", position, NUMBER), checked_number(overshoot, "overshoot")
        return self._value("pdf", "joint density", lambda limit: limit.pdf(at, deficit), position=at)

    @documented("The three, in money and years.")
    def rvs(self, size: int = 1, seed: Seed = None) -> Draws:
        """Predictive draws of position, overshoot and time: each from a draw that is picked by its chance of ruin."""
        return Draws(*self._drawn(size, seed, lambda limit, rng: limit.rvs(1, rng)))

    @documented("Times, the surplus at each, and the overshoot.", steps="The number of steps in time.")
    def sample_paths(self, size: int = 1, steps: int = 200, seed: Seed = None) -> Paths:
        """Predictive paths to ruin, in the same way."""
        return Paths(*self._drawn(size, seed, lambda limit, rng: limit.sample_paths(1, steps, rng)))

    def _drawn(self, size: int, seed: Seed, draw: Callable[[Any, np.random.Generator], Any]) -> list[Floats]:
        whole, rng = self._whole, checked_seed(seed)
        weights = np.concatenate(whole._weights)[:, 0]
        chosen, found, start = rng.choice(weights.size, checked_count(size, "size"), p=weights), [], 0
        for positions, model in whole._parts:
            if (own := chosen[(chosen >= start) & (chosen < start + positions.size)] - start).size:
                found.append(draw(whole._solve(model.pick(own), whole._capital.item()), rng))
            start += positions.size
        order = rng.permutation(chosen.size)
        return [np.concatenate(each)[order, 0] for each in zip(*found, strict=True)]


@documented(
    low="The largest loss before it.", height="By how much it passes that.", distance="From the old low."
)
@dataclass(frozen=True, eq=False, repr=False)
class DecompositionRisk(_Parts):
    """`RiskProcess.decomposition` for the draws with a net profit, which all count alike."""

    def __repr__(self) -> str:
        return "<Decomposition. Ask it for rho, claim_height, perturbation_height, epochs or joint.>"

    @property
    def rho(self) -> Estimate:
        """The probability that a claim ever brings the surplus to a new low."""
        return self._value("rho", "probability of a new low", lambda parts: parts.rho)

    @property
    def epochs(self) -> Estimate:
        """The mean number of such claims, which is geometric."""
        return self._value("epochs", "mean number of new lows", lambda parts: parts.epochs.mean())

    @property
    def claim_height(self) -> GivenRuin:
        """The amount by which such a claim passes the old low."""
        return self._law("claim_height", "fall to a new low")

    @property
    def perturbation_height(self) -> GivenRuin:
        """What the perturbation adds to the low between two such claims."""
        return self._law("perturbation_height", "fall by the perturbation")

    def joint(self, low: float, height: ArrayLike, distance: float) -> Estimate:
        """The joint law at the first such claim, as in `RiskProcess.decomposition`."""
        at = listed("height", height, NOT_NEGATIVE)
        low, distance = checked_number(low, "low"), checked_number(distance, "distance", least=0)
        return self._value(
            "joint", "joint probability", lambda parts: parts.joint(low, at, distance), height=at
        )
