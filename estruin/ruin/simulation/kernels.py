"""The compiled loops: paths of the surplus, and ladder heights for the estimator of Asmussen and Kroese."""

import math
from typing import NamedTuple

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin.ruin.exact.kernels import compiled

#: The columns of a path's outcome. TIME is inf if there is no ruin, and SURPLUS is where the path stops.
TIME, SURPLUS, UNDERSHOOT, LOWEST = range(4)
#: The lowest surplus has much of its mass right at the start, so the bands close in on it, to this share of it.
_NEAREST = 2.0**-10


class Table(NamedTuple):
    """The log rate of jumps above each size. The level ``levels[0] − k/pace`` lies in the cell ``guide[k]``."""

    sizes: Floats
    levels: Floats
    guide: Indices
    pace: float


class Bands(NamedTuple):
    """How the surplus moves while it is between `edges[k]` and `edges[k + 1]`.

    The columns of `rates` are the running sums of the yearly rates of four events: a loss drawn from its table
    below the level `levels[k, 0]`, a loss of `cutoff`, a gain drawn below `levels[k, 1]`, and a gain of `cutoff`.
    """

    edges: Floats
    drift: Floats
    sigma: Floats
    longest_step: Floats
    cutoff: Floats
    rates: Floats
    levels: Floats


@compiled
def _size_at(sizes: Floats, levels: Floats, guide: Indices, pace: float, level: float) -> float:
    slot = int(min(max((levels[0] - level) * pace, 0.0), guide.size - 2))
    cell, last = guide[slot], guide[slot + 1]
    while cell < last:
        middle = (cell + last + 1) // 2
        if levels[middle] >= level:
            cell = middle
        else:
            last = middle - 1
    share = (levels[cell] - level) / (levels[cell] - levels[cell + 1] + 1e-300)
    return float(sizes[cell] + min(max(share, 0.0), 1.0) * (sizes[cell + 1] - sizes[cell]))


@compiled
def _level_at(sizes: Floats, levels: Floats, size: float) -> float:
    cell, last = 0, sizes.size - 2
    while cell < last:
        middle = (cell + last + 1) // 2
        if sizes[middle] <= size:
            cell = middle
        else:
            last = middle - 1
    width = sizes[cell + 1] - sizes[cell]
    share = max(size - sizes[cell], 0.0) / width if width > 0 else 0.0
    return float(levels[cell] + share * (levels[cell + 1] - levels[cell]))


@compiled
def _crossing_share(start: float, end: float, variance: float, normal: float, uniform: float) -> float:
    """The share of a step after which a Brownian bridge from `start` to ±`end` meets 0, given that it does.

    Its odds are inverse Gaussian, with the mean start/end and the shape start²/variance.
    """
    if start == 0:
        return 0.0
    spread = variance * normal * normal / (2 * start)
    root = end + spread + math.sqrt(spread * (spread + 2 * end))
    if uniform * (root + end) <= root:
        return start / (start + root)
    return start * root / (start * root + end * end)


