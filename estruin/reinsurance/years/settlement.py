"""The compiled loop that settles a year's losses with the reinsurers, in order of time, which runs from 0 to 1."""

import math
from typing import Any, NamedTuple

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin.reinsurance.years.kernels import (
    CLAIMS,
    OUTSIDE,
    SMALL,
    STORMS,
    Bits,
    inner,
    mixed,
    unit,
)
from estruin.ruin.exact.kernels import compiled

RETENTION, LIMIT, DEDUCTIBLE, COVER, SHARE, REINSTATED, CHARGE, OF_STORMS = range(8)
_BRIDGE, _INSTANT = 2**40, 1e-9


class Events(NamedTuple):
    """The losses of drawn path k are those from `starts[k]` to `starts[k + 1]`. One event's have the same time."""

    starts: Indices
    times: Floats
    channels: Indices
    sizes: Floats


class Routes(NamedTuple):
    """Each channel's line and kind, and where each line's layers start. Those on all lines count as a last line."""

    line: Indices
    kind: Indices
    first: Indices


class _Ledger(NamedTuple):
    """One path so far. A line's loss is `booked` plus `steady` times the time, and its small claims a year are `small`.

    `seen` is each layer's total, and `pace` how fast that grows. `stops` lists the stop losses, and `stopped` tells
    the lines that have one.
    """

    layers: Floats
    seen: Floats
    gross: Floats
    booked: Floats
    steady: Floats
    small: Floats
    pace: Floats
    stops: Indices
    stopped: Indices


@inner
def _cede(
    layers: Floats, seen: Floats, first: int, last: int, amount: float, kind: int
) -> tuple[float, float]:
    """What some layers leave of an amount, and what their reinstatement costs."""
    charged = 0.0
    for i in range(first, last):
        inside = amount
        if layers[i, RETENTION] > 0:
            inside = min(amount - layers[i, RETENTION], layers[i, LIMIT])
            if kind != CLAIMS:
                inside = amount * layers[i, OF_STORMS] if kind == STORMS else 0.0
            if inside <= 0:
                continue
        before = seen[i] - layers[i, DEDUCTIBLE]
        seen[i] += inside
        if layers[i, DEDUCTIBLE] > 0 or layers[i, COVER] < np.inf or layers[i, CHARGE] > 0:
            before, after = max(before, 0.0), max(before + inside, 0.0)
            inside = min(after, layers[i, COVER]) - min(before, layers[i, COVER])
            charged += layers[i, CHARGE] * (
                min(after, layers[i, REINSTATED]) - min(before, layers[i, REINSTATED])
            )
        amount -= layers[i, SHARE] * inside
    return amount, charged


@inner
def _by_time(events: Events, parts: Indices, slots: Indices, order: Indices) -> int:
    """Put the losses of some drawn paths in `order` of time, by buckets and then insertion. Gives their number."""
    starts, times, count = events.starts, events.times, 0
    for part in parts:
        count += starts[part + 1] - starts[part]
    buckets = 3 * count
    for slot in range(buckets + 1):
        slots[slot] = 0
    for part in parts:
        for i in range(starts[part], starts[part + 1]):
            slots[int(times[i] * buckets) + 1] += 1
    for slot in range(buckets):
        slots[slot + 1] += slots[slot]
    for part in parts:
        for i in range(starts[part], starts[part + 1]):
            slot = int(times[i] * buckets)
            order[slots[slot]] = i
            slots[slot] += 1
    for j in range(1, count):
        i, at = order[j], j
        while at > 0 and times[order[at - 1]] > times[i]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = i
    return count


@inner
def _open(ledger: _Ledger, routes: Routes, incomes: Floats) -> tuple[float, float, bool]:
    """Settle for the whole year the small claims that meet no stop loss.

    Gives the steady loss, the part of it that the treaties on all lines have yet to see, and whether any is left.
    """
    layers, seen, flows, booked, steady, small = ledger[:6]
    first, lines = routes.first, small.size
    for line in range(lines + 1):
        booked[line], steady[line] = 0.0, -incomes[line]
    for line in range(lines):
        small[line] = 0.0
    for channel in range(flows.size):
        if routes.kind[channel] == OUTSIDE:
            steady[routes.line[channel]] += flows[channel]
        else:
            small[routes.line[channel]] += flows[channel]
    slope, passed, flowing = steady[lines], 0.0, False
    for line in range(lines):
        slope += steady[line]
        flowing |= ledger.stops.size > 0 and small[line] != 0
        if not ledger.stopped[line]:
            kept = _cede(layers, seen, first[line], first[line + 1], small[line], SMALL)[0]
            steady[line] += kept
            passed += kept
    if flowing:
        return slope, passed, True
    kept = _cede(layers, seen, first[lines], first[lines + 1], passed, SMALL)[0]
    steady[lines] += kept - passed
    return slope + kept, 0.0, False


