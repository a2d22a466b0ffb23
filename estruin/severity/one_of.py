"""An array of models whose laws are of different kinds, such as the pooled draws of several tail families."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estruin._support.arrays import Floats, Indices, stack_points, take
from estruin.severity.base import Severity, TailOrder


@dataclass(frozen=True, eq=False, repr=False)
class OneOf(Severity):
    """Each model is the model numbered `row` of the array of laws numbered `kind`.

    The solvers then make one pass over all the kinds, where they would make one for each.
    """

    # A list, unlike a tuple, is no part of the models' shape, and `take` leaves it whole.
    laws: list[Severity]
    kind: Indices
    row: Indices

    @classmethod
    def joining(cls, laws: Sequence[Severity]) -> Severity:
        """The models of flat arrays of laws, one after another."""
        if len(laws) == 1:
            return laws[0]
        counts = [math.prod(law.batch_shape) for law in laws]
        kind, row = np.repeat(np.arange(len(laws)), counts), np.concatenate(list(map(np.arange, counts)))
        return cls(list(laws), kind, row)

    @cached_property
    def _members(self) -> list[tuple[Indices | slice, Severity]]:
        """The flat positions of each kind that is present, and its laws there."""
        members: list[tuple[Indices | slice, Severity]] = []
        for number, law in enumerate(self.laws):
            if (at := np.flatnonzero(self.kind == number)).size:
                adjoining = at[-1] - at[0] == at.size - 1
                members.append((slice(at[0], at[-1] + 1) if adjoining else at, take(law, self.row.flat[at])))
        return members

    def _each(self, method: Callable[..., Floats], *arguments: Floats) -> Floats:
        """``method(law, *arguments)`` for each model, with plain broadcasting."""
        whole = np.broadcast_shapes(self.batch_shape, *map(np.shape, arguments))
        split = len(whole) - len(self.batch_shape)
        if (models := whole[split:]) != self.batch_shape:
            kind, row = (np.broadcast_to(each, models) for each in (self.kind, self.row))
            return replace(self, kind=kind, row=row)._each(method, *arguments)
        result = np.empty((*whole[:split], self.kind.size))
        flat = [np.broadcast_to(each, whole).reshape(result.shape) for each in arguments]
        for at, law in self._members:
            result[..., at] = method(law, *(each[..., at] for each in flat))
        return result.reshape(whole)

    def _points(self, method: Callable[[Severity], Floats]) -> Floats:
        """Lists of points. A shorter one repeats its last point, and an empty one is all zeros."""
        lists = [(at, stack_points(method(law), shape=law.batch_shape)) for at, law in self._members]
        result = np.zeros((max((len(points) for _, points in lists), default=1), self.kind.size))
        for at, points in lists:
            if len(points):
                result[:, at] = points[np.minimum(np.arange(len(result)), len(points) - 1)]
        return result.reshape(len(result), *self.batch_shape)

    def _logpdf(self, x: Floats) -> Floats:
        return self._each(lambda law, x: law._logpdf(x), x)

    def _logsf(self, x: Floats) -> Floats:
        return self._each(lambda law, x: law._logsf(x), x)

    def _log_stop_loss(self, x: Floats) -> Floats:
        return self._each(lambda law, x: law._log_stop_loss(x), x)

    def _layer(self, start: Floats, end: Floats) -> Floats:
        return self._each(lambda law, start, end: law._layer(start, end), start, end)

    def _inverse(self, log_sf: Floats) -> Floats:
        return self._each(lambda law, level: law._inverse(level), log_sf)

    def _knots(self) -> Floats:
        return self._points(lambda law: law._knots())

    def _sizes(self) -> Floats:
        return self._points(lambda law: law._sizes())

    def _tail_order(self) -> TailOrder:
        return TailOrder(
            self._each(lambda law: law._tail_order().decay), self._each(lambda law: law._tail_order().power)
        )
