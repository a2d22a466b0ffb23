"""A walk's ladder heights as a function of their size, which give it the laws at ruin of a Lévy process."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy

from estruin._support.arrays import LISTING, Floats, Indices, Mask, Shape, flatten, stack_points, take
from estruin._support.special import log1mexp
from estruin.levy.ladder import Ladder
from estruin.levy.parts import ClaimProcess
from estruin.ruin.exact.at_ruin import Ruin
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import LOOSE, Solution
from estruin.ruin.exact.passage import passage
from estruin.ruin.exact.solver import Solver
from estruin.ruin.walks.curve import WalkCurve
from estruin.ruin.walks.series import Series
from estruin.ruin.walks.steps import Steps
from estruin.severity.base import TailOrder

#: The table runs over these powers of e times a walk's length.
_FIRST, _LAST = -9.0, 16.0


@dataclass(frozen=True, eq=False, repr=False)
class Heights(ClaimProcess):
    """Jumps whose rate above x is the density of the ladder heights, so that with a premium of 1 they have that ladder.

    The heights' tail is that of the steps' outline times a ratio, whose log is a spline in the log of the size.
    """

    steps: Steps
    length: Floats
    at_zero: Floats
    ratios: Floats = field(metadata=LISTING)
    slopes: Floats = field(metadata=LISTING)
    errors: Floats = field(metadata=LISTING)

    def _place(self, x: Floats) -> tuple[Floats, Indices]:
        """How far x is into its cell of the table, and that cell's flat index."""
        count = self.ratios.shape[-1]
        place = np.clip((np.log(x / self.length) - _FIRST) / (_LAST - _FIRST), 0, 1) * (count - 1)
        cell = np.minimum(place.astype(np.intp), count - 2)
        return place - cell, cell + np.arange(0, self.ratios.size, count).reshape(self.ratios.shape[:-1])

    def _log_ratio(self, x: Floats) -> tuple[Floats, Floats]:
        """And its derivative in x."""
        count, least = self.ratios.shape[-1], self.length * math.exp(_FIRST)
        width = (_LAST - _FIRST) / (count - 1)
        t, cell = self._place(x)
        a, b = self.ratios.ravel()[cell], self.ratios.ravel()[cell + 1]
        da, db = width * self.slopes.ravel()[cell], width * self.slopes.ravel()[cell + 1]
        square, cube = 3 * (b - a) - 2 * da - db, da + db - 2 * (b - a)
        value, slope = a + t * (da + t * (square + t * cube)), da + t * (2 * square + 3 * t * cube)
        rise = (a - self.at_zero) / least
        slope = np.where(t < 1, slope / (width * x), 0.0)
        return np.where(x < least, self.at_zero + rise * x, value), np.where(x < least, rise, slope)

    def doubt(self, x: Floats) -> Floats:
        """About the relative error of the tail at x."""
        return np.asarray(self.errors.ravel()[self._place(x)[1] + 1])

    def _log_excess(self, x: Floats) -> Floats:
        return self.steps.log_outline(x)[0] + self._log_ratio(x)[0]

    def _log_intensity(self, x: Floats) -> Floats:
        (outline, fall), (ratio, rise) = self.steps.log_outline(x), self._log_ratio(x)
        return np.where(outline > -np.inf, outline + ratio + np.log(np.maximum(fall - rise, 0.0)), -np.inf)

    def _tail_order(self) -> TailOrder:
        return self.steps.order

    def _sizes(self) -> Floats:
        return stack_points(self.steps.sizes, self.length[None], shape=self.batch_shape)

    def _knots(self) -> Floats:
        return stack_points(self.steps.outline_knots, shape=self.batch_shape)


def ladder_of(steps: Steps, shape: Shape, rtol: float) -> Ladder:
    """The ladder of walks with a net profit."""
    places = np.linspace(_FIRST, _LAST, 181 if rtol >= LOOSE else 541)

    def work(exponent: Exponent, rows: Indices) -> Solution:
        series = Series(exponent, heights=True)
        x = np.append(0.0, np.exp(places)) * series.length[:, None]
        outline = np.broadcast_to(series.steps.log_outline(x.T)[0], x.T.shape).T
        start = series.solve(rows, x[:, 0], np.full(rows.size, -30.0)).log_value
        tail = Solution(np.full(x.shape, -np.inf), np.full(x.shape, np.inf))
        job, node = np.nonzero(outline > outline[:, :1] - 45)
        tail.put(
            (job, node), series.solve(job, x[job, node], start[job] - (8 if rtol >= LOOSE else 17), most=2)
        )
        ratios, errors = _continued(
            series, x, tail.log_value - outline, tail.error(), tail.log_value < start[:, None] - 7, start
        )
        return Solution(np.column_stack([series.length, ratios]), errors[:, 1:])

    solver = Solver(steps, shape, rtol)
    table, errors = (part.reshape((*shape, -1)) for part in solver.map(work, np.arange(solver.count)))
    slopes = np.ascontiguousarray(scipy.interpolate.CubicSpline(places, table[..., 2:], axis=-1)(places, 1))
    heights = Heights(steps, table[..., 0], table[..., 1], table[..., 2:].copy(), slopes, errors.copy())
    return Ladder(np.ones(()), (heights,))


