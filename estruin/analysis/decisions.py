"""What could be done, and what could go wrong: the premium and the stresses."""

import math
from dataclasses import asdict

import numpy as np
import pandas as pd

from estruin._support.display import percent, within
from estruin.analysis.comparisons import outcome
from estruin.analysis.position import Position
from estruin.analysis.request import CHANGES, USUAL_STRESSES, Stress
from estruin.errors import InputError, warn
from estruin.reinsurance.layers import paid_on
from estruin.solvency import decisions
from estruin.solvency.decisions import SEARCH_DRAWS
from estruin.solvency.weighted import Found, WeightedDraws

_YEARS = (1.0, 2.0, 5.0, 10.0, 25.0, math.inf)
_BAND = ["mean", "median", "lower", "upper"]


def by_horizon(position: Position) -> pd.DataFrame:
    """Ruin from the capital held, as the years pass."""
    held, prob, rows = position.held, position.request.prob, []
    draws = position.draws(held, 5.0, 2 * SEARCH_DRAWS)
    for horizon in sorted({*_YEARS, *position.estimates}):
        if horizon in position.estimates:
            summary = position.summary(held, horizon).to_frame().T
        else:
            summary = draws.summary(draws.ruin(held, horizon), prob).assign(capital=held, horizon=horizon)
        rows.append(summary[["capital", "horizon", "mean", "median", "lower", "upper", "mcse"]])
    table = pd.concat(rows, ignore_index=True)
    # Ruin grows with the horizon, so the rows from all the draws bound those from a part of them.
    exact = table[_BAND].where(table["horizon"].isin(list(position.estimates)))
    table[_BAND] = table[_BAND].clip(exact.ffill().fillna(0), exact.bfill().fillna(1))
    return table


def premiums_and_stresses(position: Position) -> dict[str, pd.DataFrame]:
    """The premium that meets the target at the capital held, the stresses, and the reverse stresses."""
    request, held, premiums = position.request, position.held, {}
    batches, first = position.batches, request.horizon[0]
    draws = {horizon: position.draws(held, horizon, SEARCH_DRAWS) for horizon in request.horizon}
    for horizon, some in draws.items():
        found = decisions.predictive_premium(some, request.target, held, horizon)
        plug_in = decisions.premium_of_each(batches.plug_in, batches, request.target, held, horizon).item()
        premiums[horizon] = {"predictive": found.value, "mcse": found.mcse, "plug_in": plug_in}
        if horizon == first and request.own_funds is not None and found.mcse > 0.1 * found.value:
            warn(
                f"The required premium against ruin {within(horizon)} rests on a few extreme draws: its Monte "
                f"Carlo error is {percent(found.mcse / found.value, 2)}."
            )
    known = Found(premiums[first]["predictive"], premiums[first]["mcse"])
    reverse = decisions.reverse_stresses(draws[first], request.target, held, first, known)
    aim = {"capital": held, "probability": request.target}
    return {
        "required_premium": pd.DataFrame({**aim, "horizon": key, **row} for key, row in premiums.items()),
        "stresses": _stresses(position, draws[first]),
        "reverse_stresses": reverse.reset_index().assign(**aim, horizon=first),
    }


def _stresses(position: Position, draws: WeightedDraws) -> pd.DataFrame:
    request, held, horizon = position.request, position.held, position.request.horizon[0]
    now = outcome(position) | {"net_loss": 0.0}
    rows, for_capital = [asdict(Stress("As it stands")) | now], position.by_capital(SEARCH_DRAWS)
    for stress in request.stress or USUAL_STRESSES:
        changes = {name: getattr(stress, name) for name in CHANGES}
        try:
            stressed = position.batches.stressed(**changes) if any(changes.values()) else position.batches
        except InputError as error:
            warn(f"The stress {stress.name!r} is left out. {error}")
            continue
        row = (
            asdict(stress)
            | now
            | {"net_loss": paid_on(stressed.terms.treaties, np.array([stress.loss])).item()}
        )
        if stressed is not position.batches:
            needed = for_capital.on(stressed.terms).capital(request.target, horizon, now["required"])
            row |= {
                "no_net_profit": stressed.unprofitable.mean(),
                "required": needed.value,
                "required_mcse": needed.mcse,
            }
        if (left := held - row["net_loss"]) < 0:
            row |= {"ruin": 1.0, "ruin_mcse": 0.0}
        elif left < held or stressed is not position.batches:
            # Where the draws differ in their level too, a stress changes which of them are risky.
            anew = left < held or stressed.posterior.movement is not None
            some = (
                WeightedDraws.near(stressed, left, horizon, SEARCH_DRAWS)
                if anew
                else draws.on(stressed.terms)
            )
            ruin = some.ruin(left, horizon)
            row |= {"ruin": some.mean(ruin), "ruin_mcse": some.error(ruin)}
        rows.append(row)
    return pd.DataFrame(rows)
