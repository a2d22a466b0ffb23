"""A process that keeps its solvers' tables, since a second question then costs a tenth of the first."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from estruin.ruin.process import RiskProcess

_KEPT_QUESTIONS = 6


class RememberingProcess(RiskProcess):
    """Its results may depend on the earlier questions, within the tolerance."""

    @cached_property
    def _kept(self) -> dict[Any, Any]:
        return {}

    def _recall(self, make: Callable[[float, float | None], Any], horizon: float, rtol: float | None) -> Any:
        key = make.__name__, horizon, rtol
        found = self._kept.pop(key, None) or make(horizon, rtol)
        if rtol is not None:
            found.solver = self._kept.pop(rtol, found.solver)
            self._kept.update({key: found, rtol: found.solver})
        while len(self._kept) > _KEPT_QUESTIONS:
            del self._kept[next(iter(self._kept))]
        return found

    def _curve(self, horizon: float, rtol: float | None) -> Any:
        return self._recall(super()._curve, horizon, rtol)

    def _final_loss(self, horizon: float, rtol: float | None) -> Any:
        return self._recall(super()._final_loss, horizon, rtol)
