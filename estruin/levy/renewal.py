"""Claims with any law of waits between them, and the law of one jump of a claim process."""

from dataclasses import dataclass

import numpy as np

from estruin._support.arrays import Batch, Floats
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.levy.ladder import Ladder
from estruin.levy.parts import ClaimProcess
from estruin.severity import Gamma
from estruin.severity.base import Severity, TailOrder, require_severity


@documented(
    waits="The law of the years between two claims, such as `Gamma(2, 2)`. Its mean must be finite.",
    severity="A claim law, such as `Lognormal(0, 1)`.",
)
@dataclass(frozen=True, eq=False, repr=False)
class Renewal(Batch):
    """Claims after independent waits (Sparre Andersen's model). The first comes after one whole wait.

    Examples
    --------
    Waits that are more even than a Poisson process's make ruin less likely.

    >>> import estruin as er
    >>> claims = er.Renewal(waits=er.Gamma([1, 2], [1, 2]), severity=er.Exponential(1))
    >>> er.RiskProcess(1.2, claims).ruin_probability(10).round(4).tolist()
    [0.1574, 0.0886]
    """

    waits: Severity
    severity: Severity

    def __post_init__(self) -> None:
        require_severity("Renewal's waits", self.waits)
        require_severity("Renewal's severity", self.severity)
        self._accept()
        if np.any(np.isinf(self.waits.mean())):
            raise InputError(
                "Renewal's waits must have a finite mean: without one, claims have no yearly rate."
            )


@dataclass(frozen=True, eq=False, repr=False)
class JumpLaw(Severity):
    """The size of one jump, of claims that arrive exp(`log_rate`) times a year."""

    claims: ClaimProcess
    log_rate: Floats

    def _logpdf(self, x: Floats) -> Floats:
        return Ladder.of(self.claims).log_density(x) - self.log_rate

    def _logsf(self, x: Floats) -> Floats:
        return self.claims._log_intensity(x) - self.log_rate

    def _log_stop_loss(self, x: Floats) -> Floats:
        return self.claims._log_excess(x) - self.log_rate

    def _layer(self, start: Floats, end: Floats) -> Floats:
        return self.claims._layer(start, end) * np.exp(-self.log_rate)

    def _tail_order(self) -> TailOrder:
        return self.claims._tail_order()

    def _sizes(self) -> Floats:
        return self.claims._sizes()

    def _knots(self) -> Floats:
        return self.claims._knots()


def with_gamma_waits(claims: ClaimProcess, shape: Floats) -> Renewal:
    """The same claims at the same rate, which must be finite."""
    with np.errstate(all="ignore"):
        log_rate = claims._log_intensity(np.zeros(()))
    return Renewal(Gamma(shape, shape * np.exp(log_rate)), JumpLaw(claims, log_rate))
