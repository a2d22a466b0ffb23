"""The report's tables on the model and its checks, from `Analysis.to_dict()`."""

from __future__ import annotations

import json

from estruin._display import number, percent
from estruin.report.sections import (
    Results,
    Row,
    Table,
    chance,
    given,
    horizon,
    interval,
    interval_title,
    money,
    within,
)


def _figure(value: float | str | None, digits: int = 3) -> str:
    return number(None if value is None else float(value), digits)


def _decimals(value: float | str | None, places: int) -> str:
    return _figure(value) if value is None or isinstance(value, str) else f"{value:,.{places}f}"


def _verdict(row: Row) -> str:
    return "fails" if row["failed"] else "passes"


def by_year(results: Results) -> list[Table]:
    rows = [
        [
            str(row["year"]),
            percent(row["observed"], 2),
            f"{row['claims']:,}",
            _figure(row["total"], 4),
            _figure(row["largest"], 4),
        ]
        for row in results["data"]["by_year"]
    ]
    header = ["Year", "Share observed", "Claims", "Total", "Largest"]
    return [Table("Claims by year, as read", header, rows)] if rows else []


def model(results: Results) -> list[Table]:
    return [
        Table(
            "Tail families",
            ["Tail", "Weight", "LOO shortfall", "R-hat", "Effective draws", "Divergences", "Converged"],
            [
                [
                    row["name"],
                    chance(row["weight"]),
                    f"{_decimals(row['elpd_diff'], 1)} ± {_decimals(row['dse'], 1)}",
                    _decimals(row["r_hat"], 3),
                    _decimals(row["ess"], 0),
                    str(row["divergences"]),
                    "yes" if row["converged"] else "no",
                ]
                for row in results["tails"]
            ],
            ["The shortfall is in leave-one-out log score against the best family, with its standard error."],
        ),
        Table(
            "Parameters",
            ["Tail", "Parameter", "Median", interval_title(results)],
            [
                [row["tail"], row["parameter"], _figure(row["median"]), interval(row, _figure)]
                for row in results["parameters"]
            ],
            left=2,
        ),
        Table(
            "Priors",
            ["Tail", "Parameter", "Prior", "Meaning"],
            [[row[key] for key in ("tail", "parameter", "prior", "meaning")] for row in results["priors"]],
            left=4,
        ),
    ]


def by_tail(results: Results) -> list[Table]:
    rows = results.get("ruin_by_tail")
    if not rows:
        return []
    names = list(dict.fromkeys(row["tail"] for row in rows))
    means = {(row["tail"], row["horizon"], row["capital"]): row["mean"] for row in rows}
    floors = {row["tail"]: row["no_net_profit"] for row in rows}
    cells = [
        [horizon(row["horizon"]), given(row["capital"]), chance(row["mean"])]
        + [chance(means[name, row["horizon"], row["capital"]]) for name in names]
        for row in results["ruin"]
    ]
    cells.append(
        [
            "No net profit",
            "",
            chance(results["regimes"]["certain-ruin"]),
            *(chance(floors[name]) for name in names),
        ]
    )
    note = "A tail's own column uses at most 400 of its draws, so it is rougher than the pool's."
    return [
        Table(
            "Predictive probability of ruin under each tail",
            ["Horizon", "Capital", "Pooled", *names],
            cells,
            [note],
        )
    ]


def _comparison(results: Results, name: str, key: str, title: str, note: str) -> Table:
    return Table(
        title,
        [key.capitalize(), "Observed", "Expected", interval_title(results), "Chance of more", "Result"],
        [
            [
                row[key].capitalize(),
                money(row["observed"]),
                money(row["median"]),
                interval(row, money),
                chance(row["p_value"]),
                _verdict(row),
            ]
            for row in results[name]
        ],
        [note],
    )


def checks(results: Results) -> list[Table]:
    note = "Expected is the median of about a thousand histories simulated from the fit."
    tables = [
        _comparison(results, "predictive_checks", "statistic", "Does the model reproduce the history?", note)
    ]
    rows = [[row["test"].capitalize(), _verdict(row), row["finding"]] for row in results["frequency_checks"]]
    notes = [] if rows else ["This cannot be tested without dated claims in at least four years or months."]
    tables.append(
        Table(
            "Do the claims arrive as a Poisson process?", ["Test", "Result", "Finding"], rows, notes, left=3
        )
    )
    if "backtest" in results:
        note = f"Total claims, predicted from a fit to those before {results['backtest'][0]['period']}."
        tables.append(
            _comparison(results, "backtest", "period", "Would it have foreseen the later claims?", note)
        )
    if cases := results.get("sensitivity"):
        tables.append(
            Table(
                f"Sensitivity of ruin {within(cases[0]['horizon'])} at a capital of "
                f"{money(cases[0]['capital'])}",
                [
                    "Case",
                    "Threshold",
                    "Claims over it",
                    "No net profit",
                    "Predictive",
                    "Median",
                    interval_title(results),
                ],
                [
                    [
                        row["case"].capitalize(),
                        _figure(row["threshold"], 4),
                        _figure(row["exceedances"]),
                        *(chance(row[key]) for key in ("no_net_profit", "mean", "median")),
                        interval(row, chance),
                    ]
                    for row in cases
                ],
                [
                    "The priors' densities are raised to the powers 2/3 and 3/2. Each threshold is a new, "
                    "shorter fit."
                ],
            )
        )
    return tables


def reproduction(results: Results) -> list[Table]:
    settings = {
        name: value for name, value in results["settings"].items() if value is not None and value is not False
    }
    rows = [
        ["Source", results["data"]["source"]],
        *([f"{role.capitalize()} column", name] for role, name in results["data"]["columns"].items()),
        ["Window", results["data"]["window"]],
        ["SHA-256 of the amounts", results["amounts_sha256"]],
        *(
            [name.replace("_", " ").capitalize(), json.dumps(value, ensure_ascii=False)]
            for name, value in settings.items()
        ),
        ["Versions", ", ".join(f"{name} {version}" for name, version in results["versions"].items())],
    ]
    return [Table("Data, settings and software", [], rows, left=2)]
