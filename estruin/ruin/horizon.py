"""Ruin within a horizon, by inverting its Laplace transform in both capital and time.

With L(s) = s κ(s) the Laplace exponent of the surplus and Φ(δ) the root of L = δ in the right half plane,
the transform in capital of E exp(−δ τ) is (κ(s) − κ(Φ(δ)))/(L(s) − δ). It needs no net profit and no finite mean.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import elementwise

from estruin._arrays import Floats, Indices
from estruin.ruin import ultimate
from estruin.ruin.exponent import Exponent
from estruin.ruin.inversion import PERIOD, Line, Solution, first_terms, invert, windows
from estruin.ruin.kernels import Complexes, Table, sum_over_time

#: Relative accuracy is owed for probabilities above this.
FLOOR = 1e-6
#: The period of the series in time, in horizons. A long one keeps rounding errors from being magnified.
_TIME_PERIOD = 6.0
_ANGLE = 2 * np.pi / _TIME_PERIOD
_MOST_TERMS = 2**15


class Horizons:
    """Cases, each a row of the exponent with a horizon of its own. They keep their roots Φ between calls."""

    def __init__(self, exponent: Exponent, rows: Indices, horizon: Floats) -> None:
        self.exponent, self.rows, self.period = exponent, rows, _TIME_PERIOD * horizon
        # The probability at seven horizons leaks in, and it may be 1 where the one wanted is at the floor.
        self._damping = np.log(1 / (exponent.rtol * FLOOR)) + 2
        self._first_terms = first_terms(_ANGLE, exponent.rtol)
        self._real_root = self._solve_real(self._damping / self.period)
        exponent.cover(rows, 1 / self._real_root, 45 / self._real_root)
        self._solved_on: Table | None = None
        self._solved: dict[int, Complexes] = {}

    def probability(
        self,
        cases: Indices,
        top: Floats,
        ratios: Floats = ultimate.ALONE,
        *,
        later: bool = False,
        log_floor: Floats | float = np.log(FLOOR),
    ) -> Solution:
        """P(ruin within the horizon) at the capitals `top` × `ratios`, or with `later` P(ruin, but after it)."""
        exponent, rows = self.exponent, self.rows[cases]
        ultimate.prepare(exponent, rows, top * ratios.min(), top)

        def transform(line: Line) -> tuple[Complexes, Floats]:
            excess = exponent.excess(rows[line.jobs], line.s, line.reach, evenly_spaced=True)
            surplus = line.s * (exponent.base[rows[line.jobs], None] + excess)
            rates, at_root, weights = self._time_series(cases[line.jobs], line.doublings)
            values = sum_over_time(excess, surplus, at_root, rates, weights)
            if later:
                ever = np.where(exponent.profitable[rows[line.jobs], None], excess / surplus, 1 / line.s)
                values = 2 * weights.real.sum(axis=1)[:, None, None] * ever - values
            first = (excess - at_root[:, :1]) / (surplus - rates[:, :1])
            return values, np.abs(first) * np.abs(weights[0]).sum()

        tilt = exponent.tilt(rows, PERIOD * top)
        return invert(
            transform, top, ratios, tilt, rtol=exponent.rtol, log_floor=log_floor, most_terms=_MOST_TERMS
        )

    def at_zero(self, cases: Indices, later: bool = False) -> Solution:
        """The same with no capital, where E exp(−δ τ) is 1 − κ(Φ(δ))/κ(∞)."""
        exponent, rows = self.exponent, self.rows[cases]
        total, base = exponent.total_rate[rows, None], exponent.base[rows, None]
        killing = np.where(exponent.profitable[rows, None], base, 0.0)

        def transform(jobs: Indices, rate: Complexes, excess: Complexes) -> Complexes:
            part = excess + (base - killing)[jobs] if later else (total - base)[jobs] - excess
            return np.where(np.isinf(total[jobs]), 0.0 if later else 1.0, part / total[jobs])

        return self.invert_in_time(cases, transform)

    def invert_in_time(
        self, cases: Indices, transform: Callable[[Indices, Complexes, Complexes], Complexes]
    ) -> Solution:
        """The function of time whose transform, times δ, is ``transform(jobs, δ, κ(Φ(δ)) − base)``."""
        value, error = np.zeros(cases.size), np.zeros(cases.size)
        waiting, doublings = np.arange(cases.size), 0
        while waiting.size and self._first_terms << doublings <= _MOST_TERMS:
            rates, at_root, weights = self._time_series(cases[waiting], doublings)
            sums = 2 * np.einsum("wk,jk->wj", weights, transform(waiting, rates, at_root)).real
            value[waiting], error[waiting] = np.maximum(sums[0], 0.0), 3 * np.abs(sums - sums[0]).max(axis=0)
            waiting, doublings = (
                np.flatnonzero(error > self.exponent.rtol * np.maximum(value, FLOOR)),
                doublings + 1,
            )
        return Solution(np.log(value), np.log(error))

    def _time_series(self, cases: Indices, doublings: int) -> tuple[Complexes, Complexes, Complexes]:
        """The rates δ, the values κ(Φ(δ)) − base, and the weights that sum a series in time."""
        if self._solved_on is not self.exponent.table:
            # The two sides of the ratio cancel at s = Φ(δ) only if they come from the very same table.
            self._solved_on, self._solved = self.exponent.table, {}
        terms = self._first_terms << doublings
        scaled = self._damping + 1j * np.pi * (2 * np.arange(terms) + 1)
        rates = scaled / self.period[cases, None]
        new = np.array(
            [case for case in np.unique(cases) if len(self._solved.get(case, ())) < terms], dtype=np.intp
        )
        if new.size:
            self._solved.update(
                zip(new, self._solve_complex(new, scaled / self.period[new, None]), strict=True)
            )
        at_root = np.array([self._solved[case][:terms] for case in cases])
        return rates, at_root, windows(terms, _ANGLE) * np.exp(scaled / _TIME_PERIOD) / scaled

    def _solve_real(self, rate: Floats) -> Floats:
        """Φ at one positive rate for each case."""
        exponent, rows = self.exponent, self.rows
        start = 1 / exponent.size[rows]
        # κ rises, so the root lies between this start and rate/κ(start), if that is positive.
        other = rate / exponent.with_slope(rows, start, 45 / start)[0]
        other = np.where((other > 0) & np.isfinite(other), other, start)
        low, high = np.minimum(start, other) / 1.1, np.maximum(start, other) * 1.1
        exponent.cover(rows, 1 / high, 45 / low)

        def gap(log_s: Floats, cases: Indices) -> Floats:
            s, chosen = np.exp(log_s.ravel()), np.broadcast_to(cases, log_s.shape).ravel().astype(np.intp)
            exponent.cover(rows[chosen], 1 / s, 45 / s)
            surplus = s * exponent.with_slope(rows[chosen], s, 45 / s)[0]
            return np.asarray(np.arcsinh(surplus / rate[chosen]) - np.arcsinh(1.0)).reshape(log_s.shape)

        cases = (np.arange(rows.size),)
        bracket = elementwise.bracket_root(
            gap, np.log(low), np.log(high), xmin=np.log(low), args=cases, maxiter=8
        )
        return np.exp(elementwise.find_root(gap, bracket.bracket, args=cases, tolerances={"fatol": 1e-3}).x)

    def _solve_complex(self, cases: Indices, rates: Complexes) -> Complexes:
        """κ(Φ(δ)) − base at the given rates, or NaN where the root is not found.

        From the real root p, L(p + z) − L(p) is z times a Bernstein function. Its logarithm is nearly linear in
        log z, so the secant method converges from anywhere in a few steps.
        """
        exponent, rows, origin = self.exponent, self.rows[cases], self._real_root[cases, None]
        base, reach = exponent.base[rows, None], 50 / origin[:, 0]
        at_origin, slope = (part[:, None] for part in exponent.with_slope(rows, origin[:, 0], reach))
        rise = rates - origin * at_origin
        log_z = np.log(rise / (at_origin + origin * slope))
        previous, previous_gap = log_z.copy(), np.full(rates.shape, np.nan + 0j)
        found, active = np.full(rates.shape, np.nan + 0j), np.arange(cases.size)
        for _ in range(60):
            z = np.exp(log_z[active])
            s = origin[active] + z
            excess = exponent.excess(rows[active], s, reach[active])
            miss = s * (base[active] + excess) - rates[active]
            gap = np.log1p(miss / rise[active])
            gradient = (gap - previous_gap[active]) / (log_z[active] - previous[active])
            step = -gap / np.where(np.isfinite(gradient) & (gradient != 0), gradient, 1.2)
            # κ(Φ) = δ/Φ. One more step, taken in that form, costs no evaluation and reaches full precision.
            close = (np.abs(step) < 1e-10) & np.isnan(found[active])
            change = miss / s + (base[active] + excess) * z * step / s
            found[active] = np.where(close, excess - change, found[active])
            previous[active], previous_gap[active] = log_z[active], gap
            moved = log_z[active] + step / np.maximum(np.abs(step), 1.0)
            limit = np.pi / 2 + 0.05 * np.minimum(origin[active] / np.exp(moved.real), 1.0)
            log_z[active] = moved.real + 1j * np.clip(moved.imag, -limit, limit)
            active = active[np.isnan(found[active]).any(axis=1)]
            if not active.size:
                break
        return found
