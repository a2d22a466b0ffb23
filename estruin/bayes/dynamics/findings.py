"""What was found in a history's dates, in words."""

from collections.abc import Iterator, Sequence

import numpy as np

from estruin._support.arrays import Floats
from estruin._support.display import count, number, percent, rounded
from estruin.bayes.dynamics.coverage import Coverage
from estruin.bayes.dynamics.outlook import Outlook
from estruin.bayes.history.restating import History
from estruin.bayes.posterior import Movement
from estruin.bayes.sampling.draws import Sample

_FEW_YEARS, _FEW_STORMS, _FAR_AHEAD = 3.5, 5, 2.0
_LONG = np.timedelta64(30, "D")


def _movement(subject: str, past: Floats, trend: Floats, drift: Floats, shock: Floats) -> str:
    slope, swing = float(np.median(trend)), float(np.median(np.hypot(drift, shock)))
    clear = max(np.mean(trend > 0), np.mean(trend < 0)) > 0.9
    moves = (
        f"{'rises' if slope > 0 else 'falls'} by about {percent(abs(slope), 2)} a year"
        if clear
        else "shows no clear trend"
    )
    if not clear and max(np.mean(past > 0), np.mean(past < 0)) > 0.95:
        change = float(np.expm1(np.median(past)))
        moves = (
            f"has {'risen' if change > 0 else 'fallen'} by about {percent(abs(change), 2)} over the history"
        )
    swings = f", and swings by about {percent(swing, 2)} a year beyond chance" if swing > 0.01 else ""
    return f"{subject} {moves}{swings}."


def notes(
    history: History, outlook: Outlook, movement: Movement, coverage: Coverage, levels: Sequence[Sample]
) -> Iterator[str]:
    """What went into the figures."""
    draws = list(movement.parameters.values())
    past = [np.diff(each.flat()["lasting"][:, [coverage.first, -1]]) for each in levels]
    size = (
        f"The claims' excess over {number(outlook.anchor, 4)}"
        if outlook.anchor > 0.1 * np.median(history.amounts)
        else "The claim size"
    )
    yield (
        f"{_movement('The claim rate', past[0], *draws[:3])} {_movement(size, past[1], *draws[3:])} The claims "
        "are restated to the coming year's level, and figures for more than a year are in that year's prices "
        "and volume."
    )
    if outlook.cut_offs.any():
        yield (
            f"In {count(np.count_nonzero(outlook.cut_offs), 'year')} the smallest claims are missing, up to "
            f"{number(outlook.cut_offs.max(), 3)}, as when amounts over a fixed threshold are indexed later. "
            "The fit makes up for them."
        )
    if (in_storms := outlook.storm >= 0).any():
        found = "named in the file" if history.names_storms else "found by their dates"
        yield (
            f"Events of several claims, {found}, have their own rate and tail: {outlook.storm.max() + 1:,} of "
            f"them, with {count(in_storms.sum(), 'claim')} and "
            f"{percent(history.amounts[in_storms].sum() / history.amounts.sum(), 2)} of the cost. A treaty "
            "acts on each claim; for a cover on each event, fit with --merge event."
        )
    if coverage.delays is not None:
        power = coverage.delays.sample.flat()["power"]
        clear = max(np.mean(power > 0), np.mean(power < 0)) > 0.975
        yield (
            f"By the delays of those reported up to {history.last_report}, about "
            f"{rounded(outlook.claims_to_come.sum(), 2)} single claims are still to come"
            + (f", and larger claims come {'later' if power.mean() > 0 else 'sooner'}" if clear else "")
            + ". The level and the sizes allow for them."
        )


def warnings(
    history: History, outlook: Outlook, coverage: Coverage, levels: Sequence[Sample]
) -> Iterator[str]:
    """What is doubtful."""
    grid = coverage.grid
    if coverage.first:
        yield (
            f"The years before {grid.years[0] + coverage.first} have far fewer claims than those after. They "
            "are taken as an incomplete record and not as growth, and are kept out of the level. If the book "
            "was that small, give --exposure."
        )
    if not coverage.trusted[-1]:
        since = grid.edges[np.flatnonzero(coverage.trusted)[-1] + 1].astype(
            "datetime64[M]" if grid.name == "month" else "datetime64[Y]"
        )
        yield (
            "The history thins out at its end, as it does when claims are reported late: about "
            f"{rounded(outlook.claims_to_come.sum(), 2)} seem to be missing. The claims from {since} on are "
            "kept out of the level. If large claims are the later ones, the figures are still too low. Give the dates "
            "of report with --reported, or, if the book has shrunk, its --exposure."
        )
    if (
        coverage.delays is None
        and history.reported is not None
        and np.mean(history.reported - history.dates > _LONG) > 0.5
    ):
        yield (
            "The dates of report are not used, since they are too few or the history is too short to show "
            "where the delays end. Many claims may be still to come."
        )
    if coverage.delays is not None and (doubt := np.log(coverage.shares.mean(axis=(1, 2))).std()) > 0.1:
        yield (
            "The history is short for its delays, so the number of claims still to come is uncertain by about "
            f"{percent(doubt, 1)} of all claims, and by more if delays longer than the history are common."
        )
    if (years := coverage.calendar.share.sum()) < _FEW_YEARS:
        yield (
            f"A record of {count(round(years, 1), 'year')} says little about how one year differs from the "
            "next, so the margin for that rests mostly on the priors."
        )
    if (gap := -grid.time[-1] - np.diff(grid.edges)[-1].astype(float) / 730) > _FAR_AHEAD:
        yield (
            f"The valuation date is {count(round(gap, 1), 'year')} after the history ends, and the trend is "
            "carried that far."
        )
    if 0 < (storms := outlook.storm.max() + 1) < _FEW_STORMS:
        yield (
            f"The rate and the tail of storms rest on only {count(storms, 'storm')}, so the priors weigh "
            "heavily in the results."
        )
    if history.events is not None and history.names_storms:
        event = np.unique(history.events, return_inverse=True)[1]
        if (apart := np.mean((np.bincount(event)[event] > 1) & (outlook.storm < 0))) > 0.05:
            yield (
                f"The smallest events, with {percent(apart, 2)} of the claims, are fitted as single claims, "
                "since the level and the tail need some. That understates the risk; --merge event would not."
            )
    named = dict(zip(("claim rate's level", "claim size's level"), levels, strict=True))
    for name, sample in (
        named | ({"delay of reports": coverage.delays.sample} if coverage.delays else {})
    ).items():
        if not sample.convergence.usable:
            yield f"The sampler did not converge for the {name} ({sample.convergence}), so the results are doubtful."
