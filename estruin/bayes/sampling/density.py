"""A PyMC model's log density at thousands of points at once. NumPy evaluates it, so nothing is compiled."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from estruin._support.arrays import Floats, quietly
from estruin.bayes import generations
from estruin.bayes.sampling.draws import Model

# Points times data that are evaluated at once. Small arrays stay in the processor's cache.
_AT_ONCE = 60_000
_TRANSLATED: dict[Model, tuple[list[bool], Any, Any]] = {}


@dataclass(frozen=True)
class Density:
    """A posterior in `size` unbounded coordinates. Both functions take points shaped (points, size)."""

    size: int
    log_density: Callable[[Floats], Floats]
    variables: Callable[[Floats], dict[str, Floats]]


def density_of(model: Model, data: Mapping[str, Floats]) -> Density:
    """The coordinates are PyMC's own, in the order in which the model declares its variables."""
    if model not in _TRANSLATED:
        _TRANSLATED[model] = _translated(model, data)
    vectors, log_density, variables = _TRANSLATED[model]
    widths = np.where(vectors, model.length, 1)
    data = {name: np.asarray(values, float) for name, values in data.items()}
    step = max(_AT_ONCE // max(values.size for values in data.values()), 50)

    def coordinates(points: Floats) -> list[Floats]:
        parts = np.split(points, np.cumsum(widths)[:-1], axis=1)
        return [part if vector else part[:, 0] for part, vector in zip(parts, vectors, strict=True)]

    @quietly
    def in_parts(points: Floats) -> Floats:
        values = np.concatenate(
            [log_density(*coordinates(points[i : i + step]), **data) for i in range(0, len(points), step)]
        )
        return np.where(np.isfinite(values), values, -np.inf)

    @quietly
    def kept(points: Floats) -> dict[str, Floats]:
        return dict(zip(model.kept, variables(*coordinates(points), **data), strict=True))

    return Density(int(widths.sum()), in_parts, kept)


def _translated(model: Model, data: Mapping[str, Floats]) -> tuple[list[bool], Any, Any]:
    with generations.uncompiled():
        import pytensor
        import pytensor.tensor as pt
        from pytensor.graph.replace import vectorize_graph

        built = model.build(data)
        held = {built[name]: built[name].type(name) for name in data}
        coordinates = {each: pt.dmatrix() if each.ndim else pt.dvector() for each in built.value_vars}
        outputs = [built.logp(), *built.replace_rvs_by_values([built[name] for name in model.kept])]
        density, *kept = _for_numpy(vectorize_graph(outputs, coordinates | held))
        log_density, variables = (
            pytensor.function(
                [*coordinates.values(), *held.values()],
                each,
                generations.numpy_mode(),
                on_unused_input="ignore",
            )
            for each in (density, kept)
        )
    return [bool(each.ndim) for each in coordinates], log_density, variables


def _for_numpy(outputs: Any) -> Any:
    """Without the copies and the long sums that uncompiled PyTensor does in Python, one point at a time."""
    from pytensor.compile import ViewOp
    from pytensor.graph import FunctionGraph
    from pytensor.scalar import Add, Identity, Mul

    graph = FunctionGraph(outputs=outputs, clone=False)
    for node in graph.toposort():
        core = getattr(node.op, "core_op", None) or getattr(node.op, "scalar_op", None)
        if isinstance(core, ViewOp | Identity) or (isinstance(core, Add | Mul) and len(node.inputs) > 2):
            graph.replace(node.outputs[0], reduce(node.op, node.inputs))
    return graph.outputs
