"""Each claim law in coordinates that suit an optimiser.

The coordinates are free of the money unit and of order 1. Mostly they are the hazard at the median claim
and the shape around it, which the data fix well even under truncation, where the usual parameters lie on a
long ridge. Where a law tends to a simpler one, the limit is at a finite bound, so that a fit which runs
there is seen to do so.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy import special

from estruin import severity
from estruin._support.arrays import Floats
from estruin._support.checks import checked_choice
from estruin.errors import InputError
from estruin.severity.base import Severity
from estruin.tails.excesses import Excesses
from estruin.tails.sample import Sample

_NEARLY_0 = 1e-6
_WIDE = (-30.0, 30.0)
_FROM_0 = (_NEARLY_0, 40.0)


@dataclass(frozen=True)
class Scales:
    """The sizes in a sample: amounts, but for `spread`, the standard deviation of the log claims."""

    floor: float
    low: float
    middle: float
    mean: float
    high: float
    excess: float
    spread: float

    @classmethod
    def of(cls, top: Sample) -> Scales:
        x, floor = top.amounts, top.floor
        middle, excess = float(np.median(x)), float(np.median(x[x > floor])) - floor
        return cls(
            floor, x[-1] / 2, middle, float(x.mean()), 2 * x[0], excess, float(np.log(x / middle).std())
        )

    @property
    def span(self) -> float:
        return float(np.log(self.high / self.low))


@dataclass(frozen=True)
class Axis:
    """A coordinate: its bounds, values to start from, and what the law becomes at each bound."""

    bounds: tuple[float, float]
    starts: Sequence[float]
    limits: tuple[str, str] = ("", "")


@dataclass(frozen=True)
class Family:
    """A law, as a function of coordinates (the first axis of an array) and of the sample's scales."""

    name: str
    kind: type[Severity]
    build: Callable[[Floats, Scales], Severity]
    axes: Callable[[Sample, Scales], list[Axis]]
    fixed: tuple[str, ...] = ()
    peaks: int = 1  # how many starts to climb from

    @property
    def parameters(self) -> list[str]:
        return [field.name for field in fields(self.kind) if field.name not in self.fixed]


def _between(c: Floats, low: float, high: float) -> Floats:
    """From 0 at c = 0 to infinity at c = log(high/low); about low·exp(c) well inside."""
    return np.asarray(low * np.expm1(c) / -np.expm1(c - np.log(high / low)))


def _scale_axis(s: Scales) -> Axis:
    limits = (
        "the scale tends to 0, a pure Pareto tail",
        "the scale grows without limit, an exponential tail",
    )
    return Axis((_NEARLY_0, s.span - _NEARLY_0), list(s.span * np.linspace(0.1, 0.9, 5)), limits)


def _gpd(c: Floats, s: Scales) -> Severity:
    # c[1] is the log of the cumulative hazard at the largest claim, which so never leaves the support.
    xi, hazard = c[0], np.exp(c[1])
    scale = 1 / (hazard * special.exprel(np.minimum(xi * hazard, 300))) + 1e-10 * np.maximum(-xi, 0)
    return severity.GeneralizedPareto(xi, scale * (s.high / 2 - s.floor), s.floor)


def _gpd_axes(top: Sample, s: Scales) -> list[Axis]:
    excesses = Excesses.over(top)
    _, xi, scale = excesses.maximum()
    hazard = np.log1p(xi * excesses.unit / scale) / xi
    return [
        Axis((-1.0, 50.0), [xi], ("xi reaches −1, a uniform law that ends at the largest claim", "")),
        Axis((-12.0, 12.0), [np.log(hazard)]),
    ]


def _pareto(c: Floats, s: Scales) -> Severity:
    if s.floor == 0:
        raise InputError("A pure Pareto law starts at a positive threshold: give one, or fit 'lomax'.")
    return severity.GeneralizedPareto(np.exp(c[0]), np.exp(c[0]) * s.floor, s.floor)


def _lomax(c: Floats, s: Scales) -> Severity:
    scale = _between(c[1], s.low, s.high)
    return severity.Lomax(np.exp(c[0]) * (scale + s.middle) / s.excess, scale)


def _tempered_pareto(c: Floats, s: Scales) -> Severity:
    scale = _between(c[2], s.low, s.high)
    alpha = 0.1 * np.expm1(c[0]) * (scale + s.middle) / s.excess
    return severity.TemperedPareto(alpha, np.expm1(c[1]) / s.high, scale)


def _tempered_pareto_axes(top: Sample, s: Scales) -> list[Axis]:
    exponential = np.log1p(s.high / (s.mean - s.floor))
    return [
        Axis(_FROM_0, [0.3, 1.2, 1.8], ("the power tends to 0, an exponential tail", "")),
        Axis((0.0, 40.0), [0.3, exponential - 0.3], ("the decay is 0, a Lomax tail", "")),
        _scale_axis(s),
    ]


def _burr(c: Floats, s: Scales) -> Severity:
    gamma, odds = np.exp(c[0]) / s.spread, _between(c[2], 1e-3, 1e3)
    alpha = np.exp(c[1] - c[0]) * (1 + odds)
    return severity.Burr(alpha, gamma, s.middle * odds ** (1 / gamma))


