"""A fit on the terms of a request."""

from estruin.analysis.request import Request
from estruin.bayes.inference import Inference
from estruin.solvency.batches import Batches
from estruin.solvency.layers import buying
from estruin.solvency.pricing import priced


def gross_and_net(fit: Inference, request: Request) -> tuple[Batches, Batches]:
    """With no treaty they are one and the same."""
    gross = priced(
        fit, request.premium, request.loading, request.expenses, None, request.largest_loss, request.interest
    )
    if not request.treaty:
        return gross, gross
    return gross, buying(gross, request.treaty, request.reinsurance_cost, request.reinsurance_loading)
