"""Parameters that may be arrays: their checks, their shape, and picking some models out of many.

Users see results shaped *parameters, then argument*. Inside the package the argument's axes come first, so
that private methods are plain NumPy broadcasting. `outer` translates between the two.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, wraps
from typing import Any, ClassVar, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estruin.errors import InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complexfloating[Any, Any]]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Shape = tuple[int, ...]
Seed = int | np.random.Generator | np.random.SeedSequence | None
T = TypeVar("T")
P = ParamSpec("P")

#: A field that is given as a number or any array-like, and is held as a read-only float array.
Parameter = Any

#: Field metadata for an array whose last axis lists items (atoms, components) and not models.
LISTING = {"listing": True}


@dataclass(frozen=True)
class Range:
    """The values that a parameter or an argument may take."""

    words: str
    holds: Callable[[Floats], Mask]

    def check(self, name: str, value: ArrayLike) -> Floats:
        """Return `value` as a read-only array of its own, or refuse it by name."""
        try:
            if value is None or np.iscomplexobj(value):
                raise TypeError
            array = np.array(value, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a number or an array of numbers, not {value!r}.") from None
        allowed = self.holds(array)
        if not allowed.all():
            raise InputError(f"{name} must be {self.words}; got {array[~allowed].flat[0]:g}.")
        array.flags.writeable = False
        return array


NUMBER = Range("a number", lambda x: ~np.isnan(x))
FINITE = Range("a finite number", np.isfinite)
POSITIVE = Range("positive and finite", lambda x: np.isfinite(x) & (x > 0))
NOT_NEGATIVE = Range("zero or more, and finite", lambda x: np.isfinite(x) & (x >= 0))
PROBABILITY = Range("between 0 and 1", lambda x: (x >= 0) & (x <= 1))
OPEN_PROBABILITY = Range("above 0 and below 1", lambda x: (x > 0) & (x < 1))


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """One model, or an array of models: a frozen dataclass whose numeric fields broadcast together."""

    #: Cached properties that are dear, and that `take` hands on to the models it picks.
    _handed_on: ClassVar[tuple[str, ...]] = ()

    @cached_property
    def batch_shape(self) -> Shape:
        """The broadcast shape of all parameters."""
        shapes = {
            field.name: _shapes(getattr(self, field.name), "listing" in field.metadata)
            for field in fields(self)
        }
        try:
            return np.broadcast_shapes(*(shape for found in shapes.values() for shape in found))
        except ValueError:
            listed = ", ".join(
                f"{name} {shape}" for name, found in shapes.items() for shape in found if shape
            )
            raise InputError(
                f"The parameters of {type(self).__name__} have shapes that do not broadcast: {listed}."
            ) from None

    def _accept(self, **ranges: Range) -> None:
        """Check the named fields, store them as arrays, and check that all fields broadcast."""
        for name, allowed in ranges.items():
            value = allowed.check(f"{type(self).__name__}'s {name}", getattr(self, name))
            object.__setattr__(self, name, value)
        _ = self.batch_shape

    def __repr__(self) -> str:
        shown = ((field.name, getattr(self, field.name)) for field in fields(self))
        arguments = ", ".join(f"{name}={_show(value)}" for name, value in shown if value is not None)
        return f"{type(self).__name__}({arguments})"


def together(**arrays: Floats) -> tuple[Floats, ...]:
    """A user's arguments, broadcast to one shape, or refused by name."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        listed = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(
            f"These have shapes that do not broadcast: {listed}. For every pair, give one of them as a column."
        ) from None


def _shapes(value: object, listing: bool) -> list[Shape]:
    if isinstance(value, Batch):
        return [value.batch_shape]
    if isinstance(value, tuple):
        return [shape for item in value for shape in _shapes(item, listing)]
    if isinstance(value, np.ndarray):
        return [value.shape[:-1] if listing else value.shape]
    return []


def _show(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_show, value))}]"
    if isinstance(value, np.ndarray):
        return repr(value.tolist()) if value.size <= 6 else f"<array of shape {value.shape}>"
    return repr(value)


