"""Which kinds of tail the claims rule out.

At its margin every kind imitates another: a Pareto tail with a huge alpha is exponential, and a faint
enough tempering is invisible. So each kind is represented by its clear members, and is ruled out when the
best of them is much less likely than the best law of any kind.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from estruin._support.arrays import Floats
from estruin.tails.coordinates import FAMILIES
from estruin.tails.likelihood import Likelihood, Maximum
from estruin.tails.sample import FEW, Sample
from estruin.tails.threshold import thresholds_leaving

PARETO = "Pareto-type"
LOGNORMAL_OR_WEIBULL = "lognormal- or Weibull-type"
EXPONENTIAL = "exponential-like"
LIGHT = "lighter than exponential"
KINDS = (PARETO, LOGNORMAL_OR_WEIBULL, EXPONENTIAL, LIGHT)
HEAVY = KINDS[:2]
SUBEXPONENTIAL, LIGHT_TAILED, CANNOT_TELL = "subexponential", "light-tailed", "cannot tell"
_NAMES: dict[tuple[str, ...], str] = {(kind,): kind for kind in KINDS}
_NAMES |= {HEAVY: SUBEXPONENTIAL, KINDS[2:]: LIGHT_TAILED}

# A true law trails a close rival of its own size by this much AIC with probability at most Φ(−2) = 2.3%.
RULED_OUT = 4.0
# Further out, a kind comes back if it leads those left by this much AIC; a Pareto tail also if it trails
# the deciding law, carried on unchanged, by less than _SPLICE.
_RECALLED = 3.0
_SPLICE = 1.0
_FITS = 0.05
_MOST_CLAIMS = 10_000
_FEWEST_CLAIMS = 50
# A history that starts at a reporting threshold may be this many times shorter than that of all losses.
_UNSEEN = 10

Margins = Callable[[Any], list[Floats]]


@dataclass(frozen=True)
class Contest:
    """Each kind's best clear member, on the claims above one threshold."""

    top: Sample
    best: Mapping[str, Maximum]
    converged: bool

    @property
    def threshold(self) -> float:
        return self.top.floor

    @property
    def k(self) -> int:
        return len(self.top)

    @property
    def leader(self) -> str:
        return min(KINDS, key=lambda kind: self.best[kind].aic)

    @property
    def law(self) -> str:
        return self.best[self.leader].likelihood.family.name

    @cached_property
    def p_value(self) -> float:
        return self.best[self.leader].goodness()[1]

    @property
    def fits(self) -> bool:
        """On many thousands of real claims a test at a fixed level rejects every law, for trifles."""
        return self.p_value >= _FITS * min(1, 2000 / self.k) ** 3

    @cached_property
    def deficits(self) -> dict[str, float]:
        return {kind: self.best[kind].aic - self.best[self.leader].aic for kind in KINDS}


@dataclass(frozen=True)
class Weighing:
    """The contests from the lowest threshold up, the one that decides, and the kinds left in."""

    contests: tuple[Contest, ...]
    deciding: Contest | None
    kinds: tuple[str, ...]
    recalled: tuple[str, ...] = ()

    @property
    def too_few(self) -> bool:
        return self.contests[0].k < _FEWEST_CLAIMS

    @property
    def kind(self) -> str:
        return CANNOT_TELL if self.deciding is None else _NAMES.get(self.kinds, CANNOT_TELL)

    def table(self) -> pd.DataFrame:
        """One row for each threshold: its best law, and by how much AIC each kind trails it."""
        return pd.DataFrame(
            {"threshold": c.threshold, "k": c.k, "best_law": c.law, "p_value": c.p_value}
            | c.deficits
            | {"deciding": c is self.deciding}
            for c in self.contests
        )


def weigh_kinds(sample: Sample, threshold: float | None = None) -> Weighing:
    """Decide at the lowest threshold where some law fits, and let the claims further out object."""
    losses, spread = len(sample) * (_UNSEEN if _looks_truncated(sample) else 1), sample.spread()
    contests = tuple(_contest(spread.above(amount), losses) for amount in _ladder(sample, threshold))
    if contests[0].k < _FEWEST_CLAIMS:
        return Weighing(contests, None, KINDS)
    deciding = next((c for c in contests if c.fits and c.converged), None)
    if deciding is None:
        left = (kind for kind in KINDS if any(c.deficits[kind] < RULED_OUT for c in contests))
        return Weighing(contests, None, tuple(left))
    kinds = {kind for kind in KINDS if deciding.deficits[kind] < RULED_OUT}
    # The body has most of the claims, but the tail is what is asked about.
    outer = [c for c in contests if c.k < deciding.k]
    recalled = {c.leader for c in outer if min(c.deficits[kind] for kind in kinds) > _RECALLED}
    # A lognormal body often carries a Pareto tail, and the whole can still pass for lognormal.
    if LOGNORMAL_OR_WEIBULL in kinds and PARETO not in kinds:
        law = deciding.best[deciding.leader].law
        if any(c.best[PARETO].aic < _SPLICE - 2 * c.top.terms().log_likelihood(law) for c in outer):
            recalled.add(PARETO)
    return Weighing(
        contests,
        deciding,
        tuple(kind for kind in KINDS if kind in kinds | recalled),
        tuple(kind for kind in KINDS if kind in recalled),
    )


