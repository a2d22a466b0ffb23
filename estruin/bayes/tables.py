"""The tables of an analysis. Each has plain columns and no index, ready for JSON or a report."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from estruin._arrays import Floats
from estruin._display import percent
from estruin.bayes.body import ProductLimit
from estruin.bayes.estimate import Estimate, interval_levels
from estruin.bayes.families import FAMILIES
from estruin.bayes.fitting import Fit
from estruin.bayes.risk import Risk

LIMIT_COLUMNS = {f"asymptotic_{name}": name for name in ("mean", "median", "lower", "upper")}
# Under this ruin probability the solvers promise no accuracy, and a deficit is of no interest.
_NEGLIGIBLE = 1e-10
_SOME_DRAWS = 400
_CURVE_POINTS = 30


def _stacked(tables: Iterable[pd.DataFrame], first: Sequence[str]) -> pd.DataFrame:
    table = pd.concat([each.reset_index() for each in tables], ignore_index=True)
    return table[[*first, *table.columns.drop(list(first))]]


def required_capital(risk: Risk, targets: Floats, horizons: Sequence[float], prob: float) -> pd.DataFrame:
    """The predictive, plug-in and per-draw capital, and the reason wherever no capital is enough."""

    def rows(horizon: float) -> pd.DataFrame:
        estimate = risk.required_capital(targets, horizon)
        table = estimate.summary(prob)[["median", "lower", "upper"]]
        return table.assign(horizon=horizon, predictive=estimate.predictive, plug_in=estimate.plug_in)

    table = _stacked(map(rows, horizons), ["probability", "horizon", "predictive", "plug_in"])
    floor = risk.regimes["certain-ruin"]

    def reason(target: float, horizon: float) -> str:
        if horizon == math.inf and floor >= target:
            return (
                f"No capital brings ruin ever down to {percent(target)}: with probability "
                f"{percent(floor, 2)} the premium does not cover expected claims, and ruin then comes "
                "sooner or later."
            )
        return f"The tail may be so heavy that no finite capital was found for {percent(target)}."

    cases = zip(table["predictive"], table["probability"], table["horizon"], strict=True)
    table["reason"] = pd.Series(
        [reason(*case) if np.isinf(capital) else None for capital, *case in cases], dtype=object
    )
    return table


def useful_capitals(anchor: float) -> Floats:
    """Four round amounts, in steps of 1, 2 and 5, that run from well under `anchor` to above it."""
    exponent = math.floor(math.log10(anchor))
    ladder = np.array(
        [float(f"{step}e{power}") for power in range(exponent - 2, exponent + 2) for step in (1, 2, 5)]
    )
    top = int(np.searchsorted(ladder, anchor))
    return ladder[top - 3 : top + 1]


def curve_capitals(landmarks: Floats) -> Floats:
    """The landmarks, and a grid that reaches a little past them."""
    positive = landmarks[landmarks > 0]
    return np.union1d(landmarks, np.geomspace(positive.min() / 4, positive.max() * 4, _CURVE_POINTS))


def ruin_curves(risk: Risk, estimates: dict[float, Estimate], prob: float) -> pd.DataFrame:
    """Each horizon's ruin probabilities. For ruin ever, also the limit theorem and its ratio to exact."""

    def rows(horizon: float, estimate: Estimate) -> pd.DataFrame:
        table = estimate.summary(prob).assign(horizon=horizon, plug_in=estimate.plug_in)
        limit = pd.DataFrame(np.nan, table.index, list(LIMIT_COLUMNS.values()))
        if horizon == math.inf:
            limit = risk.asymptotic.ruin_probability(table.index.to_numpy()).summary(prob)
        table = table.assign(**{ours: limit[theirs] for ours, theirs in LIMIT_COLUMNS.items()})
        return table.assign(ratio=limit["median"] / table["median"].where(table["median"] > _NEGLIGIBLE))

    return _stacked((rows(*each) for each in estimates.items()), ["capital", "horizon"])


def capital_errors(required: pd.DataFrame, curves: pd.DataFrame) -> list[float]:
    """Each predictive capital's Monte Carlo error: that of the mean probability, over the curve's slope."""

    def error(capital: float, horizon: float) -> float:
        curve = curves[(curves["horizon"] == horizon) & (curves["capital"] > 0) & (curves["mean"] > 0)]
        if not 0 < capital < np.inf or len(curve) < 2:
            return np.nan
        x, y = np.log(curve["capital"]), np.log(curve["mean"])
        fall = np.interp(np.log(capital) - 0.1, x, y) - np.interp(np.log(capital) + 0.1, x, y)
        relative = np.interp(np.log(capital), x, curve["mcse"] / curve["mean"])
        return float(capital * relative * 0.2 / fall) if fall > 0 else np.inf

    return [error(*case) for case in zip(required["predictive"], required["horizon"], strict=True)]


