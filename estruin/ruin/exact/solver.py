"""Many models, solved a few hundred at a time on every core, and the warning if a tolerance is missed."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estruin._support.arrays import Floats, Indices, Range, Shape, T, quietly, take
from estruin._support.executors import cores
from estruin.errors import AccuracyWarning, InputError, warn
from estruin.levy.ladder import Ladder
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import Solution

_CHUNK = 400
#: Tables are kept for this many chunks, so that memory does not grow with the number of models.
_KEPT_CHUNKS = 32
_RTOL = Range("between 1e-12 and 0.1", lambda x: (x >= 1e-12) & (x <= 0.1))

#: Tables that outlive a question, by tolerance and chunk. Each question starts from a copy of the same one, so no
#: answer depends on the earlier questions.
Shelf = dict[tuple[float, int], Exponent]


def tolerance(rtol: float | None, default: float) -> float:
    if np.ndim(rtol):  # type: ignore[arg-type]
        raise InputError("rtol must be one number.")
    return default if rtol is None else float(_RTOL.check("rtol", rtol))


def check_accuracy(what: str, error: Floats, rtol: float) -> None:
    """Warn if an estimated relative error is above the tolerance."""
    missed = ~(error <= rtol)
    if missed.any():
        worst = np.max(np.nan_to_num(error, nan=np.inf, posinf=np.inf))
        size = (
            f"may be {worst:.1g}" if worst < 0.5 else "may be as large as the value, which is then of no use"
        )
        where = "" if error.size == 1 else f" at {missed.sum():,} of {error.size:,} values"
        warn(
            f"The {what} did not reach the tolerance {rtol:g}{where}: the relative error {size}.",
            AccuracyWarning,
        )


def in_threads(work: Callable[..., T], *tasks: Sequence[Any]) -> list[T]:
    """`map` on every core."""
    if min(cores(), len(tasks[0])) == 1:
        return list(map(quietly(work), *tasks))
    pool = ThreadPoolExecutor(min(cores(), len(tasks[0])))
    try:
        return list(pool.map(quietly(work), *tasks))
    finally:
        pool.shutdown(cancel_futures=True)


class Solver:
    """The ladders of an array of models, numbered in flat order and called rows."""

    def __init__(self, ladder: Ladder, shape: Shape, rtol: float, shelf: Shelf | None = None) -> None:
        self.ladder, self.shape, self.count, self.rtol = ladder, shape, math.prod(shape), rtol
        # The cuts do not depend on the machine, so neither do the results.
        chunks = 1 if self.count <= 160 else 2 * math.ceil(self.count / _CHUNK / 2)
        self._cuts = np.linspace(0, self.count, chunks + 1).round().astype(np.intp)
        self._exponents: dict[int, Exponent] = {}
        self._shelf = shelf

    def pick(self, rows: Indices) -> Ladder:
        return take(self.ladder, rows, self.shape)

    def map(self, work: Callable[..., Solution], rows: Indices, *arrays: NDArray[Any]) -> Solution:
        """``work(exponent, its rows, *arrays)`` for each chunk. Arrays and results have one entry for each job."""
        if not rows.size:
            return Solution.exact(np.empty(0))
        chunk_of = np.searchsorted(self._cuts, rows, side="right") - 1
        order = np.argsort(chunk_of, kind="stable")
        chunks, starts = np.unique(chunk_of[order], return_index=True)

        def solve(chunk: int, jobs: Indices) -> Solution:
            return work(
                self._exponent(chunk), rows[jobs] - self._cuts[chunk], *(each[jobs] for each in arrays)
            )

        parts = in_threads(solve, chunks.tolist(), np.split(order, starts[1:]))
        if chunks.size == 1:
            return parts[0]
        back = np.argsort(order)
        return Solution(*(np.concatenate(each)[back] for each in zip(*parts, strict=True)))

    def _exponent(self, chunk: int) -> Exponent:
        if chunk in self._exponents:
            return self._exponents[chunk]
        rows = np.arange(self._cuts[chunk], self._cuts[chunk + 1])
        key, shelf = (self.rtol, chunk), self._shelf if chunk < _KEPT_CHUNKS else None
        if shelf is None:
            exponent = Exponent(self.pick(rows), rows.size, self.rtol)
        else:
            if key not in shelf:
                shelf[key] = Exponent(self.pick(rows), rows.size, self.rtol).widened()
            exponent = copy(shelf[key])
        if chunk < _KEPT_CHUNKS:
            self._exponents[chunk] = exponent
        return exponent
