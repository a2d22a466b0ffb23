"""Choose an estimator for each model at each capital, run its paths on every core, and sum them up."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from estruin._support.arrays import Floats, quietly, take
from estruin._support.checks import checked_choice
from estruin._support.executors import cores
from estruin.errors import AccuracyWarning, InputError, warn
from estruin.levy.ladder import Ladder
from estruin.levy.parts import ClaimProcess
from estruin.ruin.losses import CERTAIN, Losses
from estruin.ruin.simulation.big_jump import BigJump
from estruin.ruin.simulation.estimators import Sample, Sampler, best_tilt, followed
from estruin.ruin.simulation.kernels import SURPLUS, TIME
from estruin.ruin.simulation.ladder_sums import AsmussenKroese
from estruin.ruin.simulation.motion import Motion
from estruin.ruin.simulation.result import Simulation, Tally
from estruin.ruin.simulation.stepwise import Stepper
from estruin.ruin.simulation.traces import whole_paths
from estruin.ruin.walks.steps import Steps

METHODS = ("auto", "plain", "tilting", "asmussen-kroese", "big-jump")
AUTO, PLAIN, TILTING, ASMUSSEN_KROESE, BIG_JUMP = METHODS
_CHUNK = 5000
#: Ruin is rare if it comes to fewer than this share of so many paths.
_RARE, _PILOT_PATHS = 0.01, 1000
#: Tilting does badly if its weighted paths are worth less than this share of their number.
_POOR = 0.2
#: So many ruined paths are stored for all cases together. The probability counts the others too.
_MOST_STORED = 4_000_000
#: A sum of ladder heights may have so many terms on average.
_MOST_HEIGHTS = 20_000
#: With fewer ruined paths than this, or the like of it in weights, the standard error is itself a guess.
_FEW = 10
#: A relative standard error above this is too large to be let off for resting on few paths.
_ROUGH = 0.02


class _Case(NamedTuple):
    """One model at one capital, which is in the motion's unit, and one horizon."""

    motion: Motion
    ladder: Ladder
    has_income: bool
    certain: bool
    capital: float
    horizon: float

    @property
    def decay(self) -> float:
        return float(self.ladder.order.decay) * self.motion.unit

    def obstacle(self, method: str) -> str | None:
        """What the method needs and does not find here."""
        if method == TILTING and self.decay == 0:
            return "losses whose tail is exponential or lighter"
        if method == ASMUSSEN_KROESE:
            claims, *others = self.ladder.parts
            if not isinstance(claims, ClaimProcess) or (others and Ladder.of(*others).sizes.size):
                return "claims with no perturbation but a Brownian one"
            if self.has_income or self.certain or self.horizon < math.inf:
                return "a net profit, no income jumps and no horizon"
            start = np.array(self.capital * self.motion.unit / 1000)
            far = self.ladder.log_excess(start) - np.log(self.ladder.mean)
            if self.ladder.profit < self.ladder.premium / _MOST_HEIGHTS or far < -700:
                return "a profit that is not tiny, and a capital that a thousand claims can take"
        if method == BIG_JUMP:
            # With lighter tails ruin takes several large losses, and all but one would be left to chance.
            order = self.ladder.order
            if not (np.isfinite(order.decay) and order.has_exponential_moment(order.decay)):
                return "losses whose tail is subexponential or convolution equivalent"
            if self.horizon == math.inf and (self.certain or self.motion.usual_growth()[1][-1] == math.inf):
                return "a net profit or a horizon"
            if self.capital >= self.motion.losses.sizes[-1]:
                return "a capital that one loss can take"
        return None

    def choose(self, generator: np.random.Generator) -> str:
        """Plain paths unless ruin is rare. Then tilting, unless it does badly and one large loss does better."""

        def worth(method: str) -> float:
            pilot = self.sampler(method, _PILOT_PATHS, generator)(_PILOT_PATHS, generator)
            return _effective_count(pilot.log_weights) / _PILOT_PATHS

        heavy = BIG_JUMP if self.obstacle(ASMUSSEN_KROESE) else ASMUSSEN_KROESE
        possible = [method for method in (TILTING, heavy) if not self.obstacle(method)]
        if not possible or worth(PLAIN) >= _RARE:
            return PLAIN
        if len(possible) == 1:
            return possible[0]
        tilted = worth(TILTING)
        return heavy if tilted < _POOR and worth(heavy) > tilted else TILTING

    def sampler(self, method: str, paths: int, generator: np.random.Generator) -> Sampler:
        if obstacle := self.obstacle(method):
            raise InputError(f'The method "{method}" needs {obstacle}: leave method at "auto".')
        if method == ASMUSSEN_KROESE:
            return AsmussenKroese(self.motion, self.ladder, self.capital, generator)
        if method == BIG_JUMP:
            return BigJump(self.motion, self.capital, self.horizon, generator)
        theta = best_tilt(self.motion, self.decay, self.capital, self.horizon) if method == TILTING else 0.0
        return followed(self.motion, self.capital, self.horizon, paths, theta)


