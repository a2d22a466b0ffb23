"""Ruin within a horizon, by inverting its Laplace transform in both capital and time.

With L(s) = s κ(s) the Laplace exponent of the surplus and Φ(δ) the root of L = δ in the right half plane,
the transform in capital of E exp(−δ τ) is (κ(s) − κ(Φ(δ)))/(L(s) − δ). It needs no net profit and no finite mean.
"""

from collections.abc import Callable

import numpy as np

from estruin._support.arrays import Complexes, Floats, Indices, Mask, flatten, take
from estruin._support.roots import crossing
from estruin.ruin.exact import ultimate
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import ALONE, LOOSE, PERIOD, Line, Solution, first_terms, invert, windows
from estruin.ruin.exact.kernels import sum_over_time
from estruin.ruin.exact.ripples import find_ripples, rippling_share

#: Relative accuracy is owed for probabilities above this.
FLOOR = 1e-6
_LOG_FLOOR = np.log(FLOOR)
#: The period of the series in time, in horizons. A long one keeps rounding errors from being magnified.
TIME_PERIOD = 6.0
_ANGLE = 2 * np.pi / TIME_PERIOD
_FEW_TERMS = 512
_MOST_TERMS = 2**18
_MOST_PAIRS = 2**30


def real_root(exponent: Exponent, rows: Indices, rate: Floats, rtol: float) -> Floats:
    """Φ at a positive rate."""
    start = 1 / exponent.size[rows]
    # κ rises, so the root lies between this start and rate/κ(start), if that is positive.
    other = rate / exponent.with_slope(rows, start, 45 / start)[0]
    other = np.where((other > 0) & np.isfinite(other), other, start)
    low, high = np.minimum(start, other) / 1.1, np.maximum(start, other) * 1.1
    exponent.cover(rows, 1 / high, 45 / low)

    def gap(cases: Indices, s: Floats) -> Floats:
        exponent.cover(rows[cases], 1 / s, 45 / s)
        surplus = s * exponent.with_slope(rows[cases], s, 45 / s)[0]
        return np.asarray(np.arcsinh(surplus / rate[cases]) - np.arcsinh(1.0))

    return crossing(gap, np.sqrt(low * high), rtol)


