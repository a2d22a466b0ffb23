"""The loss Y at the end of a period, claims less premium: its value at risk and its expected shortfall.

E exp(−s Y) is exp(t s κ(s)). The loss is counted from an origin that it is all but sure to exceed, so that the
inversion resolves its spread however many claims there are.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from estruin._support.arrays import Complexes, Floats, Indices, Mask, Shape, flatten, stack_points
from estruin.levy.ladder import Ladder
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import PERIOD, Line, Solution, invert_each
from estruin.ruin.exact.ripples import find_ripples
from estruin.ruin.exact.solver import Shelf, Solver, tolerance
from estruin.ruin.exact.survival import Loss
from estruin.ruin.exact.ultimate import prepare

#: The log probabilities of a loss below the origin, and below the first point solved. Nearer to the origin, the
#: series would magnify what lies below it.
_NEVER = np.array([-55.0, -30.0])
_MOST_TERMS = 2**15


def least_losses(
    exponent: Exponent, rows: Indices, horizon: float, log_transform: Callable[..., Complexes] | None = None
) -> Floats:
    """The losses at the two levels of `_NEVER`, by Chernoff's bound, and no less than minus the premium."""
    unit = np.maximum(exponent.size[rows], np.sqrt(exponent.drift[rows] * horizon))
    s = 2.0 ** np.arange(-14.0, 7.0) / unit[:, None]
    exponent.cover(rows, 1 / s[:, -1], 45 / s[:, 0])
    excess = exponent.excess(rows, s.astype(complex), 45 / s[:, 0])
    if log_transform is None:
        logs = horizon * s * (exponent.base[rows, None] + excess)
    else:
        logs = log_transform(exponent, rows, s + 0j, excess)
    bound = np.max((_NEVER[:, None, None] - logs.real) / s, axis=2)
    return np.asarray(np.maximum(bound, -horizon * exponent.total_rate[rows]))


def _all_exceed(ladder: Ladder, x: Floats) -> Mask:
    """Whether no claim is as small as x, but for those of 0."""
    return np.asarray(ladder.log_intensity(x) >= ladder.log_intensity(np.zeros(())) - 1e-11)