@quietly
def simulate(
    process: Losses,
    capitals: Floats,
    horizons: Floats,
    *,
    paths: int,
    generator: np.random.Generator,
    method: str,
    keep: int,
) -> Simulation:
    """See `RiskProcess.simulate`. The arguments have been checked, but for `method`."""
    method = checked_choice(method, "method", METHODS)
    shape = process.shape + capitals.shape
    if keep and shape:
        raise InputError("keep needs one model, one capital and one horizon.")
    tallies, kept, room = [], [], max(_MOST_STORED // max(math.prod(shape), 1), 1)
    pool = ThreadPoolExecutor(cores())
    try:
        for model, regime in enumerate(process.regimes):
            if isinstance(process.ladder, Steps) or process.interest.any():
                stepper = Stepper.of(process, model, capitals.ravel())
                for capital, horizon in zip(capitals.flat, horizons.flat, strict=True):
                    chosen, sampler = _stepwise(process, model, stepper, capital, horizon, method)
                    tallies.append(
                        _tally(_in_chunks(pool, sampler, paths, generator), chosen, stepper.unit, room)
                    )
                    years = _window(horizon, tallies[0], 10 * stepper.duration)
                    kept = [stepper.whole_path(capital / stepper.unit, years, generator) for _ in range(keep)]
                continue
            motion = Motion.of(process, model, capitals.ravel())
            ladder = take(process.ladder, model, process.shape)
            for capital, horizon in zip(capitals.flat, horizons.flat, strict=True):
                has_income, start = process.income is not None, float(capital) / motion.unit
                case = _Case(motion, ladder, has_income, regime == CERTAIN, start, float(horizon))
                chosen = case.choose(generator) if method == AUTO else method
                samples = _in_chunks(pool, case.sampler(chosen, paths, generator), paths, generator)
                tallies.append(_tally(samples, chosen, motion.unit, room))
                if keep:
                    least = 10 * float(np.exp(-motion.losses.levels[motion.losses.node(np.array(0.5))]))
                    kept = whole_paths(
                        motion, start, _window(case.horizon, tallies[0], least), keep, generator
                    )
    finally:
        pool.shutdown(cancel_futures=True)
    _warn_of_doubts(tallies)
    return Simulation(tallies, shape, paths, kept)


@quietly
def simulate_loss(process: Losses, horizon: float, paths: int, generator: np.random.Generator) -> Floats:
    """Draws of the fall in the surplus over `horizon` years, ruined on the way or not. Shaped (models, paths)."""
    losses = np.empty((math.prod(process.shape), paths))
    for model in range(len(losses)):
        if isinstance(process.ladder, Steps):
            losses[model] = Stepper.of(process, model, np.empty(0)).losses(horizon, paths, generator)
            continue
        motion = Motion.of(process, model, np.empty(0))
        outcomes = motion.follow(
            motion.free_band(horizon), np.zeros(paths), horizon, generator, barrier=-np.inf
        )
        losses[model] = -motion.unit * outcomes[:, SURPLUS]
    return losses.reshape((*process.shape, paths))


def _in_chunks(
    pool: ThreadPoolExecutor, sampler: Sampler, paths: int, generator: np.random.Generator
) -> list[Sample]:
    """Each chunk has its own stream of random numbers, so the result does not depend on the number of cores."""

    @quietly
    def ruined(count: int, seed: np.random.SeedSequence) -> Sample:
        outcomes, log_weights, left_out = sampler(count, np.random.default_rng(seed))
        return Sample(outcomes[log_weights > -np.inf], log_weights, left_out)

    counts = np.diff(np.append(np.arange(0, paths, _CHUNK), paths))
    seeds = np.random.SeedSequence(generator.integers(2**63, size=2).tolist()).spawn(counts.size)
    return list(pool.map(ruined, counts.tolist(), seeds))


def _effective_count(log_weights: Floats) -> float:
    """The number of equally weighted ruined paths that would be as good."""
    weights = np.exp(log_weights - np.nan_to_num(log_weights.max(), neginf=0.0))
    return float(weights.sum() ** 2 / max((weights**2).sum(), 1.0))


def _tally(samples: list[Sample], method: str, unit: float, room: int) -> Tally:
    log_weights = np.concatenate([sample.log_weights for sample in samples])
    paths, scale = log_weights.size, np.nan_to_num(log_weights.max(), neginf=0.0)
    weights = np.exp(log_weights - scale)
    outcomes = np.concatenate([sample.outcomes for sample in samples])[:room]
    outcomes = outcomes * np.where(np.arange(4) == TIME, 1.0, unit)
    outcomes[:, SURPLUS] = np.abs(outcomes[:, SURPLUS])
    return Tally(
        method,
        probability=min(float(weights.mean() * np.exp(scale)), 1.0),
        standard_error=float(weights.std(ddof=1) / math.sqrt(paths) * np.exp(scale)),
        left_out=sum(sample.left_out for sample in samples) / paths,
        effective=_effective_count(log_weights),
        effective_for_error=_effective_count(2 * log_weights),
        outcomes=outcomes,
        weights=weights[log_weights > -np.inf][:room].copy(),
    )


def _stepwise(
    process: Losses, model: int, stepper: Stepper, capital: float, horizon: float, method: str
) -> tuple[str, Sampler]:
    """The exact curve only says where the roulette pays. The estimate does not rest on it."""
    if method not in (AUTO, PLAIN):
        raise InputError(
            f'The method "{method}" needs a Lévy process with no interest: leave method at "auto".'
        )
    one, rich = replace(process, ladder=take(process.ladder, model, process.shape), shape=()), math.inf

    def danger(surplus: Floats) -> Floats:
        found = one.curve(horizon, 0.05).beyond(
            np.zeros(surplus.size, dtype=np.intp), stepper.unit * surplus, -14.0
        )
        return np.exp(found.log_value)

    start = capital / stepper.unit
    if not one.curve(horizon, 0.05).certain[0] and horizon == math.inf:
        rich, here = max(start, 1.0), danger(np.array([start]))[0]
        while danger(np.array([rich]))[0] > max(here / 5, 1e-6) and rich < 1e9:
            rich *= 2
    return PLAIN if rich == math.inf else "roulette", partial(stepper.sample, start, horizon, rich, danger)


def _window(horizon: float, tally: Tally, years: float) -> float:
    """The years that kept paths cover: the horizon, or else at least a time by which most ruins have come."""
    if horizon < math.inf:
        return horizon
    if tally.weights.size:
        times = tally.outcomes[:, TIME]
        years = max(years, float(np.quantile(times, 0.8, weights=tally.weights, method="inverted_cdf")))
    return years


def _warn_of_doubts(tallies: list[Tally]) -> None:
    def where(count: int) -> str:
        return "" if len(tallies) == 1 else f" in {count:,} of {len(tallies):,} cases"

    if few := [tally.effective for tally in tallies if tally.effective < _FEW]:
        warn(
            f"The simulated probability of ruin rests on fewer than {_FEW} paths{where(len(few))}, so neither it "
            "nor its standard error is reliable: use more paths.",
            AccuracyWarning,
        )
    if uneven := sum(
        tally.effective_for_error < _FEW <= tally.effective
        and tally.standard_error > _ROUGH * tally.probability
        for tally in tallies
    ):
        warn(
            f"A few paths weigh far more than the rest{where(uneven)}, so the simulated probability of ruin may be "
            "further off than its standard error says: use more paths.",
            AccuracyWarning,
        )
    cut = [
        tally.left_out
        for tally in tallies
        if tally.effective >= _FEW and tally.left_out > tally.standard_error / 4
    ]
    if cut:
        warn(
            f"Ruin can come from a surplus too large to be followed{where(len(cut))}: the simulated probability "
            f"may be too low by up to {max(cut):.1g}.",
            AccuracyWarning,
        )