@compiled
def walk(
    generator: np.random.Generator,
    bands: Bands,
    losses: Table,
    gains: Table,
    starts: Floats,
    horizons: Floats,
    barrier: float,
    sharp_low: bool,
    outcomes: Floats,
    trace: Floats,
) -> int:
    """Follow a path from each start until it falls below `barrier`, passes the last edge, or its horizon ends.

    `barrier` is 0 or −inf. The times and values go to `trace` as far as it has room; their count is returned.
    The band is that of the surplus, or with `sharp_low` that of the way from the start by the low, if it is less.
    """
    edges, drifts, sigmas, longest_steps, cutoffs, rates, levels = bands
    loss_sizes, loss_levels, loss_guide, loss_pace = losses
    gain_sizes, gain_levels, gain_guide, gain_pace = gains
    top, room, count = edges[-1], trace.shape[0], 0
    for path in range(starts.size):
        surplus = lowest = before = starts[path]
        time, horizon, band, ruined = 0.0, horizons[path], 0, False
        while surplus < top and time < horizon and not ruined:
            scale = surplus
            if sharp_low:
                scale = min(surplus, max(surplus + starts[path] - 2 * lowest, _NEAREST * starts[path]))
            while scale >= edges[band + 1]:
                band += 1
            while scale < edges[band]:
                band -= 1
            step = generator.standard_exponential() / rates[band, 3]
            jumps = step < min(longest_steps[band], horizon - time)
            step = min(step, min(longest_steps[band], horizon - time))
            before = surplus + drifts[band] * step
            dip, variance = min(surplus, before), sigmas[band] ** 2 * step
            if variance > 0:
                before += math.sqrt(variance) * generator.standard_normal()
                dip = min(surplus, before)
                # The bridge's minimum is drawn unless a new low has a chance below exp(−36).
                if (surplus - lowest) * (before - lowest) < 18 * variance:
                    reach = 2 * variance * generator.standard_exponential()
                    dip -= reach / (2 * (math.sqrt((before - surplus) ** 2 + reach) + abs(before - surplus)))
            if dip < barrier:
                normal, uniform = generator.standard_normal(), generator.random()
                time += step * _crossing_share(surplus, abs(before), variance, normal, uniform)
                surplus = lowest = before = 0.0
                ruined = True
            else:
                time = horizon if step == horizon - time else time + step
                surplus, lowest = before, min(lowest, dip)
                if jumps:
                    event = generator.random() * rates[band, 3]
                    if event < rates[band, 0]:
                        level = levels[band, 0] - generator.standard_exponential()
                        surplus -= _size_at(loss_sizes, loss_levels, loss_guide, loss_pace, level)
                    elif event < rates[band, 1]:
                        surplus -= cutoffs[band]
                    elif event < rates[band, 2]:
                        level = levels[band, 1] - generator.standard_exponential()
                        surplus += _size_at(gain_sizes, gain_levels, gain_guide, gain_pace, level)
                    else:
                        surplus += cutoffs[band]
                    # Amounts on a lattice can leave exactly 0, which rounding must not turn into ruin.
                    ruined = surplus < barrier - 1e-10 * before
                    if not ruined:
                        surplus = max(surplus, barrier)
                        lowest = min(lowest, surplus)
            if count < room:
                trace[count, 0], trace[count, 1], trace[count, 2] = time, before, surplus
            count += 1
        outcomes[path, TIME] = time if ruined else np.inf
        outcomes[path, SURPLUS], outcomes[path, UNDERSHOOT], outcomes[path, LOWEST] = surplus, before, lowest
    return count


@compiled
def climb(
    generator: np.random.Generator,
    heights: Table,
    claims: Table,
    capital: float,
    creep: float,
    counts: Indices,
    needed: Floats,
    outcomes: Floats,
) -> None:
    """Sum ladder heights until they pass the capital. Before each, the Brownian part adds one of mean `creep`.

    A path with `counts` has so many heights before and after a largest one. That one is drawn above `needed`,
    which is raised until it is the largest and brings ruin. A path without `counts` just draws on.

    The TIME column gets the sum of what the surplus had gained over its last low before each new one.
    """
    sizes, levels, guide, pace = heights
    claim_sizes, claim_levels, claim_guide, claim_pace = claims
    planned = np.empty((0, 2))
    for path in range(outcomes.shape[0]):
        count = 0
        if path < needed.size:
            place, count = counts[path, 0], counts[path, 0] + counts[path, 1] + 2
            if count > planned.shape[0]:
                planned = np.empty((2 * count, 2))
            total = 0.0
            for i in range(count):
                planned[i, 0] = creep * generator.standard_exponential() if creep > 0 else 0.0
                planned[i, 1] = 0.0
                if i != place and i < count - 1:
                    level = levels[0] - generator.standard_exponential()
                    planned[i, 1] = _size_at(sizes, levels, guide, pace, level)
                total, needed[path] = total + planned[i, 0] + planned[i, 1], max(needed[path], planned[i, 1])
            needed[path] = max(needed[path], capital - total)
            level = _level_at(sizes, levels, needed[path]) - generator.standard_exponential()
            planned[place, 1] = max(_size_at(sizes, levels, guide, pace, level), needed[path])

        surplus, gained, before, lowest, i = capital, 0.0, 0.0, 0.0, 0
        while surplus >= 0:
            if i < count:
                slide, height = planned[i, 0], planned[i, 1]
            else:
                slide = creep * generator.standard_exponential() if creep > 0 else 0.0
                height = _size_at(sizes, levels, guide, pace, levels[0] - generator.standard_exponential())
            gained, i = gained + min(slide, surplus), i + 1
            if slide > surplus:
                surplus = before = lowest = 0.0
                break
            level = _level_at(claim_sizes, claim_levels, height) - generator.standard_exponential()
            gain = max(_size_at(claim_sizes, claim_levels, claim_guide, claim_pace, level) - height, 0.0)
            lowest = surplus - slide
            surplus, gained, before = lowest - height, gained + gain, lowest + gain
        outcomes[path, TIME], outcomes[path, SURPLUS] = gained, surplus
        outcomes[path, UNDERSHOOT], outcomes[path, LOWEST] = before, lowest
