"""The report's tables on the data, the model and its checks."""

from __future__ import annotations

import json
from collections.abc import Iterator

from estruin._support.display import number
from estruin.report import options
from estruin.report.cells import (
    Results,
    Row,
    Table,
    chance,
    held,
    interval,
    interval_title,
    money,
    share,
    within,
    within_interval,
)


def _figure(value: float | str | None, digits: int = 3) -> str:
    return number(None if value is None else float(value), digits)


def _decimals(value: float | str | None, places: int) -> str:
    return _figure(value) if value is None or isinstance(value, str) else f"{value:,.{places}f}"


def _verdict(row: Row) -> str:
    return "fails" if row["failed"] else "passes"


def reading(results: Results) -> Iterator[Table]:
    data = results["data"]
    rows = [[reason.capitalize(), f"{how_many:,}"] for reason, how_many in data["excluded"].items()]
    yield Table("Rows left out", ["Reason", "Rows"], rows, [] if rows else ["No row was left out."])
    decisions = {**data["decisions"], "window": data["window"]}
    if data["reporting_threshold"]:
        decisions["reporting threshold"] = _figure(data["reporting_threshold"], 10)
    if data["censored"]:
        decisions["censored claims"] = f"{data['censored']:,}"
    yield Table(
        "How it was read", [], [[topic.capitalize(), text] for topic, text in decisions.items()], left=2
    )


def tail_index(results: Results) -> Iterator[Table]:
    if rows := results.get("tail_index"):
        yield Table(
            f"Classical estimates of the tail index xi, from the {rows[0]['k']:,} largest claims",
            ["Estimator", "xi", interval_title(results)],
            [
                [
                    row["estimator"][0].upper() + row["estimator"][1:],
                    _decimals(row["xi"], 2),
                    "none" if row["upper"] == "inf" else interval(row, lambda x: _decimals(x, 2)),
                ]
                for row in rows
            ],
            ["From xi = 0.5 the variance of a claim is infinite, and from xi = 1 its mean."],
        )


def model(results: Results) -> Iterator[Table]:
    yield Table(
        "Tail families",
        ["Family", "Name", "Weight", "Score behind the best"],
        [
            [
                row["title"][0].upper() + row["title"][1:],
                row["name"],
                f"{row['weight']:.0%}" if row["weight"] >= 0.005 else "<0.5%",
                f"{_decimals(row['elpd_diff'], 1)} ± {_decimals(row['dse'], 1)}"
                if row["elpd_diff"]
                else "best",
            ]
            for row in results["tails"]
        ],
        ["The score is the leave-one-out log predictive density, with the standard error of the difference."],
        left=2,
    )
    yield Table(
        "Parameters",
        ["Tail", "Parameter", "Median", interval_title(results)],
        [
            [row["tail"], row["parameter"], money(row["median"]), interval(row, money)]
            for row in results["parameters"]
        ],
        left=2,
    )
    yield Table(
        "Priors",
        ["Tail", "Parameter", "Prior", "Meaning"],
        [[row[key] for key in ("tail", "parameter", "prior", "meaning")] for row in results["priors"]],
        left=4,
    )


def _comparison(results: Results, name: str, key: str, title: str, note: str) -> Table:
    return Table(
        title,
        [key.capitalize(), "Observed", "Expected", interval_title(results), "Chance of more", "Result"],
        [
            [
                row[key].capitalize(),
                _figure(row["observed"]),
                within_interval(row)(row["median"]),
                interval(row),
                f"{row['p_value']:.0%}"
                if 0.01 <= row["p_value"] <= 0.99
                else "<1%"
                if row["p_value"] < 0.5
                else ">99%",
                _verdict(row),
            ]
            for row in results[name]
        ],
        [
            f"{note} A check fails only far outside the interval: where the chance of more is under 1% or over 99%, "
            "or further out still for one period among several."
        ],
    )


