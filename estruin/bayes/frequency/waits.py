"""Renewal arrivals from the claims' dates: gamma waits, whose shape is 1 for a Poisson process.

Only the day of a claim is known. If a claim is as likely at any time of its day, a wait of w days shows as d whole days
with the probability max(1 − |w − d|, 0), so the likelihood of d is a second difference of the law's stop-loss. The
shape and the mean are orthogonal, so the shape's posterior is found on a grid at the observed mean.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from scipy import special

from estruin._support.arrays import Floats
from estruin._support.display import count, number, percent
from estruin.bayes.history.periods import DAYS_A_YEAR
from estruin.bayes.history.restating import History
from estruin.errors import InputError
from estruin.severity import Gamma

_FEWEST = 30
#: The log shapes of the grid. Their prior is standard normal.
_LOG_SHAPES = np.linspace(-4, 5, 901)
_SIGNIFICANT = 0.01
_POISSON = "Leave out --arrivals renewal (arrivals= in Python)."


@dataclass(frozen=True, eq=False)
class Waits:
    """The whole `days` from each claim to the next, and the `mean` wait then, which follows the exposure."""

    days: Floats
    mean: Floats
    weekdays: Floats

    @classmethod
    def of(cls, history: History) -> Waits:
        """Or say why the dates cannot resolve them."""
        periods, dates = history.periods, np.sort(history.dates[~np.isnat(history.dates)])
        if periods is None or history.precision != "day":
            known = "no dates" if periods is None else f"only the {history.precision}"
            raise InputError(
                f"Renewal arrivals need the day of each claim, and these have {known}. {_POISSON}"
            )
        if len(dates) < max(_FEWEST, 0.95 * len(history)):
            raise InputError(
                f"Renewal arrivals need the dates of nearly all claims, and of at least {_FEWEST}: "
                f"{len(dates):,} of {len(history):,} have one. {_POISSON}"
            )
        if (hidden := 1 - 1 / np.mean(1 / history.reported_shares())) > 0.1:
            raise InputError(
                f"Deductibles or a moving reporting level hide about {percent(hidden, 2)} of the claims, so the waits "
                f"between the others are not the model's. {_POISSON}"
            )
        days, lengths = np.diff(dates).astype(float), np.diff(periods.edges).astype(float)
        if days.mean() < 1:
            raise InputError(
                f"With {number(DAYS_A_YEAR / max(days.mean(), 1 / len(days)), 2)} claims a year, most waits "
                f"are under a day, and dates cannot resolve them. {_POISSON} Or use --merge day."
            )
        # With changing exposure, a day counts by its share of it.
        clock = np.interp(
            dates.astype(float), periods.edges.astype(float), np.append(0, np.cumsum(periods.exposure))
        )
        own = (periods.exposure / lengths)[periods.position(dates[1:])]
        pace = np.where(days > 0, np.diff(clock) / days.clip(1), own)
        if not np.all(pace > 0):
            raise InputError(f"Some claims fall in a year with no exposure, which has no waits. {_POISSON}")
        weekdays = np.bincount(np.unique(dates).astype(np.int64) % 7, minlength=7).astype(float)
        return cls(days, np.mean(days * pace) / pace, weekdays)

    @cached_property
    def _log_likelihood(self) -> Floats:
        (days, mean), counts = np.unique([self.days, self.mean.round(3)], axis=1, return_counts=True)
        coarse = _LOG_SHAPES[::5]
        law = Gamma(np.exp(coarse), np.exp(coarse))
        x = (days + np.array([[-1.0], [0.0], [1.0]])) / mean
        above = law.stop_loss(x)
        # Under the mean the same difference of E max(x − wait, 0) keeps more digits.
        shape = np.exp(coarse)[:, None, None]
        below = x.clip(0) * special.gammainc(shape, shape * x.clip(0)) - special.gammainc(
            shape + 1, shape * x.clip(0)
        )
        chances = mean * np.diff(np.where(x[1] < 1, below, above), 2, axis=1)[:, 0]
        return np.asarray(
            scipy.interpolate.CubicSpline(coarse, np.log(np.maximum(chances, 1e-300)) @ counts)(_LOG_SHAPES)
        )

    def draw_shapes(self, size: int, rng: np.random.Generator) -> Floats:
        weights = special.softmax(self._log_likelihood - _LOG_SHAPES**2 / 2)
        shapes: Floats = np.exp(
            rng.choice(_LOG_SHAPES, size, p=weights) + np.diff(_LOG_SHAPES)[0] * (rng.random(size) - 0.5)
        )
        return shapes

    @property
    def shape(self) -> float:
        """The likeliest."""
        return float(np.exp(_LOG_SHAPES[self._log_likelihood.argmax()]))

    def checks(self) -> list[tuple[str, float, float, bool, str]]:
        """Against Poisson arrivals, and of what a renewal process assumes."""
        gain = float(self._log_likelihood.max() - np.interp(0.0, _LOG_SHAPES, self._log_likelihood))
        p = float(special.chdtrc(1, 2 * gain))
        verdict = (
            "Poisson arrivals, with the shape 1, fit as well"
            if p >= _SIGNIFICANT
            else f"The claims come {'more in bunches' if self.shape < 1 else 'more evenly'} than Poisson arrivals"
        )
        finding = (
            f"The {count(len(self.days), 'wait')} between claims are gamma with a shape of {number(self.shape, 2)}. "
            f"{verdict}: the log likelihood gains {gain:.1f} (p = {number(p, 1)})."
        )
        rows = [("waits", self.shape, p, False, finding)]
        scaled = self.days / self.mean
        rho, p = (
            map(float, scipy.stats.spearmanr(scaled[:-1], scaled[1:])) if np.ptp(scaled[1:-1]) else (0.0, 1.0)
        )
        found = p < _SIGNIFICANT and abs(rho) > 0.15
        finding = "One wait says nothing material of the next."
        if found:
            finding = (
                f"Each wait is correlated with the next ({rho:.2f}), which renewal arrivals ignore. Good and bad years "
                "or storms would do that: the default fit, without --arrivals, allows for them."
            )
        rows.append(("independent waits", rho, p, found, finding))
        ratio, p = (
            float(self.weekdays.min() / self.weekdays.mean()),
            float(scipy.stats.chisquare(self.weekdays).pvalue),
        )
        if p < _SIGNIFICANT and ratio < 0.5 and self.mean.mean() < 14:
            finding = (
                "Some days of the week have few claims, as in an office's calendar, which distorts the waits."
            )
            rows.append(("weekdays", ratio, p, True, finding))
        return rows
