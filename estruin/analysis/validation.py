"""Checks of the results: against simulation, under each tail alone, and under other priors and thresholds."""

import numpy as np
import pandas as pd

from estruin._support.display import number, percent
from estruin.analysis.comparisons import outcome
from estruin.analysis.position import Position
from estruin.bayes.inference import Inference
from estruin.bayes.settings import random_stream
from estruin.errors import warn
from estruin.ruin.process import simulate_loss
from estruin.solvency.batches import RTOL
from estruin.solvency.sensitivity import sensitivity as vary

_PATHS = 20_000
_SURPRISING_ERRORS = 4.0


def against_simulation(fit: Inference, position: Position) -> pd.DataFrame:
    """Simulate a year of the plug-in model, and count how often the exact amounts are exceeded."""
    process, rng = position.batches.plug_in.process("simulation"), random_stream(fit.settings, "simulation")
    losses = simulate_loss(process, 1.0, _PATHS, rng).ravel()
    rows: list[tuple[object, ...]] = []
    for chance in (0.05, 0.005):
        capital = process.required_capital(chance, 1.0, RTOL).item()
        ruined = process.simulate(capital, 1.0, _PATHS, rng, method="plain").probability.item()
        rows.append(("ruin", capital, process.ruin_probability(capital, 1.0, RTOL).item(), ruined, ruined))
        # At an atom of the loss, any probability between its two sides is right.
        quantile = process.value_at_risk(1 - chance, 1.0, RTOL).item()
        blur = RTOL * (abs(quantile) + position.batches.terms.income)
        rows.append(
            ("loss", quantile, chance, np.mean(losses > quantile + blur), np.mean(losses >= quantile - blur))
        )
    table = pd.DataFrame(rows, columns=["event", "amount", "exact", "least", "most"])
    simulated = table["exact"].clip(table["least"], table["most"])
    error = np.sqrt(table["exact"] * (1 - table["exact"]) / _PATHS)
    failed = (simulated - table["exact"]).abs() > _SURPRISING_ERRORS * error + 1 / _PATHS
    simulated = simulated.where(
        table["most"] - table["least"] > 2 * error, (table["least"] + table["most"]) / 2
    )
    table = table.iloc[:, :3].assign(simulated=simulated, standard_error=error, paths=_PATHS, failed=failed)
    for row in table[table["failed"]].to_dict("records"):
        warn(
            f"The solver and the simulation disagree, with {percent(row['exact'])} against "
            f"{percent(row['simulated'])}: do not rely on these results, and please report this."
        )
    return table.sort_values("event", ascending=False, kind="stable", ignore_index=True)


def by_tail(fit: Inference, position: Position) -> pd.DataFrame:
    """Ruin from the capital held, and the required capital, under each family alone."""
    rows = []
    for name, fitted in sorted(fit.posterior.tails.items(), key=lambda pair: -pair[1].weight):
        if not (fitted.weight or fitted.sample.convergence.usable):
            continue
        alone = None if fitted.weight == 1 else position.batches.on(fit.posterior, name)
        rows.append({"tail": name, "weight": fitted.weight, **outcome(position, alone)})
    return pd.DataFrame(rows)


def sensitivity(fit: Inference, position: Position) -> pd.DataFrame:
    """Ruin from the capital held, under other priors and thresholds."""
    held, horizon = position.held, position.request.horizon[0]
    ruin = position.ruin(held, horizon).reshape(position.batches.selection.shape)
    table = vary(fit.refits, position.batches, ruin, held, horizon, position.request.prob)
    figures = ["mean", "median", "lower", "upper", "mcse"]
    table.loc["as fitted", figures] = position.summary(held, horizon)[figures]
    target, fitted = position.request.target, table["mean"].iloc[0]
    missed = table[table["mean"] - 2 * table["mcse"] > target]
    if fitted <= target and len(missed):
        warn(
            f"The result is sensitive: a capital of {number(held, 10)} meets the target of {percent(target)} as "
            f"fitted ({percent(fitted, 2)}), but not in the case '{missed['mean'].idxmax()}' "
            f"({percent(missed['mean'].max(), 2)})."
        )
    return table.assign(capital=held, horizon=horizon).reset_index()