def _looks_truncated(sample: Sample) -> bool:
    """Whether the claims start abruptly, as above a reporting threshold, declared or not."""
    smallest, low, middle = np.log(np.quantile(sample.amounts, [0, 0.1, 0.5]))
    return bool(low - smallest < (middle - low) / 2)


def _ladder(sample: Sample, threshold: float | None) -> list[float]:
    """The threshold given, then one that leaves half as many claims, then a third of that, and so on."""
    # No law may gain by imitating a reporting threshold, which may be undeclared or blurred by inflation.
    kept = len(sample) * (0.9 if _looks_truncated(sample) else 1)
    first = sample.above(thresholds_leaving(sample, kept)[0] if threshold is None else threshold)
    tops = [first] if threshold is not None or len(first) <= _MOST_CLAIMS else []
    wanted = min(len(first) / 2, _MOST_CLAIMS) / 3.0 ** np.arange(6)
    if len(wanted := wanted[wanted >= _FEWEST_CLAIMS]):
        higher = [sample.above(amount) for amount in thresholds_leaving(sample, wanted)]
        tops += [top for top in higher if len(top) < len(first) and np.count_nonzero(~top.censored) >= FEW]
    return [top.floor for top in tops or [first]]


def _clear_members(top: Sample, losses: int) -> list[tuple[str, str, Margins | None]]:
    """Each kind's families, with what must not be negative in a clear member. Amounts are in medians."""
    top = top.rescaled(float(np.median(top.amounts)))
    # Tempering is clear if it takes 40% off the chance of the 20th largest claim, or 99% off the largest's.
    decay = min(0.5 / top.amounts[min(19, len(top) // 2)], 5 / top.amounts[0])

    def plausible(law: Any) -> Floats:
        # Far enough out, a lognormal or Weibull tail is Pareto over any range. A clear one gives the
        # threshold at least a twentieth of the chance that it has among all losses.
        return np.asarray(np.arcsinh(law.logsf(top.floor) - np.log(len(top) / losses / 20)))

    members: list[tuple[str, str, Margins | None]] = [
        (PARETO, "pareto", lambda law: [law.xi - 0.1]),
        (PARETO, "gpd", lambda law: [law.xi - 0.1]),
        (PARETO, "burr", lambda law: [-np.log(0.15 * law.alpha * law.gamma), np.log(5 / law.alpha)]),
        (LOGNORMAL_OR_WEIBULL, "lognormal", lambda law: [plausible(law)]),
        (LOGNORMAL_OR_WEIBULL, "weibull", lambda law: [0.85 - law.shape, plausible(law)]),
        (EXPONENTIAL, "exponential", None),
        (EXPONENTIAL, "gamma", None),
        (EXPONENTIAL, "inverse-gaussian", lambda law: [np.log(law.shape / (2 * law.mu**2 * decay))]),
        (EXPONENTIAL, "tempered-pareto", lambda law: [np.arcsinh(law.decay / decay - 1)]),
        (LIGHT, "weibull", lambda law: [law.shape - 1.5]),
        (LIGHT, "gpd", lambda law: [-0.15 - law.xi]),
    ]
    return members if top.floor > 0 else members[1:]


def _contest(top: Sample, losses: int) -> Contest:
    best: dict[str, Maximum] = {}
    converged = set()
    for kind, name, margins in _clear_members(top, losses):
        maximum = _clear_maximum(Likelihood.of(FAMILIES[name], top), margins)
        if maximum.converged:
            converged.add(kind)
        if kind not in best or maximum.aic < best[kind].aic:
            best[kind] = maximum
    leader = min(best.values(), key=lambda maximum: maximum.aic)
    return Contest(top, best, leader.converged and len(converged) == len(KINDS))


def _clear_maximum(likelihood: Likelihood, margins: Margins | None) -> Maximum:
    if margins is None:
        return likelihood.maximum()

    def allowed(point: Floats) -> Floats:
        return np.transpose(margins(likelihood.scaled_law(point)))

    maximum = likelihood.maximum(allowed=allowed)
    if allowed(maximum.point).min() < -1e-4:
        return Maximum(likelihood, maximum.point, np.inf, converged=False)
    return maximum
