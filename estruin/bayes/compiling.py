"""A family's PyMC model as machine code, kept on disk between runs.

PyTensor turns the model's log density and gradient into a Numba function. Numba's cache holds the result, and
asks for the model only if it has none: a later run neither imports PyMC nor builds a graph.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import numba
import numpy as np

from estruin._arrays import Floats
from estruin._version import __version__
from estruin.bayes import _compat
from estruin.bayes.exceedances import Exceedances
from estruin.bayes.families import FAMILIES

_ANY_DATA = Exceedances(1.0, np.array([2.0, 3.0]), np.ones(2), np.zeros(2, bool)).model_data()


@dataclass(frozen=True)
class Density:
    """A posterior in the sampler's `size` coordinates.

    `evaluate(point, *data)` gives the log density, its gradient, and the values of the variables `names`.
    """

    evaluate: Callable[..., tuple[float, Floats, Floats]]
    data: tuple[Floats, ...]
    size: int
    names: tuple[str, ...]


def density_of(family: str, data: Mapping[str, Floats], priors: Mapping[str, str]) -> Density:
    """The posterior of a family. One compilation serves any claims."""
    arrays = tuple(np.array(data[name], dtype=float) for name in _ANY_DATA)
    evaluate = _compiled(json.dumps([family, priors], sort_keys=True))
    return Density(evaluate, arrays, len(priors), _names(family))


def _names(family: str) -> tuple[str, ...]:
    return tuple(sorted({*FAMILIES[family].priors, *FAMILIES[family].parameters}))


def _fingerprint(model: str) -> str:
    """All that the code depends on. Numba adds this file, its own version and the processor."""
    sources = [files(__package__).joinpath(name).read_bytes() for name in ("models.py", "priors.py")]
    names = [*_ANY_DATA, *_names(json.loads(model)[0])]
    parts = model, names, sources, __version__, version("pymc"), version("pytensor")
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


@lru_cache(maxsize=32)
def _compiled(model: str) -> Callable[..., Any]:
    def evaluate(point: Floats, *data: Floats) -> Any:
        density, gradient, values = _from_pymc(model, point, data)
        return density.item(), gradient, values

    # Numba names the cache's files after the function. Processes that wrote two models under one name at
    # the same moment could swap them.
    evaluate.__qualname__ = f"model_{_fingerprint(model)}"
    compiled = numba.njit(cache=True, no_cfunc_wrapper=True)(evaluate)
    # Numba compiles now, where Ctrl-C can stop it, and not in the sampler's thread.
    compiled(np.full(len(json.loads(model)[1]), 0.1), *(np.array(x) for x in _ANY_DATA.values()))
    return compiled


def _from_pymc(model: str, point: Floats, data: tuple[Floats, ...]) -> Any:
    """Stands for the model in compiled code."""
    raise NotImplementedError


@numba.extending.overload(_from_pymc, prefer_literal=True, inline="always", strict=False)  # type: ignore[untyped-decorator]
def _on_a_cache_miss(model: Any, point: Any, data: Any) -> Callable[..., Any]:
    function = _translated(model.literal_value)
    return lambda model, point, data: function(point, *data)


@cache
def _translated(model: str) -> Callable[..., Any]:
    with _compat.quietly():
        import pymc as pm
        import pytensor
        import pytensor.tensor as pt
        from pytensor.graph.replace import graph_replace

        from estruin.bayes.models import build_model

        family, priors = json.loads(model)
        built = build_model(family, _ANY_DATA, priors)
        outputs = [built.logp(), *built.replace_rvs_by_values([built[name] for name in _names(family)])]
        point = pt.tensor("point", shape=(len(priors),))
        data = {built[name]: built[name].type(name) for name in _ANY_DATA}
        coordinates = {variable: point[i] for i, variable in enumerate(built.value_vars)}
        density, *values = graph_replace(outputs, coordinates | data, strict=False)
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
