"""`RandomWalk`: a surplus with one loss a period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import POSITIVE, Parameter
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.levy.parts import ClaimProcess, CompoundPoisson
from estruin.levy.renewal import JumpLaw
from estruin.ruin.process import RiskProcess
from estruin.ruin.surplus import Surplus
from estruin.ruin.treaty import Treaty
from estruin.ruin.walks.losses import WalkLosses
from estruin.ruin.walks.steps import ClaimSteps
from estruin.severity.base import Severity, require_severity


@documented(loss="The law of a period's loss, such as `Gamma(25, 0.25)`.", premium="The income a period.")
@dataclass(frozen=True, eq=False, repr=False)
class RandomWalk(Surplus):
    """The surplus capital + premium·n − the losses of n periods. Ruin is a surplus below 0 at a period's end.

    A horizon counts periods. Every parameter may be an array.

    Examples
    --------
    Ruin in the first period is a loss above capital and premium together: exp(−6.2).

    >>> import estruin as er
    >>> walk = er.RandomWalk(loss=er.Exponential(1), premium=1.2)
    >>> walk.ruin_probability(5, horizon=[1, 10]).round(5).tolist()
    [0.00203, 0.04893]
    """

    loss: Severity
    premium: Parameter

    def __post_init__(self) -> None:
        require_severity("RandomWalk's loss", self.loss)
        self._accept(premium=POSITIVE)

    @cached_property
    def _losses(self) -> WalkLosses:
        return WalkLosses(ClaimSteps.of_law(self.premium, self.loss), None, self.batch_shape)

    @documented(
        "The net walk.", treaty="`ExcessOfLoss`, `QuotaShare` or `Tower`, or a list.", cost="For a period."
    )
    def reinsure(self, treaty: Treaty | Sequence[Treaty], cost: ArrayLike | None = None) -> "RandomWalk":
        """The walk net of treaties that take each period's loss as one claim."""
        net = RiskProcess(self.premium, CompoundPoisson(1.0, self.loss)).reinsure(treaty, cost)
        if not (isinstance(net, RiskProcess) and isinstance(net.claims, ClaimProcess)):
            raise InputError("A random walk takes no yearly treaty terms: for a stop loss, use ExcessOfLoss.")
        return RandomWalk(JumpLaw(net.claims, np.zeros(())), net.premium)
