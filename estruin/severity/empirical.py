"""A law on finitely many amounts."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from estruin._support.arrays import LISTING, NOT_NEGATIVE, Floats, Indices, Parameter
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.severity.base import Severity, TailOrder


def normalized_weights(owner: str, weights: Parameter, count: int, items: str) -> Floats:
    """Check one weight for each item along the last axis, and scale them to sum to 1."""
    array = NOT_NEGATIVE.check(f"{owner}'s weights", weights)
    if array.shape[-1:] != (count,):
        raise InputError(
            f"{owner}'s weights need one entry for each of the {count} {items} along their last axis; "
            f"got shape {array.shape}."
        )
    total = array.sum(axis=-1, keepdims=True)
    if not total.all():
        raise InputError(f"{owner}'s weights are all zero.")
    return np.asarray(array / total)


def _pick(rows: Floats, index: Indices) -> Floats:
    """Each model's entry of `rows` (models, then items) at its own index."""
    starts = np.arange(0, rows.size, rows.shape[-1]).reshape(rows.shape[:-1])
    return np.asarray(rows.ravel()[starts + index])


def _count_at_most(rows: Floats, x: Floats) -> Indices:
    """How many entries of each sorted row are at most x."""
    if rows.ndim == 1:
        return np.asarray(np.searchsorted(rows, x, side="right"))
    length = rows.shape[-1]
    count = np.zeros(np.broadcast_shapes(rows.shape[:-1], x.shape), dtype=np.intp)
    for bit in reversed(range(length.bit_length())):
        further = np.minimum(count + 2**bit, length)
        count = np.where(_pick(rows, further - 1) <= x, further, count)
    return count


def _sums_from_the_end(rows: Floats) -> Floats:
    """Entry k is the sum of the entries from k on; a last entry of 0 is added."""
    padded = np.concatenate([rows, np.zeros((*rows.shape[:-1], 1))], axis=-1)
    return np.ascontiguousarray(np.cumsum(padded[..., ::-1], axis=-1)[..., ::-1])


@documented(values="The amounts.", weights="One for each amount, 0 or more.")
@dataclass(frozen=True, eq=False, repr=False)
class Empirical(Severity):
    """Each of `values` with a probability proportional to its weight; equal weights by default.

    The last axis lists the amounts. Further axes in front, of either argument, give an array of laws.

    Examples
    --------
    >>> print(Empirical([1, 2, 7], weights=[2, 1, 1]).sf(1.5))
    0.5
    """

    values: Parameter = field(metadata=LISTING)
    weights: Parameter = field(default=None, metadata=LISTING)

    def __post_init__(self) -> None:
        values = np.atleast_1d(NOT_NEGATIVE.check("Empirical's values", self.values))
        count = values.shape[-1]
        if count == 0:
            raise InputError("Empirical's values are empty.")
        given = np.ones(count) if self.weights is None else self.weights
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "weights", normalized_weights("Empirical", given, count, "values"))
        self._accept()
        order = np.argsort(values, axis=-1, kind="stable")
        both = np.broadcast_arrays(self.weights, order)
        object.__setattr__(self, "values", np.take_along_axis(values, order, axis=-1))
        object.__setattr__(self, "weights", np.take_along_axis(both[0], both[1], axis=-1))
        self._accept(values=NOT_NEGATIVE, weights=NOT_NEGATIVE)
        if np.any((self.values * self.weights).sum(axis=-1) == 0):
            raise InputError("Empirical's values need a positive amount with a positive weight.")

    @cached_property
    def _survival(self) -> Floats:
        """Entry k is the probability of the amounts from the kth on."""
        sums = _sums_from_the_end(self.weights)
        return sums / sums[..., :1]

    @cached_property
    def _stop_losses(self) -> Floats:
        """Entry k is the stop-loss at the kth amount, as a sum of positive terms."""
        return _sums_from_the_end(np.diff(self.values, axis=-1) * self._survival[..., 1:-1])

    def _logpdf(self, x: Floats) -> Floats:
        before, after = (_count_at_most(self.values, point) for point in (np.nextafter(x, -1.0), x))
        return np.log(_pick(self._survival, before) - _pick(self._survival, after))

    def _logsf(self, x: Floats) -> Floats:
        return _pick(np.log(self._survival), _count_at_most(self.values, x))

    def _log_stop_loss(self, x: Floats) -> Floats:
        count = _count_at_most(self.values, x)
        following = np.minimum(count, self.values.shape[-1] - 1)
        gap = np.maximum(_pick(self.values, following) - x, 0.0)
        return np.log(_pick(self._stop_losses, following) + gap * _pick(self._survival, count))

    def _inverse(self, log_sf: Floats) -> Floats:
        # The slack lets a level such as 0.3 meet a sum of weights that is 0.3 up to rounding.
        level = np.minimum(np.exp(log_sf) * (1 + 1e-12), 1 - 1e-16)
        return _pick(self.values, _count_at_most(-self._survival[..., 1:], np.nextafter(-level, -2.0)))

    def _knots(self) -> Floats:
        return np.unique(self.values) if self.values.ndim == 1 else np.moveaxis(self.values, -1, 0)

    def _sizes(self) -> Floats:
        mean = (self.values * self.weights).sum(axis=-1)
        smallest = np.where(self.values > 0, self.values, np.inf).min(axis=-1)
        return np.stack(np.broadcast_arrays(mean, smallest))

    def _tail_order(self) -> TailOrder:
        return TailOrder.of(np.inf)
