"""One model, made ready to be followed path by path.

Jumps that are small beside the present surplus are not drawn one by one. A drift, a Brownian motion and jumps
of the cutoff's size stand in for them, with the same first three cumulants. The cutoff follows the surplus, so
it vanishes as ruin nears, and each doubling of the surplus costs about as many steps as the last.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estruin._support.arrays import Floats, Mask, take
from estruin.levy.ladder import Ladder
from estruin.levy.parts import Part
from estruin.ruin.losses import Losses
from estruin.ruin.simulation.jumps import Jumps
from estruin.ruin.simulation.kernels import Bands, walk

#: The cutoff is this share of the lower edge of the surplus's band, and each band is twice as high as the last.
CUTOFF = 1 / 16
#: Within a horizon the cutoff stays low enough for this many jumps to be drawn.
_LEAST_JUMPS = 128
#: Finitely many jumps are all drawn, unless a cutoff leaves less than this share of them.
_SAVING = 1 / 4
#: The bands reach this many octaves below the smallest amount that matters, and above the unit.
_FINEST, _HIGHEST = 40, 300
#: Every path stops here, at the latest.
TOP = 2.0**_HIGHEST
#: The cutoff falls no further once the small jumps have this share of the true Brownian variance.
_DROWNED = 1e-4


@dataclass(frozen=True, eq=False)
class Motion:
    """The surplus in multiples of `unit`: premium·t + a Brownian motion + gains − losses."""

    unit: float
    premium: float
    variance: float
    losses: Jumps
    gains: Jumps
    #: The lowest band ends at 2 to this power.
    lowest: int
    #: How fast the surplus rises between its jumps. It is inf if the path has unbounded variation.
    slope: float

    @classmethod
    def of(cls, process: Losses, model: int, capitals: Floats) -> "Motion":
        """That model of `process`, resolved finely enough for each of the capitals."""
        ladder = take(process.ladder, model, process.shape)
        income = None if process.income is None else take(process.income, model, process.shape)
        gains: list[Part] = [] if income is None else [income]
        losses = [part for part in ladder.parts if Ladder.of(part).sizes.size]
        sizes = Ladder.of(*losses, *gains).sizes
        unit = float(ladder.sizes.max())
        amounts = np.concatenate([sizes, capitals]) / unit
        lowest = max(math.floor(np.log2(amounts[amounts > 0].min())), -_HIGHEST // 3) - _FINEST

        def jumps(parts: Sequence[Part]) -> Jumps:
            whole = Ladder.of(*parts)
            return Jumps.of(whole, unit, reach(whole, unit, lowest)) if parts else Jumps.none()

        premium, variance = float(ladder.premium) / unit, 2 * float(ladder.drift) / unit**2
        return cls(
            unit, premium, variance, jumps(losses), jumps(gains), lowest, float(ladder.total_rate) / unit
        )

    def cumulant(self, theta: float) -> float:
        """log E exp(−theta × a year's change of the surplus)."""
        steady = theta * (theta * self.variance / 2 - self.premium)
        return steady + self.losses.cumulant(theta) + self.gains.cumulant(-theta)

    def tilted(self, theta: float) -> "Motion":
        """The motion under which a path is exp(−theta × its gain) times as likely, but for a constant."""
        premium = self.premium - theta * self.variance
        return replace(
            self, premium=premium, losses=self.losses.tilted(theta), gains=self.gains.tilted(-theta)
        )

    def mirrored(self) -> "Motion":
        """The motion upside down."""
        return replace(self, premium=-self.premium, slope=-self.slope, losses=self.gains, gains=self.losses)

    def without_losses_above(self, node: int) -> "Motion":
        return replace(self, losses=self.losses.up_to(node))

    def usual_growth(self) -> tuple[Floats, Floats]:
        """Gains that double, and the years that the surplus usually takes to make them, which may be inf."""
        years = np.where(self._pace > 0, self._edges / self._pace, np.inf)
        return self._edges, np.minimum.accumulate(years[::-1])[::-1]

    @cached_property
    def _edges(self) -> Floats:
        return np.asarray(2.0 ** np.arange(self.lowest, _HIGHEST + 1), dtype=np.float64)

    @cached_property
    def _pace(self) -> Floats:
        """The yearly profit if every jump were capped at each edge."""
        gains, losses = (jumps.capped_mean(self._edges) for jumps in (self.gains, self.losses))
        return np.asarray(self.premium + gains - losses, dtype=float)

    @cached_property
    def _later_ruin(self) -> Floats:
        """A generous estimate of the probability of ruin ever from each edge.

        While the surplus doubles, one loss of half its size may come, or many small ones may outrun its growth.
        """
        edges, down, pace = self._edges, self.losses, self._pace
        variance = down.moments_below(down.node(edges))[1]
        risk = np.exp(down.levels[down.node(edges / 2)]) * edges / pace
        risk += np.exp(-pace * edges / (variance + self.variance))
        risk = np.where(pace > 0, risk, 1.0)
        # Above the last edge the risks go on falling as they did.
        risk[-1] = risk[-1] / max(1 - (risk[-1] / risk[-11]) ** 0.1, 0.0) if risk[-1] > 0 else 0.0
        return np.fmin(np.cumsum(risk[::-1])[::-1], 1.0)

    def safe_level(self, capital: float, allowed: float) -> tuple[float, float]:
        """A surplus above the capital from which ruin has at most the `allowed` chance, and that chance."""
        safe = np.flatnonzero((self._later_ruin <= allowed) & (self._edges > 2 * capital))
        edge = safe[0] if safe.size else -1
        return float(self._edges[edge]), float(self._later_ruin[edge])

    def bands(self, horizon: float, top: float = TOP) -> Bands:
        """The motion in each band below `top`. The lowest band is open below, and only overflow limits its steps."""
        edges = self._edges
        cutoff = CUTOFF * edges
        rate = _rate_with(self.losses, cutoff) + _rate_with(self.gains, cutoff)
        if horizon < np.inf:
            coarsest = np.minimum(np.arange(edges.size), _last_of_run(rate * horizon >= _LEAST_JUMPS))
            cutoff, rate = cutoff[coarsest], rate[coarsest]

        drift, (replaced, smoothed) = np.full(edges.size, self.premium), np.zeros((2, edges.size))
        rates, levels = [], []
        for sign, jumps in ((-1, self.losses), (1, self.gains)):
            whole = jumps.countable & (_SAVING * np.exp(jumps.levels[0]) <= rate)
            whole[0] |= jumps.countable
            nodes = np.where(whole, 0, jumps.node(cutoff))
            mean, variance, third = jumps.moments_below(nodes)
            if not jumps.rough:
                # Such jumps cannot take the surplus below 0 at once, as a Brownian motion would.
                variance[0] = third[0] = 0.0
            drift += sign * (mean - third / cutoff**2)
            replaced += variance
            smoothed += np.maximum(variance - third / cutoff, 0.0)
            rates += [np.exp(jumps.levels[nodes]), third / cutoff**3]
            levels.append(jumps.levels[nodes])

        variance = self.variance + smoothed
        # A step must not carry the surplus so far down that its cutoff is too coarse, or far past its band.
        step = np.minimum((edges / 6) ** 2 / variance, edges * np.where(drift < 0, 0.25, 2.0) / np.abs(drift))
        first = _last_of_run(replaced <= _DROWNED * self.variance)
        last = max(int(np.searchsorted(edges, top)), first + 1)
        step[first] = min(TOP / abs(drift[first]), TOP**2 / variance[first])
        if self.slope == 0:
            # With no premium, the table's small error in the mean must not carry a surplus of 0 into ruin.
            drift[first] = max(drift[first], 0.0)
        kept = slice(first, last)
        return Bands(
            np.concatenate([[-np.inf], edges[first + 1 : last], [top]]),
            drift[kept],
            np.sqrt(variance[kept]),
            step[kept],
            cutoff[kept],
            np.cumsum(np.column_stack(rates)[kept], axis=1),
            np.column_stack(levels)[kept],
        )

    def free_band(self, horizon: float) -> Bands:
        """One band for every surplus, as coarse as the horizon allows: for paths that ruin does not stop."""
        coarsest = Bands(*(column[-1:] for column in self.bands(horizon)))
        return coarsest._replace(edges=np.array([-np.inf, np.inf]), longest_step=np.array([np.inf]))

    def follow(
        self,
        bands: Bands,
        starts: Floats,
        horizon: Floats | float,
        generator: np.random.Generator,
        *,
        barrier: float = 0.0,
        sharp_low: bool = False,
    ) -> Floats:
        """The outcome of a path from each start; see `kernels.walk`."""
        outcomes = np.empty((starts.size, 4))
        tables = self.losses.table, self.gains.table
        horizons = np.full(starts.size, horizon, dtype=float)
        walk(generator, bands, *tables, starts, horizons, barrier, sharp_low, outcomes, np.empty((0, 3)))
        return outcomes


def _rate_with(jumps: Jumps, cutoff: Floats) -> Floats:
    """How many jumps a year each cutoff leaves to be drawn."""
    nodes = jumps.node(cutoff)
    return np.asarray(np.exp(jumps.levels[nodes]) + jumps.moments_below(nodes)[2] / cutoff**3)


def _last_of_run(holds: Mask) -> int:
    """The last place up to which `holds` is true throughout, or 0."""
    return max(int(np.argmin(np.append(holds, False))) - 1, 0)


def reach(jumps: Ladder, unit: float, lowest: int) -> range:
    """The octaves that a table of these jumps must span."""
    decay = float(jumps.order.decay)
    first = lowest + int(math.log2(CUTOFF))
    octaves = np.arange(first, min(900, 990 - math.ceil(math.log2(unit))))
    if 0 < decay < np.inf:
        # A tilt may cancel the exponential factor of the tail, and leave a power.
        return range(first, max(math.ceil(math.log2(1e8 / (decay * unit))), 2))
    levels = jumps.log_intensity(unit * 2.0**octaves)
    alive = octaves[levels > levels[0] - (700 if decay == 0 else 1e4)]
    return range(first, max(int(alive[-1]), 0) + 2)
