"""The loss Y at the end of a period, claims less premium: its value at risk and its expected shortfall.

E exp(−s Y) is exp(t s κ(s)). The loss is counted from an origin that it is all but sure to exceed, so that the
inversion resolves its spread however many claims there are.
"""

import math
from functools import cached_property

import numpy as np

from estruin._support.arrays import Floats, Indices, Shape, flatten
from estruin._support.roots import falls_to
from estruin.levy.ladder import Ladder
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import PERIOD, Line, Solution, invert
from estruin.ruin.exact.kernels import Complexes
from estruin.ruin.exact.ripples import find_ripples
from estruin.ruin.exact.solver import Solver, check_accuracy, tolerance
from estruin.ruin.exact.ultimate import ALONE, prepare

#: The log probabilities of a loss below the origin, and below the first point solved. Nearer to the origin, the
#: series would magnify what lies below it.
_NEVER = np.array([-55.0, -30.0])
_MOST_TERMS = 2**15
#: With that many terms, a jump is felt up to this relative distance.
_BLUR = 3e-3


class FinalLoss:
    """The loss of every model at one horizon."""

    def __init__(self, ladder: Ladder, shape: Shape, horizon: float, rtol: float | None) -> None:
        self.solver, self.horizon = Solver(ladder, shape, tolerance(rtol, 1e-5)), horizon
        self.mean = -horizon * flatten(ladder.profit, shape)

    @property
    def origin(self) -> Floats:
        return np.asarray(self._least[0])

    @cached_property
    def _least(self) -> Floats:
        """The losses at the two levels of `_NEVER`, by Chernoff's bound, and no less than minus the premium."""

        def work(exponent: Exponent, rows: Indices) -> Solution:
            unit = np.maximum(exponent.size[rows], np.sqrt(exponent.drift[rows] * self.horizon))
            s = 2.0 ** np.arange(-14.0, 7.0) / unit[:, None]
            exponent.cover(rows, 1 / s[:, -1], 45 / s[:, 0])
            kappa = exponent.base[rows, None] + exponent.excess(rows, s.astype(complex), 45 / s[:, 0]).real
            bound = np.max(_NEVER[:, None, None] / s - self.horizon * kappa, axis=2)
            return Solution.exact(np.maximum(bound, -self.horizon * exponent.total_rate[rows]).T)

        return self.solver.map(work, np.arange(self.solver.count)).log_value.T

    @cached_property
    def _ripples(self) -> Floats:
        """The frequency and the coherence of a lattice that the loss keeps to, shaped (2, models)."""

        def work(exponent: Exponent, rows: Indices) -> Solution:
            return Solution.exact(
                np.column_stack(find_ripples(exponent, rows, np.full(rows.size, self.horizon))[:2])
            )

        return self.solver.map(work, np.arange(self.solver.count)).log_value.T

    def _grain(self, rows: Indices, distance: Floats) -> tuple[Floats, Floats]:
        """The terms that resolve the lattice's steps, and the relative error of smoothing them away where none do."""
        frequency, coherence = self._ripples[:, rows]
        error = np.where(coherence > 0, np.pi * coherence / frequency / distance, 0.0)
        terms = 2.2 * frequency / (2 * np.pi) * PERIOD * distance
        resolved = (error > self.solver.rtol / 2) & (terms <= _MOST_TERMS / 2)
        return np.where(resolved, terms, 0.0), np.where(resolved, 0.0, error)

    def survival(self, rows: Indices, x: Floats, log_floor: Floats | float) -> Solution:
        """P(Y > x)."""
        return self._beyond(rows, x, np.broadcast_to(log_floor, rows.shape), None)

    def stop_loss(self, rows: Indices, x: Floats, log_floor: Floats) -> Solution:
        """E max(Y − x, 0), for models of finite mean."""
        return self._beyond(rows, x, log_floor, self.mean[rows] - self.origin[rows])

    def guess(self, rows: Indices, log_tail: Floats) -> Floats:
        """About the quantile, counted from the origin."""
        ladder = self.solver.pick(rows)
        size = flatten(ladder.sizes.max(axis=0), rows.shape)
        rare = (
            np.log(self.horizon) + ladder.log_intensity(size * 2.0 ** np.arange(-1.0, 40.0)[:, None])
            < log_tail
        )
        jump = size * 2.0 ** (np.sum(~rare, axis=0) - 1.5)
        bulk = -self.horizon * ladder.premium_less_layer(1.5 * jump) - self.origin[rows]
        return np.asarray(jump + 1.2 * np.maximum(bulk, 0.0))

    def value_at_risk(self, levels: Floats) -> Floats:
        """Shaped (models, levels)."""
        count = self.solver.count
        rows, log_tail = np.repeat(np.arange(count), levels.size), np.tile(np.log1p(-levels), count)
        result, ladder = self.origin[rows], self.solver.pick(rows)
        # A period may pass with no claim at all.
        any_claim = np.log(-np.expm1(-self.horizon * np.exp(ladder.log_intensity(0 * log_tail))))
        jobs = np.flatnonzero((any_claim > log_tail) | (ladder.drift > 0))
        rows, log_tail, error = rows[jobs], log_tail[jobs], np.zeros(jobs.size)

        def log_survival(active: Indices, distance: Floats) -> Floats:
            solution = self.survival(rows[active], self.origin[rows[active]] + distance, log_tail[active] - 3)
            error[active] = solution.error(log_tail[active])
            return solution.log_value

        result[jobs] += falls_to(log_survival, log_tail, self.guess(rows, log_tail), self.solver.rtol / 10)
        rough = np.flatnonzero(error > self.solver.rtol)
        if rough.size:
            # At an atom of the loss the probability is far off, but the quantile is pinned between its two sides.
            distance = (result[jobs] - self.origin[rows])[rough]
            below, above = (log_survival(rough, distance * (1 + side * _BLUR)) for side in (-1, 1))
            pinned = (below > log_tail[rough] + 0.01) & (above < log_tail[rough] - 0.01)
            error[rough] = np.where(pinned, _BLUR / 10, np.maximum(error[rough], _BLUR))
        error = np.maximum(error, self._grain(rows, result[jobs] - self.origin[rows])[1])
        check_accuracy("value at risk", error, self.solver.rtol)
        return result.reshape(count, levels.size)

    def expected_shortfall(self, levels: Floats) -> Floats:
        """Shaped (models, levels). It is the value at risk plus the stop-loss beyond it, over 1 − level."""
        quantiles = self.value_at_risk(levels)
        result = np.where(np.isnan(quantiles), np.nan, np.inf)
        rows, columns = np.nonzero(np.isfinite(quantiles) & np.isfinite(self.mean)[:, None])
        quantile, log_tail = quantiles[rows, columns], np.log1p(-levels[columns])
        log_floor = np.log(quantile - self.origin[rows]) + log_tail - math.log(100)
        excess = self.stop_loss(rows, quantile, log_floor)
        check_accuracy("expected shortfall", excess.error(log_floor), self.solver.rtol)
        result[rows, columns] = quantile + np.exp(excess.log_value - log_tail)
        return result

    def _beyond(self, rows: Indices, x: Floats, log_floor: Floats, mean: Floats | None) -> Solution:
        def work(
            exponent: Exponent,
            rows: Indices,
            top: Floats,
            origin: Floats,
            log_floor: Floats,
            terms: Floats,
            *mean: Floats,
        ) -> Solution:
            prepare(exponent, rows, top, top)

            def transform(line: Line) -> tuple[Complexes, Floats]:
                jobs, s = line.jobs, line.s
                excess = self.horizon * s * exponent.excess(rows[jobs], s, line.reach, evenly_spaced=True)
                log_mgf = excess + s * (self.horizon * exponent.base[rows[jobs]] + origin[jobs])[:, None]
                values = -np.expm1(log_mgf) / s
                rounding = np.abs(values) + np.abs(excess / s) * np.exp(log_mgf.real)
                return (
                    ((mean[0][jobs, None] - values) / s, rounding / np.abs(s)) if mean else (values, rounding)
                )

            rtol, floor = exponent.rtol, log_floor[:, None]
            least = 2 ** math.ceil(math.log2(max(terms.max(), 1.0)))
            return invert(
                transform,
                top,
                ALONE,
                0 * top,
                rtol=rtol,
                log_floor=floor,
                most_terms=_MOST_TERMS,
                least_terms=least,
            ).at((..., 0))

        origin = self.origin[rows]
        solution = Solution.exact(np.zeros(rows.size) if mean is None else np.log(self.mean[rows] - x))
        jobs = x > self._least[1, rows]
        arrays = (
            x - origin,
            origin,
            log_floor,
            self._grain(rows, x - origin)[0],
            *(() if mean is None else (mean,)),
        )
        solution.put(jobs, self.solver.map(work, rows[jobs], *(array[jobs] for array in arrays)))
        return solution
