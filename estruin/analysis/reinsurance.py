"""The tables of reinsurance: what each layer in force is worth, and other programmes beside it."""

import math

import numpy as np
import pandas as pd

from estruin._support.arrays import Floats
from estruin.analysis.position import Position
from estruin.errors import warn
from estruin.reinsurance import ExcessOfLoss
from estruin.solvency import layers, programmes
from estruin.solvency.programmes import NO_LAYER, Comparison, Stack

# So many retentions at the main limit, and every third of them at the others.
_RETENTIONS, _SPARSER = 13, 3
_AROUND = np.array([1 / 2, 0.7, 1.4, 2, 3])
_FIGURES = ["mean", "median", "lower", "upper", "mcse"]


def in_force(position: Position) -> pd.DataFrame:
    batches = position.batches
    found = layers.of_each_draw(batches.thinned(layers.TABLE_DRAWS))
    return layers.table(batches.terms.treaties, found, position.request.prob).reset_index()


def _stack(net: Position) -> tuple[Stack | None, bool]:
    """What is varied, and whether it is in force."""
    loading = net.request.reinsurance_loading
    if any(isinstance(each, ExcessOfLoss) for each in net.batches.terms.treaties):
        return Stack.in_force(net.batches), True
    return None if loading is None else Stack.added_to(net.batches, ExcessOfLoss(1.0), loading), False


def compared(gross: Position, net: Position) -> dict[str, pd.DataFrame]:
    """The first layer or tower at other retentions and limits, or else a new layer after the treaties.

    `retentions` is the part of `programmes` at the limit in force, or with none at the widest.
    """
    (stack, bought), request = _stack(net), net.request
    if stack is None:
        return {}
    net.batches.doubt_the_perturbation(stack.layers)
    horizon = request.horizon[0]
    years = horizon if horizon < math.inf else 1.0
    needed = gross.risk_measures.query("measure == 'ruin' and horizon == 1")["predictive"].iloc[0]
    chosen = stack.choice if bought else NO_LAYER
    grid = programmes.useful_retentions(gross.batches, stack.before, _RETENTIONS)
    if net.batches.terms.is_yearly and bought:
        # The same reinstatements would be of no use at a retention far from their own.
        grid = np.array([programmes.two_digits(each) for each in chosen[0] * _AROUND])
    limits = _with(programmes.useful_limits(gross.batches, needed), chosen[1])
    options = programmes.choices(stack, _with(grid[::_SPARSER], chosen[0]), limits)
    limit = chosen[1] if bought else max((x for start, x in options if start < math.inf), default=math.inf)
    options |= programmes.choices(stack, set(grid) - {start for start, x in options if x == limit}, [limit])
    options[chosen] = net.batches.terms
    comparison = Comparison(gross.batches, options, (request.target, net.held, horizon), years)
    table = comparison.table(request.prob)
    # Those that have been solved under all the draws keep their figures.
    solved = {NO_LAYER: gross} if not (stack.before or stack.after) else {}
    for choice, position in (solved | {chosen: net}).items():
        capital = position.risk_measures.query("measure == 'ruin' and horizon == @years").iloc[0]
        figures = [*position.summary(net.held, horizon)[_FIGURES], capital["predictive"], capital["mcse"]]
        table.loc[choice, [*_FIGURES, "capital", "capital_mcse"]] = figures
    if len(table) == 1:
        warn("No other retention or limit is compared: each would cost the whole premium.")
        return {}
    table = table.assign(chosen=[bought and each == chosen for each in table.index]).reset_index()
    table = table.assign(loading=stack.factor - 1, horizon=horizon, capital_horizon=years)
    one_limit = table[(table["limit"] == limit) | (table["retention"] == math.inf)].assign(limit=limit)
    least = one_limit["best"] if one_limit["best"].any() else one_limit.index == one_limit["mean"].idxmin()
    one_limit = one_limit.assign(best=least & (one_limit["mean"] < 1))
    return {"programmes": table, "retentions": one_limit.reset_index(drop=True)}


def _with(grid: Floats, amount: float) -> list[float]:
    """The amount takes the place of any that is close to it."""
    return [*grid[(grid < amount / 1.3) | (grid > amount * 1.3)], amount]
