"""The words and tables of an analysis, from `Analysis.to_dict()`. The terminal and the page share them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from estruin._display import count, number, percent, rounded

Results = Mapping[str, Any]
Row = Mapping[str, Any]

REGIMES = {
    "subexponential": "subexponential (ruin comes from one huge claim)",
    "convolution-equivalent": "convolution-equivalent (between the heavy and the light case)",
    "cramer": "Cramér (ruin comes from a run of ordinary claims)",
    "boundary": "on the boundary of the Cramér case",
    "certain-ruin": "no net profit",
}


@dataclass(frozen=True)
class Table:
    """A titled table of text. The first `left` columns hold words, and the others numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    left: int = 1


def chance(value: Any) -> str:
    """A posterior probability, to the two digits that its Monte Carlo error supports."""
    return percent(None if value is None else float(value), 2)


def money(value: Any) -> str:
    """An estimated amount."""
    return rounded(None if value is None else float(value))


def given(value: Any) -> str:
    """An amount that the user chose, in full."""
    return number(float(value), 10)


def horizon(value: Any) -> str:
    return "ever" if float(value) == math.inf else count(float(value), "year")


def within(value: Any) -> str:
    return "ever" if float(value) == math.inf else f"within {horizon(value)}"


def interval(row: Row, show: Callable[[Any], str]) -> str:
    return f"{show(row['lower'])} to {show(row['upper'])}"


def interval_title(results: Results) -> str:
    return f"{percent(results['prob'])} interval"


def facts(results: Results) -> list[tuple[str, list[str]]]:
    """What was read, the tail found and the premium used, as sentences under a heading each."""
    return [("Claims", _claims(results)), ("Tail", _tail(results)), ("Premium", _premium(results))]


def _claims(results: Results) -> list[str]:
    data = results["data"]
    window = f" ({data['start']} to {data['end']})" if data["start"] and data["end"] else ""
    left_out = "; ".join(f"{reason}: {how_many:,}" for reason, how_many in data["excluded"].items())
    return [
        f"{count(data['claims'], 'claim')} from {data['source']} in {count(data['years'], 'year')}{window}. "
        f"They total {number(data['total'], 4)}, and the largest is {number(data['largest'], 4)}.",
        *([f"Rows left out ({left_out})."] if left_out else []),
        *results["notes"],
    ]


def _tail(results: Results) -> list[str]:
    tails = results["tails"]
    start = f"{count(results['exceedances'], 'claim')} over {number(results['threshold'], 4)}"
    if len(tails) == 1:
        sentences = [f"{start}, fitted as {tails[0]['title']}."]
    else:
        weights = [
            f"{row['title']} {percent(round(row['weight'], 2), 2)}" for row in tails if row["weight"] >= 0.005
        ]
        slight = [row["title"] for row in tails if row["weight"] < 0.005]
        rest = f"; under 0.5% for {' and '.join(slight)}" if slight else ""
        sentences = [f"{start}. The families' weights: {', '.join(weights)}{rest}."]
    for row in results["parameters"]:
        if (row["tail"], row["parameter"]) == ("gpd", "xi"):
            sentences.append(
                f"The generalised Pareto tail index xi = 1/alpha is {row['median']:.2f} "
                f"({interval_title(results)} {interval(row, '{:.2f}'.format)})."
            )
    shares = sorted(results["regimes"].items(), key=lambda pair: -pair[1])
    regimes = "; ".join(f"{chance(share)} {REGIMES[name]}" for name, share in shares if share)
    return [*sentences, f"Regime: {regimes}."]


def _premium(results: Results) -> list[str]:
    loading, floor = results["loading"], results["regimes"]["certain-ruin"]
    share = chance(floor) if floor else f"too small to show in {results['draws']:,} draws"
    return [
        f"{number(results['premium'], 4)} a year: the observed claims of "
        f"{number(results['yearly_claims'], 4)} a year {'plus' if loading >= 0 else 'less'} "
        f"{number(round(100 * abs(loading), 9))}%.",
        f"The probability that it does not cover expected claims is {share}.",
    ]


def _limit(row: Row) -> str:
    limit = row["asymptotic"]
    if limit is None:
        return ""
    ratio = "" if limit["ratio"] is None else f" ({number(float(limit['ratio']), 2)} x exact)"
    return chance(limit["median"]) + ratio


def ruin(results: Results) -> Table:
    limits = any(row["asymptotic"] for row in results["ruin"])
    return Table(
        "Probability of ruin",
        ["Horizon", "Capital", "Predictive", "Median", interval_title(results), "Limit theorem"][
            : 5 + limits
        ],
        [
            [
                horizon(row["horizon"]),
                given(row["capital"]),
                chance(row["mean"]),
                chance(row["median"]),
                interval(row, chance),
                _limit(row),
            ][: 5 + limits]
            for row in results["ruin"]
        ],
        [
            "Predictive is the mean over all that the parameters and the tail may be: the figure to use."
            + " The limit theorem is the large-capital approximation; compare it with the median." * limits
        ],
    )


def deficit(results: Results) -> Table:
    title, rows = "Deficit at ruin, if ruin ever comes", results["deficit"]
    if not rows:
        floor = results["regimes"]["certain-ruin"]
        reason = (
            "no draw has a net profit"
            if floor == 1
            else "with a net profit, ruin is negligible at these capitals"
        )
        return Table(title, [], [], [f"None is given: {reason}."])
    left_out = rows[0]["left_out"]
    return Table(
        title,
        ["Capital", "Median", "90% quantile"],
        [
            [given(median["capital"]), money(median["predictive"]), money(high["predictive"])]
            for median, high in zip(rows[::2], rows[1::2], strict=True)
        ],
        [
            "Each draw counts by its probability of ruin."
            + f" The {chance(left_out)} of draws with no net profit are left out." * bool(left_out)
        ],
        left=0,
    )


def capital(results: Results) -> Table:
    rows = results["required_capital"]
    return Table(
        "Required capital",
        ["Horizon", "Ruin at most", "Predictive", "Plug-in", "Median", interval_title(results)],
        [
            [
                horizon(row["horizon"]),
                percent(row["probability"]),
                "none is enough" if row["reason"] else money(row["predictive"]),
                money(row["plug_in"]),
                money(row["median"]),
                interval(row, money),
            ]
            for row in rows
        ],
        [
            "Plug-in takes the best estimates of the parameters as certain; predictive allows for their "
            "error.",
            *dict.fromkeys(row["reason"] for row in rows if row["reason"]),
        ],
    )


def answer(results: Results) -> list[str]:
    """The required capitals, as sentences."""
    return list(
        dict.fromkeys(
            row["reason"]
            or f"A capital of {money(row['predictive'])} keeps the probability of ruin "
            f"{within(row['horizon'])} to {percent(row['probability'])}. With the parameters taken as "
            f"known, it would be {money(row['plug_in'])}."
            for row in results["required_capital"]
        )
    )


def headline(results: Results) -> list[Table]:
    """The tables of the summary."""
    return [ruin(results), deficit(results), capital(results)]
