"""The terms on which a portfolio is run: its premium, expenses, treaties and stresses."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estruin._support.arrays import Floats
from estruin._support.display import number
from estruin.errors import InputError
from estruin.reinsurance import ExcessOfLoss, QuotaShare
from estruin.reinsurance.layers import Programme, split
from estruin.ruin.treaty import retained


class Limits(NamedTuple):
    """The ascending sums insured, with inf for none, and the share of claims that has each."""

    amounts: tuple[float, ...] = (math.inf,)
    shares: tuple[float, ...] = (1.0,)


NO_LIMITS = Limits()


@dataclass(frozen=True)
class Terms:
    """`expenses` is a share of the premium, `cost` an amount a year, and `frequency` and `severity` are factors.

    A claim is stressed, then capped by the `limits`, then shared by the treaties.
    """

    premium: float
    expenses: float = 0.0
    treaties: Programme = ()
    cost: float = 0.0
    frequency: float = 1.0
    severity: float = 1.0
    limits: Limits = NO_LIMITS
    #: The force of interest on the surplus.
    interest: float = 0.0
    #: The years between two looks at the surplus, if it is not watched all the time.
    period: float | None = None

    def __post_init__(self) -> None:
        if self.income <= 0:
            raise InputError(
                f"The reinsurance costs {number(self.cost, 4)} a year, which takes all of the "
                f"{number(self.income + self.cost, 4)} that the premium leaves for claims: cede less."
            )

    @property
    def income(self) -> float:
        """What is left a year for the retained claims."""
        return self.premium * (1 - self.expenses) - self.cost

    @property
    def is_yearly(self) -> bool:
        """Whether a treaty has yearly terms, so that the net claims are no Lévy process."""
        return bool(split(self.treaties)[1])

    def premium_for(self, income: Floats | float) -> Floats:
        return np.asarray((income + self.cost) / (1 - self.expenses))

    def kept(self, amounts: Floats) -> Floats:
        """What each claim of the history would cost the insurer, with any yearly terms left aside."""
        return retained(self.treaties, np.minimum(self.severity * amounts, self.limits.amounts[-1]))

    def share_up_to(self, amount: float) -> float | None:
        """The one factor that `kept` applies to all claims up to `amount`, or None if a layer or a limit cuts in."""
        factor = self.severity
        if self.limits.amounts[0] < factor * amount:
            return None
        for treaty in self.treaties:
            if isinstance(treaty, QuotaShare):
                factor *= float(treaty.retained)
            elif isinstance(treaty, ExcessOfLoss) and treaty.retention < factor * amount:
                return None
        return factor
