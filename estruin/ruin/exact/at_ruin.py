"""The exact laws of the position at ruin, given ruin: the overshoot, both undershoots, and creeping.

All follow from J(u, x), the probability of ruin from capital u with a deficit above x, and from the ladder's
renewal measure (Griffin, Maller and van Schaik, section 3).
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from estruin._support.arrays import Floats, Indices, Mask, Shape, flatten, stack_points, unwrap
from estruin.levy.ladder import Ladder, log_discounted_length
from estruin.ruin.exact import renewal_measure, ultimate
from estruin.ruin.exact.curve import WIDEST, RuinCurve, check_capital
from estruin.ruin.exact.exponent import DEEPEST, Exponent
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.law import LOG_FLOOR, RuinLaw
from estruin.ruin.exact.mean_deficit import expected_deficit
from estruin.ruin.exact.passage import Passage, beyond_lowest, passage
from estruin.ruin.exact.solver import check_accuracy, in_threads
from estruin.ruin.exact.survival import all_pairs
from estruin.severity.base import TailOrder

#: Beyond this many decay lengths, the overshoot falls as the ladder's tail does.
_DECAY_LENGTHS = 400.0
_SUMS_AT_ONCE = 60


class Ruin:
    """Every model at every capital, in flat order: the cases that the laws given ruin share."""

    #: Whether the ladder's density is known well enough for transforms of its own.
    inverts = True

    def __init__(self, ladder: Ladder, shape: Shape, capital: Floats, rtol: float | None) -> None:
        self.curve = RuinCurve(ladder, shape, np.inf, rtol)
        self.solver, self.shape = self.curve.solver, shape + capital.shape
        # A law is a ratio of two results, and the tolerance must hold for both together.
        self.rtol, self.solver.rtol = self.solver.rtol, self.solver.rtol / 3
        check_capital(capital, self.curve.size)
        self.rows, self.capital = all_pairs(self.solver.count, capital)
        self.ladder = self.solver.pick(self.rows)
        sizes = stack_points(self.ladder.sizes, shape=self.rows.shape)
        self.small, self.size = sizes.min(axis=0), sizes.max(axis=0)
        self.drift, self.atom = self.spread(self.ladder.drift), 1 / self.spread(self.ladder.total_rate)
        #: With no capital and jumps without number, or a Brownian part, ruin is at once and by nothing.
        self.at_once = (self.capital == 0) & (self.atom == 0)

    def spread(self, value: Floats) -> Floats:
        return flatten(value, self.rows.shape)

    @cached_property
    def probability(self) -> Solution:
        """ψ(u), with its relative accuracy however small it is."""
        found = self.curve.beyond(self.rows, self.capital, -np.inf)
        fall = self.ladder.log_intensity(self.small / 2) - self.ladder.log_intensity(self.capital)
        one_jump = self.ladder.log_tail(self.capital) - np.log(self.ladder.killing)
        # The table has no jumps this rare. That matters only if one of them is a likely cause of ruin.
        beyond_table = (
            (fall > DEEPEST - 30) & (one_jump > found.log_value - 30) & ~self.curve.certain[self.rows]
        )
        return Solution(found.log_value, np.where(beyond_table, np.inf, found.log_error))

    @cached_property
    def mass(self) -> Solution:
        """V[0, u]."""
        return self.mass_up_to(np.arange(self.rows.size), self.capital)

    @cached_property
    def largest_jump(self) -> Floats:
        return self.ladder.largest_jump(self.rows.shape)

    @cached_property
    def passage(self) -> Passage:
        """For every case. It serves only a plain ladder with a net profit."""
        cases = np.flatnonzero(self.summable)
        killing = self.spread(self.ladder.killing)[cases]
        found = passage(self.curve, self.rows[cases], self.capital[cases], self.small[cases], killing)
        return found.of(np.maximum(np.cumsum(self.summable) - 1, 0))

    @cached_property
    def summable(self) -> Mask:
        plain = (self.spread(self.ladder.share) == 1) & (self.spread(self.ladder.killing) > 0)
        return np.asarray(plain & ((self.capital > 0) | (not self.inverts)))

    @cached_property
    def passage_error(self) -> Floats:
        """How far that rule is from giving ruin the probability 1."""
        whole = self.passage.total(self.ladder.log_tail(self.passage.lowest))
        creeping = np.exp(self.creeping.log_value) if self.drift.any() else 0.0
        return np.asarray(np.abs(whole / (1 - creeping) - 1) + self.passage.error)

    def solve(
        self, work: Callable[..., Solution], cases: Indices, capital: Floats, *arrays: Floats
    ) -> Solution:
        return self.solver.map(
            work, self.rows[cases], np.maximum(capital, self.small[cases] / WIDEST), *arrays
        )

    def log_floor(self, cases: Indices) -> Floats:
        return np.asarray(self.probability.log_value[cases] + LOG_FLOOR - 3)

    def mass_up_to(self, cases: Indices, level: Floats) -> Solution:
        solution, positive = Solution.exact(np.log(self.atom[cases])), level > 0
        solution.put(positive, self.solve(renewal_measure.mass, cases[positive], level[positive]))
        return solution

    def with_deficit(self, cases: Indices, capital: Floats, deficit: Floats) -> Solution:
        """J(capital, deficit), for a positive deficit."""

        def work(
            exponent: Exponent, rows: Indices, top: Floats, deficit: Floats, log_floor: Floats
        ) -> Solution:
            return ultimate.probability(
                exponent, rows, top, deficit=deficit, log_floor=log_floor[:, None]
            ).at((..., 0))

        deficit = np.maximum(deficit, self.small[cases] / WIDEST)
        return self.solve(work, cases, capital, deficit, self.log_floor(cases))

    @cached_property
    def creeping(self) -> Solution:
        """The probability of creeping, given ruin."""
        solution = Solution.exact(np.where(self.at_once, 0.0, -np.inf))
        cases = np.flatnonzero((self.drift > 0) & ~self.at_once)
        if cases.size:
            ruin = self.probability.at(cases)
            found = self.solve(
                renewal_measure.creeping, cases, self.capital[cases], ruin.log_value, self.log_floor(cases)
            )
            solution.put(cases, found.over(ruin))
        return solution

    def creeping_probability(self) -> Floats:
        check_accuracy("probability of creeping", self.creeping.error(LOG_FLOOR), self.rtol)
        return unwrap(np.exp(np.minimum(self.creeping.log_value, 0.0)).reshape(self.shape))


class _Position(RuinLaw):
    """A distance at ruin, which is 0 just when ruin comes by creeping."""

    #: It is the lowest surplus before ruin, or 0, and then perhaps rises with the ladder's jump beyond that.
    _from_lowest, _rises = True, True

    def __init__(self, name: str, ruin: Ruin, *, large: Floats, order: TailOrder, end: Floats) -> None:
        self._ruin = ruin
        small = np.where(ruin.capital > 0, np.minimum(ruin.small, ruin.capital), ruin.small)
        end = np.where(ruin.at_once, 0.0, end)
        super().__init__(name, ruin.shape, ruin.rtol, sizes=(small, large), order=order, end=end)

    def _log_sf(self, cases: Indices, x: Floats) -> Solution:
        solution, positive = Solution.exact(np.zeros(cases.size)), x > 0
        if not positive.all():
            solution = solution.minus(self._ruin.creeping.at(cases))
        if positive.any():
            cases = cases[positive]
            solution.put(positive, self._with_ruin(cases, x[positive]).over(self._ruin.probability.at(cases)))
        return solution

    def _integral(
        self, cases: Indices, power: Floats, rate: Floats, upper: Floats, of_cdf: bool = False
    ) -> Floats:
        """As a sum over the lowest surplus before ruin, wherever that reaches the tolerance."""
        ruin, result = self._ruin, np.full(cases.size, np.nan)
        jobs = np.flatnonzero(ruin.summable[cases])
        jobs = jobs[ruin.passage_error[cases[jobs]] < self._rtol] if jobs.size else jobs
        for step in (0.4, 0.2, 0.1, 0.05):
            if not jobs.size:
                break
            parts = np.array_split(jobs, -(-jobs.size // max(int(_SUMS_AT_ONCE * step), 1)))
            sums = in_threads(partial(self._sums, cases, power, rate, step), parts)
            value, rougher = np.concatenate(sums, axis=1)
            error = np.abs(value - rougher) + value * ruin.passage_error[cases[jobs]]
            value = -1 / rate[jobs] - value if of_cdf else value
            good = error < self._rtol * value
            result[jobs[good]], jobs = value[good], jobs[~good]
        rest = np.isnan(result)
        if rest.any():
            result[rest] = super()._integral(cases[rest], power[rest], rate[rest], upper[rest], of_cdf)
        return result

    def _sums(self, cases: Indices, power: Floats, rate: Floats, step: float, jobs: Indices) -> Floats:
        """E g(X), where g′(x) = x^power exp(rate x) and one of the two is 0, by a fine rule and a rougher one."""
        ruin, cases, power, rate = self._ruin, cases[jobs], power[jobs], rate[jobs]
        ladder, rule = ruin.solver.pick(ruin.rows[cases]), ruin.passage.of(cases)
        start = self._from_lowest * rule.lowest
        log_g = np.where(
            rate == 0, (power + 1) * np.log(start) - np.log(power + 1), log_discounted_length(-rate, start)
        )
        reached = rule.total(log_g + ladder.log_tail(rule.lowest)) if self._from_lowest else 0.0
        if not self._rises:
            return np.array([reached, reached])
        large = np.where(
            self._decay[cases] > 0, np.fmax(ruin.size[cases], 1 / (self._decay[cases] - rate)), 0.0
        )
        far = np.where(large > 0, 300 * large, (ruin.capital + ruin.size)[cases] / self._rtol * 10)
        near = np.minimum(self._small[cases], 1 / np.abs(rate)) * np.sqrt(self._rtol) / 10
        further = beyond_lowest(
            ladder, rule.lowest, lambda x: power * np.log(start + x) + rate * (start + x), (near, far), step
        )
        return np.array([reached + rule.total(np.log(each)) for each in further])

    def _kinks(self, cases: Indices) -> Floats:
        knots = stack_points(self._ruin.solver.pick(self._ruin.rows[cases]).knots, shape=cases.shape)
        # Of many atoms each is small, and the quadrature passes over its kink.
        return np.concatenate([self._ruin.capital[None, cases], knots if len(knots) <= 8 else knots[-1:]])

    @abstractmethod
    def _with_ruin(self, cases: Indices, x: Floats) -> Solution:
        """P(ruin, and X > x)."""


class Overshoot(_Position):
    """The deficit at ruin. Its moments exist as the ladder's do (Park and Maller 2008, Theorem 2.1)."""

    _from_lowest = False

    def __init__(self, ruin: Ruin) -> None:
        super().__init__(
            "deficit at ruin", ruin, large=ruin.size, order=ruin.ladder.tail_order(), end=ruin.largest_jump
        )

    def _with_ruin(self, cases: Indices, x: Floats) -> Solution:
        ruin = self._ruin
        ladder, capital = ruin.solver.pick(ruin.rows[cases]), ruin.capital[cases]
        near = np.minimum(
            x, np.where(np.isinf(self._decay[cases]), np.inf, _DECAY_LENGTHS / self._decay[cases])
        )
        most, least = ladder.log_tail(near), ladder.log_tail(near + capital)
        # J lies between V[0, u] times these two tails. Far out they meet, or are too small to matter.
        fall = ladder.log_intensity(ruin.small[cases] / 2) - ladder.log_intensity(near)
        bounded = (most - least < ruin.rtol / 30) | (fall > DEEPEST - 60)
        solution = Solution.exact(np.zeros(cases.size))
        if bounded.any():
            solution.put(bounded, ruin.mass.at(cases[bounded]).times(((most + least) / 2)[bounded]))
        (open_cases, deficit), back = np.unique(
            np.stack([cases, near])[:, ~bounded], axis=1, return_inverse=True
        )
        open_cases = open_cases.astype(np.intp)
        solution.put(
            ~bounded, ruin.with_deficit(open_cases, ruin.capital[open_cases], deficit).at(back.ravel())
        )
        return solution.times(np.where(near < x, ladder.log_tail(x + capital) - least, 0.0))

    def _finite_moment(self, cases: Indices, order: Floats) -> Floats:
        """The mean comes from one inversion, wherever that reaches the tolerance."""
        ruin, found = self._ruin, Solution(np.zeros(cases.size), np.full(cases.size, np.inf))
        direct = (order == 1) & (ruin.capital[cases] > 0) & (ruin.ladder.is_plain and ruin.inverts)
        total = ruin.solve(expected_deficit, cases[direct], ruin.capital[cases[direct]])
        found.put(direct, total.over(ruin.probability.at(cases[direct])))
        result, rest = np.exp(found.log_value), found.error() > self._rtol
        if rest.any():
            result[rest] = super()._finite_moment(cases[rest], order[rest])
        return result

    def _guess(self, cases: Indices, log_level: Floats) -> Floats:
        """The quantile if the jump that ruins started a little short of the capital's end."""
        ruin = self._ruin
        ladder, size = ruin.solver.pick(ruin.rows[cases]), ruin.size[cases]
        start = size + np.where(self._decay[cases] == 0, ruin.capital[cases] / 4, 0.0)
        start = np.minimum(start, self._end[cases] / 2)
        steps = start * 2.0 ** np.arange(-6.0, 12.0)[:, None]
        above = ladder.log_excess(start + steps) - ladder.log_excess(start) > log_level
        return np.asarray(start * 2.0 ** (above.sum(axis=0) - 6.5))