@inner
def _flow(ledger: _Ledger, first: Indices, passed: float, now: float, until: float) -> tuple[float, float]:
    """Settle small claims up to a time, or until a stop loss is reached, which is when the loss is at its largest.

    Gives the time reached, and what is kept of them.
    """
    layers, seen, pace, lines = ledger.layers, ledger.seen, ledger.pace, ledger.small.size
    for i in ledger.stops:
        if now == 0:
            until = min(until, _INSTANT)
        elif seen[i] < layers[i, DEDUCTIBLE] and pace[i] > 0:
            until = min(until, now + (layers[i, DEDUCTIBLE] - seen[i]) / pace[i] + _INSTANT)
        pace[i] = seen[i]
    span = until - now
    reaching = passed * span
    for line in range(lines):
        if ledger.stopped[line]:
            kept = _cede(layers, seen, first[line], first[line + 1], ledger.small[line] * span, SMALL)[0]
            ledger.booked[line] += kept
            reaching += kept
    kept = _cede(layers, seen, first[lines], first[lines + 1], reaching, SMALL)[0]
    ledger.booked[lines] += kept - reaching
    for i in ledger.stops:
        pace[i] = (seen[i] - pace[i]) / span
    return until, kept


@inner
def _event(
    ledger: _Ledger, routes: Routes, events: Events, order: Indices, j: int, count: int
) -> tuple[int, float]:
    """Settle the losses from the jth on that come at one time. Gives the next j, and what they cost the insurer."""
    layers, seen, first, lines = ledger.layers, ledger.seen, routes.first, ledger.small.size
    time, single, storm, cost = events.times[order[j]], 0.0, 0.0, 0.0
    while j < count and events.times[order[j]] == time:
        channel, size = events.channels[order[j]], events.sizes[order[j]]
        line, kind, charged = routes.line[channel], routes.kind[channel], 0.0
        ledger.gross[channel] += size
        if kind != OUTSIDE:
            size, charged = _cede(layers, seen, first[line], first[line + 1], size, kind)
            single, storm = single + size * (kind == CLAIMS), storm + size * (kind == STORMS)
        ledger.booked[line] += size + charged
        cost, j = cost + size + charged, j + 1
    for kind in range(2 * (first[lines + 1] > first[lines])):
        size = storm if kind == STORMS else single
        kept, charged = _cede(layers, seen, first[lines], first[lines + 1], size, kind)
        ledger.booked[lines] += kept + charged - size
        cost += kept + charged - size
    return j, cost


@inner
def _felt(ledger: _Ledger, first: Indices, noise: Floats) -> float:
    """The share of the swings that is the insurer's. Those of the claims are not, while a stop loss on all pays."""
    layers, left, lines = ledger.layers, 1.0, ledger.small.size
    for i in ledger.stops:
        if (i >= first[lines] or lines == 1) and 0 <= ledger.seen[i] - layers[i, DEDUCTIBLE] < layers[
            i, COVER
        ]:
            left *= 1 - layers[i, SHARE]
    return math.sqrt((left**2 * noise[0] + noise[1]) / (noise[0] + noise[1]))


