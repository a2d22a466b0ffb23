"""A process that is looked at once a period."""

from dataclasses import dataclass
from functools import cached_property

from estruin._support.arrays import POSITIVE, Floats, Parameter
from estruin._support.docstrings import documented
from estruin.ruin.surplus import Surplus
from estruin.ruin.walks.losses import WalkLosses
from estruin.ruin.walks.steps import SampledSteps


@documented(_process="The process.", period="In years.")
@dataclass(frozen=True, eq=False, repr=False)
class Sampled(Surplus):
    """A `RiskProcess` at the end of each period, as `RiskProcess.sampled` gives it. A horizon counts periods."""

    _process: Surplus
    period: Parameter

    def __post_init__(self) -> None:
        self._accept(period=POSITIVE)

    def __repr__(self) -> str:
        return f"{self._process!r}.sampled({self.period.tolist()})"

    @cached_property
    def _losses(self) -> WalkLosses:
        return WalkLosses(
            SampledSteps.of_process(self._process._losses.ladder, self.period), None, self.batch_shape
        )

    def _earning(self, more: Floats | float) -> "Sampled":
        return Sampled(self._process._earning(more), self.period)