def deficits(risk: Risk, capitals: Floats, ever: Estimate, prob: float) -> pd.DataFrame:
    """The predictive quantiles of the deficit, wherever a draw with a net profit can be ruined."""
    columns = ["capital", "level", "predictive", "median", "lower", "upper", "left_out"]
    profit = ~risk._batches.certain
    ruin = ever.draws.sel(capital=capitals).to_numpy().reshape(len(profit), -1)[profit]
    possible = capitals[ruin.sum(axis=0) > _NEGLIGIBLE * len(profit)]
    if not possible.size:
        return pd.DataFrame(columns=columns)
    levels = np.array([0.5, 0.9])
    predictive = risk.overshoot(possible)._predictive_quantiles(levels).ravel()
    # The headline uses every draw. For the interval of the draws' own quantiles, a part of them will do.
    some = risk._thinned(int(_SOME_DRAWS / profit.mean()))
    table = (
        some.overshoot(possible)
        .ppf(levels)
        .summary(prob)
        .assign(predictive=predictive, left_out=1 - profit.mean())
    )
    return table.reset_index()[columns]


def tails(fit: Fit) -> pd.DataFrame:
    """The families by weight."""
    table = (
        fit.compare().sort_values("weight", ascending=False, kind="stable").rename_axis("name").reset_index()
    )
    table.insert(1, "title", [FAMILIES[name].title for name in table["name"]])
    return table


def priors(fit: Fit) -> pd.DataFrame:
    """Every prior in force."""
    return pd.DataFrame(
        [
            {"tail": tail, "parameter": name, "prior": text, "meaning": FAMILIES[tail].priors[name].meaning}
            for tail in fit.settings.tails
            for name, text in fit.settings.priors_of(tail).items()
        ]
    )


def ruin_by_tail(
    fit: Fit, premium: float, capitals: Floats, horizons: Sequence[float], prob: float
) -> pd.DataFrame:
    """The ruin probabilities under each family alone, from a part of its draws."""

    def rows(tail: str) -> Iterable[pd.DataFrame]:
        risk = fit.risk(premium, tail=tail)._thinned(_SOME_DRAWS)
        for horizon in horizons:
            table = risk.ruin_probability(capitals, horizon).summary(prob)
            yield table.assign(tail=tail, horizon=horizon, no_net_profit=risk.regimes["certain-ruin"])

    trusted = [
        name for name, each in fit._posterior.tails.items() if each.weight or each.sample.convergence.usable
    ]
    ordered = sorted(trusted, key=lambda name: -fit.weights[name])
    return _stacked((table for tail in ordered for table in rows(tail)), ["tail", "capital", "horizon"])


def observed_tail(fit: Fit) -> pd.DataFrame:
    """The product-limit share of the tail over each amount, taken half way down its step."""
    estimate = ProductLimit.of(fit._history)
    first = np.searchsorted(estimate.values, fit.threshold, side="right")
    survival = estimate.survival[first:] / estimate.survival[first]
    return pd.DataFrame({"amount": estimate.values[first:], "share": (survival[:-1] + survival[1:]) / 2})


def fitted_tail(fit: Fit, prob: float) -> pd.DataFrame:
    """Each family's mean share of the tail over each amount, and the pool's interval."""
    posterior, tail = fit._posterior, fit._history.above(fit.threshold)
    excess = tail.amounts - fit.threshold
    amounts = fit.threshold + np.geomspace(max(excess.min(), tail.unit / 100), 2 * excess.max(), 120)
    shares = {}
    for name in posterior.tails:
        log_sf = posterior.tail_law(name).logsf(np.append(fit.threshold, amounts))
        shares[name] = np.exp(log_sf[:, 1:] - log_sf[:, :1])
    pooled = np.concatenate([shares[name][at] for name, at in posterior.select().groups().items()])
    _, lower, upper = np.quantile(pooled, interval_levels(prob), axis=0)
    means = {name: values.mean(axis=0) for name, values in shares.items()}
    return pd.DataFrame({"amount": amounts, "lower": lower, "upper": upper, **means})
