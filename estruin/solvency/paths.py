"""One year of own funds, path by path, for some draws of a posterior at any level of claims.

The largest claims are drawn one by one, and pass through the treaties. A drift, a Brownian motion and jumps of one size
stand in for the others, with the same first three cumulants. Ruin between two jumps comes from the Brownian bridge.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from estruin._support.arrays import Floats, Indices, Mask, quietly
from estruin.errors import InputError
from estruin.levy.ladder import Ladder
from estruin.levy.parts import Part
from estruin.reinsurance.layers import Programme, paid_on, terms_of
from estruin.ruin.treaty import retained

# Claims a year that are drawn singly, and the most that a layer may call for.
_DRAWN, _MOST_DRAWN = 24.0, 2000.0
# The most jumps a year that carry the others' skew, and the kurtosis that they may add.
_MOST_SKEWING, _KURTOSIS = 128.0, 0.002
_RATIO = 1.1


class Cells(NamedTuple):
    """Jumps sorted by size into narrow cells, with the rate and the mean size in each. Shaped (draws, cells)."""

    rates: Floats
    sizes: Floats

    @classmethod
    @quietly
    def of(cls, part: Part, draws: int, top: float) -> Cells:
        """Larger jumps than `top` count as that."""
        ladder = Ladder.of(part)
        least = min(float(ladder.sizes.min()), top) / 4
        fine = np.geomspace(least, top, math.ceil(math.log(top / least) / math.log(_RATIO)))
        countless = np.isinf(ladder.log_intensity(np.zeros(()))).any()
        octaves = np.arange(-40, 0, 0.5) if countless else np.arange(-12.0, 0)
        edges = np.concatenate([least * 2.0**octaves, fine])[:, None]
        shape = len(edges), draws
        over = np.broadcast_to(np.exp(ladder.log_intensity(edges)), shape)
        up_to = np.broadcast_to(-ladder.premium_less_layer(edges), shape)
        rates = np.maximum(-np.diff(over, axis=0, append=0), 0.0)
        sums = np.diff(up_to - edges * over, axis=0, append=up_to[-1:])
        sizes = np.clip(np.nan_to_num(sums / rates), edges, np.vstack([edges[1:], edges[-1:]]))
        # What lies under the first edge counts in the mean alone, as very many jumps of next to nothing. They are
        # negative for a process that is centred.
        rest, speck = up_to[:1] - edges[0] * over[:1], edges[0] / 1e3
        return cls(np.vstack([np.abs(rest) / speck, rates]).T, np.vstack([np.sign(rest) * speck, sizes]).T)

    def rows(self, at: slice) -> Cells:
        return Cells(self.rates[at], self.sizes[at])

    def drawn(self, rows: Indices, chances: Floats) -> Floats:
        """The sizes at these quantiles of some rows."""
        reached = np.cumsum(self.rates, axis=1)
        shares = np.divide(reached, reached[:, -1:], out=np.ones_like(reached), where=reached[:, -1:] > 0)
        places = np.searchsorted(
            (shares + np.arange(len(shares))[:, None]).ravel(), rows + chances, side="right"
        )
        return np.asarray(np.take(self.sizes, np.minimum(places, (rows + 1) * shares.shape[1] - 1)))


@dataclass(frozen=True, eq=False)
class Year:
    """A year of some draws. The `claims` are gross, and the `storms` net of all treaties for each claim.

    `income` and the Brownian `variance` have a value for each draw, and so has `shock`, the variance of a factor on the
    claim rate that each path draws afresh. Reinstatements cost `dearer` times their present price.
    """

    claims: Cells
    storms: Cells | None
    income: Floats
    variance: Floats
    shock: Floats
    treaties: Programme
    dearer: float
    interest: float

    def _stages(self) -> tuple[Programme, Programme]:
        """The treaties on each claim, and those from the first stop loss on, which see the running total."""
        first = tuple(
            takewhile(lambda x: not (terms_of(x).is_on_total and terms_of(x).is_yearly), self.treaties)
        )
        if not all(terms_of(each).is_on_total for each in self.treaties[len(first) :]):
            raise InputError("A projection cannot have a layer after a stop loss: list the stop loss last.")
        return first, self.treaties[len(first) :]

    def _split(self, treaties: Programme) -> tuple[Cells, Floats]:
        """The claims to draw, and the first four cumulants of what the others leave."""
        rates, sizes = self.claims
        over = np.cumsum(rates[:, ::-1], axis=1)[:, ::-1]
        large = over <= _DRAWN
        for place, layer in enumerate(map(terms_of, treaties)):
            if layer.is_yearly:
                # Earlier yearly terms may be used up, and then leave the whole claim.
                steady = [each for each in treaties[:place] if terms_of(each).is_on_total]
                large |= retained(steady, sizes) > layer.retention
        if np.median(np.sum(rates * large, axis=1)) > _MOST_DRAWN:
            raise InputError(
                f"A projection follows at most {_MOST_DRAWN:,.0f} claims a year through a layer with yearly terms: "
                "raise its retention, or leave those terms out."
            )
        kept, small = retained(treaties, sizes), rates * ~large
        return Cells(rates * large, sizes), np.array([np.sum(small * kept**k, axis=1) for k in (1, 2, 3, 4)])

    @quietly
    def run(self, funds: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """From `funds`, shaped (draws, paths): those at the year's end, and each path's chance of no ruin."""
        on_claims, on_total = self._stages()
        large, (mean, variance, third, fourth) = self._split(on_claims)
        # Fewer jumps must be larger to carry the skew, and then add kurtosis.
        enough = (np.cbrt(third) ** 4 / (fourth + _KURTOSIS * variance**2)) ** 3
        skewing = np.nan_to_num(np.minimum(enough, _MOST_SKEWING))
        step = np.nan_to_num(np.cbrt(third / skewing))

        draw = np.repeat(np.arange(len(funds)), funds.shape[1])
        spread = np.log1p(self.shock)[draw]
        factor = np.exp(np.sqrt(spread) * rng.standard_normal(draw.size) - spread / 2)
        storms = np.zeros(len(funds)) if self.storms is None else self.storms.rates.sum(axis=1)
        kinds = np.cumsum(
            [factor * large.rates.sum(axis=1)[draw], factor * skewing[draw], storms[draw]], axis=0
        )
        times, comes = _arrivals(kinds[-1], rng)
        chance, rows = rng.random(times.shape) * kinds[-1], np.broadcast_to(draw, times.shape)

        gross, single = np.zeros(times.shape), comes & (chance < kinds[0])
        gross[single] = large.drawn(rows[single], (chance / kinds[0])[single])
        jumps = paid_on(on_claims, gross, with_premiums=False) if on_claims else gross
        charged: Floats | float = 0.0
        if any(np.any(terms_of(each).charge) for each in on_claims):
            charged = self.dearer * (paid_on(on_claims, gross) - jumps)
        jumps = jumps + (comes & ~single & (chance < kinds[1])) * step[draw]
        if self.storms is not None:
            storm = comes & (chance >= kinds[1])
            jumps[storm] = self.storms.drawn(rows[storm], rng.random(np.count_nonzero(storm)))

        spans = np.diff(times, axis=0, prepend=0)
        noise = (factor * np.maximum(variance - skewing * step**2, 0.0)[draw] + self.variance[draw]) * spans
        flows = factor * (mean - skewing * step)[draw] * spans + np.sqrt(noise) * rng.standard_normal(
            times.shape
        )
        if on_total:
            flows, jumps, noise = _stopped(on_total, flows, jumps, noise)
        ends, safe = self._followed(
            funds.ravel(), times, self.income[draw] * spans - flows, jumps + charged, noise
        )
        return ends.reshape(funds.shape), safe.reshape(funds.shape)

    def _followed(
        self, funds: Floats, times: Floats, gains: Floats, jumps: Floats, noise: Floats
    ) -> tuple[Floats, Floats]:
        """Discounted to the year's start, own funds earn no interest, and are ruined when they were."""
        if self.interest:
            spans = np.diff(times, axis=0, prepend=0)
            between = np.exp(-self.interest * (times - spans / 2))
            gains, jumps, noise = gains * between, jumps * np.exp(-self.interest * times), noise * between**2
        after = funds + np.cumsum(gains - jumps, axis=0)
        before, starts = after + jumps, np.vstack([funds[None], after[:-1]])
        passed = np.where(noise > 0, -np.expm1(-2 * np.maximum(starts * before, 0.0) / noise), 1.0)
        return after[-1] * math.exp(self.interest), np.prod(passed, axis=0) * (after.min(axis=0) >= 0)


def _arrivals(rates: Floats, rng: np.random.Generator) -> tuple[Floats, Mask]:
    """Rising Poisson times along the first axis, filled up with the year's end, and which of them are events."""
    counts = rng.poisson(rates)
    sums = np.cumsum(rng.standard_exponential((counts.max() + 1, rates.size)), axis=0)
    return np.minimum(sums / sums[counts, np.arange(rates.size)], 1.0), np.arange(len(sums))[:, None] < counts


def _stopped(
    treaties: Programme, flows: Floats, jumps: Floats, noise: Floats
) -> tuple[Floats, Floats, Floats]:
    """Net of treaties on the running total. While one of them pays, the small claims' swings are the reinsurer's."""
    after = np.cumsum(flows + jumps, axis=0)
    totals = np.array([after - jumps, after])
    for layer in map(terms_of, treaties):
        inside = np.clip(totals - layer.deductible, 0, layer.cover)
        noise = noise * (1 - layer.share * ((inside[0] > 0) & (inside[0] < layer.cover))) ** 2
        totals = totals - layer.share * inside
    jumps = totals[1] - totals[0]
    return np.diff(totals[1], axis=0, prepend=0) - jumps, jumps, noise
