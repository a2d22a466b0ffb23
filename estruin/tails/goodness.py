"""An Anderson–Darling test whose p-value allows for estimation, truncation and censoring."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from estruin._support.arrays import Floats

# Cells of the fitted law, finer in both of its tails, as survival probabilities and cumulative hazards.
_CELLS = 80
_SURVIVAL = (1 + np.cos(np.pi * np.arange(_CELLS) / _CELLS)) / 2
_EDGES = -np.log(_SURVIVAL)
_GAMMA_UP_TO = 0.2


def _statistic_weights() -> Floats:
    """The matrix that takes the cells' residuals to n (Fn − F) √(dF / (F (1 − F))) at the inner edges."""
    survival = _SURVIVAL[1:]
    padded = np.append(_SURVIVAL, 0)
    measure = (padded[:-2] - padded[2:]) / 2 / (survival * (1 - survival))
    in_cell = (padded[:-1] + padded[1:]) / 2
    weights: Floats = (survival * np.sqrt(measure))[:, None] * np.tri(_CELLS - 1, _CELLS) / in_cell
    return weights


_WEIGHTS = _statistic_weights()


def anderson_darling(
    exits: Floats, entries: Floats, exact: NDArray[np.bool_], slopes: Floats
) -> tuple[float, float]:
    """Test a fitted law, given its cumulative hazard at each claim and at each claim's floor.

    In each cell of the law, the uncensored claims less the hazard that all claims spent there is a
    martingale residual: nearly normal, independent of the other cells', with that hazard as its variance.
    Fn − F is a weighted sum of the residuals, so for complete data the statistic is Anderson and Darling's
    on a grid. Estimation removes the directions in which the parameters move the cells' hazards. What is
    left is a quadratic form in normals. A shifted gamma with its first three moments gives its upper tail
    well, but has no mass near 0, so large p-values come from Imhof's integral.

    Parameters
    ----------
    exits, entries
        The cumulative hazard from the lowest floor to each claim, in descending order, and to its floor.
    slopes
        The derivatives of `exits`, with a row for each estimated parameter.

    Returns
    -------
    tuple
        The statistic and its p-value.
    """
    observed = np.bincount(np.maximum(np.searchsorted(_EDGES, exits[exact]) - 1, 0), minlength=_CELLS)
    expected = np.maximum(_hazard_spent(exits) - _hazard_spent(entries), 0)
    statistic = float(np.sum((_WEIGHTS @ (observed - expected)) ** 2) / len(exits))

    # Past the largest claim no hazard is spent, so the cell that holds it ends there.
    edges = np.minimum(np.append(_EDGES, np.inf), exits[0])
    widths = np.diff(edges)
    form = _WEIGHTS * np.sqrt(expected / len(exits))
    if len(slopes):
        moves = np.diff([np.interp(edges, np.r_[0, exits[::-1]], np.r_[0, row[::-1]]) for row in slopes])
        directions = np.divide(moves, widths, out=np.zeros_like(moves), where=widths > 0) * np.sqrt(expected)
        basis = np.linalg.qr(directions.T)[0]
        form = form - form @ basis @ basis.T
    covariance = form @ form.T
    square = covariance @ covariance
    mean, variance, third = np.trace(covariance), 2 * np.trace(square), 8 * np.sum(square * covariance)
    scale = third / (2 * variance)
    shape = variance / scale**2
    p_value = float(special.gammaincc(shape, max((statistic - mean) / scale + shape, 0)))
    if p_value > _GAMMA_UP_TO:
        p_value = _imhof(np.linalg.eigvalsh(covariance) / mean, statistic / mean)
    return statistic, p_value


def _imhof(weights: Floats, x: float) -> float:
    """P(Σ weight · Z² > x) for independent standard normals Z, and weights that sum to 1."""
    u = (np.arange(400) + 0.5) / 2
    scaled = np.multiply.outer(u, weights)
    angle = (np.arctan(scaled).sum(axis=1) - x * u) / 2
    terms = np.sin(angle) / u * np.exp(-np.log1p(scaled * scaled).sum(axis=1) / 4)
    return float(np.clip(0.5 + terms.sum() / (2 * np.pi), 0, 1))


def _hazard_spent(hazards: Floats) -> Floats:
    """The total length, in each cell, of the intervals from 0 to each of `hazards`."""
    cell = np.maximum(np.searchsorted(_EDGES, hazards) - 1, 0)
    beyond = len(hazards) - np.cumsum(np.bincount(cell, minlength=_CELLS))
    partial = np.bincount(cell, hazards - _EDGES[cell], minlength=_CELLS)
    spent: Floats = partial + beyond * np.append(np.diff(_EDGES), 0)
    return spent
