"""A log level that moves from year to year, by a trend, a drift and yearly shocks.

    level(t) = base + trend · t + drift · W(t) + shock · e(t)

W is a random walk, and e is drawn afresh each year. Each of the three has the scale s · max(w, 0)² for a normal w,
so it is absent with a probability of 40%, and the steady model keeps its weight where the history is steady.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from estruin._support.arrays import Floats
from estruin.bayes.sampling.draws import Sample
from estruin.bayes.sampling.proposals import StudentMixture, adapted
from estruin.bayes.sampling.run import sample

_PARTS = ("trend", "drift", "shock")
#: The s of each part, a year. Inflation lasts longer than a book's growth does, so the size may have more of a trend.
RATE_SCALES, SIZE_SCALES = (0.02, 0.04, 0.05), (0.08, 0.03, 0.05)
_MEAN_W, _BASE = 0.25, 3.0
# A coarse grid of the three w. It only places the normal approximations.
_TRIED = np.array(list(itertools.product([0.0, 1.0, 2.0, 3.0, 4.5, 7.0], repeat=3)))
_CELLS_AT_ONCE = 40_000


@dataclass(frozen=True, eq=False)
class Calendar:
    """The `time` of each year's claims and the `share` of it that was seen. The coming year's middle is at 1/2."""

    time: Floats
    share: Floats

    def data(self) -> dict[str, Floats]:
        time = np.append(self.time, max(0.5, self.time[-1]))
        # A part of a year varies more than the whole, over which a part of the shock evens out.
        return {
            "time": time - self.time.mean(),
            "gaps": np.sqrt(np.diff(time)),
            "unevenness": np.maximum(self.share, 0.25) ** -0.5,
        }


@dataclass(frozen=True)
class LevelModel:
    """The years' `counts` are Poisson, or else their `values` are normal: the other's data are zeros.

    `doubt` is how far one common error, in what is still to be reported, moves each year's figure.
    """

    length: int = field(compare=False)
    subject = "the yearly level"
    watched = (*(f"w_{name}" for name in _PARTS), "coming")
    kept = (*watched, *_PARTS, "lasting", "level", "seen")

    def build(self, data: Mapping[str, Floats]) -> Any:
        import pymc as pm
        import pytensor.tensor as pt

        with pm.Model() as model:
            held = {name: pm.Data(name, value) for name, value in data.items()}
            trend, drift, shock = (
                held["scales"][place] * pt.maximum(pm.Normal(f"w_{name}", _MEAN_W), 0.0) ** 2
                for place, name in enumerate(_PARTS)
            )
            base, slope, error = (pm.Normal(name) for name in ("base", "slope", "error"))
            steps, shocks = (pm.Normal(name, shape=held["values"].shape) for name in ("steps", "shocks"))
            trend = pm.Deterministic("trend", trend * slope)
            moves = pm.Deterministic("drift", drift) * held["gaps"] * steps
            lasting = pm.Deterministic(
                "lasting", _BASE * base + trend * held["time"][:-1] + pt.cumsum(moves) - moves
            )
            level = pm.Deterministic(
                "level", lasting + pm.Deterministic("shock", shock) * held["unevenness"] * shocks
            )
            seen = pm.Deterministic("seen", level + held["doubt"] * error)
            # The mean of the coming year's own shock is part of its level.
            pm.Deterministic("coming", _BASE * base + trend * held["time"][-1] + moves.sum() + shock**2 / 2)
            poisson = held["counts"] * seen - held["exposure"] * pt.exp(seen)
            pm.Potential("likelihood", (poisson - held["precision"] * (held["values"] - seen) ** 2 / 2).sum())
        return model


@dataclass(frozen=True, eq=False)
class Normals:
    """The model when each year's figure is normal, with these `values` and `precision`. It has a closed form."""

    calendar: Calendar
    doubt: Floats
    values: Floats
    precision: Floats
    scales: tuple[float, float, float] = SIZE_SCALES

    @cached_property
    def _design(self) -> tuple[Floats, list[int]]:
        """What each normal variable of the model adds to each year, and its scale's place; 3 is for none."""
        data, years = self.calendar.data(), len(self.values)
        columns = (
            np.full(years, _BASE),
            data["time"][:-1],
            self.doubt,
            np.tri(years, k=-1) * data["gaps"],
            np.diag(data["unevenness"]),
        )
        return np.column_stack(columns), [3, 0, 3, *[1] * years, *[2] * years]

    @property
    def _noise(self) -> Floats:
        return np.asarray(1 / (self.precision + 1e-6))

    def _solved(self, scales: Floats, gaps: Floats) -> tuple[Floats, Floats]:
        """For each row of the three scales: the values' log density, and their covariance's inverse times the gaps."""
        data, shape = self.calendar.data(), (len(self.values), len(scales))
        trend, drift, shock = scales.T
        common = _BASE, np.outer(data["time"][:-1], trend), self.doubt[:, None]
        columns = np.stack(
            [np.broadcast_to(x, shape) for x in (self.values[:, None], gaps.T, *common)], axis=1
        )
        fresh = np.outer(data["unevenness"], shock) ** 2 + self._noise[:, None]
        solved, log_determinant = _through_the_walk(columns, np.outer(data["gaps"], drift) ** 2, fresh)
        # Woodbury's identity adds the three parts that all the years have in common.
        products = np.einsum("tin,tjn->nij", columns, solved, optimize=True)
        inner = np.eye(3) + products[:, 2:, 2:]
        shares = np.linalg.solve(inner, products[:, 2:, :2])
        squares = products[:, 0, 0] - np.sum(products[:, 0, 2:] * shares[..., 0], axis=1)
        pull = solved[:, 1] - np.sum(solved[:, 2:] * shares[..., 1].T, axis=1)
        return -(log_determinant + np.linalg.slogdet(inner)[1] + squares) / 2, pull.T

    def smoothed(self) -> Floats:
        """The years' levels at about the posterior mean of the scales."""
        scales = self._parts(_TRIED)
        typical = special.softmax(self.log_density(_TRIED)) @ np.concatenate(scales)
        return np.asarray(self.values - self._noise * self._solved(typical[None], self.values[None])[1][0])

    def _parts(self, w: Floats) -> list[Floats]:
        scales = np.array(self.scales) * np.maximum(w, 0.0) ** 2
        return np.array_split(scales, 1 + len(w) * len(self.values) // _CELLS_AT_ONCE)

    def log_density(self, w: Floats) -> Floats:
        """The posterior of the three w alone."""
        evidence = [self._solved(scales, self.values[None])[0] for scales in self._parts(w)]
        return np.asarray(np.concatenate(evidence) - ((w - _MEAN_W) ** 2).sum(axis=1) / 2)

    def given(self, w: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The normal variables given each row of w, and their log density: a draw from the prior, moved to the data."""
        (design, places), draws, log_densities = self._design, [], []
        for scales in self._parts(w):
            each = np.column_stack([scales, np.ones(len(scales))])[:, places]
            z = rng.standard_normal(each.shape)
            noise = rng.normal(0, np.sqrt(self._noise), (len(scales), len(self.values)))
            evidence, pull = self._solved(scales, self.values - (each * z) @ design.T - noise)
            z += each * (pull @ design)
            misfit = (self.values - (each * z) @ design.T) ** 2 @ (1 / self._noise)
            draws.append(z)
            log_densities.append(-((z**2).sum(axis=1) + misfit) / 2 - evidence)
        return np.concatenate(draws), np.concatenate(log_densities)


def _through_the_walk(columns: Floats, steps: Floats, fresh: Floats) -> tuple[Floats, Floats]:
    """The inverse covariance of a walk seen through noise times some columns, and its log determinant.

    `steps` and `fresh` are variances by year and case. Kalman's filter and smoother take linear time.
    """
    solved, gains = np.empty_like(columns), np.empty_like(fresh)
    mean, variance, log_determinant = np.zeros(columns.shape[1:]), *np.zeros((2, fresh.shape[1]))
    for year, column in enumerate(columns):
        total = variance + fresh[year]
        solved[year], gains[year] = (column - mean) / total, variance / total
        mean = mean + variance * solved[year]
        variance, log_determinant = gains[year] * fresh[year] + steps[year], log_determinant + np.log(total)
    later = np.zeros_like(mean)
    for year in reversed(range(len(columns))):
        solved[year] -= gains[year] * later
        later += solved[year]
    return solved, log_determinant


@dataclass(frozen=True)
class _Proposal:
    normals: Normals
    scales: StudentMixture

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        w, first = self.scales.draw(count, rng)
        z, second = self.normals.given(w, rng)
        return np.column_stack([w, z]), first + second


def _draw(normals: Normals, likelihood: dict[str, Floats], draws: int, rng: np.random.Generator) -> Sample:
    none = dict.fromkeys(("counts", "exposure", "values", "precision"), np.zeros(len(normals.values)))
    data = (
        normals.calendar.data()
        | {"doubt": normals.doubt, "scales": np.array(normals.scales)}
        | none
        | likelihood
    )
    return sample(
        LevelModel(len(normals.values)),
        data,
        draws=draws,
        rng=rng,
        propose=lambda effort: _Proposal(normals, adapted(normals.log_density, len(_PARTS), rng, effort)),
    )


def level_of_values(normals: Normals, draws: int, rng: np.random.Generator) -> Sample:
    return _draw(normals, {"values": normals.values, "precision": normals.precision}, draws, rng)


def level_of_counts(
    calendar: Calendar, doubt: Floats, counts: Floats, exposure: Floats, draws: int, rng: np.random.Generator
) -> Sample:
    """The level of the claim rate, relative to its average."""
    exposure = exposure * counts.sum() / exposure.sum()
    level = np.log((counts + 0.5) / (exposure + 0.5))
    for _ in range(8):
        expected = exposure * np.exp(level)
        normals = Normals(
            calendar, doubt, level + (counts - expected) / np.maximum(expected, 1e-9), expected, RATE_SCALES
        )
        level = np.clip(normals.smoothed(), level - 1, level + 1)
    return _draw(normals, {"counts": counts, "exposure": exposure}, draws, rng)
