"""Ladders whose descending side is more than a drift: with exponential income, no net profit, or discounting.

In each case the surplus's Laplace exponent has one more root, and the descending ladder is rational.
"""

import math
from dataclasses import replace

import numpy as np

from estruin._support.arrays import Floats, Indices, flatten, take
from estruin._support.roots import crossing
from estruin.levy.ladder import Ladder

_RTOL = 1e-10
#: With no premium the root is infinite. This share of the income stands in for it, and moves no digit shown.
_LEAST_PREMIUM = 1e-12


def with_income(ladder: Ladder, rate: Floats, size_rate: Floats) -> Ladder:
    """The ladder once income arrives `rate` times a year, in exponential amounts of mean 1/`size_rate`.

    The root R > `size_rate` solves k(R) (R − size_rate) = rate, where s k(s) is the exponent without income.
    """
    mean_income = rate / size_rate
    ladder = replace(
        ladder, premium=np.maximum(ladder.premium, _LEAST_PREMIUM * mean_income), mean_income=mean_income
    )
    shape = np.broadcast_shapes(ladder.batch_shape, rate.shape, size_rate.shape)
    rates, sizes = flatten(rate, shape), flatten(size_rate, shape)

    def gap(models: Indices, distance: Floats) -> Floats:
        exponent = take(ladder, models, shape).plain_exponent(sizes[models] + distance)
        return np.asarray(np.arcsinh(exponent * distance / rates[models]) - np.arcsinh(1.0))

    root = sizes + crossing(gap, rates / flatten(ladder.premium, shape), _RTOL)
    return replace(ladder, share=(sizes / root).reshape(shape), root=root.reshape(shape))


def _root(ladder: Ladder, discount: float, count: int) -> Floats:
    """Φ, the positive root of s k(s) = discount, for a row of ladders that has one."""
    size = flatten(ladder.sizes.max(axis=0), (count,))
    scale = np.abs(ladder.premium) + size * np.exp(ladder.log_intensity(size / 2))

    def gap(models: Indices, s: Floats) -> Floats:
        exponent = take(ladder, models, size.shape).plain_exponent(s)
        if discount:
            return np.asarray(np.arcsinh(s * exponent / discount) - np.arcsinh(1.0))
        return np.arcsinh(exponent / scale[models])

    return np.maximum(crossing(gap, 1 / size, _RTOL), 1e-80 / size)


def discounted(ladder: Ladder, discount: float) -> Ladder:
    """The ladder that is killed when the process is, at this yearly rate. It has the exponent (s k(s) − q)/(s − Φ)."""
    if not discount:
        return towards_ruin(ladder)
    shape, count = ladder.batch_shape, math.prod(ladder.batch_shape)
    root = _root(take(ladder, np.arange(count)), discount, count).reshape(shape)
    return replace(ladder, share=np.zeros(()), root=root, discounting=discount / root)


def towards_ruin(ladder: Ladder) -> Ladder:
    """The true ladder also of the models that make a loss, given one that has no income jumps.

    Such a ladder is never killed, and its root is where the surplus's Laplace exponent returns to 0.
    """
    shape = ladder.batch_shape
    losing = np.flatnonzero(flatten(ladder.profit, shape) < 0)
    if not losing.size:
        return ladder
    root = np.zeros(shape).ravel()
    root[losing] = _root(take(ladder, losing), 0.0, losing.size)
    return replace(ladder, share=(root == 0).astype(float).reshape(shape), root=root.reshape(shape))