class UndershootFromMaximum(_Position):
    """The lowest surplus before ruin. It exceeds y with probability J(u − y, y)/ψ(u), and may be all of u."""

    _rises = False

    def __init__(self, ruin: Ruin) -> None:
        end = np.minimum(ruin.capital, ruin.largest_jump)
        super().__init__("lowest surplus before ruin", ruin, large=end, order=TailOrder.of(np.inf), end=end)

    def _with_ruin(self, cases: Indices, x: Floats) -> Solution:
        return self._ruin.with_deficit(cases, self._ruin.capital[cases] - x, x)

    def _guess(self, cases: Indices, log_level: Floats) -> Floats:
        return np.asarray(-log_level * self._ruin.size[cases])


class Undershoot(_Position):
    """The surplus just before ruin. Its moments exist as in Park and Maller (2008), Theorem 3.1.

    It exceeds v if the lowest surplus does, or if the surplus climbs from a lower one to above v before the jump.
    """

    def __init__(self, ruin: Ruin) -> None:
        decay, power = ruin.ladder.tail_order()
        # With no profit, climbing to v has a chance like exp(−root v).
        losing = ruin.ladder.share == 0
        order = TailOrder.of(decay + np.where(losing, ruin.ladder.root, 0.0), power)
        large = np.where(ruin.capital > 0, ruin.capital, ruin.size)
        super().__init__("surplus just before ruin", ruin, large=large, order=order, end=ruin.largest_jump)

    def _with_ruin(self, cases: Indices, x: Floats) -> Solution:
        ruin = self._ruin
        capital = ruin.capital[cases]
        solution, below = Solution.exact(np.full(cases.size, -np.inf)), x < capital
        solution.put(below, ruin.with_deficit(cases[below], (capital - x)[below], x[below]))
        terms = np.broadcast_arrays(*ruin.solver.pick(ruin.rows[cases]).log_tail_terms(x), x)
        for log_weight, falling in zip(terms, (False, True), strict=False):
            jobs = np.flatnonzero(log_weight > -np.inf)
            log_floor = ruin.log_floor(cases[jobs]) - log_weight[jobs]
            window = self._window(cases[jobs], x[jobs], log_floor, falling)
            solution.put(jobs, solution.at(jobs).plus(window.times(log_weight[jobs])))
        return solution

    def visits(self, cases: Indices, x: Floats) -> Solution:
        """The density of the time that the surplus spends at x before ruin, discounted if the ladder is."""
        solution, floor = Solution.exact(0 * x), np.full(x.size, -np.inf)
        for falling in (False, True):
            jobs = (self._ruin.spread(self._ruin.ladder.share)[cases] < 1) == falling
            if jobs.any():
                solution.put(jobs, self._window(cases[jobs], x[jobs], floor[jobs], falling))
        return solution

    def _window(self, cases: Indices, width: Floats, log_floor: Floats, falling: bool) -> Solution:
        """The integral of exp(−rate (y − u + width)) V(dy) over u − width < y ≤ u; the rate is the root, or 0."""
        ruin = self._ruin
        capital, rate = ruin.capital[cases], ruin.spread(ruin.ladder.root)[cases] * falling
        solution = Solution.exact(np.zeros(cases.size))
        short = width < capital / 2
        arguments = (part[short] for part in (capital, width, rate, log_floor))
        solution.put(short, ruin.solve(renewal_measure.short_window, cases[short], *arguments))
        if not short.all():
            long_window = self._discounted_window if falling else self._plain_window
            solution.put(~short, long_window(cases[~short], (capital - width)[~short]))
        return solution

    def _plain_window(self, cases: Indices, start: Floats) -> Solution:
        """V(start, u], from whichever end of V leaves the smaller numbers to subtract."""
        ruin = self._ruin
        solution = ruin.mass.at(cases)
        jobs = (start >= 0) & (ruin.probability.log_value[cases] > -0.7)
        solution.put(jobs, solution.at(jobs).minus(ruin.mass_up_to(cases[jobs], start[jobs])))
        jobs = (start >= 0) & ~jobs
        beyond = ruin.curve.beyond(ruin.rows[cases[jobs]], start[jobs], -np.inf).minus(
            ruin.probability.at(cases[jobs])
        )
        solution.put(jobs, beyond.times(-np.log(ruin.spread(ruin.ladder.killing)[cases[jobs]])))
        return solution

    def _discounted_window(self, cases: Indices, start: Floats) -> Solution:
        ruin = self._ruin
        root, capital = ruin.spread(ruin.ladder.root)[cases], ruin.capital[cases]
        whole, beyond_capital = self._discounted_tails
        solution, inside = whole.at(cases).times(root * start), start >= 0
        solution.put(inside, self._discounted_tail(cases[inside], start[inside]))
        return solution.minus(beyond_capital.at(cases).times(-root * (capital - start)))

    def _discounted_tail(self, cases: Indices, start: Floats) -> Solution:
        return self._ruin.solve(
            renewal_measure.discounted_tail, cases, start, self._ruin.log_floor(cases) - 10
        )

    @cached_property
    def _discounted_tails(self) -> tuple[Solution, Solution]:
        """The Laplace transform of V at the root, and the part of it beyond the capital."""

        def transform(exponent: Exponent, rows: Indices) -> Solution:
            return Solution.exact(
                -np.log(exponent.base[rows] + renewal_measure.excess_at_root(exponent, rows))
            )

        ruin = self._ruin
        cases = np.flatnonzero(ruin.spread(ruin.ladder.share) < 1)
        whole, beyond = Solution.exact(0 * ruin.capital), Solution.exact(0 * ruin.capital)
        whole.put(cases, ruin.solver.map(transform, ruin.rows[cases]))
        beyond.put(cases, self._discounted_tail(cases, ruin.capital[cases]))
        return whole, beyond

    def _guess(self, cases: Indices, log_level: Floats) -> Floats:
        return np.asarray(-2 * log_level * self._ruin.size[cases])
