"""The Gerber–Shiu function for any penalty w.

Let r(y) be the discounted time that the surplus spends at y before ruin, which the killed ladder gives. A claim z ruins
from any y below it, so the function is the integral of w(y, z − y) r(y) over 0 < y < z, and then over the claims' Lévy
measure, plus w(0, 0) times the discounted probability of creeping.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from estruin._support.arrays import Floats, Mask
from estruin._support.quadrature import Panels, log_integral, subdivide
from estruin.errors import InputError
from estruin.ruin.exact.at_ruin import Ruin, Undershoot
from estruin.ruin.exact.solver import check_accuracy, tolerance
from estruin.ruin.losses import Losses

Penalty = Callable[[Any, Any], Any]


def expected_penalty(
    losses: Losses, discount: float, capitals: Floats, penalty: Penalty, rtol: float | None
) -> Floats:
    """Shaped (models, capitals)."""
    weigh, rtol = _on_arrays(penalty), tolerance(rtol, 1e-5)
    ruin = Ruin(losses.killed(discount, "A penalty"), losses.shape, capitals, rtol)
    creeping = ruin.creeping.times(ruin.probability.log_value)
    values = np.exp(creeping.log_value)
    if values.any():
        values = np.where(values > 0, values * weigh(np.zeros(1), np.zeros(1)), 0.0)
    errors, law = ruin.probability.error(), Undershoot(ruin)
    for case in np.flatnonzero(~ruin.at_once):
        visits = _Visits.of(ruin, law, int(case))
        values[case] += _over_claims(ruin, int(case), visits, weigh)
        errors[case] = max(errors[case], visits.error)
    check_accuracy("expected penalty", errors, rtol)
    return values.reshape(-1, capitals.size)


def _on_arrays(penalty: Penalty) -> Callable[[Floats, Floats], Floats]:
    if not callable(penalty):
        raise InputError(
            f"The penalty must be a function such as lambda before, deficit: deficit, not {penalty!r}."
        )
    try:
        penalty(np.ones(2), np.ones(2))
    except (TypeError, ValueError):
        penalty = np.vectorize(penalty, otypes=[float])

    def weigh(before: Floats, deficit: Floats) -> Floats:
        try:
            values = np.broadcast_to(np.asarray(penalty(before, deficit), dtype=float), before.shape)
        except (TypeError, ValueError, OverflowError) as problem:
            raise InputError(f"The penalty must give a number for (before, deficit): {problem}.") from problem
        if np.isnan(values).any():
            raise InputError(
                "The penalty must be a number wherever before and deficit are 0 or more, but gave NaN."
            )
        return values

    return weigh


@dataclass(frozen=True)
class _Visits:
    """r as polynomials up to the capital. Beyond it, r falls at the rate Φ."""

    panels: Panels
    capital: float
    beyond: float
    root: float
    error: float

    @classmethod
    def of(cls, ruin: Ruin, law: Undershoot, case: int) -> "_Visits":
        capital, errors = ruin.capital[case], [0.0]

        def exact(y: Floats) -> Floats:
            found = law.visits(np.full(y.size, case), y.ravel())
            weight = ruin.solver.pick(ruin.rows[[case]]).log_intensity(y.ravel()) + np.log(y.ravel())
            errors.append(np.max(np.exp(found.log_error + weight - ruin.probability.log_value[case])))
            return np.exp(found.log_value).reshape(y.shape)

        def good(panels: Panels) -> Mask:
            narrow = panels.upper - panels.lower < np.sqrt(ruin.rtol) * np.minimum(
                panels.upper, ruin.small[case]
            )
            return np.asarray((panels.error <= ruin.rtol * panels.mean) | narrow)

        steps = capital / 2 / 4.0 ** np.arange(max(np.log(capital / ruin.small[case]) / np.log(4), 0) + 2)
        edges = np.unique(np.concatenate([[1e-9 * steps[-1]], steps, capital - steps, [capital]]))
        nothing = Panels(np.zeros(1, dtype=np.intp), np.zeros(1), np.ones(1), np.zeros((1, 1)))
        panels = subdivide(exact, edges[:, None], good) if capital else nothing
        beyond = exact(np.array([capital + 1e-12 * (capital + ruin.small[case])]))[0]
        return cls(
            panels[np.argsort(panels.lower)],
            capital,
            beyond,
            ruin.spread(ruin.ladder.root)[case],
            max(errors),
        )

    def __call__(self, y: Floats) -> Floats:
        values, inside, panels = (
            self.beyond * np.exp(-self.root * (y - self.capital)),
            y < self.capital,
            self.panels,
        )
        at = np.maximum(np.searchsorted(panels.lower, y[inside], side="right") - 1, 0)
        place = 2 * (y[inside] - panels.lower[at]) / (panels.upper - panels.lower)[at] - 1
        values[inside] = np.maximum(chebyshev.chebval(place, panels.coefficients[at].T, tensor=False), 0.0)
        return values


def _over_claims(ruin: Ruin, case: int, visits: _Visits, weigh: Callable[[Floats, Floats], Floats]) -> float:
    ladder = ruin.solver.pick(ruin.rows[case])
    small, large, rtol = ruin.small[case], ruin.size[case] + visits.capital, ruin.rtol / 30
    marks = np.geomspace(small / 30, 30 * large, int(np.log(900 * large / small)) + 2)
    negative = False

    def from_claim(z: Floats, sign: float) -> Floats:
        """The integral over y of the penalty's part with this sign. The variable is log(y/deficit)."""
        settled = np.zeros(z.size)

        def integrand(t: Floats) -> Floats:
            nonlocal negative
            before, deficit = z / (1 + np.exp(-t)), z / (1 + np.exp(t))
            penalty, weight = sign * weigh(before, deficit), visits(before) * before * deficit / z
            negative |= bool(np.any(penalty < 0))
            return np.where(weight > 0, np.maximum(penalty, 0.0) * weight, 0.0)

        def good(panels: Panels) -> Mask:
            total = settled + panels.totals(z.size)
            done = panels.error * (panels.upper - panels.lower) <= rtol * total[panels.column]
            settled[:] += panels[done].totals(z.size)
            return done

        end = np.log(np.maximum(z / small, 1.0) / rtol) + 5
        places = np.log(marks[:, None] / np.maximum(z - marks[:, None], 0.0))
        start = np.log(visits.capital / np.maximum(z - visits.capital, 0.0))
        edges = np.vstack([np.linspace(-end, end, 9), places, -places, start])
        return subdivide(integrand, np.sort(np.clip(edges, -end, end), axis=0), good).totals(z.size)

    knots = np.unique(ladder.knots[(ladder.knots > 0) & (ladder.knots < np.inf)])
    atoms = np.exp(ladder.log_intensity(knots * (1 - 1e-13))) - np.exp(
        ladder.log_intensity(knots * (1 + 1e-13))
    )

    def whole(sign: float) -> float:
        def log_integrand(z: Floats) -> Floats:
            values = ladder.log_density(z)
            # A penalty that overflows must not count where claims have died out.
            likely = values + np.log(z) > ruin.probability.log_value[case] - 300
            values[~likely] = -np.inf
            if likely.any():
                values[likely] += np.log(from_claim(z[likely], sign))
            return values

        kinks = np.concatenate([knots, marks, [visits.capital]])
        far = large * (1e14 if ladder.order.decay == 0 else 1e4)
        spread = log_integral(
            log_integrand,
            1e-7 * min(small, visits.capital or small),
            far,
            knots=kinks,
            to_infinity=True,
            rtol=rtol,
        )
        return float(np.exp(spread) + (atoms @ from_claim(knots, sign) if knots.size else 0.0))

    gained = whole(1.0)
    return gained - whole(-1.0) if negative else gained
