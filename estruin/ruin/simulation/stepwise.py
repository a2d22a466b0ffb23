"""Paths that go from step to step: renewal arrivals, random walks, and claims with interest between them.

For ruin ever, a path that has grown rich plays Russian roulette each time its surplus doubles: it is dropped, or goes
on with a larger weight. That ends every path and biases nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from estruin._support.arrays import Floats, flatten, take
from estruin.errors import InputError
from estruin.ruin.losses import Losses
from estruin.ruin.simulation.estimators import Sample
from estruin.ruin.simulation.kernels import SURPLUS
from estruin.ruin.simulation.motion import Motion
from estruin.ruin.simulation.traces import Path
from estruin.ruin.walks.steps import RenewalSteps, SampledSteps, Steps

#: Under a half, so that the work has a finite mean though each doubling takes twice as long.
_KEPT = 0.45
_AT_ONCE, _MOST_STEPS = 2**16, 10**8
#: A surplus within this share of a claim from 0 is 0, which is no ruin.
_TIE = 1e-9

#: Draws durations and losses of a shape.
Draw = Callable[[tuple[int, int], np.random.Generator], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Stepper:
    """One model, with amounts in `unit`. The premium and the interest run between the losses."""

    draw: Draw
    unit: float
    premium: float
    interest: float
    #: The mean time of a step.
    duration: float

    @classmethod
    def of(cls, process: Losses, model: int, capitals: Floats) -> "Stepper":
        ladder = take(process.ladder, model, process.shape)
        if isinstance(ladder, SampledSteps):
            motion, period = Motion.of(Losses(ladder.yearly, None, ()), 0, np.empty(0)), float(ladder.period)
            band = motion.free_band(period)

            def ends(shape: tuple[int, int], generator: np.random.Generator) -> tuple[Floats, Floats]:
                gains = motion.follow(band, np.zeros(math.prod(shape)), period, generator, barrier=-np.inf)
                return np.ones(shape), -gains[:, SURPLUS].reshape(shape)

            return cls(ends, motion.unit, 0.0, 0.0, 1.0)
        motion = Motion.of(process, model, capitals)
        if motion.variance > 0 or not motion.losses.countable:
            raise InputError(
                "With interest, paths are simulated only for finitely many claims a year and no Brownian or stable "
                "perturbation: use the exact ruin_probability."
            )
        log_rate = -math.log(ladder.duration) if isinstance(ladder, Steps) else motion.losses.levels[0]

        def claims(shape: tuple[int, int], generator: np.random.Generator) -> tuple[Floats, Floats]:
            sizes = motion.losses.size_at(log_rate - generator.standard_exponential(shape))
            if isinstance(ladder, RenewalSteps):
                return ladder.waits.rvs(shape, generator), sizes
            if isinstance(ladder, Steps):
                return np.ones(shape), sizes
            return generator.exponential(math.exp(-log_rate), shape), sizes

        interest = float(flatten(process.interest, process.shape)[model])
        return cls(claims, motion.unit, float(ladder.total_rate) / motion.unit, interest, math.exp(-log_rate))

    def _go(
        self, surplus: Floats, steps: int, generator: np.random.Generator
    ) -> tuple[Floats, Floats, Floats]:
        """The times of some more steps from each surplus, and the surplus before and after each."""
        waits, losses = self.draw((surplus.size, steps), generator)
        time = np.cumsum(waits, axis=1)
        if not self.interest:
            after = surplus[:, None] + self.premium * time - np.cumsum(losses, axis=1)
            return time, after + losses, after
        growth = np.minimum(self.interest * time, 300.0)
        present = -self.premium * np.expm1(-growth) / self.interest - np.cumsum(
            losses * np.exp(-growth), axis=1
        )
        after = (surplus[:, None] + present) * np.exp(growth)
        return time, after + losses, after

    def sample(
        self,
        capital: float,
        horizon: float,
        rich: float,
        danger: Callable[[Floats], Floats],
        count: int,
        generator: np.random.Generator,
    ) -> Sample:
        """Paths from `capital`, with the roulette from the surplus `rich` on. `danger` is ψ, for the unfinished."""
        outcomes, log_weights = np.full((count, 4), np.inf), np.full(count, -np.inf)
        alive: Any = np.arange(count)
        now, rounds, surplus, lowest = np.outer([0.0, 0.0, capital, capital], np.ones(count))
        done = 0
        while alive.size and done < _MOST_STEPS:
            steps = min(max(_AT_ONCE // alive.size, 4), 4 + done // count)
            time, before, after = self._go(surplus, steps, generator)
            time, done = time + now[:, None], done + steps * max(alive.size, 100)
            ruined = (after < -_TIE) & (time <= horizon * (1 + 1e-12))
            lows = np.minimum.accumulate(np.column_stack([lowest, after]), axis=1)
            hit = np.flatnonzero(ruined.any(axis=1))
            at = hit, ruined[hit].argmax(axis=1)
            outcomes[alive[hit]] = np.column_stack([time[at], after[at], before[at], lows[at]])
            log_weights[alive[hit]] = -math.log(_KEPT) * rounds[hit]
            now, surplus, lowest = time[:, -1], after[:, -1], lows[:, -1]
            reached = np.fmax(np.ceil(np.log2(surplus / rich)), rounds)
            going = (
                ~ruined.any(axis=1)
                & (now < horizon)
                & (generator.random(now.size) < _KEPT ** (reached - rounds))
            )
            alive, now, surplus, lowest, rounds = (
                each[going] for each in (alive, now, surplus, lowest, reached)
            )
        return Sample(outcomes, log_weights, float(_KEPT**-rounds @ danger(surplus)) if alive.size else 0.0)

    def losses(self, horizon: float, count: int, generator: np.random.Generator) -> Floats:
        """Draws of claims less premium at the horizon, in money."""
        now, total = np.zeros(count), np.full(count, -self.premium * horizon)
        while (going := np.flatnonzero(now < horizon)).size:
            waits, losses = self.draw((going.size, 8), generator)
            time = now[going, None] + np.cumsum(waits, axis=1)
            now[going], total[going] = time[:, -1], total[going] + np.sum(losses * (time <= horizon), axis=1)
        return np.asarray(self.unit * total)

    def whole_path(self, capital: float, years: float, generator: np.random.Generator) -> Path:
        """One path as it comes. A walk has no surplus between its periods, so they are joined by lines."""
        times, values = [np.zeros(1)], [np.array([capital])]
        while times[-1][-1] < years and values[-1].min() >= -_TIE:
            time, before, after = self._go(values[-1][-1:], 256, generator)
            times.append(times[-1][-1] + np.repeat(time[0], 2))
            counted = np.all(np.diff(time[0]) == 1)
            values.append(np.column_stack([after[0] if counted else before[0], after[0]]).ravel())
        time, surplus = np.concatenate(times), np.concatenate(values)
        end = min(np.searchsorted(time, years, "right"), np.argmax(np.append(surplus, -1) < -_TIE) + 1)
        return Path(time[:end], self.unit * surplus[:end], bool(surplus[end - 1] < -_TIE))