class Horizons:
    """Cases, each a row of the exponent with a horizon of its own. They keep their roots Φ between calls."""

    def __init__(self, exponent: Exponent, rows: Indices, horizon: Floats) -> None:
        self.exponent, self.rows, self.period = exponent, rows, TIME_PERIOD * horizon
        # The probability at seven horizons leaks in, and it may be 1 where the one wanted is at the floor.
        self._damping = np.log(1 / (exponent.rtol * FLOOR)) + 2
        self._first_terms = first_terms(_ANGLE, exponent.rtol / 20)
        self._key = rows.tobytes(), horizon.tobytes()
        self._ripples = [find_ripples(exponent, rows, horizon, finest) for finest in (False, True)]
        # Where claims far exceed the premium, L rises so steeply that a rougher root would be of no use.
        self._real_root = exponent.derived(
            ("root", self._key), lambda: real_root(exponent, rows, self._damping / self.period, 1e-9)
        )
        exponent.cover(rows, 1 / self._real_root, 45 / self._real_root)

    def probability(
        self,
        cases: Indices,
        top: Floats,
        ratios: Floats = ALONE,
        *,
        later: bool = False,
        log_floor: Floats | float = _LOG_FLOOR,
    ) -> Solution:
        """P(ruin within the horizon) at the capitals `top` × `ratios`, or with `later` P(ruin, but after it)."""
        floor = np.broadcast_to(log_floor, (cases.size, ratios.size))
        exponent, rows = self.exponent, self.rows[cases]
        ultimate.prepare(exponent, rows, top * ratios.min(), top, log_floor=floor)
        # The sums of a few atoms leave a fine pattern of kinks, which short series all miss alike.
        rate = np.exp(take(exponent.ladder, rows).log_intensity(exponent.smallest_size[rows] / 2))
        few = (
            exponent.kinked(rows, top)
            & (rate * self.period[cases] < 30 * TIME_PERIOD)
            & (exponent.rtol < LOOSE)
        )

        def solve(jobs: Indices, points: Mask, terms: int, doublings: int) -> Solution:
            if few[jobs].any():
                terms, doublings = max(terms, _FEW_TERMS), max(doublings, 2)
            part = 1.0 if points.all() else ratios[points].max()
            where = cases[jobs], part * top[jobs], ratios[points] / part
            return self._in_capital(*where, later, floor[jobs][:, points], terms, doublings)

        return self._with_ripples(
            cases, solve, top, ratios, floor, rough=not later and exponent.rtol >= LOOSE
        )

    def _with_ripples(
        self,
        cases: Indices,
        solve: Callable[[Indices, Mask, int, int], Solution],
        top: Floats,
        ratios: Floats,
        log_floor: Floats,
        rough: bool = False,
    ) -> Solution:
        """Solve, and again with longer series where a ripple matters; one out of reach adds to the error.

        `solve` takes jobs, which of the capitals, the least terms in capital, and how often the terms in time are
        doubled. For a `rough` probability of ruin, the capitals that are too large to show a ripple are spared.
        """
        solution, exponent = solve(np.arange(cases.size), ratios > 0, 0, 0), self.exponent
        for ripples in self._ripples:
            if not ripples.height[cases].any():
                break
            rows, frequency, part = self.rows[cases], ripples.frequency[cases], np.ones(cases.size)
            ripple = Solution(solution.log_value, ripples.error(cases, solution.log_value))
            matters = ripple.error(log_floor) > exponent.rtol / 2
            if rough and (some := np.flatnonzero(matters.any(axis=1))).size:
                where = rows[some], self.period[cases[some]] / TIME_PERIOD, frequency[some]
                share = rippling_share(exponent, *where, top[some, None] * ratios, solution.log_value[some])
                ripple.log_error[some] += np.log(share)
                matters = ripple.error(log_floor) > exponent.rtol / 2
                # In a few steps, so that many jobs are solved together.
                part = 2 ** (np.ceil(2 * np.log2(np.where(matters, ratios, ratios.min()).max(axis=1))) / 2)
            pace = np.abs(flatten(take(exponent.ladder, rows).premium, cases.shape))
            lengths = np.stack([PERIOD * top * part, pace * self.period[cases] / self._first_terms])
            # The windows differ most at a little under half their length.
            powers = np.ceil(np.log2(np.maximum(2.2 * frequency / (2 * np.pi) * lengths, 1.0)))
            needs, rippled = np.vstack([powers, part]).T, matters.any(axis=1)
            for need in np.unique(needs[rippled], axis=0):
                jobs = np.flatnonzero(rippled & (needs == need).all(axis=1))
                terms, doublings, points = 2 ** int(need[0]), int(need[1]), ratios <= need[2] * (1 + 1e-9)
                if self._affordable(terms, doublings):
                    solution.put(np.ix_(jobs, points), solve(jobs, points, terms, doublings))
                else:
                    solution.log_error[jobs] = np.logaddexp(solution.log_error[jobs], ripple.log_error[jobs])
        return solution

    def _affordable(self, terms: int, doublings: int) -> bool:
        in_time = self._first_terms << doublings
        return max(terms, in_time) <= _MOST_TERMS and terms * in_time <= _MOST_PAIRS

    def _in_capital(
        self,
        cases: Indices,
        top: Floats,
        ratios: Floats,
        later: bool,
        log_floor: Floats,
        terms: int,
        doublings: int,
    ) -> Solution:
        exponent, rows = self.exponent, self.rows[cases]

        def transform(line: Line) -> tuple[Complexes, Floats]:
            excess = exponent.excess(rows[line.jobs], line.s, line.reach, evenly_spaced=True)
            surplus = line.s * (exponent.base[rows[line.jobs], None] + excess)
            rates, at_root, weights = self._time_series(cases[line.jobs], doublings + line.doublings)
            values = sum_over_time(excess, surplus, at_root, rates, weights)
            if later:
                ever = np.where(exponent.profitable[rows[line.jobs], None], excess / surplus, 1 / line.s)
                values = 2 * weights.real.sum(axis=1)[:, None, None] * ever - values
            first = (excess - at_root[:, :1]) / (surplus - rates[:, :1])
            return values, np.abs(first) * np.abs(weights[0]).sum()

        tilt = exponent.tilt(rows, PERIOD * top)
        return invert(
            transform,
            top,
            ratios,
            tilt,
            rtol=exponent.rtol,
            log_floor=log_floor,
            least_terms=terms,
            kinked=exponent.kinked(rows, top),
            most_terms=_MOST_TERMS,
            most_work=_MOST_PAIRS / (self._first_terms << doublings),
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

        def solve(jobs: Indices, _points: Mask, _terms: int, doublings: int) -> Solution:
            value, error, waiting = np.zeros((jobs.size, 1)), np.zeros((jobs.size, 1)), np.arange(jobs.size)
            while waiting.size and self._affordable(1, doublings):
                rates, at_root, weights = self._time_series(cases[jobs[waiting]], doublings)
                sums = 2 * np.einsum("wk,jk->wj", weights, transform(jobs[waiting], rates, at_root)).real
                value[waiting, 0], error[waiting, 0] = (
                    np.maximum(sums[0], 0.0),
                    3 * np.abs(sums - sums[0]).max(axis=0),
                )
                waiting = np.flatnonzero(error > self.exponent.rtol * np.maximum(value, FLOOR))
                doublings += 1
            return Solution(np.log(value), np.log(error))

        return self._with_ripples(
            cases, solve, np.zeros(cases.size), ALONE, np.full((cases.size, 1), _LOG_FLOOR)
        ).at((..., 0))

    def _time_series(self, cases: Indices, doublings: int) -> tuple[Complexes, Complexes, Complexes]:
        """The rates δ, the values κ(Φ(δ)) − base, and the weights that sum a series in time."""
        # The two sides of the ratio cancel at s = Φ(δ) only if they come from the very same table.
        solved: dict[int, Complexes] = self.exponent.derived(("roots", self._key), dict)
        terms = self._first_terms << doublings
        scaled = self._damping + 1j * np.pi * (2 * np.arange(terms) + 1)
        rates = scaled / self.period[cases, None]
        distinct = np.unique(cases)
        known = np.array([len(solved.get(case, ())) for case in distinct])
        for first in np.unique(known[known < terms]):
            new = distinct[known == first]
            for case, more in zip(
                new, self._solve_complex(new, scaled[first:] / self.period[new, None]), strict=True
            ):
                solved[case] = np.concatenate([solved.get(case, ()), more])
        at_root = np.array([solved[case][:terms] for case in cases])
        return rates, at_root, windows(terms, _ANGLE) * np.exp(scaled / TIME_PERIOD) / scaled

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
        near = 1e-10 if exponent.rtol < LOOSE else 1e-7
        for _ in range(60):
            z = np.exp(log_z[active])
            s = np.asarray(origin[active] + z, dtype=complex)
            excess = exponent.excess(rows[active], s, reach[active])
            miss = s * (base[active] + excess) - rates[active]
            gap = np.log1p(miss / rise[active])
            gradient = (gap - previous_gap[active]) / (log_z[active] - previous[active])
            step = -gap / np.where(np.isfinite(gradient) & (gradient != 0), gradient, 1.2)
            # κ(Φ) = δ/Φ. One more step, taken in that form, costs no evaluation and reaches full precision.
            rounding = 3e-15 * np.abs(s * base[active])
            close = ((np.abs(step) < near) | (np.abs(miss) < rounding)) & np.isnan(found[active])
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