def _burr_axes(top: Sample, s: Scales) -> list[Axis]:
    return [
        Axis(
            (np.log(0.05 * s.spread), 5.0),
            [-1, 0, 0.6, 1.5],
            ("gamma tends to 0", "gamma grows without limit"),
        ),
        Axis(_WIDE, [-0.3, 0.3]),
        Axis(
            (1e-4, np.log(1e6) - 1e-4),
            [3, 5.5, 7, 9],
            ("the scale tends to 0, a pure Pareto tail", "alpha grows without limit, a Weibull tail"),
        ),
    ]


def _gamma(c: Floats, s: Scales) -> Severity:
    shape = 0.1 * np.expm1(c[0])
    return severity.Gamma(shape, np.exp(c[1]) * (shape + 0.1) / s.mean)


def _weibull(c: Floats, s: Scales) -> Severity:
    slope = 0.2 * np.expm1(c[0])
    shape = slope / s.spread
    return severity.Weibull(shape, s.middle * np.exp(np.clip((np.log(slope) - c[1]) / shape, -500, 500)))


def _weibull_axes(top: Sample, s: Scales) -> list[Axis]:
    least = np.log1p(0.25 * min(s.spread, 1))
    limits = ("the shape tends to 0, a pure Pareto tail", "")
    return [Axis((least, 8.0), [0.5, 1.2, 2], limits), Axis((-12.0, 6.0), [-0.3, 0.3])]


def _lognormal(c: Floats, s: Scales) -> Severity:
    variance = s.spread**2 / (0.05 * np.expm1(c[0]))
    return severity.Lognormal(np.log(s.middle) - c[1] * variance / s.spread, np.sqrt(variance))


def _lognormal_axes(top: Sample, s: Scales) -> list[Axis]:
    limits = ("sigma grows without limit, a pure Pareto tail", "")
    return [Axis((2e-3, 12.0), [0.5, 1.8, 3], limits), Axis(_WIDE, [0, 0.5, 1])]


def _gig_rates(c: Floats, s: Scales) -> tuple[Floats, Floats]:
    return 0.1 * s.low * np.expm1(c[-2]), np.expm1(c[-1]) / s.high


def _inverse_gaussian(c: Floats, s: Scales) -> Severity:
    a, b = _gig_rates(c, s)
    return severity.InverseGaussian(np.sqrt(a) / np.sqrt(b), a)


def _gig_axes(top: Sample, s: Scales) -> list[Axis]:
    # The inverse Gaussian's estimates from complete data.
    a = 1 / max(np.mean(1 / top.amounts) - 1 / s.mean, 1e-15 / s.mean)
    b_starts = np.log1p(s.high * np.array([a / s.mean**2, 1 / (s.mean - s.floor), 1 / s.high]))
    return [
        Axis((-9.0, 9.0), [-1.5, -0.48, 0.3, 1.2]),
        Axis(_FROM_0, [1, np.log1p(10 * a / s.low)], ("the weight on small claims vanishes", "")),
        Axis(_FROM_0, list(b_starts), ("the decay tends to 0, a Pareto tail", "")),
    ]


_FAMILIES = (
    Family(
        "exponential",
        severity.Exponential,
        lambda c, s: severity.Exponential(np.exp(c[0]) / (s.mean - s.floor)),
        lambda top, s: [Axis(_WIDE, [0])],
    ),
    Family(
        "gamma",
        severity.Gamma,
        _gamma,
        lambda top, s: [
            Axis(_FROM_0, [1, 2.4, np.log1p(10 / s.spread**2)], ("the shape tends to 0", "")),
            Axis(_WIDE, [0, 1, 2]),
        ],
    ),
    Family("lognormal", severity.Lognormal, _lognormal, _lognormal_axes),
    Family("weibull", severity.Weibull, _weibull, _weibull_axes),
    Family("lomax", severity.Lomax, _lomax, lambda top, s: [Axis(_WIDE, [-1, -0.4]), _scale_axis(s)]),
    Family("gpd", severity.GeneralizedPareto, _gpd, _gpd_axes, fixed=("loc",)),
    Family(
        "pareto",
        severity.GeneralizedPareto,
        _pareto,
        lambda top, s: [Axis(_WIDE, [np.log(s.spread)])],
        fixed=("scale", "loc"),
    ),
    Family("burr", severity.Burr, _burr, _burr_axes, peaks=2),
    Family("tempered-pareto", severity.TemperedPareto, _tempered_pareto, _tempered_pareto_axes, peaks=2),
    Family(
        "inverse-gaussian", severity.InverseGaussian, _inverse_gaussian, lambda top, s: _gig_axes(top, s)[1:]
    ),
    Family(
        "gig",
        severity.GeneralizedInverseGaussian,
        lambda c, s: severity.GeneralizedInverseGaussian(np.sinh(c[0]), *_gig_rates(c, s)),
        _gig_axes,
    ),
)
FAMILIES = {family.name: family for family in _FAMILIES}


def family_of(law: str | type[Severity]) -> Family:
    """Look a family up by its name or its class."""
    name = next((family.name for family in _FAMILIES if family.kind is law), law)
    name = checked_choice(name, "law", FAMILIES)
    return FAMILIES[str(name)]
