"""The tables on what could be done and what could go wrong: premium, reinsurance and stresses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from estruin._support.display import number, percent
from estruin.report import cells, headline
from estruin.report.cells import Results, Row, Table, chance, given, held, interval, money, share, within

_AT_RUIN = {
    "overshoot": "Deficit at ruin",
    "undershoot": "Surplus just before ruin",
    "ruin_time": "Time to ruin, in years",
}


def at_ruin(results: Results) -> Iterator[Table]:
    if (rows := results.get("at_ruin")) is not None:
        yield Table(
            f"If ruin ever comes, from {held(results)}",
            ["Quantity", "10% quantile", "Median", "90% quantile"],
            [
                [title, *(money(row["predictive"], row["mcse"]) for row in rows if row["quantity"] == name)]
                for name, title in _AT_RUIN.items()
                if rows
            ],
            [headline.weighting_note(results) if rows else headline.no_ruin_to_describe(results)],
        )


def _relative(row: Row, premium: float) -> str:
    if not row["predictive"]:
        return "any will do"
    return cells.change(row["predictive"] / premium - 1, cells.value_of(row["mcse"]) / premium)


def premium(results: Results) -> Iterator[Table]:
    if not (rows := results.get("required_premium")):
        return
    note = f"The premium now is {number(results['premium'], 4)}."
    note += " Expenses keep their share of it." * bool(results["expenses"])
    note += " The reinsurance keeps its cost." * bool(results["reinsurance"])
    if any(float(row["predictive"]) < results["yearly_claims"] for row in rows):
        note += (
            " A premium under the expected claims meets a short horizon's target only by using up capital."
        )
    if any(row["predictive"] == "inf" for row in rows):
        note += f" The mean claim is infinite in {share(results['infinite_mean'], results)} of the draws."
    yield Table(
        f"Premium that holds ruin to {percent(results['target'])}, from {held(results)}",
        ["Horizon", "Predictive", "Change", "Plug-in"],
        [
            [
                cells.horizon(row["horizon"]),
                cells.required(row),
                "" if row["predictive"] == "inf" else _relative(row, results["premium"]),
                money(row["plug_in"]),
            ]
            for row in rows
        ],
        [note],
    )


def _retention(row: Row) -> str:
    marks = [word for word, applies in (("best", row["best"]), ("in force", row["chosen"])) if applies]
    name = "no layer" if row["retention"] == "inf" else given(row["retention"])
    return f"{name} ({', '.join(marks)})" if marks else name


def _best(rows: Sequence[Row]) -> str:
    best = next((row for row in rows if row["best"]), None)
    if best is None:
        return "Ruin is certain under every retention."
    named = [*(("the layer in force", row) for row in rows if row["chosen"]), ("no layer", rows[-1])]
    rivals = [
        name
        for name, row in named
        if row is not best and row["mean"] - best["mean"] < 2 * cells.value_of(best["mcse"])
    ]
    close = f" Its gain over {rivals[-1]} is within Monte Carlo error." if rivals else ""
    return (
        f"Best is the retention with the least probability of ruin ever, and of equals the cheapest.{close}"
    )


def retentions(results: Results) -> Iterator[Table]:
    if not (rows := results.get("retentions")):
        return
    layer = "an unlimited layer" if rows[0]["limit"] == "inf" else f"a layer of {given(rows[0]['limit'])}"
    yield Table(
        f"Retentions compared, for {layer}",
        ["Retention", "Cost a year", "No net profit", "Ruin ever", "Capital for 1 year"],
        [
            [
                _retention(row),
                money(row["cost"]),
                share(row["no_net_profit"], results),
                chance(row["mean"], row["mcse"]),
                money(row["capital"], row["capital_mcse"]),
            ]
            for row in rows
        ],
        [
            f"The cost is the observed ceded claims with a loading of {rows[0]['loading']:.0%}; a high layer "
            f"rests on few claims, and a real quote may be far dearer. Ruin is from {held(results)}, and the "
            f"capital is for {percent(results['target'])}. "
            + "Any other treaty stays in force, and counts in the cost. " * (rows[-1]["cost"] > 0)
            + _best(rows)
        ],
    )


def outcome_header(results: Results, row: Row) -> list[str]:
    return ["No net profit", f"Ruin {within(row['horizon'])}", f"Capital for {percent(results['target'])}"]


def outcome(results: Results, row: Row) -> list[str]:
    needed = cells.required({"predictive": row["required"], "mcse": row["required_mcse"]})
    return [share(row["no_net_profit"], results), chance(row["ruin"], row["ruin_mcse"]), needed]


def _stress(row: Row) -> str:
    """A stress's name, with its changes unless the name is made of them."""
    changes = ", ".join(
        f"{name} {100 * row[name]:+.4g}%" for name in ("frequency", "severity", "premium") if row[name]
    )
    return row["name"] if changes in row["name"].lower() else f"{row['name']}: {changes}"


def stresses(results: Results) -> Iterator[Table]:
    if not (rows := results.get("stresses")):
        return
    note = "Frequency is the number of claims, and severity the size of each."
    note += " The treaties and their cost stay as they are." * bool(results["reinsurance"])
    yield Table(
        f"Stresses, from {held(results)}",
        ["Stress", *outcome_header(results, rows[0])],
        [[_stress(row), *outcome(results, row)] for row in rows],
        [note],
    )
    missed, aim = (
        rows[0]["ruin"] > results["target"],
        f"{percent(results['target'])} {within(rows[0]['horizon'])}",
    )
    yield Table(
        f"Reverse stress: the change at which ruin {'falls to' if missed else 'reaches'} {aim}",
        ["Alone", "Change"],
        [
            [row["stress"].capitalize(), cells.change(row["change"], row["mcse"])]
            for row in results["reverse_stresses"]
        ],
        ["The target is missed as things stand, so these are the changes that would meet it."] * missed,
    )


def gross_and_net(results: Results) -> Iterator[Table]:
    if not (treaties := results["reinsurance"]):
        return
    pairs = zip(results["gross_risk_measures"], results["risk_measures"], strict=True)
    regimes = treaties["gross_regimes"], results["regimes"]
    yield Table(
        cells.in_unit("Capital, gross and net", results),
        ["Measure", "Basis", "Predictive", "Plug-in", cells.interval_title(results)],
        [
            [
                headline.measure_name(row) * (basis == "gross"),
                basis,
                cells.required(row),
                cells.within_interval(row)(row["plug_in"]),
                interval(row),
            ]
            for pair in pairs
            for basis, row in zip(("gross", "net"), pair, strict=True)
        ],
        left=2,
    )
    yield Table(
        "Regime, gross and net",
        ["Regime", "Gross", "Net"],
        [
            [
                name.replace("certain-ruin", "no net profit").replace("cramer", "Cramér").capitalize(),
                *(share(side[name], results) for side in regimes),
            ]
            for name in results["regimes"]
            if any(side[name] for side in regimes)
        ],
        ["An unlimited layer makes any tail a Cramér case; a limited one leaves the far tail as it is."],
    )
