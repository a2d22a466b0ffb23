"""Ruin ever with the force of interest r.

The survival probability has the Laplace–Stieltjes transform Q(s)/Q(0), where r Q′ = κ Q − 1 and Q is bounded; κ is the
ladder's exponent without interest. With r = 0 this is the usual q/κ(s). The equation is solved down the real axis, and
from there up each line of the inversion: both are its stable directions.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from estruin._support.arrays import Complexes, Floats, Indices, flatten, take
from estruin._support.roots import crossing
from estruin._support.special import log1mexp
from estruin.ruin.exact import ultimate
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.horizon import real_root
from estruin.ruin.exact.inversion import PERIOD, Line, Solution, bands, invert

#: The stages of the Radau rule, the terms of a series that one panel spans, and the most terms.
_STAGES, _TERMS, _MOST_TERMS = 14, 4, 2**13
_NODES = np.sort(legendre.legroots([0] * (_STAGES - 1) + [-1, 1]).real + 1) / 2
_BASIS = np.linalg.inv(legendre.legvander(2 * _NODES - 1, _STAGES - 1))
#: From values at the nodes to their integrals up to each node, and to the values at the terms.
_INTEGRALS = legendre.legval(2 * _NODES - 1, legendre.legint(_BASIS, lbnd=-1)).T / 2
_AT_TERMS = legendre.legval((2 * np.arange(_TERMS) + 1) / _TERMS - 1, _BASIS)
_ROUNDING = 2e-15


def _stages(slope: Floats | Complexes, push: Floats | Complexes) -> Complexes:
    """y′ = slope·y + push over panels of length 1: at the nodes, from y = 1 with no push, and from 0 with it."""
    system = np.eye(_STAGES) - _INTEGRALS * slope[..., None, :]
    pushed = np.einsum("ik,...k->...i", _INTEGRALS, push)
    return np.asarray(np.linalg.solve(system, np.stack([np.ones(pushed.shape), pushed], axis=-1)))


def _descend(exponent: Exponent, rows: Indices, interest: Floats, edges: Floats, start: Floats) -> Floats:
    """log Q at falling real `edges`, shaped (jobs, edges), from its value at the first."""
    width = -np.diff(edges, axis=1)[..., None]
    s = edges[:, :-1, None] - width * _NODES
    # κ may be infinite at 0, where the last panel ends.
    points = np.where(s == 0, np.maximum(1e-3 * width, 1e-30 / exponent.size[rows, None, None]), s)
    kappa = exponent.scattered(rows, points.reshape(rows.size, -1) + 0j, _STAGES).real.reshape(s.shape)
    kappa += exponent.base[rows, None, None] + exponent.drift[rows, None, None] * s
    push = np.broadcast_to(width / interest[:, None, None], s.shape)
    fall = np.einsum("ik,...k->...i", _INTEGRALS, kappa * push)
    # Where Q grows, an implicit rule would be wrong, and where it falls fast an explicit one.
    rise, stiff = fall - fall[..., -1:], fall[..., -1] > 8
    top, log_carried, sign = rise.max(axis=-1), -fall[..., -1], np.ones(stiff.shape)
    log_added = top + np.log(np.sum(_INTEGRALS[-1] * push * np.exp(rise - top[..., None]), axis=-1))
    carried, added = _stages(-(kappa * push)[stiff], push[stiff])[:, -1].T
    log_carried[stiff], sign[stiff], log_added[stiff] = (
        np.log(np.abs(carried)),
        np.sign(carried),
        np.log(added),
    )
    result = [start]
    for panel in range(stiff.shape[1]):
        old, new = result[-1] + log_carried[:, panel], log_added[:, panel]
        result.append(np.where(sign[:, panel] > 0, np.logaddexp(old, new), new + log1mexp(old - new)))
    return np.column_stack(result)


class _Axis(NamedTuple):
    """log Q at falling points of the real axis, of which the last is 0."""

    edges: Floats
    log_q: Floats

    @classmethod
    def solve(
        cls, exponent: Exponent, rows: Indices, interest: Floats, least: Floats, most: Floats
    ) -> "_Axis":
        """For capitals from `least` to `most`."""
        some = take(exponent.ladder, rows)
        decay, power = some.order
        high = 3 * np.maximum(real_root(exponent, rows, 40 * interest, 0.1), 10 / least)
        pace = np.abs(some.premium) + np.abs(exponent.base[rows])
        low = np.minimum(1 / most, interest / pace) * (exponent.rtol / 10) ** (
            1 / np.where(decay > 0, 3, np.minimum(power, 3))
        )
        low = np.maximum(low, 1e-70 / most)
        exponent.cover(rows, 1 / high, 1e4 / low)
        count = math.ceil(np.max(np.log(high / low)) / math.log(3.5))
        edges = np.geomspace(low, high, count + 1, axis=1)
        losing = np.flatnonzero(~exponent.profitable[rows])
        if losing.size:
            # With no net profit, Q is an integral over a peak at the root of κ, which is narrow if r is small.
            root = real_root(exponent, rows[losing], 1e-3 * interest[losing], 1e-7)
            width = np.sqrt(interest[losing] / exponent.with_slope(rows[losing], root, 45 / root)[1])
            around = np.tile(high[:, None], 11)
            around[losing] = root[:, None] + width[:, None] * 1.8 * np.arange(-5, 6)
            edges = np.column_stack([edges, np.clip(around, low[:, None], high[:, None])])
        edges = np.column_stack([-np.sort(-edges, axis=1), 0 * low])
        return cls(
            edges,
            _descend(exponent, rows, interest, edges, -np.log(exponent.with_slope(rows, high, 45 / high)[0])),
        )

    def at(self, exponent: Exponent, rows: Indices, interest: Floats, s: Floats, top: Floats) -> Floats:
        """log(Q(s)/Q(0)), also for s < 0."""
        jobs, above = np.arange(rows.size), np.sum(self.edges >= np.maximum(s, 0.0)[:, None], axis=1) - 1
        start = self.edges[jobs, above]
        edges = np.column_stack([start, s])
        if np.any(s < 0):
            near = np.minimum(s[:, None] + 2.0 ** np.arange(1, 9) / top[:, None], start[:, None])
            edges = -np.sort(-np.column_stack([np.linspace(start, s, 7, axis=1), near]), axis=1)
        return np.asarray(
            _descend(exponent, rows, interest, edges, self.log_q[jobs, above])[:, -1] - self.log_q[:, -1]
        )


def _tilt(exponent: Exponent, rows: Indices, interest: Floats, top: Floats) -> Floats:
    """For light tails, the Cramér root with the interest on the capital counted as premium."""
    decay = flatten(take(exponent.ladder, rows).order.decay, rows.shape)
    profit = flatten(take(exponent.ladder, rows).profit, rows.shape) + interest * top
    tilt, light = np.zeros(rows.size), np.flatnonzero((decay > 0) & (profit > 0))

    def gap(jobs: Indices, theta: Floats) -> Floats:
        return np.log(take(exponent.ladder, rows[light[jobs]]).growth(theta) / profit[light[jobs]])

    if light.size:
        tilt[light] = crossing(gap, 0.1 / exponent.size[rows[light]], 1e-2, decay[light])
    # A smaller tilt than the steepest serves a whole band of capitals, and keeps the line clear of the tail's decay.
    return np.where(tilt * top > 8, 0.75 * tilt, 0.0)


def probability(
    exponent: Exponent,
    rows: Indices,
    interest: Floats,
    top: Floats,
    shares: Floats,
    log_floor: Floats | float,
) -> Solution:
    """At the capitals `top` × `shares`, shaped (jobs, shares)."""
    least = np.where(top > 0, top * np.min(shares[shares > 0], initial=1.0), exponent.size[rows])
    most = np.maximum(top * shares.max(), exponent.size[rows])
    ultimate.prepare(exponent, rows, least, most)
    tilts = {band: _tilt(exponent, rows, interest, top * band) for band, _ in bands(shares)}
    exponent.deepen(rows[sum(tilts.values(), 0 * top) > 0], 150.0)
    axis = _Axis.solve(exponent, rows, interest, least, most)
    at_zero = np.log1p(-np.exp(-axis.log_q[:, -1]) / exponent.total_rate[rows])
    solution = Solution.exact(np.tile(at_zero[:, None], shares.size))
    jobs, floor = np.flatnonzero(top > 0), np.broadcast_to(log_floor, solution.log_value.shape)
    for band, members in bands(shares) if jobs.size else ():
        some, at = _Axis(*(part[jobs] for part in axis)), np.ix_(jobs, members)
        arguments = (rows[jobs], interest[jobs], band * top[jobs], shares[members] / band, tilts[band][jobs])
        solution.put(at, _band(exponent, some, *arguments, floor[at]))
    return solution


def _band(
    exponent: Exponent,
    axis: _Axis,
    rows: Indices,
    interest: Floats,
    top: Floats,
    ratios: Floats,
    tilt: Floats,
    log_floor: Floats,
) -> Solution:
    """M = 1 − Q/Q(0) is followed itself, since it is small where ruin is rare."""

    def transform(line: Line) -> tuple[Complexes, Floats]:
        jobs, real, terms = line.jobs, np.asarray(line.s[:, 0].real, dtype=float), line.s.shape[1]
        own, some = rows[jobs], _Axis(*(part[jobs] for part in axis))
        now: Complexes = -np.expm1(some.at(exponent, own, interest[jobs], real, top[jobs])) + 0j
        length = 2j * np.pi * _TERMS / (PERIOD * top[jobs, None, None])
        s: Any = real[:, None, None] + length * (_NODES[:, None] + np.arange(terms // _TERMS))
        excess = exponent.excess(
            np.repeat(own, _STAGES), s.reshape(-1, s.shape[2]), np.repeat(line.reach, _STAGES), True
        )
        excess, base = excess.reshape(s.shape).transpose(0, 2, 1), exponent.base[own, None, None]
        pace = length / interest[jobs, None, None]
        stages = _stages(pace * (base + excess), pace * (np.exp(-some.log_q[:, -1:, None]) - base - excess))
        values: Complexes = np.empty(stages.shape[:-1], dtype=complex)
        for panel in range(values.shape[1]):
            values[:, panel] = stages[:, panel, :, 0] * now[:, None] + stages[:, panel, :, 1]
            now = values[:, panel, -1]
        values = np.einsum("jpk,kt->jpt", values, _AT_TERMS).reshape(line.s.shape) / line.s
        return values, 5 * np.abs(values)

    found = invert(
        transform,
        top,
        ratios,
        tilt,
        rtol=exponent.rtol,
        log_floor=log_floor,
        most_terms=_MOST_TERMS,
        kinked=exponent.kinked(rows, top),
    )
    rounding = np.log(_ROUNDING) - (tilt * top)[:, None] * ratios
    return Solution(found.log_value, np.logaddexp(found.log_error, rounding))