class FinalLoss(Loss):
    """The loss of every model at one horizon."""

    def __init__(
        self, ladder: Ladder, shape: Shape, horizon: float, rtol: float | None, shelf: Shelf | None = None
    ) -> None:
        self.solver, self.horizon = Solver(ladder, shape, tolerance(rtol, 1e-5), shelf), horizon
        origin, self._first_solved = self._least()
        super().__init__("value at risk", self.solver.rtol, origin, -horizon * flatten(ladder.profit, shape))
        # A period may pass with no claim at all.
        any_claim = np.log(-np.expm1(-horizon * np.exp(ladder.log_intensity(np.zeros(shape)))))
        self._log_over_origin = flatten(np.where(ladder.drift > 0, 0.0, any_claim), shape)
        self._bare = origin <= -horizon * flatten(ladder.total_rate, shape) * (1 - 1e-12)
        knots = stack_points(ladder.knots, shape=shape)
        smallest = np.where(_all_exceed(ladder, knots * (1 - 1e-12)), knots, 0.0).max(axis=0, initial=0.0)
        self.next = origin + self._bare * flatten(smallest, shape)

    def _least(self) -> Floats:
        def work(exponent: Exponent, rows: Indices) -> Solution:
            return Solution.exact(least_losses(exponent, rows, self.horizon, self._log_transform).T)

        return self.solver.map(work, np.arange(self.solver.count)).log_value.T

    def _log_transform(self, exponent: Exponent, rows: Indices, s: Complexes, excess: Complexes) -> Complexes:
        """log E exp(−s Y), given κ(s) − base."""
        return np.asarray(self.horizon * s * (exponent.base[rows, None] + excess))

    @cached_property
    def _ripples(self) -> Floats:
        """The frequency and the coherence of a lattice that the loss keeps to, shaped (2, models)."""

        def work(exponent: Exponent, rows: Indices) -> Solution:
            horizon = np.full(rows.size, self.horizon)
            return Solution.exact(np.column_stack(find_ripples(exponent, rows, horizon)[:2]))

        return self.solver.map(work, np.arange(self.solver.count)).log_value.T

    def _grain(self, rows: Indices, distance: Floats) -> tuple[Floats, Floats]:
        """The terms that resolve the lattice's steps, and the relative error of smoothing them away where none do."""
        frequency, coherence = self._ripples[:, rows]
        error = np.where(coherence > 0, np.pi * coherence / frequency / distance, 0.0)
        terms = 2.2 * frequency / (2 * np.pi) * PERIOD * distance
        resolved = (error > self.solver.rtol / 2) & (terms <= _MOST_TERMS / 2)
        return np.where(resolved, terms, 0.0), np.where(resolved, 0.0, error)

    def beyond(self, rows: Indices, x: Floats, log_floor: Floats | float) -> Solution:
        return self._beyond(rows, x, log_floor, integrated=False)

    def stop_loss(self, rows: Indices, x: Floats, log_floor: Floats) -> Solution:
        return self._beyond(rows, x, log_floor, integrated=True)

    def guess(self, rows: Indices, log_tail: Floats) -> Floats:
        ladder = self.solver.pick(rows)
        size = flatten(ladder.sizes.max(axis=0), rows.shape)
        rare = (
            np.log(self.horizon) + ladder.log_intensity(size * 2.0 ** np.arange(-1.0, 40.0)[:, None])
            < log_tail
        )
        jump = size * 2.0 ** (np.sum(~rare, axis=0) - 1.5)
        bulk = -self.horizon * ladder.premium_less_layer(1.5 * jump) - self.origin[rows]
        return np.asarray(jump + 1.2 * np.maximum(bulk, 0.0))

    def _error(self, rows: Indices, distance: Floats, log_tail: Floats, error: Floats) -> Floats:
        return np.maximum(super()._error(rows, distance, log_tail, error), self._grain(rows, distance)[1])

    def _beyond(self, rows: Indices, x: Floats, log_floor: Floats | float, integrated: bool) -> Solution:
        origin, mean = self.origin[rows], self.mean[rows]
        distance, floor = x - origin, np.broadcast_to(log_floor, rows.shape)
        powers = np.ceil(np.log2(np.maximum(self._grain(rows, distance)[0], 1.0))).astype(int)

        def work(exponent: Exponent, rows: Indices, jobs: Indices) -> Solution:
            top = distance[jobs]
            prepare(exponent, rows, top, top)

            def transform(line: Line) -> tuple[Complexes, Floats]:
                own, job, s = rows[line.jobs], jobs[line.jobs, None], line.s
                excess = exponent.excess(own, s, line.reach, evenly_spaced=True)
                log_mgf = self._log_transform(exponent, own, s, excess) + s * origin[job]
                values = -np.expm1(log_mgf) / s
                rounding = np.abs(values) + self.horizon * np.abs(excess) * np.exp(log_mgf.real)
                if integrated:
                    return (mean[job] - origin[job] - values) / s, rounding / np.abs(s)
                return values, rounding

            least = 2 ** int(powers[jobs[0]])
            return invert_each(
                transform, top, 0 * top, exponent.rtol, floor[jobs], most_terms=_MOST_TERMS, least_terms=least
            )

        log_sf = np.where(x < origin, 0.0, self._log_over_origin[rows])
        solution = Solution.exact(np.log(mean - x) if integrated else log_sf)
        # Under the smallest claim the survival function is flat. A series would ripple about it, and a search for a
        # level just past the chance of no claim would run down to the origin.
        flat = (
            self._bare[rows]
            & _all_exceed(self.solver.pick(rows), np.maximum(distance, 0.0))
            & (not integrated)
        )
        solved = (x > self._first_solved[rows]) & ~flat
        # The few jobs that need a long series must not make all the others sum one.
        for power in np.unique(powers[solved]):
            jobs = np.flatnonzero(solved & (powers == power))
            solution.put(jobs, self.solver.map(work, rows[jobs], jobs))
        return solution
