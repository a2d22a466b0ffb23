"""What each treaty is worth under a posterior, and buying a programme at a cost or at a loading."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from estruin._support.arrays import Floats, Indices, flatten, quietly
from estruin._support.summaries import interval_levels, quantiles
from estruin.errors import InputError, warn
from estruin.levy.ladder import Ladder
from estruin.levy.parts import ClaimProcess
from estruin.levy.retained import mean_in_layer
from estruin.reinsurance import ExcessOfLoss, Treaty
from estruin.reinsurance.layers import (
    Programme,
    cost_of,
    costing,
    doubt_the_list,
    earns_commission,
    in_order,
    name_of,
    outlay_of,
    priced,
    split,
    terms_of,
)
from estruin.reinsurance.years.book import Book, Line
from estruin.reinsurance.years.model import LAYER_FIGURES
from estruin.solvency.arguments import check_cost, checked_treaties
from estruin.solvency.batches import Batches, simulated

#: The draws behind a table of layers, and behind a price.
TABLE_DRAWS, PRICE_DRAWS = 1000, 256
# A price counts the dearest draws only up to this quantile, since under an unlimited layer they may be infinite.
_COUNTED = 0.98
_PRICE_PATHS = 128
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)


def _any_claim_over(line: Line, amount: Floats, storms: Floats | float) -> Floats:
    """Its chance in a year, with the shock to the claim rate."""
    sigma, rate = np.sqrt(np.log1p(line.shock)), np.exp(Ladder.of(line.process.claims).log_intensity(amount))
    factors = np.exp(sigma * (_NODES[:, None] - sigma / 2))
    return np.asarray(-(_WEIGHTS / _WEIGHTS.sum()) @ np.expm1(-factors * rate - storms))


def _on_each_claim(line: Line) -> list[Floats]:
    """The figures of the line's first treaty, with any yearly terms left aside."""
    layer, claims = terms_of(line.treaties[0]), line.process.claims
    if not isinstance(claims, ClaimProcess):
        raise InputError("A GTSC process has no claims apart from its drift, so it cannot be reinsured.")
    start, end = np.asarray(layer.retention), np.asarray(layer.retention + layer.limit)
    inside, storm_rate = mean_in_layer(claims, start, end), np.zeros(())
    if line.storms is not None and line.of_storms[0]:
        storms = Ladder.of(line.storms)
        inside, storm_rate = (
            inside + line.of_storms[0] * storms.mean,
            np.exp(storms.log_intensity(np.zeros(()))),
        )
    recoveries = np.where(layer.share > 0, layer.share * inside, 0.0)
    through = _any_claim_over(line, end * (1 - 1e-12), 0.0) if np.isfinite(end) else np.zeros(())
    return [recoveries, _any_claim_over(line, start, storm_rate), through, recoveries]


@quietly
def figures(
    batches: Batches, draws: Mapping[str, Indices], *, plug_in: bool = False, paths: int | None = None
) -> Floats:
    """`LAYER_FIGURES` of the treaties in force, shaped (draws, figures, treaties)."""
    treaties, rows = batches.terms.treaties, 1 if plug_in else sum(map(len, draws.values()))
    lines = [batches.net.line(draws, plug_in=plug_in, applied=place) for place in range(len(treaties))]
    found = np.array([[flatten(each, (rows,)) for each in _on_each_claim(line)] for line in lines]).T.copy()
    if (first := len(split(treaties)[0])) < len(treaties):
        yearly = (
            simulated(Book((lines[first],)), draws, plug_in=plug_in).layer_figures(paths).transpose(1, 0, 2)
        )
        endless = np.array([np.isinf(terms_of(each).cover) for each in treaties[first:]])
        # With no yearly limit, exhaustion is by one claim, and an infinite mean stays so.
        kept = endless & (
            np.isinf(found[..., first:]) | (np.arange(4) == LAYER_FIGURES.index("exhaustion"))[:, None]
        )
        found[..., first:] = np.where(kept, found[..., first:], yearly)
    return found


def of_each_draw(batches: Batches, paths: int | None = None) -> Floats:
    """`figures` in the order of the selection."""
    return batches.in_order(
        np.concatenate([figures(batches, draws, paths=paths) for _, draws in batches.groups])
    )


