"""The compiled loops: drawing a year's events, and chaining the years.

Every random number is a function of a key, a path and a place in that path. Two programmes, premiums or stresses
therefore meet the same years, and nothing depends on how the work is cut up.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from estruin._support.arrays import Floats, Indices
from estruin.ruin.exact.kernels import compiled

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
CLAIMS, STORMS, OUTSIDE, SMALL = range(4)
_LATER = 2**20


def inner(function: F) -> F:
    return cast(
        F,
        register_jitable(_nrt=False, error_model="numpy", forceinline=True, no_cfunc_wrapper=True)(function),
    )


@inner
def mixed(key: Any, count: Any) -> Any:
    """The output of the SplitMix64 generator after so many steps from a key."""
    z = key + (np.uint64(count) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inner
def unit(bits: Any) -> float:
    """Strictly between 0 and 1, from the high bits."""
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@inner
def _uniform(sobol: Bits, key: Any, path: int, own: Any, place: int) -> float:
    bits = sobol[path, place] ^ mixed(key, place) if place < EVEN_PLACES else mixed(own, place)
    return unit(bits)


@compiled
def uniforms(sobol: Bits, keys: Bits, paths: int, count: int) -> Floats:
    """Those that the events leave free, shaped (blocks, paths, count)."""
    found = np.empty((keys.size, paths, count))
    for block in range(keys.size):
        for path in range(paths):
            own = mixed(keys[block], _LATER + path)
            for i in range(count):
                found[block, path, i] = _uniform(sobol, keys[block], path, own, EVENT_PLACES + i)
    return found


@inner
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


@inner
def _pattern(reached: Floats, chance: float) -> int:
    pattern = int(chance * reached.size)
    while pattern > 0 and reached[pattern - 1] > chance:
        pattern -= 1
    while pattern < reached.size - 1 and reached[pattern] <= chance:
        pattern += 1
    return pattern


@inner
def _size(table: Floats, channel: int, steps: int, level: float) -> float:
    # The bits of a float count its octave, and then even steps within that.
    at = (np.float64(level).view(np.int64) - ((1023 + _RAREST_OCTAVE) << 52)) * (steps / 2.0**52)
    node = int(at)
    return float(table[channel, node] + (at - node) * (table[channel, node + 1] - table[channel, node]))


@inner
def _draw_block(
    random: tuple[Bits, Any, Indices],
    laws: tuple[Floats, int, Floats, Floats],
    patterns: tuple[Floats, Indices, Indices, Floats],
    pacing: tuple[Indices, float, Floats, float],
    found: tuple[Indices, Floats, Indices, Floats, Floats],
) -> bool:
    """Whether there was room for all its events."""
    (sobol, key, methods), (table, steps, most, rarest), (reached, first, hit, weights) = (
        random,
        laws,
        patterns,
    )
    (moved, ranks, factors, haste), (starts, times, channels, sizes, ratios) = pacing, found
    count, depth, log_haste = starts[0], math.log1p(1 / RAREST), math.log(haste)
    for path in range(methods.size):
        own, pace = mixed(key, _LATER + path), 0.0
        for channel in range(moved.size):
            pace = max(pace, factors[path, moved[channel]])
        slow, end = 1 / haste if methods[path] == BAD else 1.0, pace * ranks
        chance = _uniform(sobol, key, path, own, 0)
        if methods[path] == RARE:
            chance = min(RAREST * math.expm1(chance * depth), 1 - 1e-16)
        rank = earliest = -math.log1p(-chance) * slow
        event = 0
        while rank < end:
            place = 3 * event if 3 * event + 3 < EVENT_PLACES else _LATER + 3 * event
            time = _uniform(sobol, key, path, own, place + 1)
            pattern = _pattern(reached, _uniform(sobol, key, path, own, place + 2)) if reached.size > 1 else 0
            # Events come at the pace of the busiest line, and the others miss some.
            missed = pace * unit(mixed(own, 2**32 + event)) if moved.size > 1 else 0.0
            for entry in range(first[pattern], first[pattern + 1]):
                channel, level = hit[entry], rank / (pace * weights[entry])
                if level < most[channel] and missed <= factors[path, moved[channel]]:
                    if count == times.size:
                        return False
                    times[count], channels[count] = time, channel
                    sizes[count] = rarest[channel] if level < RAREST else _size(table, channel, steps, level)
                    count += 1
            event += 1
            rank -= math.log(_uniform(sobol, key, path, own, place + 3)) * slow
        starts[path + 1] = count
        ratios[path, 0] = 1 / ((RAREST - math.expm1(-earliest)) * depth)
        ratios[path, 1] = max(event, 1) * log_haste - (haste - 1) * max(earliest, end)
    return True


@compiled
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

    Last come a path's density when RARE, and its log density when BAD, over that when PLAIN. `factors` multiply the
    lines' rates, and end with the factor on all else. A bad year has `haste` times the events.
    """
    (log_sizes, log_rates, rarest), (blocks, paths, _) = tables, factors.shape
    starts, ratios = np.zeros(blocks * paths + 1, np.intp), np.empty((blocks, paths, 2))
    times, channels, sizes = np.empty(room), np.empty(room, np.intp), np.empty(room)
    octaves = 1
    for block in range(blocks):
        for entry, channel in enumerate(patterns[2]):
            highest = min(log_rates[block, channel, 0], math.log(ranks[block] / patterns[3][entry]))
            octaves = max(octaves, math.ceil(highest / math.log(2)) + 1)
    table, most = np.empty((moved.size, (octaves - _RAREST_OCTAVE) * steps + 1)), np.empty(moved.size)
    for block in range(blocks):
        for channel in range(moved.size):
            _resample(log_sizes[block, channel], log_rates[block, channel], steps, table[channel])
            most[channel] = math.exp(log_rates[block, channel, 0])
        random, laws = (sobol, keys[block], methods), (table, steps, most, rarest[block])
        found = starts[block * paths :], times, channels, sizes, ratios[block]
        if not _draw_block(
            random, laws, patterns, (moved, ranks[block], factors[block], haste[block]), found
        ):
            raise MemoryError("More events were drawn than there is room for.")
    return starts, times[: starts[-1]], channels[: starts[-1]], sizes[: starts[-1]], ratios


@compiled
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
