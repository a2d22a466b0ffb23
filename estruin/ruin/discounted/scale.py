"""The scale function W, and the dividends under a barrier.

W has the transform 1/((s − Φ) κ(s)), where κ is the killed ladder's exponent. So it is exp(Φ x) convolved with that
ladder's renewal measure V, and its slope is Φ W + V′.
"""

import numpy as np

from estruin._support.arrays import Complexes, Floats, Indices, flatten, take
from estruin.ruin.exact import ultimate
from estruin.ruin.exact.curve import WIDEST, check_capital
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import PERIOD, Line, Solution, bands, invert
from estruin.ruin.exact.solver import Solver, check_accuracy, tolerance
from estruin.ruin.losses import Losses


def scale_band(
    exponent: Exponent, rows: Indices, top: Floats, ratios: Floats, most_terms: int = ultimate.MOST_TERMS
) -> Solution:
    """W at `top` × `ratios`, shaped (jobs, ratios)."""
    ultimate.prepare(exponent, rows, top * ratios.min(), top)
    root = exponent.root[rows]

    def transform(line: Line) -> tuple[Complexes, Floats]:
        own = rows[line.jobs]
        # On this line the jumps are damped by Φ too.
        reach = 1 / (1 / line.reach + root[line.jobs] / 45)
        values = 1 / (exponent.base[own, None] + exponent.excess(own, line.s, reach, True))
        return values / (line.s - root[line.jobs, None]), np.abs(values / (line.s - root[line.jobs, None]))

    return invert(transform, top, ratios, -root, rtol=exponent.rtol, log_floor=-np.inf, most_terms=most_terms)


def slope_band(
    exponent: Exponent, rows: Indices, top: Floats, ratios: Floats, most_terms: int = ultimate.MOST_TERMS
) -> Solution:
    """W′ from the right, in the same way."""
    grown = scale_band(exponent, rows, top, ratios, most_terms).times(np.log(exponent.root[rows, None]))
    some, x, atom = take(exponent.ladder, rows), ratios[:, None] * top, 1 / exponent.total_rate[rows]
    tilt = exponent.tilt(rows, PERIOD * top)
    # V′ jumps with the ladder's density at each atom of the claims. That term is known, and is taken out.
    rate = np.exp(some.log_intensity(np.zeros(rows.size)))
    echo = np.where(np.isfinite(rate), atom**2, 0.0)
    known = np.exp(np.log(echo) + some.log_intensity(x) + tilt * x)

    def transform(line: Line) -> tuple[Complexes, Floats]:
        own, jobs = rows[line.jobs], line.jobs
        excess, base = exponent.excess(own, line.s, line.reach, True), exponent.base[own, None]
        # A constant adds nothing but rounding, and is nearly all of 1/κ where ruin is rare.
        rare = exponent.log_tail(own, top[jobs])[:, None] < np.log(base)
        values = np.where(rare, -excess / base, 1.0) / (base + excess)
        plain = exponent.plain_jumps(own, line.s, line.reach, np.zeros(own.size), True)
        return values + echo[jobs, None] * plain, np.abs(values) + echo[jobs, None] * np.abs(plain)

    floor = np.maximum(grown.log_value, -700.0)
    found = invert(
        transform,
        top,
        ratios,
        tilt,
        rtol=exponent.rtol,
        log_floor=floor,
        most_terms=most_terms,
        known=known.T,
    )
    return grown.plus(found)


class Scale:
    """Every model at one rate of discount. Results are shaped (models, points)."""

    def __init__(self, losses: Losses, discount: float, rtol: float | None) -> None:
        self.rtol, self.discount = tolerance(rtol, 1e-5), discount
        self.ladder, self.shape = losses.killed(discount, "The scale function"), losses.shape
        self.solver = Solver(self.ladder, self.shape, self.rtol / 3)
        self.size = flatten(self.ladder.sizes.max(axis=0), self.shape)

    @property
    def log_at_zero(self) -> tuple[Floats, Floats]:
        """W(0) and W′(0)."""
        ladder = self.ladder
        rate = np.exp(ladder.log_intensity(np.zeros(self.shape)))
        slope = np.where(np.isinf(rate), np.inf, (rate + self.discount) / ladder.total_rate**2)
        slope = np.where(ladder.drift > 0, 1 / ladder.drift, slope)
        return flatten(-np.log(ladder.total_rate), self.shape), flatten(np.log(slope), self.shape)

    def _solve(self, x: Floats, slope: bool) -> Solution:
        check_capital(x, self.size)
        positive = np.where(x > 0, np.maximum(x, self.size.max() / WIDEST), 0.0)

        def work(exponent: Exponent, rows: Indices, at_zero: Floats) -> Solution:
            solution = Solution.exact(np.where(x < 0, -np.inf, at_zero[:, None]))
            for top, members in bands(positive):
                found = (slope_band if slope else scale_band)(
                    exponent, rows, np.full(rows.size, top), positive[members] / top
                )
                solution.put((..., members), found)
            return solution

        return self.solver.map(work, np.arange(self.solver.count), self.log_at_zero[slope])

    def values(self, x: Floats) -> Floats:
        found = self._solve(x, slope=False)
        check_accuracy("scale function", found.error(), self.rtol)
        return np.exp(found.log_value)

    def dividends(self, capital: Floats, barrier: Floats) -> Floats:
        """W(u)/W′(b) under the barrier b. What starts above it is paid at once."""
        found = self._solve(np.minimum(capital, barrier), slope=False).over(self._solve(barrier, slope=True))
        check_accuracy(
            "value of the dividends", np.where(found.log_value == -np.inf, 0.0, found.error()), self.rtol
        )
        return np.asarray(np.exp(found.log_value) + np.maximum(capital - barrier, 0.0))