@inner
def _year(
    ledger: _Ledger,
    routes: Routes,
    events: Events,
    order: Indices,
    count: int,
    incomes: Floats,
    noise: Floats,
    normals: Floats,
    stream: Any,
    at_largest: Floats,
) -> tuple[float, float]:
    """The largest loss and the final one. `at_largest` gets each line's loss at the first."""
    slope, passed, flowing = _open(ledger, routes, incomes)
    now = loss = largest = bridge = 0.0
    variance, felt, j, step = noise[0] + noise[1], 1.0, 0, 0
    while now < 1:
        until = due = events.times[order[j]] if j < count else 1.0
        began, top = loss + felt * bridge, -np.inf
        if flowing:
            until, kept = _flow(ledger, routes.first, passed, now, due)
            loss += kept
        span, left = until - now, 1 - until
        loss += slope * span
        if variance > 0:
            bits, left = mixed(stream, step), left / (1 - now)
            bridge = (
                bridge * left
                + math.sqrt(variance * span * left) * normals[bits & np.uint64(normals.size - 1)]
            )
            ended, spread = loss + felt * bridge, felt**2 * variance * span
            # The bridge's own highest point is drawn, unless it is all but sure to be no record.
            if (largest - began) * (largest - ended) < 8 * spread:
                top = (
                    began + ended + math.sqrt((began - ended) ** 2 - 2 * spread * math.log(unit(bits)))
                ) / 2
        now, step = until, step + 1
        for stage in range(2):
            if stage:
                if until == due and j < count:
                    j, cost = _event(ledger, routes, events, order, j, count)
                    loss += cost
                if ledger.stops.size and variance > 0:
                    felt = _felt(ledger, routes.first, noise)
            top = max(top, loss + felt * bridge)
            if at_largest.size and top > largest:
                for line in range(at_largest.size):
                    at_largest[line] = ledger.booked[line] + ledger.steady[line] * now
            largest = max(largest, top)
    return largest, loss


@inner
def _block(
    common: _Ledger,
    routes: Routes,
    events: Events,
    given: tuple[Indices, Floats, Floats, Floats, Any],
    found: tuple[Floats, Floats, Floats, Floats, Floats],
    room: tuple[Indices, Indices],
) -> None:
    (parts, noise, incomes, normals, key), (losses, at_largest, at_end, seen, gross) = given, found
    for path in range(len(parts)):
        ledger = _Ledger(common.layers, seen[path], gross[path], *common[3:])
        count, stream = _by_time(events, parts[path], *room), mixed(key, _BRIDGE + path)
        losses[path, 0], losses[path, 1] = _year(
            ledger, routes, events, room[1], count, incomes, noise[path], normals, stream, at_largest[path]
        )
        for line in range(at_end.shape[1]):
            at_end[path, line] = ledger.booked[line] + ledger.steady[line]


@compiled
def settle(
    keys: Bits,
    events: Events,
    parts: Indices,
    routes: Routes,
    flows: Floats,
    noise: Floats,
    incomes: Floats,
    layers: Floats,
    normals: Floats,
    columns: int,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """By block and path: the largest and the final loss; each by line; each layer's total; each channel's losses.

    A path is made of the drawn paths `parts`. The `flows` of small losses are steady, but for a Brownian bridge whose
    variance `noise` gives: that of the claims, and that of the rest. With no `columns`, nothing is kept by line.
    """
    (blocks, paths, _), lines, total = flows.shape, routes.first.size - 2, routes.first[-1]
    losses, by_line = np.empty((blocks, paths, 2)), np.zeros((2, blocks, paths, columns))
    seen, gross, most = np.zeros((blocks, paths, total)), flows.copy(), 0
    for part in range(events.starts.size - 1):
        most = max(most, parts.shape[2] * (events.starts[part + 1] - events.starts[part]))
    room, sums = (np.empty(3 * most + 2, np.intp), np.empty(most, np.intp)), np.empty((3, lines + total + 1))
    stops, stopped, count = np.empty(total, np.intp), np.zeros(lines + 1, np.intp), 0
    for line in range(lines + 1):
        for i in range(routes.first[line], routes.first[line + 1]):
            if layers[0, i, RETENTION] == 0 and layers[0, i, DEDUCTIBLE] > 0:
                stopped[line], stops[count], count = 1, i, count + 1
    scratch = sums[0], sums[1], np.empty(lines), sums[2], stops[:count], stopped
    for at in range(blocks):
        given = parts[at], noise[at], incomes[at], normals, keys[at]
        found = losses[at], by_line[0, at], by_line[1, at], seen[at], gross[at]
        _block(_Ledger(layers[at], seen[at, 0], gross[at, 0], *scratch), routes, events, given, found, room)
    return losses, by_line[0], by_line[1], seen, gross
