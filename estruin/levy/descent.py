"""Ladders whose descending side is more than a drift: with exponential income, or with no net profit.

In both cases the surplus's Laplace exponent has one more root, and the descending ladder is rational.
"""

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


def towards_ruin(ladder: Ladder) -> Ladder:
    """The true ladder also of the models that make a loss, given one that has no income jumps.

    Such a ladder is never killed, and its root is where the surplus's Laplace exponent returns to 0.
    """
    shape = ladder.batch_shape
    losing = np.flatnonzero(flatten(ladder.profit, shape) < 0)
    if not losing.size:
        return ladder
    size = flatten(ladder.sizes.max(axis=0), shape)[losing]
    scale = np.abs(flatten(ladder.premium, shape)[losing]) + size * np.exp(
        take(ladder, losing).log_intensity(size / 2)
    )

    def gap(models: Indices, s: Floats) -> Floats:
        return np.arcsinh(take(ladder, losing[models]).plain_exponent(s) / scale[models])

    root = np.zeros(shape).ravel()
    root[losing] = np.maximum(crossing(gap, 1 / size, _RTOL), 1e-80 / size)
    return replace(ladder, share=(root == 0).astype(float).reshape(shape), root=root.reshape(shape))
