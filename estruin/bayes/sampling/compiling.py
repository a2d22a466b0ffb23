"""A family's PyMC model as machine code, kept on disk between runs.

PyTensor turns the model's log density and gradient into a Numba function. Numba's cache holds the result, and
asks for the model only if it has none: a later run neither imports PyMC nor builds a graph.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from estruin._support.arrays import Floats
from estruin._version import __version__
from estruin.bayes import generations
from estruin.bayes.families.catalogue import FAMILIES
from estruin.bayes.families.priors import log_prior
from estruin.bayes.history.exceedances import Exceedances

_ANY_DATA = Exceedances(1.0, np.array([2.0, 3.0]), np.ones(2), np.zeros(2, bool)).model_data()


@dataclass(frozen=True)
class Density:
    """A posterior in the sampler's `size` coordinates. `evaluate(point)` is the log density and its gradient.

    Each call also leaves the values of the variables `names` in `last_values`.
    """

    evaluate: Callable[[Floats], tuple[float, Floats]]
    size: int
    names: tuple[str, ...]
    last_values: Floats

    def variables(self, points: Floats) -> dict[str, Floats]:
        """Each variable's values at points that have the coordinates along their last axis."""
        values = np.empty((len(self.names), *points.shape[:-1]))
        for place in np.ndindex(points.shape[:-1]):
            self.evaluate(np.array(points[place]))
            values[:, *place] = self.last_values
        return dict(zip(self.names, values, strict=True))


def density_of(family: str, data: Mapping[str, Floats], priors: Mapping[str, str]) -> Density:
    """The posterior of a family. One compilation serves any claims."""
    compiled, values = _compiled(json.dumps([family, priors], sort_keys=True)), np.empty(len(_names(family)))
    evaluate = partial(compiled, tuple(np.array(data[name], dtype=float) for name in _ANY_DATA), values)
    evaluate(np.full(len(priors), 0.1))  # Numba compiles now, where Ctrl-C can stop it.
    return Density(evaluate, len(priors), _names(family), values)


def _names(family: str) -> tuple[str, ...]:
    return *sorted({*FAMILIES[family].priors, *FAMILIES[family].parameters}), "log_prior"


def _fingerprint(model: str) -> str:
    """All that the code depends on. Numba adds this file, its own version and the processor."""
    sources = [files("estruin.bayes.families").joinpath(name).read_bytes() for name in ("models.py", "priors.py")]
    names = [*_ANY_DATA, *_names(json.loads(model)[0])]
    parts = model, names, sources, __version__, version("pymc"), version("pytensor")
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


@lru_cache(maxsize=32)
def _compiled(model: str) -> Callable[..., Any]:
    def evaluate(data: tuple[Floats, ...], values: Floats, point: Floats) -> tuple[float, Floats]:
        density, gradient, found = _from_pymc(model, point, data)
        for place in range(len(found)):
            values[place] = found[place]
        return density.item(), gradient

    # Numba names the cache's files after the function. Processes that wrote two models under one name at
    # the same moment could swap them.
    evaluate.__qualname__ = f"model_{_fingerprint(model)}"
    compiled: Callable[..., Any] = numba.njit(cache=True, no_cfunc_wrapper=True)(evaluate)
    return compiled


def _from_pymc(model: str, point: Floats, data: tuple[Floats, ...]) -> Any:
    """Stands for the model in compiled code."""
    raise NotImplementedError


@overload(_from_pymc, prefer_literal=True, inline="always", strict=False)  # type: ignore[untyped-decorator]
def _on_a_cache_miss(model: Any, point: Any, data: Any) -> Callable[..., Any]:
    function = _translated(model.literal_value)
    return lambda model, point, data: function(point, *data)


@cache
def _translated(model: str) -> Callable[..., Any]:
    with generations.quietly():
        import pymc as pm
        import pytensor
        import pytensor.tensor as pt
        from pytensor.graph.replace import graph_replace

        from estruin.bayes.families.models import build_model

        family, priors = json.loads(model)
        built, names = build_model(family, _ANY_DATA, priors), _names(family)[:-1]
        outputs = [built.logp(), *built.replace_rvs_by_values([built[name] for name in names])]
        point = pt.tensor("point", shape=(len(priors),))
        data = {built[name]: built[name].type(name) for name in _ANY_DATA}
        coordinates = {variable: point[i] for i, variable in enumerate(built.value_vars)}
        density, *values = graph_replace(outputs, coordinates | data, strict=False)
        values.append(log_prior(family, priors, dict(zip(names, values, strict=True))))
        density = pm.pytensorf.rewrite_pregrad(density)
        # With fast math, code compiled afresh and code from PyTensor's cache round differently, and one
        # seed would give two sets of draws.
        with pytensor.config.change_flags(numba__fastmath=False):
            # One function gives everything: a second would double the time spent compiling.
            function = pm.pytensorf.compile(
                [point, *data.values()],
                [density, pytensor.grad(density, point), pt.stack(values)],
                mode="NUMBA",
                on_unused_input="ignore",
            )
            function(np.full(len(priors), 0.1), *_ANY_DATA.values())
    return function.vm.jit_fn  # type: ignore[no-any-return]