def _continued(
    series: Series, x: Floats, ratios: Floats, errors: Floats, far: Mask, start: Floats
) -> tuple[Floats, Floats]:
    """Once the inversion loses its digits, the log ratio goes on towards its limit, or else with its last slope."""
    rows, decay = np.arange(len(x)), flatten(series.steps.order.decay, x.shape[:1])[:, None]
    rough = far & (errors > np.where(decay == 0, 1, 30) * series.rtol)
    known = np.logical_and.accumulate(~rough & (ratios > -np.inf), axis=1)
    last = np.maximum(known.sum(axis=1) - 1, 2)
    end, reached = ratios[rows, last, None], x[rows, last, None]
    rise, before = end - ratios[rows, last - 1, None], x[rows, last - 1, None]
    limit = _limit(series, rows, log1mexp(start))[:, None]
    change = np.select(
        [np.isfinite(limit), np.isfinite(decay)],
        [(limit - end) * (1 - reached / x), rise * np.log(x / reached) / np.log(reached / before)],
        np.minimum(rise, 0.0) * (x - reached) / (reached - before),
    )
    doubt = errors[rows, last, None] + change**2 + (decay > 0) * np.abs(change) / 10
    return np.nan_to_num(np.where(known, ratios, end + change)), np.fmin(np.where(known, errors, doubt), 1.0)


def _limit(series: Series, rows: Indices, log_killing: Floats) -> Floats:
    """The log ratio far out, or NaN for a tail that is lighter than any exponential."""
    steps = series.steps
    decay = flatten(steps.order.decay, rows.shape)
    limit = np.where(decay == 0, log_killing - np.log(steps.profit), np.nan)
    light = np.flatnonzero((decay > 0) & (decay < np.inf))
    if light.size:
        some, rate = take(steps, light, rows.shape), decay[light]
        descending = series.constants(light, rate).log_value[:, 1]
        limit[light] = np.log(rate) + some.log_tail_factor(rate) - descending + rate * some.shift
    return limit


class WalkRuin(Ruin):
    """The laws given ruin are sums over the walk's own ruin curve, since its heights are known by their tail alone."""

    inverts = False

    def __init__(self, steps: Steps, shape: Shape, capital: Floats, rtol: float) -> None:
        super().__init__(ladder_of(steps, shape, rtol / 3), shape, capital, rtol)
        self.curve = WalkCurve(steps, shape, math.inf, rtol / 3)

    @cached_property
    def probability(self) -> Solution:
        found = self.curve.beyond(self.rows, self.capital, -np.inf)
        error = found.log_value + np.log(self.passage_error)
        return Solution(found.log_value, np.logaddexp(found.log_error, error))

    def mass_up_to(self, cases: Indices, level: Floats) -> Solution:
        safe = Solution.exact(0 * level).minus(self.curve.beyond(self.rows[cases], level, -np.inf))
        return safe.times(-np.log(self.spread(self.ladder.killing)[cases]))

    def with_deficit(self, cases: Indices, capital: Floats, deficit: Floats) -> Solution:
        rows, ruin = self.rows[cases], self.probability.log_value[cases]
        if np.array_equal(capital, self.capital[cases]):
            rule = self.passage.of(cases)
        else:
            rule = passage(
                self.curve, rows, capital, self.small[cases], self.spread(self.ladder.killing)[cases]
            )
            ruin = self.curve.beyond(rows, capital, -np.inf).log_value
        ladder = self.solver.pick(rows)
        tails, (heights,) = ladder.log_tail(rule.lowest + deficit), ladder.parts
        assert isinstance(heights, Heights)
        top = np.nan_to_num(tails[0], neginf=0.0)
        found = (
            rule.total(tails - top),
            rule.total(tails - top + np.log(heights.doubt(rule.lowest + deficit))),
        )
        return Solution(*np.log(np.maximum(found, 0.0))).times(ruin + top)
