"""The losses of some models, made ready to be drawn: the large ones one by one, and the sum of the rest.

Events come with ranks R = 1, 2, ... on average, as a Poisson process. An event takes one of some patterns, and brings
each channel the loss that is exceeded R/w times a year there, where w is the pattern's weight. A channel's weights
have the mean 1, so its own losses keep their law exactly, whatever the patterns.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from estruin._support.arrays import Floats, Indices, Mask, flatten, stack_points
from estruin.levy.ladder import Ladder
from estruin.reinsurance.years.book import Book
from estruin.reinsurance.years.kernels import CLAIMS, OUTSIDE, RAREST

_OCTAVES = np.concatenate([np.arange(-12.0, 36.0, 3.0), np.arange(36.0, 140.0, 12.0)])
#: Small losses with less than this spread, in typical losses, are taken as steady.
_STEADY = 1e-3


class Patterns(NamedTuple):
    """Pattern k hits the `channels` from `starts[k]` to `starts[k + 1]`, and is drawn up to the chance `reached[k]`."""

    reached: Floats
    starts: Indices
    channels: Indices
    weights: Floats


def _weights(book: Book, jumping: Mask) -> tuple[Floats, Floats]:
    """The patterns' probabilities, and their weights by channel. A channel in no shared event has its own."""
    events, count = book.dependence.events, len(book.channels)
    events = np.zeros((0, count)) if events is None else events / events.max(axis=1, keepdims=True)
    alone = np.eye(count)[jumping & ~events.any(axis=0)]
    typical = events.sum() / max(events.any(axis=0).sum(), 1) or 1.0
    chances = np.concatenate([np.ones(len(events)), np.full(len(alone), typical)])
    chances, weights = chances / chances.sum(), np.vstack([events, alone])
    return chances, weights / np.where(jumping, chances @ weights, 1.0)