def table(treaties: Programme, found: Floats, prob: float) -> pd.DataFrame:
    """A row for each treaty, from the figures of some draws."""
    rows = []
    for treaty, own in zip(treaties, np.moveaxis(found, 2, 0), strict=True):
        row = {
            "treaty": name_of(treaty),
            "price": np.nan if cost_of(treaty) is None else float(outlay_of(treaty)),
        }
        for name, values in zip(LAYER_FIGURES, own.T, strict=True):
            ends = quantiles(values, interval_levels(prob))
            row |= {name: values.mean()} | {
                f"{name}_{end}": x for end, x in zip(("median", "lower", "upper"), ends, strict=True)
            }
        rows.append(row)
    # A tower acts from the top down, and is read from the bottom up.
    layers, order = list(map(terms_of, treaties)), list(range(len(treaties)))
    for _ in order:
        for i in range(len(order) - 1):
            high, low = layers[order[i]], layers[order[i + 1]]
            if not low.is_on_total and low.retention + low.limit <= high.retention * (1 + 1e-9):
                order[i : i + 2] = order[i + 1], order[i]
    return pd.DataFrame([rows[place] for place in order]).set_index("treaty")


def typical_premiums(found: Floats) -> Floats:
    """Each treaty's technical premium as one number: the mean over the draws, with the very dearest held down."""
    each = found[:, LAYER_FIGURES.index("technical_premium")]
    return np.asarray(
        np.minimum(each, np.quantile(each, _COUNTED, axis=0, method="inverted_cdf")).mean(axis=0)
    )


def technical_premiums(batches: Batches, programme: Programme) -> Floats:
    """Of further treaties."""
    net = batches.thinned(PRICE_DRAWS).reinsured(programme, 0.0)
    return typical_premiums(of_each_draw(net, _PRICE_PATHS))[len(batches.terms.treaties) :]


def with_price(programme: Programme, place: int, price: float) -> Programme:
    if not np.isfinite(price):
        raise InputError(
            f"The expected recoveries of {name_of(programme[place])} may be infinite, so a loading gives it no price: "
            "give it a limit, or a cost of its own."
        )
    return (*programme[:place], costing(programme[place], price), *programme[place + 1 :])


def _loaded(batches: Batches, programme: Programme, loading: float) -> Programme:
    """A treaty on each claim is priced on the observed claims. Under yearly terms the model does that."""
    unpriced = [i for i, each in enumerate(programme) if cost_of(each) is None and not earns_commission(each)]
    plain = len(split((*batches.terms.treaties, *programme))[0]) - len(batches.terms.treaties)
    observed = np.diff([batches.ceded(programme[:place]) for place in range(len(programme) + 1)])
    if (
        plain == len(unpriced) == len(programme)
        and not observed.any()
        and any(isinstance(x, ExcessOfLoss) for x in programme)
    ):
        raise InputError(
            "No observed claim reaches the layer, so a loading would make it free: state its cost a "
            "year with --reinsurance-cost (cost= in Risk.reinsure)."
        )
    by_model = [i for i in unpriced if i >= plain or (plain < len(programme) and observed[i] <= 0)]
    if by_model:
        observed[by_model] = technical_premiums(batches, programme)[by_model]
    for place in unpriced:
        if not observed[place] and isinstance(programme[place], ExcessOfLoss):
            warn(
                f"No observed claim reaches {name_of(programme[place])}, so a loading makes it free: give it a "
                "cost of its own."
            )
        programme = with_price(programme, place, (1 + loading) * observed[place])
    return programme


def buying(
    batches: Batches,
    treaty: Treaty | Sequence[Treaty],
    cost: float | Sequence[float] | None,
    loading: float | None,
) -> Batches:
    """Net of a user's treaties. The `cost` or the `loading` is for those with no price of their own."""
    treaties = checked_treaties(treaty)
    check_cost(cost, loading)
    doubt_the_list(treaties)
    if loading is not None:
        treaties = _loaded(batches, in_order(treaties), loading)
    programme, outlay = priced(treaties, cost, batches.terms.premium, each=True)
    batches.doubt_the_perturbation(programme)
    net = batches.reinsured(programme, float(outlay))
    _ = net.parts  # A family that cannot be reinsured says so now.
    return net
