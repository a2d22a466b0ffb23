"""The barrier that pays the most dividends, which is where the scale function's slope is least."""

import math

import numpy as np

from estruin._support.arrays import Floats, Indices, stack_points, take
from estruin._support.roots import crossing
from estruin.ruin.discounted.scale import Scale, scale_band, slope_band
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import ALONE, Solution
from estruin.ruin.exact.solver import Solver, check_accuracy
from estruin.ruin.losses import Losses

#: The slope is scanned at these shares of each top, which grows by a factor of 4 from band to band.
_SHARES = 4.0 ** np.linspace(-1, 0, 17)[1:]
_MOST_TERMS = 2**11


def best_barrier(losses: Losses, discount: float, rtol: float | None) -> Floats:
    """For each model. The two lowest dips of a scan are refined, and the lower is set against a barrier of 0."""
    scale = Scale(losses, discount, rtol)
    step = math.sqrt(scale.rtol) / 3

    def work(exponent: Exponent, rows: Indices, at_zero: Floats) -> Solution:
        points, slopes = _scan(exponent, rows, at_zero)
        padded = np.pad(slopes, ((0, 0), (1, 1)), constant_values=np.inf)
        dips = np.where((slopes <= padded[:, :-2]) & (slopes < padded[:, 2:]), slopes, np.inf)
        best, least, error = np.zeros(rows.size), at_zero.copy(), np.zeros(rows.size)
        for place in np.argsort(dips, axis=1)[:, :2].T:
            # Between the points of the scan, a dip may be a little lower than it seems.
            dip = dips[np.arange(rows.size), place]
            jobs = np.flatnonzero((dip < least + 0.05) & ((place > 0) | (dip < least)))
            if jobs.size:
                barrier, slope, off = _refine(exponent, rows[jobs], points[jobs, place[jobs]], step)
                lower = slope < least[jobs]
                best[jobs[lower]], least[jobs[lower]], error[jobs[lower]] = (
                    barrier[lower],
                    slope[lower],
                    off[lower],
                )
        return Solution(best, error)

    solver = Solver(scale.ladder, scale.shape, max(scale.rtol / 100, 1e-11))
    barrier, error = solver.map(work, np.arange(solver.count), scale.log_at_zero[1])
    check_accuracy("optimal barrier", error, scale.rtol)
    return barrier


def _scan(exponent: Exponent, rows: Indices, at_zero: Floats) -> tuple[Floats, Floats]:
    """Barriers and their log slopes, up to where Φ W, which only rises and is under the slope, passes the least."""
    top = 1e-3 * np.minimum(exponent.smallest_size[rows], 1 / exponent.root[rows])
    points, slopes, least, jobs = [], [], at_zero.copy(), np.arange(rows.size)
    while jobs.size:
        top, found = 4 * top, np.full((rows.size, _SHARES.size), np.inf)
        found[jobs] = slope_band(exponent, rows[jobs], top[jobs], _SHARES, 256).log_value
        least = np.minimum(least, found.min(axis=1))
        points.append(top[:, None] * _SHARES)
        slopes.append(found)
        bound = scale_band(exponent, rows[jobs], top[jobs] * _SHARES[-2], ALONE, 256).log_value[:, 0]
        jobs = jobs[bound + np.log(exponent.root[rows[jobs]]) < least[jobs] - 1e-9]
    return np.hstack(points), np.hstack(slopes)


def _refine(exponent: Exponent, rows: Indices, near: Floats, step: float) -> tuple[Floats, Floats, Floats]:
    """The barrier at the dip, the log slope there, and the barrier's relative error."""
    shares, error = np.exp(step * np.arange(-2.0, 1.0)), np.zeros(rows.size)
    reach = _SHARES[-1] / _SHARES[-2]

    def gap(jobs: Indices, barrier: Floats) -> Floats:
        found = slope_band(exponent, rows[jobs], barrier / shares[1], shares, _MOST_TERMS)
        before, here, after = found.log_value.T
        bend = np.abs(before + after - 2 * here)
        # Errors that the three share do not move the dip, and only those of a kink differ.
        error[jobs] = np.where(
            found.error().max(axis=1) > exponent.rtol, found.error().max(axis=1) * step / bend, 0.0
        )
        inside = np.abs(np.log(barrier / near[jobs])) < np.log(reach)
        return np.where(
            inside, np.clip((after - before) / 2 * step / bend, -0.03, 0.03), np.log(barrier / near[jobs])
        )

    barrier = crossing(gap, near, step**2, near * reach**2)
    slope = slope_band(exponent, rows, barrier, ALONE, _MOST_TERMS).log_value[:, 0]
    # The slope drops at each atom of the claims, so the nearest on either side may be the dip itself.
    knots = stack_points(take(exponent.ladder, rows).knots, shape=rows.shape)
    for side in (knots <= barrier, knots > barrier) if len(knots) else ():
        apart = np.where(side, np.abs(np.log(knots / barrier)), np.inf)
        jobs = np.flatnonzero(apart.min(axis=0) < 2 * np.log(reach))
        if jobs.size:
            knot = knots[apart.argmin(axis=0)[jobs], jobs]
            there = slope_band(exponent, rows[jobs], knot, ALONE, _MOST_TERMS).log_value[:, 0]
            lower = there < slope[jobs]
            barrier[jobs[lower]], slope[jobs[lower]], error[jobs[lower]] = knot[lower], there[lower], 0.0
    return barrier, slope, error