def _table(jumps: Ladder, typical: Floats, points: int) -> tuple[Floats, Floats]:
    """Rising sizes, and the log rate of losses above each, shaped (points, rows). The last rate is under `RAREST`."""
    rows = typical.shape[1]
    typical = np.where(typical > 0, typical, typical.max(axis=0))
    scan = typical.max(axis=0) * 2.0 ** _OCTAVES[:, None]
    last = np.sum(jumps.log_intensity(scan) >= np.log(RAREST), axis=0).clip(1, len(scan) - 1)
    low, high = typical.min(axis=0) * 2.0 ** _OCTAVES[0], scan[last, np.arange(rows)]
    # Most points go to where most of the losses are.
    steps = np.linspace(0, 1, points)[:, None]
    start = np.minimum(low * 2.0**9, high / 8)
    knots = np.clip(stack_points(jumps.knots, shape=(rows,)), low, high)
    tiny = low * (start / low) ** np.linspace(0, 1, points // 6, endpoint=False)[:, None]
    sizes = np.vstack([tiny, start * (high / start) ** steps, knots * (1 - 1e-13), knots * (1 + 1e-13)])
    sizes.sort(axis=0)
    return sizes, np.minimum.accumulate(np.maximum(jumps.log_intensity(sizes), -700.0), axis=0)


def _size_at(sizes: Floats, levels: Floats, level: Floats) -> Floats:
    after, rows = np.sum(levels > level, axis=0).clip(1, len(sizes) - 1), np.arange(sizes.shape[1])
    high, low = levels[after - 1, rows], levels[after, rows]
    part = np.clip(np.nan_to_num((high - level) / (high - low)), 0, 1)
    return np.asarray(sizes[after - 1, rows] * (sizes[after, rows] / sizes[after - 1, rows]) ** part)


def _integral(sizes: Floats, rates: Floats, order: int) -> Floats:
    """Of order × x^(order − 1) × the rate, from 0. Under the table the rate goes on as a power."""
    power = np.nan_to_num(np.log(rates[0] / rates[1]) / np.log(sizes[1] / sizes[0]), posinf=0.0).clip(
        0, order - 0.01
    )
    return np.asarray(
        np.trapezoid(rates, sizes**order, axis=0) + order / (order - power) * rates[0] * sizes[0] ** order
    )


@dataclass(frozen=True, eq=False)
class Sources:
    """A `book` of so many `rows`. About `drawn` losses a year are drawn in each channel, and all that reach a layer."""

    book: Book
    rows: int
    points: int
    drawn: float

    @cached_property
    def _typical(self) -> list[Floats]:
        return [stack_points(each.jumps.sizes, shape=(self.rows,)) for each in self.book.channels]

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        return _weights(self.book, np.array([each.size > 0 for each in self._typical]))

    @cached_property
    def patterns(self) -> Patterns:
        chances, weights = self._weights
        pattern, channels = np.nonzero(weights)
        starts = np.searchsorted(pattern, np.arange(len(chances) + 1))
        return Patterns(np.cumsum(chances), starts, channels.copy(), weights[pattern, channels])

    @cached_property
    def _tables(self) -> dict[int, tuple[Floats, Floats]]:
        channels = self.book.channels
        return {
            int(c): _table(channels[c].jumps, self._typical[c], self.points)
            for c in np.unique(self.patterns.channels)
        }

    @cached_property
    def ranks(self) -> Floats:
        """Events are drawn up to this rank."""
        weights, ranks = self._weights[1], np.zeros(self.rows)
        for place, (_, levels) in self._tables.items():
            channel, own = self.book.channels[place], weights[:, place]
            start = self.book.untouched_up_to(channel, int((weights[own > 0] > 0).sum(axis=1).max()))
            reached = np.exp(
                channel.jumps.log_intensity(np.where(np.isfinite(start), start, 1.0) + np.zeros(self.rows))
            )
            wanted = np.fmax(self.drawn, np.where(np.isfinite(start), reached, 0.0))
            ranks = np.maximum(ranks, own.max() * np.minimum(wanted, np.exp(levels[0])))
        return ranks

    @cached_property
    def tables(self) -> tuple[Floats, Floats, Floats]:
        """Log sizes and log rates, shaped (rows, channels, points), and the size of the very rarest losses."""
        shape = self.rows, len(self.book.channels), max(len(sizes) for sizes, _ in self._tables.values())
        log_sizes, log_rates, rarest = np.zeros(shape), np.full(shape, -700.0), np.zeros(shape[:2])
        for place, (sizes, levels) in self._tables.items():
            padded = np.minimum(np.arange(shape[2]), len(sizes) - 1)
            log_sizes[:, place], log_rates[:, place] = np.log(sizes[padded]).T, levels[padded].T
            # They all get their mean, so that the sample keeps the mean of a heavy tail.
            size = _size_at(sizes, levels, np.log(np.full(self.rows, RAREST)))
            excess = np.exp(self.book.channels[place].jumps.log_excess(size)) / RAREST
            rarest[:, place] = size + np.where(np.isfinite(excess), excess, size)
        return log_sizes, log_rates, rarest

    @cached_property
    def moments(self) -> Floats:
        """The yearly mean, variance and third cumulant of what is not drawn, then the mean of the capped rest.

        Shaped (4, rows, channels).
        """
        chances, weights = self._weights
        found = np.zeros((4, self.rows, len(self.book.channels)))
        found[1] = np.column_stack(
            [flatten(2 * each.jumps.drift, (self.rows,)) for each in self.book.channels]
        )
        for place, (sizes, levels) in self._tables.items():
            channel, own = self.book.channels[place], weights[:, place]
            # Of the losses above x, those that are drawn are a function of their rate, with a kink for each pattern.
            kinks = np.append(0.0, np.unique(1 / own[own > 0]))
            share = np.minimum(np.outer(kinks, own), 1.0) @ chances
            cutoff = _size_at(sizes, levels, np.log(self.ranks * kinks[1]))
            small = np.minimum(sizes, cutoff)
            rates = np.where(
                sizes < cutoff, np.exp(levels), np.minimum(self.ranks * kinks[1], np.exp(levels[0]))
            )
            taken = self.ranks * np.interp(rates / self.ranks, kinks, share)
            capped = -channel.jumps.premium_less_layer(cutoff)
            mean = capped - np.trapezoid(taken, small, axis=0) - taken[0] * small[0]
            variance, third = (_integral(small, np.maximum(rates - taken, 0.0), order) for order in (2, 3))
            unit = self._typical[place].max(axis=0)
            rough = (variance > (_STEADY * unit) ** 2) | (channel.kind == OUTSIDE)
            found[0, :, place] = np.where(np.abs(mean) > 1e-9 * unit * taken[0], mean, 0.0)
            found[1:3, :, place] += np.where(rough, [variance, third], 0.0)
            large = np.minimum(sizes, _size_at(sizes, levels, np.minimum(levels[0] - 1, np.log(0.5))))
            drawn = self.ranks * np.interp(np.exp(levels) / self.ranks, kinks, share)
            found[3, :, place] = np.trapezoid(drawn, large, axis=0)
        return found

    @cached_property
    def moved(self) -> Indices:
        """For each channel, the line whose shock moves it, or −1."""
        return np.array([each.line if each.kind == CLAIMS else -1 for each in self.book.channels])

    def ready(self) -> Sources:
        """With everything worked out, so that threads do not each do it."""
        _ = self.tables, self.moments
        return self
