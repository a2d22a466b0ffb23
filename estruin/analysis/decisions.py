"""What could be done, and what could go wrong: the premium, the retention and the stresses."""

import math
from dataclasses import asdict

import numpy as np
import pandas as pd

from estruin._support.display import percent, within
from estruin.analysis.comparisons import outcome
from estruin.analysis.position import Position
from estruin.analysis.request import CHANGES, USUAL_STRESSES, Stress
from estruin.errors import InputError, warn
from estruin.reinsurance import ExcessOfLoss, Treaty
from estruin.ruin.treaty import retained
from estruin.solvency import decisions
from estruin.solvency.batches import Batches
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
        if horizon == first and found.mcse > 0.1 * found.value:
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
            | {"net_loss": retained(stressed.terms.treaties, np.array([stress.loss])).item()}
        )
        if stressed is not position.batches:
            needed = for_capital.on(stressed.terms).capital(request.target, horizon, now["required"])
            row |= {
                "no_net_profit": stressed.certain.mean(),
                "required": needed.value,
                "required_mcse": needed.mcse,
            }
        if (left := held - row["net_loss"]) < 0:
            row |= {"ruin": 1.0, "ruin_mcse": 0.0}
        elif left < held or stressed is not position.batches:
            some = (
                WeightedDraws.near(stressed, left, horizon, SEARCH_DRAWS)
                if left < held
                else draws.on(stressed.terms)
            )
            ruin = some.ruin(left, horizon)
            row |= {"ruin": some.mean(ruin), "ruin_mcse": some.error(ruin)}
        rows.append(row)
    return pd.DataFrame(rows)


def retentions(batches: Batches, position: Position) -> pd.DataFrame | None:
    """Ruin ever against the retention of the first layer, or of a new one after the treaties.

    The other treaties and the reinsurer's loading stay as they are. A stated cost implies that loading.
    """
    request = position.request
    treaties, loading = request.treaty, request.reinsurance_loading
    place = next((i for i, each in enumerate(treaties) if isinstance(each, ExcessOfLoss)), len(treaties))
    layer = treaties[place] if place < len(treaties) else None
    if loading is None and layer and request.reinsurance_cost and (ceded := batches.ceded(treaties)):
        loading = request.reinsurance_cost / ceded - 1
    if loading is None:
        return None
    chosen, limit = (float(getattr(layer, name, math.inf)) for name in ("retention", "limit"))

    def cover(retention: float) -> tuple[Treaty, ...]:
        middle = (ExcessOfLoss(retention, limit),) if retention < math.inf else ()
        return (*treaties[:place], *middle, *treaties[place + 1 :])

    batches.doubt_the_perturbation(cover(1.0))
    grid = np.append(decisions.useful_retentions(batches, treaties[:place]), [chosen, math.inf])
    ruin = request.target, position.held, math.inf
    table = decisions.retention_table(batches, cover, loading, grid, ruin, request.prob, refine=True)
    # The row of the treaties in force has its capital from all the draws.
    known = position.required_capital.query("horizon == 1 and probability == @request.target")
    if chosen in table.index and len(known):
        table.loc[chosen, ["capital", "capital_mcse"]] = known[["predictive", "mcse"]].iloc[0].to_numpy()
    return table.assign(chosen=table.index == chosen, limit=limit, loading=loading).reset_index()
