"""Simulated years of a book, with weights.

Some paths are drawn as they come, some with a rare first event, and some as bad years, with more claims of every size.
Each is weighted against the mixture of the three, so no weight is large. The paths of a block follow Sobol's sequence,
shifted at random.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtr, ndtri

from estruin._support.arrays import Floats, Indices, T, flatten, quietly, take
from estruin._support.executors import cores
from estruin.reinsurance.layers import Layer, cost_of, terms_of
from estruin.reinsurance.years import kernels
from estruin.reinsurance.years.book import Book, Dependence
from estruin.reinsurance.years.kernels import BAD, OUTSIDE, PLAIN, RARE, RAREST, Bits
from estruin.reinsurance.years.settlement import Events, Routes, settle
from estruin.reinsurance.years.sources import Sources

#: The most paths of a block, and the number from which the tables are fine and the paths mostly plain.
BLOCK, _MANY = 2**14, 2**12
_PATHS_AT_ONCE, _EVENTS_AT_ONCE = 2**16, 2**21
#: A bad year is centred so many standard deviations above the mean.
_BADNESS = 2.0


@cache
def _sobol() -> Bits:
    points = scipy.stats.qmc.Sobol(kernels.EVEN_PLACES, scramble=False).random(BLOCK)
    return np.asarray((points * 2.0**32).astype(np.uint64) << np.uint64(32))


@cache
def _normals() -> Floats:
    return np.asarray(ndtri((np.arange(2**12) + 0.5) / 2**12))


def derived(keys: Bits, salt: int | Indices) -> Bits:
    """Other keys, of unrelated years."""
    mixed = (keys + np.asarray(salt).astype(np.uint64) + np.ones(1, np.uint64)) * np.uint64(
        0xD1342543DE82EF95
    )
    return np.asarray((mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xAF251AF3B0F025B5))


def root_of(correlation: Floats | None, size: int) -> Floats:
    """The symmetric square root, which a singular matrix has too."""
    if correlation is None:
        return np.eye(size)
    values, vectors = np.linalg.eigh(correlation)
    return np.asarray(vectors * np.sqrt(values.clip(0)) @ vectors.T)


class _Drawn(NamedTuple):
    """Paths before any treaty. The last three are shaped (blocks, paths, ...), and `spreads` go with the `flows`."""

    events: Events
    flows: Floats
    spreads: Floats
    weights: Floats


class Years(NamedTuple):
    """Each array is shaped (rows, paths, ...), and a row's weights sum to 1.

    `by_line` and `by_line_at_largest` have a last column for the treaties on all lines. `seen` is the year's total in
    each layer, and `gross` that of each channel.
    """

    rows: Indices
    weights: Floats
    largest: Floats
    final: Floats
    by_line_at_largest: Floats
    by_line: Floats
    seen: Floats
    gross: Floats


def _methods(paths: int) -> Indices:
    return np.repeat([PLAIN, RARE if paths < _MANY else PLAIN, RARE, BAD], paths // 4)


def _drawn(sources: Sources, rows: Indices, keys: Bits, paths: int, length: float) -> _Drawn:
    """A block of paths for each of the `rows` of the sources."""
    book, methods = sources.book, _methods(paths)
    mean, variance, third, large = sources.moments[:, rows]
    spread, ranks = np.sqrt(variance), sources.ranks[rows]
    shocks = np.column_stack([flatten(line.shock, (sources.rows,))[rows] for line in book.lines])
    sigma, lines = np.sqrt(np.log1p(shocks)), len(book.lines)
    roots = root_of(book.dependence.shocks, lines), root_of(book.dependence.small, len(book.channels))

    # A bad year moves each source of chance in proportion to its part in the year's spread.
    moved = (mean + large) @ (sources.moved[:, None] == np.arange(lines))
    pulls = np.hstack([(sigma * moved * length) @ roots[0], np.sqrt(length) * spread @ roots[1]])
    by_count = large.sum(axis=1) * np.sqrt(length / ranks)
    scale = _BADNESS / np.sqrt(np.sum(pulls**2, axis=1) + by_count**2)
    shift, haste = pulls * scale[:, None], 1 + np.minimum(scale * by_count / np.sqrt(length * ranks), 3.0)
    normal, needed = np.zeros((len(rows), paths, shift.shape[1])), np.flatnonzero(shift.any(axis=0))
    if book.dependence.is_none:
        normal[..., needed] = ndtri(kernels.uniforms(_sobol(), keys, paths, needed.size))
    else:
        normal = ndtri(kernels.uniforms(_sobol(), keys, paths, shift.shape[1]))
    normal[:, methods == BAD] += shift[:, None]

    factors = np.full((len(rows), paths, lines + 1), length)
    if sigma.any():
        factors[..., :-1] *= np.exp(sigma[:, None] * (normal[..., :lines] @ roots[0] - sigma[:, None] / 2))
    factor = factors[..., sources.moved]
    flows, spreads = factor * mean[:, None], np.sqrt(factor) * spread[:, None]
    if spread.any():
        # A shifted lognormal gives the sum of the small losses its skew.
        bend = np.nan_to_num(third / spread**3 / np.sqrt(length) / 3).clip(1e-6, 0.7)[:, None]
        flows += (
            spreads
            * np.expm1(bend * (normal[..., lines:] @ roots[1] - bend / 2))
            / np.sqrt(np.expm1(bend**2))
        )

    most = ranks * haste * factors.max(axis=2).sum(axis=1) + paths
    room = int(1.2 * most.sum() * np.diff(sources.patterns.starts).max()) + 10_000
    log_sizes, log_rates, rarest = (each[rows] for each in sources.tables)
    tables, steps = (log_sizes, log_rates, rarest), 16 if paths < _MANY else 256
    starts, times, channels, sizes, ratios = kernels.draw(
        _sobol(),
        keys,
        methods,
        tables,
        steps,
        sources.patterns[:],
        sources.moved,
        ranks,
        factors,
        haste,
        room,
    )
    log_bad = ratios[..., 1] + (normal @ shift[..., None])[..., 0] - np.sum(shift**2, axis=1)[:, None] / 2
    shares = np.bincount(methods)
    weights = 1 / (
        shares[PLAIN] + shares[RARE] * ratios[..., 0] + shares[BAD] * np.exp(np.minimum(log_bad, 600))
    )
    return _Drawn(Events(starts, times, channels, sizes), flows, spreads, weights)


def _coupled(drawn: list[_Drawn], correlation: Floats, keys: Bits) -> tuple[_Drawn, Indices]:
    """Lines that were drawn apart, joined by a Gaussian copula of their gross losses, and which paths were joined."""
    (blocks, paths), lines, methods = drawn[0].weights.shape, len(drawn), _methods(drawn[0].weights.shape[1])
    root, depth, each = root_of(correlation, lines), np.log1p(1 / RAREST), np.arange(paths)
    chances = kernels.uniforms(_sobol(), keys, paths, lines + 2)
    normal = ndtri(chances[..., 2:]) @ root
    # In a rare path one line is moved far out, and the others follow it as the copula says.
    leader, rare = (chances[..., 1] * lines).astype(np.intp), (methods == RARE)[:, None]
    far = -ndtri(np.minimum(RAREST * np.expm1(chances[..., :1] * depth), 1 - 1e-16))
    normal += rare * correlation[leader] * (far - np.take_along_axis(normal, leader[..., None], 2))
    pull = _BADNESS / np.sqrt(max(correlation.sum(), 1.0))
    normal += (methods == BAD)[:, None] * pull * correlation.sum(axis=0)
    beyond, shares = ndtr(-normal), np.bincount(methods)
    bad = np.exp(pull * normal.sum(axis=2) - pull**2 * correlation.sum() / 2)
    weights = 1 / (
        shares[PLAIN] + shares[RARE] * np.mean(1 / ((RAREST + beyond) * depth), axis=2) + shares[BAD] * bad
    )

    chosen, block = np.empty((blocks, paths, lines), np.intp), np.arange(blocks)[:, None]
    for line, own in enumerate(drawn):
        starts, _, _, sizes = own.events
        large = np.bincount(np.repeat(np.arange(blocks * paths), np.diff(starts)), sizes, blocks * paths)
        order = np.argsort(-(large.reshape(blocks, paths) + own.flows.sum(axis=2)), axis=1)
        reached = np.cumsum(own.weights[block, order], axis=1)
        for row in range(blocks):
            place = np.searchsorted(reached[row], beyond[row, each, line] * reached[row, -1])
            chosen[row, :, line] = order[row, place.clip(max=paths - 1)]
    counts = np.concatenate([np.diff(own.events.starts) for own in drawn])
    offsets = np.cumsum([0, *(own.flows.shape[2] for own in drawn)])
    events = Events(
        np.append(0, np.cumsum(counts)),
        np.concatenate([own.events.times for own in drawn]),
        np.concatenate([own.events.channels + offsets[line] for line, own in enumerate(drawn)]),
        np.concatenate([own.events.sizes for own in drawn]),
    )
    flows = np.concatenate([own.flows[block, chosen[..., line]] for line, own in enumerate(drawn)], axis=2)
    spreads = np.concatenate(
        [own.spreads[block, chosen[..., line]] for line, own in enumerate(drawn)], axis=2
    )
    return _Drawn(events, flows, spreads, weights), chosen + paths * (
        block[..., None] + blocks * np.arange(lines)
    )


def _columns(values: list[Floats], rows: int) -> Floats:
    return np.column_stack([flatten(each, (rows,)) for each in values]) if values else np.empty((rows, 0))


def layers_of(book: Book, rows: int) -> Layer:
    """Each term, shaped (rows, layers)."""
    layers = list(map(terms_of, book.all_treaties))
    return Layer(*(_columns([each[term] for each in layers], rows) for term in range(len(Layer._fields))))


@dataclass(frozen=True, eq=False)
class Simulator:
    """So many `paths` for each of a row of books, from its own key. `drawn` is as in `Sources`."""

    book: Book
    keys: Bits
    paths: int
    drawn: float

    def each(self, reduce: Callable[[Years], T], length: float = 1.0, *, detailed: bool = False) -> list[T]:
        """`reduce` the years, or their first part, of a few rows at a time."""
        size = max(_PATHS_AT_ONCE // self.paths // max(len(self.book.lines) // 4, 1), 1)
        chunks = np.split(np.arange(self.keys.size), range(size, self.keys.size, size))
        pool, many = ThreadPoolExecutor(cores()), len(chunks) > 1

        @quietly
        def work(rows: Indices) -> T:
            return reduce(self._years(rows, length, detailed, map if many else pool.map))

        try:
            return list((pool.map if many else map)(work, chunks))
        finally:
            pool.shutdown(cancel_futures=True)

    def _years(
        self, rows: Indices, length: float, detailed: bool, mapping: Callable[..., Iterator[Years]]
    ) -> Years:
        book, paths = take(self.book, rows, self.keys.shape), min(self.paths, BLOCK)
        apart = [book]
        if book.dependence.totals is not None:
            apart = [replace(book, lines=(line,), dependence=Dependence()) for line in book.lines]
        points = 2048 if paths >= _MANY else 96 if paths > 64 else 32
        sources = [Sources(each, rows.size, points, self.drawn) for each in apart]
        events = sum(each.ready().ranks.max() for each in sources) * length
        row, block = np.divmod(np.arange(rows.size * (self.paths // paths)), self.paths // paths)
        keys = derived(self.keys[rows][row], block)
        size = int(np.clip(_EVENTS_AT_ONCE // (paths * (events + 1)), 1, _PATHS_AT_ONCE // paths))

        @quietly
        def work(at: Indices) -> Years:
            return _settled(book, sources, row[at], keys[at], paths, length, detailed)

        parts = mapping(work, np.split(np.arange(row.size), range(size, row.size, size)))
        _, *joined = (np.concatenate(each) for each in zip(*parts, strict=True))
        weights, *others = (each.reshape(rows.size, self.paths, *each.shape[2:]) for each in joined)
        return Years(rows, weights / weights.sum(axis=1, keepdims=True), *others)


def _settled(
    book: Book, sources: list[Sources], rows: Indices, keys: Bits, paths: int, length: float, detailed: bool
) -> Years:
    """A block of paths for each of the `rows`, through the treaties."""
    count, channels = sources[0].rows, book.channels
    each = [_drawn(own, rows, derived(keys, place), paths, length) for place, own in enumerate(sources)]
    drawn, parts = each[0], np.arange(rows.size * paths).reshape(rows.size, paths, 1)
    if book.dependence.totals is not None:
        drawn, parts = _coupled(each, book.dependence.totals, keys)
    line_of, kind_of = np.array([(channel.line, channel.kind) for channel in channels]).T.copy()
    first = np.cumsum([0, *(len(line.treaties) for line in book.lines), len(book.treaties)])
    spreads = drawn.spreads * _columns(list(map(book.small_slope, channels)), count)[rows, None]
    inside = spreads * (kind_of != OUTSIDE)
    outside, small = spreads - inside, book.dependence.small
    noise = np.stack(
        [np.sum((inside if small is None else inside @ small) * inside, 2), np.sum(outside**2, 2)], 2
    )
    prices = _columns(
        [np.zeros(()) if (own := cost_of(x)) is None else own for x in book.all_treaties], count
    )
    layers = layers_of(book, count)
    terms = np.dstack([*layers._replace(charge=layers.charge * prices), 0 * prices + book.all_of_storms])[
        rows
    ]
    incomes = length * _columns([*(line.process.premium for line in book.lines), -book.cost], count)[rows]
    routes, flows = Routes(line_of, kind_of, first), np.ascontiguousarray(drawn.flows)
    columns = (len(book.lines) + 1) * detailed
    losses, at_largest, at_end, seen, gross = settle(
        keys, drawn.events, parts, routes, flows, noise, incomes, terms, _normals(), columns
    )
    return Years(rows, drawn.weights, losses[..., 0], losses[..., 1], at_largest, at_end, seen, gross)