def _sampler(results: Results) -> Table:
    return Table(
        "Did the sampler converge?",
        ["Tail", "R-hat", "Effective draws", "Divergences", "Result"],
        [
            [
                row["name"],
                _decimals(row["r_hat"], 3),
                _decimals(row["ess"], 0),
                str(row["divergences"]),
                _verdict({"failed": not row["converged"]}),
            ]
            for row in results["tails"]
        ],
        [f"Each family has {results['draws']:,} draws. These are the worst values over its parameters."],
    )


def _simulation(results: Results) -> Table:
    events, rows = {"ruin": "Ruin within the year from", "loss": "Year-end loss over"}, results["simulation"]
    return Table(
        "Does the solver agree with simulation?",
        ["Event", "Solver", "Simulated", "Standard error", "Result"],
        [
            [
                f"{events[row['event']]} {money(row['amount'])}",
                *(f"{row[name]:.2%}" for name in ("exact", "simulated", "standard_error")),
                _verdict(row),
            ]
            for row in rows
        ],
        [f"{rows[0]['paths']:,} simulated years of the plug-in model. The two methods share only the model."],
    )


def validation(results: Results) -> Iterator[Table]:
    yield _sampler(results)
    note = "Expected is the median of histories simulated from the fit."
    yield _comparison(
        results, "predictive_checks", "statistic", "Does the model reproduce the history?", note
    )
    rows = [[row["test"].capitalize(), _verdict(row), row["finding"]] for row in results["frequency_checks"]]
    notes = [] if rows else ["This cannot be tested without dated claims in at least four years or months."]
    yield Table(
        "Do the claims arrive as a Poisson process?", ["Test", "Result", "Finding"], rows, notes, left=3
    )
    title = "Back-test: would it have foreseen the later claims?"
    if "backtest" in results:
        note = f"Total claims, predicted from a fit to those before {results['backtest'][0]['period']}."
        yield _comparison(results, "backtest", "period", title, note)
    else:
        why = (
            "It needs dated claims, and enough of them in the early years."
            if results["settings"]["checks"]
            else ""
        )
        yield Table(title, [], [], [f"No back-test was run. {why}"])
    if "simulation" in results:
        yield _simulation(results)


def sensitivities(results: Results) -> Iterator[Table]:
    if rows := results.get("ruin_by_tail"):
        yield Table(
            f"Each tail alone, from {held(results)}",
            ["Tail", "Weight", *options.outcome_header(results, rows[0])],
            [
                [name, weight, *options.outcome(results, row)]
                for name, weight, row in (
                    ("Pooled", "", results["stresses"][0]),
                    *((row["tail"], f"{row['weight']:.0%}", row) for row in rows),
                )
            ],
            ["The spread between the families shows the model's uncertainty, which the pool allows for."],
        )
    if rows := results.get("sensitivity"):
        yield Table(
            f"Priors and threshold: ruin {within(rows[0]['horizon'])} from {held(results)}",
            ["Case", "Threshold", "Claims over it", "No net profit", "Predictive", interval_title(results)],
            [
                [
                    row["case"].capitalize(),
                    _figure(row["threshold"], 4),
                    _figure(row["exceedances"]),
                    share(row["no_net_profit"], results),
                    chance(row["mean"], row["mcse"]),
                    interval(row, chance),
                ]
                for row in rows
            ],
            [
                "The priors' densities are raised to the powers 2/3 and 3/2. Each threshold is a new, shorter fit."
            ],
        )


def reproduction(results: Results) -> Table:
    settings = "; ".join(
        f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in results["settings"].items()
    )
    rows = [
        ["Source", results["data"]["source"]],
        ["SHA-256 of the claims as read", results["data"]["sha256"]],
        ["Seed", str(results["seed"])],
        ["Settings", settings],
        ["Versions", ", ".join(f"{name} {version}" for name, version in results["versions"].items())],
    ]
    return Table("Data, settings and software", [], rows, left=2)
