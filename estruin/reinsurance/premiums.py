"""A layer's pure premium, from the law of its yearly total by the fast Fourier transform.

The claims are spread on a lattice so that their mean stays exact, and the lattice is halved until the result stands.
"""

import math

import numpy as np
from scipy import fft

from estruin._support.arrays import Floats, flatten, quietly, take
from estruin.levy.ladder import Ladder
from estruin.levy.parts import ClaimProcess
from estruin.levy.retained import mean_in_layer
from estruin.reinsurance.layers import Layer
from estruin.ruin.exact.solver import check_accuracy

_RTOL, _FIRST_CELLS, _MOST_CELLS, _AT_ONCE = 1e-5, 32, 2**19, 2**20
#: The transform is this many times as long as the lattice, and damped by so many powers of e against wrapping round.
_PADDING, _DAMPING = 3, 24.0
#: A result under this share of the layer's cover is held to an absolute error.
_FLOOR = 1e-7


def _limited_means(claims: ClaimProcess, layer: Layer, points: Floats, step: Floats, cells: int) -> Floats:
    """E min(S, x) at the `points`, shaped (points, models), where S is the year's total in the layer."""
    # Beyond the last point all claims are alike, and beyond the limit there are none.
    reached = min(cells, math.ceil(np.max(layer.limit / step).clip(max=cells)))
    edges = layer.retention + np.minimum(step * np.arange(reached + 1)[:, None], layer.limit)
    over = mean_in_layer(claims, edges[:-1], edges[1:]) / step
    rates, size = -np.diff(over, axis=0, append=0), fft.next_fast_len(_PADDING * cells, real=True)
    damping = np.exp(-_DAMPING / size * np.arange(cells + 1))[:, None]
    exponent = fft.rfft(np.vstack([-over[:1], rates]) * damping[: reached + 1], size, axis=0)
    # Taking off the certainty of a total of 0 keeps the digits of a layer that is seldom reached.
    beyond = -np.cumsum(fft.irfft(np.expm1(exponent), size, axis=0)[: cells + 1] / damping, axis=0)
    widths = np.clip(points[:, None] / step - np.arange(cells + 1)[:, None], 0, 1)
    return np.asarray(step * np.sum(widths * beyond, axis=1))


def _on_lattice(claims: ClaimProcess, layer: Layer, fineness: int) -> Floats:
    points = layer.deductible + np.stack([0 * layer.cover.clip(max=0), layer.reinstated, layer.cover])
    finite = np.where(np.isfinite(points), points, 0.0)
    top = np.where(finite.max(axis=0) > 0, finite.max(axis=0), layer.retention)
    # Claims pile up at the limit, so it must be a point of the lattice.
    parts = np.ceil(layer.limit / top * _FIRST_CELLS).clip(min=1)
    step = np.where(layer.limit < top, layer.limit / parts, top / _FIRST_CELLS) / fineness
    means = _limited_means(claims, layer, finite, step, min(math.ceil(np.max(top / step)), 8 * _MOST_CELLS))
    whole = mean_in_layer(claims, layer.retention, layer.retention + layer.limit)
    kept, reinstated, covered = np.where(np.isfinite(points), means, whole)
    recovered = np.maximum(covered - kept, 0.0)
    return np.asarray(recovered / (1 + np.where(layer.charge > 0, layer.charge * (reinstated - kept), 0.0)))


@quietly
def pure_premium(claims: ClaimProcess, layer: Layer) -> Floats:
    """The price at which the expected premiums, those for reinstatements included, are the expected recoveries."""
    if not layer.is_yearly:
        whole = mean_in_layer(claims, np.asarray(layer.retention), np.asarray(layer.retention + layer.limit))
        return np.where(layer.share > 0, layer.share * whole, 0.0)
    shape = np.broadcast_shapes(claims.batch_shape, *map(np.shape, layer))
    flat = Layer(*(flatten(each, shape) for each in layer))
    floor = _FLOOR * np.fmin(
        np.fmin(flat.cover, flat.limit), flatten(Ladder.of(claims).sizes.max(axis=0), shape)
    )
    found, error = np.full((2, math.prod(shape)), np.inf)
    active, fineness = np.arange(found.size), 1
    while active.size and fineness * _FIRST_CELLS <= _MOST_CELLS:
        for rows in np.array_split(
            active, min(active.size, 1 + active.size * fineness * _FIRST_CELLS // _AT_ONCE)
        ):
            finer = _on_lattice(take(claims, rows, shape), Layer(*(each[rows] for each in flat)), fineness)
            error[rows] = np.where(
                np.isinf(finer), 0.0, np.abs(finer - found[rows]) / np.fmax(finer, floor[rows])
            )
            found[rows] = finer
        # The error falls with the square of the step, so it is a third of the last change.
        active, fineness = active[~(error[active] <= 3 * _RTOL)], 2 * fineness
    check_accuracy("treaty premium", error / 3, _RTOL)
    return np.asarray((flat.share * found).reshape(shape))
