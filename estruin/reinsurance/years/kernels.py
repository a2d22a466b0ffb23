"""The compiled loops: drawing a year's events, settling them with the reinsurers, and chaining the years.

Every random number is a function of a key, a path and a place in that path. Two programmes, premiums or stresses
therefore meet the same years, and nothing depends on how the work is cut up.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from estruin._support.arrays import Floats, Indices

F = TypeVar("F", bound=Callable[..., Any])
Bits = NDArray[np.uint64]

_RAREST_OCTAVE = -22
#: Losses that come less often than this in a year all have one size.
RAREST = 2.0**_RAREST_OCTAVE
#: The first places of a path are filled from Sobol's sequence, and the largest events use the first of those.
EVEN_PLACES, EVENT_PLACES = 64, 48
#: A path is drawn as it comes, with a rare first event, or as a bad year.
PLAIN, RARE, BAD = range(3)
#: The kinds of loss. A layer takes a fixed share of a storm, nothing of small claims, and no treaty sees the OUTSIDE.
CLAIMS, STORMS, OUTSIDE, _SMALL = range(4)
RETENTION, LIMIT, DEDUCTIBLE, COVER, SHARE, REINSTATED, CHARGE, OF_STORMS = range(8)
_LATER, _BRIDGE, _INSTANT = 2**20, 2**40, 1e-9


def _compiled(function: F) -> F:
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def _inner(function: F) -> F:
    return cast(F, register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function))


@_inner
def _mixed(key: Any, count: Any) -> Any:
    """The output of the SplitMix64 generator after so many steps from a key."""
    z = key + (np.uint64(count) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@_inner
def _uniform(sobol: Bits, key: Any, path: int, own: Any, place: int) -> float:
    bits = sobol[path, place] ^ _mixed(key, place) if place < EVEN_PLACES else _mixed(own, place)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@_compiled
def uniforms(sobol: Bits, keys: Bits, paths: int, count: int) -> Floats:
    """Those that the events leave free, shaped (blocks, paths, count)."""
    found = np.empty((keys.size, paths, count))
    for block in range(keys.size):
        for path in range(paths):
            own = _mixed(keys[block], _LATER + path)
            for i in range(count):
                found[block, path, i] = _uniform(sobol, keys[block], path, own, EVENT_PLACES + i)
    return found


@_inner
def _resample(log_sizes: Floats, log_rates: Floats, steps: int, table: Floats) -> None:
    """Fill in the size at each of so many even `steps` in each octave of the rate."""
    at = log_rates.size - 1
    for node in range(table.size):
        level = math.log(math.ldexp(1 + (node % steps) / steps, node // steps + _RAREST_OCTAVE))
        while at > 1 and log_rates[at - 1] <= level:
            at -= 1
        fall = log_rates[at - 1] - log_rates[at]
        part = min(max((log_rates[at - 1] - level) / fall, 0.0), 1.0) if fall > 0 else 0.0
        table[node] = math.exp(log_sizes[at - 1] + part * (log_sizes[at] - log_sizes[at - 1]))


@_compiled
def draw(
    sobol: Bits,
    keys: Bits,
    methods: Indices,
    tables: tuple[Floats, Floats, Floats],
    steps: int,
    patterns: tuple[Floats, Indices, Indices, Floats],
    moved: Indices,
    ranks: Floats,
    factors: Floats,
    haste: Floats,
    room: int,
) -> tuple[Indices, Floats, Indices, Floats, Floats]:
    """Each path's losses by falling size: where they start, and their times, channels and sizes.

    Last come the densities of each path's draws when RARE and when BAD, over that when PLAIN. `factors` multiply the
    lines' rates, and end with the factor on all else. A bad year has `haste` times the events.
    """
    (log_sizes, log_rates, rarest), (reached, first, hit, weights) = tables, patterns
    blocks, paths, _ = factors.shape
    starts, ratios = np.zeros(blocks * paths + 1, np.intp), np.empty((blocks, paths, 2))
    times, channels, sizes = np.empty(room), np.empty(room, np.intp), np.empty(room)
    octaves = max(math.ceil(min(log_rates.max(), math.log(ranks.max() / weights.min())) / math.log(2)), 0) + 1
    table, most = np.empty((moved.size, (octaves - _RAREST_OCTAVE) * steps + 1)), np.empty(moved.size)
    count, depth = 0, math.log1p(1 / RAREST)
    for block in range(blocks):
        key = keys[block]
        for channel in range(moved.size):
            _resample(log_sizes[block, channel], log_rates[block, channel], steps, table[channel])
            most[channel] = min(math.exp(log_rates[block, channel, 0]), 2.0**octaves)
        for path in range(paths):
            own, pace = _mixed(key, _LATER + path), 0.0
            for channel in range(moved.size):
                pace = max(pace, factors[block, path, moved[channel]])
            slow, end = 1 / haste[block] if methods[path] == BAD else 1.0, pace * ranks[block]
            chance = _uniform(sobol, key, path, own, 0)
            if methods[path] == RARE:
                chance = min(RAREST * math.expm1(chance * depth), 1 - 1e-16)
            rank = earliest = -math.log1p(-chance) * slow
            event = 0
            while rank < end:
                place = 3 * event if 3 * event + 3 < EVENT_PLACES else _LATER + 3 * event
                time, pattern = _uniform(sobol, key, path, own, place + 1), 0
                if reached.size > 1:
                    chance, last = _uniform(sobol, key, path, own, place + 2), reached.size - 1
                    pattern = int(chance * reached.size)
                    while pattern > 0 and reached[pattern - 1] > chance:
                        pattern -= 1
                    while pattern < last and reached[pattern] <= chance:
                        pattern += 1
                # Events come at the pace of the busiest line, and the others miss some.
                missed = pace * _uniform(sobol, key, path, own, 2 * _LATER + event) if moved.size > 1 else 0.0
                for entry in range(first[pattern], first[pattern + 1]):
                    channel, level = hit[entry], rank / (pace * weights[entry])
                    if level >= most[channel] or missed > factors[block, path, moved[channel]]:
                        continue
                    if count == room:
                        raise MemoryError("More events were drawn than there is room for.")
                    size = rarest[block, channel]
                    if level >= RAREST:
                        # The bits of a float count its octave, and then even steps within that.
                        at = (np.float64(level).view(np.int64) - ((1023 + _RAREST_OCTAVE) << 52)) * (
                            steps / 2.0**52
                        )
                        node = int(at)
                        size = table[channel, node] + (at - node) * (
                            table[channel, node + 1] - table[channel, node]
                        )
                    times[count], channels[count], sizes[count] = time, channel, size
                    count += 1
                event += 1
                rank -= math.log(_uniform(sobol, key, path, own, place + 3)) * slow
            starts[block * paths + path + 1] = count
            ratios[block, path, 0] = 1 / ((RAREST - math.expm1(-earliest)) * depth)
            ratios[block, path, 1] = max(event, 1) * math.log(haste[block]) - (haste[block] - 1) * max(
                earliest, end
            )
    return starts, times[:count], channels[:count], sizes[:count], ratios


@_inner
def _cede(
    layers: Floats, used: Floats, first: int, last: int, amount: float, kind: int
) -> tuple[float, float]:
    """What some layers leave of an amount, and what their reinstatement costs. `used` sums what each has seen."""
    charged = 0.0
    for i in range(first, last):
        inside = amount
        if layers[i, RETENTION] > 0:
            inside = min(amount - layers[i, RETENTION], layers[i, LIMIT])
            if kind != CLAIMS:
                inside = amount * layers[i, OF_STORMS] if kind == STORMS else 0.0
            if inside <= 0:
                continue
        before = used[i] - layers[i, DEDUCTIBLE]
        used[i] += inside
        if layers[i, DEDUCTIBLE] > 0 or layers[i, COVER] < np.inf or layers[i, CHARGE] > 0:
            before, after = max(before, 0.0), max(before + inside, 0.0)
            inside = min(after, layers[i, COVER]) - min(before, layers[i, COVER])
            charged += layers[i, CHARGE] * (
                min(after, layers[i, REINSTATED]) - min(before, layers[i, REINSTATED])
            )
        amount -= layers[i, SHARE] * inside
    return amount, charged


@_inner
def _by_time(starts: Indices, times: Floats, parts: Indices, slots: Indices, order: Indices) -> int:
    """Put the losses of some drawn paths in `order` of time, by buckets and then insertion. Gives their number."""
    count = 0
    for part in parts:
        count += starts[part + 1] - starts[part]
    for slot in range(count + 1):
        slots[slot] = 0
    for part in parts:
        for i in range(starts[part], starts[part + 1]):
            slots[int(times[i] * count) + 1] += 1
    for slot in range(count):
        slots[slot + 1] += slots[slot]
    for part in parts:
        for i in range(starts[part], starts[part + 1]):
            slot = int(times[i] * count)
            order[slots[slot]] = i
            slots[slot] += 1
    for j in range(1, count):
        i, at = order[j], j
        while at > 0 and times[order[at - 1]] > times[i]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = i
    return count


@_compiled
def settle(
    keys: Bits,
    events: tuple[Indices, Floats, Indices, Floats],
    parts: Indices,
    routes: tuple[Indices, Indices, Indices],
    flows: Floats,
    noise: Floats,
    incomes: Floats,
    all_layers: Floats,
    normals: Floats,
    detailed: bool,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each path's largest and final loss; the same two moments by line; each layer's total; each channel's losses.

    A path is made of the drawn paths `parts`. `routes` has each channel's line and kind, and where each line's
    layers start; those on all lines come last, and have a last column in `incomes` and in the result by line.
    The `flows` of small losses are steady, but for a Brownian bridge whose variance `noise` gives: that of the
    claims, and that of the rest. Time runs from 0 to 1.
    """
    (starts, times, channels, sizes), (line_of, kind_of, first) = events, routes
    blocks, paths, _ = flows.shape
    lines, shared, total = first.size - 2, first[-2], first[-1]
    losses, by_line = np.empty((2, blocks, paths)), np.zeros((2, blocks, paths, lines + 1 if detailed else 0))
    all_used, gross = np.zeros((blocks, paths, total)), flows.copy()
    most = parts.shape[2] * np.diff(starts).max() + 2
    slots, order = np.empty(most, np.intp), np.empty(most, np.intp)
    own, steady, small = np.empty(lines + 1), np.empty(lines + 1), np.empty(lines)
    pace, stopped, stops = np.empty(total), np.zeros(lines + 1, np.bool_), np.empty(total, np.intp)
    for block in range(blocks):
        layers, stop_count = all_layers[block], 0
        for line in range(lines + 1):
            for i in range(first[line], first[line + 1]):
                if layers[i, RETENTION] == 0 and layers[i, DEDUCTIBLE] > 0:
                    stopped[line], stops[stop_count] = True, i
                    stop_count += 1
        for path in range(paths):
            used, count = all_used[block, path], _by_time(starts, times, parts[block, path], slots, order)
            for line in range(lines + 1):
                own[line], steady[line] = 0.0, -incomes[block, line]
            for line in range(lines):
                small[line] = 0.0
            for channel in range(line_of.size):
                if kind_of[channel] == OUTSIDE:
                    steady[line_of[channel]] += flows[block, path, channel]
                else:
                    small[line_of[channel]] += flows[block, path, channel]
            # Without a stop loss the flows meet only quota shares, and can be settled for the whole year at once.
            slope, passed, flowing = steady[lines], 0.0, False
            for line in range(lines):
                slope += steady[line]
                flowing |= stop_count > 0 and small[line] != 0
                if not stopped[line]:
                    kept = _cede(layers, used, first[line], first[line + 1], small[line], _SMALL)[0]
                    steady[line] += kept
                    passed += kept
            if flowing:
                slope += passed
            else:
                kept = _cede(layers, used, shared, total, passed, _SMALL)[0]
                steady[lines] += kept - passed
                slope += kept

            stream, variance = (
                _mixed(keys[block], _BRIDGE + path),
                noise[block, path, 0] + noise[block, path, 1],
            )
            now = loss = peak = bridge = 0.0
            felt, j, step = 1.0, 0, 0
            while True:
                due = times[order[j]] if j < count else 1.0
                until, began = due, loss + felt * bridge
                if flowing:
                    # The loss is at its largest just as a stop loss is reached, so a step ends there.
                    for i in stops[:stop_count]:
                        if now == 0:
                            until = min(until, _INSTANT)
                        elif used[i] < layers[i, DEDUCTIBLE] and pace[i] > 0:
                            until = min(until, now + (layers[i, DEDUCTIBLE] - used[i]) / pace[i] + _INSTANT)
                        pace[i] = used[i]
                span = until - now
                loss += slope * span
                if flowing:
                    reaching = passed * span
                    for line in range(lines):
                        if stopped[line]:
                            kept = _cede(
                                layers, used, first[line], first[line + 1], small[line] * span, _SMALL
                            )[0]
                            own[line] += kept
                            reaching += kept
                    kept = _cede(layers, used, shared, total, reaching, _SMALL)[0]
                    own[lines] += kept - reaching
                    loss += kept - passed * span
                    for i in stops[:stop_count]:
                        pace[i] = (used[i] - pace[i]) / span
                top = loss
                if variance > 0:
                    bits, left = _mixed(stream, step), (1 - until) / (1 - now)
                    bridge = (
                        bridge * left
                        + math.sqrt(variance * span * left) * normals[bits & np.uint64(normals.size - 1)]
                    )
                    top, spread = loss + felt * bridge, felt**2 * variance * span
                    if (peak - began) * (peak - top) < 8 * spread or began > peak:
                        chance = (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52
                        top = (
                            began + top + math.sqrt((began - top) ** 2 - 2 * spread * math.log(chance))
                        ) / 2
                now, step = until, step + 1
                for after_event in range(2):
                    if after_event:
                        single = storm = 0.0
                        while until == due and j < count and times[order[j]] == due:
                            channel, size = channels[order[j]], sizes[order[j]]
                            line, kind, charged = line_of[channel], kind_of[channel], 0.0
                            gross[block, path, channel] += size
                            if kind != OUTSIDE:
                                size, charged = _cede(layers, used, first[line], first[line + 1], size, kind)
                                single, storm = (
                                    single + size * (kind == CLAIMS),
                                    storm + size * (kind == STORMS),
                                )
                            own[line] += size + charged
                            loss += size + charged
                            j += 1
                        for kind in range(2):
                            size = storm if kind == STORMS else single
                            if size == 0:
                                continue
                            kept, charged = _cede(layers, used, shared, total, size, kind)
                            own[lines] += kept + charged - size
                            loss += kept + charged - size
                        if stop_count > 0 and variance > 0:
                            # While a stop loss on the whole pays, the swings of the small claims are the reinsurer's.
                            left = 1.0
                            for i in stops[:stop_count]:
                                if (i >= shared or lines == 1) and 0 <= used[i] - layers[
                                    i, DEDUCTIBLE
                                ] < layers[i, COVER]:
                                    left *= 1 - layers[i, SHARE]
                            felt = math.sqrt(
                                (left**2 * noise[block, path, 0] + noise[block, path, 1]) / variance
                            )
                        top = loss + felt * bridge
                    if top > peak:
                        peak = top
                        for line in range(by_line.shape[3]):
                            by_line[0, block, path, line] = own[line] + steady[line] * now
                if now == 1:
                    break
            losses[0, block, path], losses[1, block, path] = max(peak, loss), loss
            for line in range(by_line.shape[3]):
                by_line[1, block, path, line] = own[line] + steady[line]
    return losses, by_line, all_used, gross


@_compiled
def transitions(
    largest: Floats, final: Floats, weights: Floats, units: Floats, nodes: Floats, bins: Floats
) -> Floats:
    """For each row, the matrix that takes a function on the capitals `nodes` to its mean after a year with no ruin.

    Paths are sorted by their `largest` loss. Their final losses are gathered in `bins`, each at its own mean. Between
    the nodes the function is cubic, so that a year's first three moments are kept.
    """
    count = nodes.size
    found, scales = np.zeros((units.size, count, count)), np.empty((count - 3, 4))
    for first in range(count - 3):
        for a in range(4):
            scales[first, a] = 1.0
            for b in range(4):
                if a != b:
                    scales[first, a] /= nodes[first + a] - nodes[first + b]
    for row in range(units.size):
        mass, moment, path = np.zeros(bins.size + 1), np.zeros(bins.size + 1), 0
        places = np.searchsorted(bins, final[row] / units[row])
        for node in range(count):
            while path < places.size and largest[row, path] <= nodes[node] * units[row]:
                mass[places[path]] += weights[row, path]
                moment[places[path]] += weights[row, path] * final[row, path] / units[row]
                path += 1
            cell = 0
            for place in range(bins.size, -1, -1):
                if mass[place] > 0:
                    x = min(max(nodes[node] - moment[place] / mass[place], 0.0), nodes[-1])
                    while cell < count - 2 and nodes[cell + 1] < x:
                        cell += 1
                    first = min(max(cell - 1, 0), count - 4)
                    p, q, r, s = (
                        x - nodes[first],
                        x - nodes[first + 1],
                        x - nodes[first + 2],
                        x - nodes[first + 3],
                    )
                    for a, product in enumerate((q * r * s, p * r * s, p * q * s, p * q * r)):
                        found[row, node, first + a] += mass[place] * product * scales[first, a]
    return found
