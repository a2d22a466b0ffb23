"""Rare ruin with heavy tails for any process and horizon, by forcing the last large loss before ruin."""

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin._support.special import log1mexp
from estruin.ruin.simulation.estimators import Sample, Walks, best_tilt
from estruin.ruin.simulation.kernels import LOWEST, SURPLUS, TIME, UNDERSHOOT
from estruin.ruin.simulation.motion import TOP, Motion

#: Each kind of path has a large loss that takes between two of these shares of the surplus. The last kind has none.
_SHARES = np.concatenate([1 - 2.0 ** -np.arange(13), [1.0, np.inf]])
_KINDS = _SHARES.size
_PILOT_PATHS = 2000
#: This share of the paths is spread widely over the kinds and the times, in case the guess of the best is poor.
_CAUTION = 0.25


class BigJump:
    """A sampler that splits ruin at the last loss above half the capital.

    A path runs as it comes up to a drawn time, and then has a large loss of a drawn kind: one that ruins, or one
    that leaves some share of the surplus. Its weight is the rate of such losses over the density of the draw.
    From then on, or from the start if it is to have none, the path has no large losses and is tilted towards ruin.
    """

    def __init__(
        self, motion: Motion, capital: float, horizon: float, generator: np.random.Generator
    ) -> None:
        self._motion, self._capital, self._horizon = motion, capital, horizon
        end = max(int(motion.losses.node(np.array(capital / 2))), 2)
        self._large, self._large_rate = motion.losses.sizes[end], np.exp(motion.losses.levels[end])
        bounded = motion.without_losses_above(end)
        self._before = Walks(motion, horizon)
        self._after = Walks(bounded, horizon, theta=best_tilt(bounded, np.inf, capital, horizon))
        self._plan_times()

        kinds = np.arange(_PILOT_PATHS) % _KINDS
        log_squares = 2 * self._of_kinds(kinds, generator)[1]
        spread = np.sqrt(
            np.bincount(kinds, np.exp(log_squares - np.nan_to_num(log_squares.max(), neginf=0.0)))
        )
        self._kind_chances = _cautious(spread, np.ones(_KINDS))

    def __call__(self, count: int, generator: np.random.Generator) -> Sample:
        kinds = generator.choice(_KINDS, count, p=self._kind_chances)
        outcomes, log_weights = self._of_kinds(kinds, generator)
        return Sample(outcomes, log_weights - np.log(self._kind_chances[kinds]), count * self._left_out)

    def _plan_times(self) -> None:
        """Periods in which the surplus's gain doubles, each as likely as a loss in it is to take the surplus."""
        gains, years = self._motion.usual_growth()
        times = np.append(0.0, np.minimum(years, self._horizon))
        periods = np.flatnonzero(np.isfinite(times[1:]) & (times[1:] > times[:-1]))
        self._starts, self._lengths = times[periods], np.diff(times)[periods]
        surplus = self._capital + np.append(0.0, gains)[periods]
        log_risks = np.log(self._lengths) + self._motion.losses.level_at(surplus)
        distance = np.abs(np.arange(periods.size) - np.argmax(log_risks))
        self._period_chances = _cautious(np.exp(log_risks - log_risks.max()), 1 / (2 + distance) ** 2)
        self._left_out = self._motion.safe_level(TOP, 0.0)[1] if self._horizon > years[-1] else 0.0

    def _of_kinds(self, kinds: Indices, generator: np.random.Generator) -> tuple[Floats, Floats]:
        """Outcomes, and log weights given the kinds."""
        outcomes, log_weights = np.full((kinds.size, 4), self._capital), np.zeros(kinds.size)
        outcomes[:, TIME], forced = 0.0, kinds < _KINDS - 1
        outcomes[forced], log_weights[forced] = self._up_to_large_loss(kinds[forced], generator)

        going = np.flatnonzero((outcomes[:, SURPLUS] >= 0) & (log_weights > -np.inf))
        so_far = outcomes[going]
        rest, log_ratio, _ = self._after(
            so_far[:, SURPLUS].copy(), self._horizon - so_far[:, TIME], generator
        )
        log_weights[going] += np.where(
            log_ratio > -np.inf, log_ratio - self._large_rate * rest[:, TIME], -np.inf
        )
        rest[:, TIME] += so_far[:, TIME]
        rest[:, LOWEST] = np.minimum(rest[:, LOWEST], so_far[:, LOWEST])
        outcomes[going] = rest
        return outcomes, log_weights

    def _up_to_large_loss(self, kinds: Indices, generator: np.random.Generator) -> tuple[Floats, Floats]:
        losses, count = self._motion.losses, kinds.size
        periods = generator.choice(self._starts.size, count, p=self._period_chances)
        time = self._starts[periods] + self._lengths[periods] * generator.random(count)
        outcomes, ruined, _ = self._before(np.full(count, self._capital), time, generator)

        surplus = outcomes[:, SURPLUS].copy()
        least, most = (np.fmax(surplus * _SHARES[kinds + side], self._large) for side in (0, 1))
        level, fall = losses.level_at(least), losses.level_at(most) - losses.level_at(least)
        loss = losses.size_at(level + np.log1p(generator.random(count) * np.expm1(fall)))
        outcomes[:, TIME], outcomes[:, UNDERSHOOT] = time, surplus
        outcomes[:, SURPLUS] -= np.clip(loss, least, most)
        log_weights = level + log1mexp(fall) + np.log(self._lengths / self._period_chances)[periods]
        return outcomes, np.where((ruined == 0) | ~(fall < 0), -np.inf, log_weights)


def _cautious(best: Floats, wide: Floats) -> Floats:
    """Chances that follow `best`, but for a share that follows `wide`."""
    chances = _CAUTION * wide / wide.sum() + (1 - _CAUTION) * best / max(best.sum(), 1e-300)
    return np.asarray(chances / chances.sum())
