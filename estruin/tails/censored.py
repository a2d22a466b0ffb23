"""The log-likelihood of truncated and censored claims, for the classical fits and the Bayesian ones."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from estruin._support.arrays import Floats, Mask
from estruin.severity.base import Formulas, Severity


@dataclass(frozen=True, eq=False)
class Terms:
    """Log densities at `exact` and log survivals at `bounds`, with weights shaped (points, claims) or (points,)."""

    exact: Floats
    exact_weights: Any
    bounds: Floats
    bound_weights: Any

    @classmethod
    def of(cls, amounts: Floats, censored: Mask, floors: Floats) -> Terms:
        """An exact claim adds logpdf, a censored one logsf, and each takes away logsf at its floor."""

        def merged(points: Floats, *kinds: tuple[Mask, float]) -> tuple[Floats, Any]:
            distinct, position = np.unique(points, return_inverse=True)
            claims = np.concatenate([np.flatnonzero(kind) for kind, _ in kinds])
            signs = np.concatenate([np.full(kind.sum(), sign) for kind, sign in kinds])
            return distinct, sparse.csr_array((signs, (position, claims)), (len(distinct), len(amounts)))

        bounds = np.append(amounts[censored], floors[floors > 0])
        exact = merged(amounts[~censored], (~censored, 1.0))
        return cls(*exact, *merged(bounds, (censored, 1.0), (floors > 0, -1.0)))

    def summed(self, weights: Floats) -> Terms:
        """One weighted total in place of a term for each claim."""
        exact, bound = (each @ weights for each in (self.exact_weights, self.bound_weights))
        return replace(self, exact_weights=exact, bound_weights=bound)

    def log_likelihood(self, law: Severity | Formulas) -> Floats:
        """`Formulas` are quicker, but need parameters with a last axis of length 1 for the claims."""
        with np.errstate(all="ignore"):
            total = law.logpdf(self.exact) @ self.exact_weights
            if len(self.bounds):
                total = total + law.logsf(self.bounds) @ self.bound_weights
        return np.where(np.isfinite(total), total, -np.inf)