def take(models: T, index: ArrayLike, shape: Shape | None = None) -> T:
    """Pick models by flat index or by mask. The result has the shape of the integer index.

    `shape` is the shape that the index counts in, if `models` is a part of something larger. A parameter
    that all models share stays one number.
    """
    chosen = np.asarray(index)
    if chosen.dtype == bool:
        chosen = np.flatnonzero(chosen)
    if shape is None:
        shape = models.batch_shape if isinstance(models, Batch) else np.asarray(models).shape
    picked: T = _take(models, np.unravel_index(chosen, shape) if shape else (), shape, False)
    return picked


def _take(value: Any, index: tuple[Indices, ...], shape: Shape, listing: bool) -> Any:
    if isinstance(value, Batch):
        if not value.batch_shape:
            return value
        # The values were checked once, so the constructor is skipped.
        picked = object.__new__(type(value))
        for field in fields(value):
            part = _take(getattr(value, field.name), index, shape, "listing" in field.metadata)
            object.__setattr__(picked, field.name, part)
        vars(picked)["batch_shape"] = index[0].shape
        for name in vars(value).keys() & value._handed_on:
            object.__setattr__(picked, name, _take(getattr(value, name), index, shape, False))
        return picked
    if isinstance(value, tuple):
        return tuple(_take(item, index, shape, listing) for item in value)
    if isinstance(value, np.ndarray) and value.ndim > listing:
        whole = shape + value.shape[-1:] * listing
        return np.asarray((value if value.shape == whole else np.broadcast_to(value, whole))[index])
    return value


def flatten(value: ArrayLike, shape: Shape) -> Floats:
    """One entry for each model of `shape`, in a row."""
    return np.broadcast_to(np.asarray(value, dtype=float), shape).reshape(math.prod(shape))


def quietly(function: Callable[P, T]) -> Callable[P, T]:
    """Silence NumPy in a function that computes both sides of a branch, or log(0) on purpose."""

    @wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapped


def outer(method: Callable[[Floats], Floats], argument: Floats, shape: Shape) -> Floats:
    """Apply a private, broadcasting method to every pair of a model and an argument."""
    # Private methods compute both sides of a branch, and use log(0) and exp(large) on purpose.
    with np.errstate(all="ignore"):
        values = method(argument.reshape(argument.shape + (1,) * len(shape)))
    values = np.broadcast_to(values, argument.shape + shape)
    leading = range(argument.ndim)
    return unwrap(np.moveaxis(values, leading, [axis + len(shape) for axis in leading]).copy())


def either(
    first: Mask,
    if_so: Callable[[Floats], Floats],
    if_not: Callable[[Floats], Floats],
    x: Floats,
    shape: Shape,
) -> Floats:
    """np.where for two dear methods of models of this shape: each is spared the points that no model needs of it."""
    whole = np.broadcast_shapes(first.shape, x.shape, shape)
    if first.all() or not first.any():
        return (if_so if first.all() else if_not)(x) + np.zeros(whole)
    if len(whole) == len(shape):
        return np.where(first, if_so(x), if_not(x))
    points, models = whole[: len(whole) - len(shape)], tuple(range(-len(shape), 0))
    x, first = np.broadcast_to(x, points + x.shape[len(points) :]), np.broadcast_to(first, whole)
    result, some, others = np.empty(whole), first.any(axis=models), ~first.all(axis=models)
    result[some] = if_so(x[some])
    result[others] = np.where(first[others], result[others], if_not(x[others]))
    return result


def unwrap(values: ArrayLike) -> Floats:
    """A NumPy scalar for one model at one argument, and an array otherwise."""
    result: Floats = np.asarray(values)[()]
    return result


def stack_points(*groups: Floats, shape: Shape) -> Floats:
    """Join lists of points, each shaped (points, *some models), into one shaped (points, *shape)."""
    aligned = (
        group.reshape(group.shape[:1] + (1,) * (len(shape) + 1 - group.ndim) + group.shape[1:])
        for group in groups
    )
    return np.concatenate([np.broadcast_to(group, group.shape[:1] + shape) for group in aligned])
