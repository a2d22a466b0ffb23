"""A log level that moves from year to year, by a trend, a drift and yearly shocks.

    level(t) = base + trend · t + drift · W(t) + shock · e(t)

W is a random walk, and e is drawn afresh each year. Each of the three has the scale s · max(w, 0)² for a normal w,
so it is absent with a probability of 40%, and the steady model keeps its weight where the history is steady.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from estruin._support.arrays import Floats
from estruin.bayes.sampling.draws import Sample
from estruin.bayes.sampling.proposals import StudentMixture, adapted
from estruin.bayes.sampling.run import sample

_PARTS = ("trend", "drift", "shock")
#: The s of each part, a year. Inflation lasts longer than a book's growth does, so the size may have more of a trend.
RATE_SCALES, SIZE_SCALES = (0.02, 0.04, 0.05), (0.05, 0.04, 0.05)
_MEAN_W, _BASE = 0.25, 3.0
# Scales that follow nearly any history. They only place the normal approximations.
_GENEROUS = np.array([[0.1, 0.08, 0.08]])
_CELLS_AT_ONCE = 2_000_000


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

    years: int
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
            steps, shocks = (pm.Normal(name, shape=self.years) for name in ("steps", "shocks"))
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

    def _covariance(self, scales: Floats) -> tuple[Floats, Floats]:
        """For each row of the three scales: the years' covariance, and each normal variable's scale."""
        (design, places), scales = self._design, np.column_stack([scales, np.ones(len(scales))])
        parts = np.array([design * np.equal(places, place) @ design.T for place in range(4)])
        parts[3] += np.diag(self._noise)
        return np.einsum("np,pij->nij", scales**2, parts), scales[:, places]

    def smoothed(self) -> Floats:
        """The years' levels, with the noise of a few claims taken out."""
        return np.asarray(
            self.values - self._noise * np.linalg.solve(self._covariance(_GENEROUS)[0][0], self.values)
        )

    def _parts(self, w: Floats) -> list[Floats]:
        scales = np.array(self.scales) * np.maximum(w, 0.0) ** 2
        return np.array_split(scales, 1 + len(w) * len(self.values) ** 2 // _CELLS_AT_ONCE)

    def log_density(self, w: Floats) -> Floats:
        """The posterior of the three w alone."""
        evidence = [
            self._solved(self._covariance(scales)[0], np.zeros((len(scales), len(self.values))))[0]
            for scales in self._parts(w)
        ]
        return np.asarray(np.concatenate(evidence) - ((w - _MEAN_W) ** 2).sum(axis=1) / 2)

    def _solved(self, covariance: Floats, gaps: Floats) -> tuple[Floats, Floats]:
        """The log density of the values, and the covariance's inverse times the gaps."""
        solved = np.linalg.solve(covariance, np.stack(np.broadcast_arrays(self.values, gaps), axis=2))
        return -(np.linalg.slogdet(covariance)[1] + solved[..., 0] @ self.values) / 2, solved[..., 1]

    def given(self, w: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The normal variables given each row of w, and their log density: a draw from the prior, moved to the data."""
        design, draws, log_densities = self._design[0], [], []
        for scales in self._parts(w):
            covariance, each = self._covariance(scales)
            z, noise = (
                rng.standard_normal(each.shape),
                rng.normal(0, np.sqrt(self._noise), covariance.shape[:2]),
            )
            evidence, pull = self._solved(covariance, self.values - (each * z) @ design.T - noise)
            z += each * (pull @ design)
            misfit = (self.values - (each * z) @ design.T) ** 2 @ (1 / self._noise)
            draws.append(z)
            log_densities.append(-((z**2).sum(axis=1) + misfit) / 2 - evidence)
        return np.concatenate(draws), np.concatenate(log_densities)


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
        level = normals.smoothed()
    return _draw(normals, {"counts": counts, "exposure": exposure}, draws, rng)
