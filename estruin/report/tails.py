"""A tail diagnosis as terminal text and as one self-contained HTML page."""

import base64
from collections.abc import Iterator
from typing import Any

from estruin._support.display import count, fill, number, percent
from estruin.report.cells import Results, Row, Table, money
from estruin.report.summary import as_text

_KINDS = {
    "Pareto-type": "Pareto",
    "lognormal- or Weibull-type": "Logn./Weibull",
    "exponential-like": "Exponential",
    "lighter than exponential": "Lighter",
}


def _fixed(value: Any, decimals: int = 2) -> str:
    return number(float(value)) if isinstance(value, str) else f"{value:z,.{decimals}f}"


def _index(value: Any) -> str:
    """A fit at the edge of its family can have an alpha of many millions."""
    return _fixed(value) if isinstance(value, str) or value < 1000 else ">1,000"


def _parameter(value: float) -> str:
    return f"{value:.3g}" if abs(value) < 1e-3 or abs(value) > 1e9 else money(value)


def _p(value: float) -> str:
    return "<0.001" if value < 0.001 else ">0.999" if value > 0.999 else f"{value:.3f}"


def _index_cells(row: Row) -> list[str]:
    interval = "none" if row["upper"] == "inf" else f"{_fixed(row['lower'])} to {_fixed(row['upper'])}"
    return [_fixed(row["xi"]), interval, _index(row["alpha"])]


def _tables(results: Results) -> Iterator[Table]:
    above = f"the {count(results['k'], 'claim')} above {number(results['threshold'], 4)}"
    index = ["xi", f"{percent(results['prob'])} interval", "alpha = 1/xi"]
    yield Table(
        "Kinds of tail: how far each trails the best law, in AIC (4 rules it out)",
        ["Best law", "Above", "Claims", "Fit p", *_KINDS.values()],
        [
            [
                row["best_law"] + " *" * row["deciding"],
                number(row["threshold"], 4),
                f"{row['k']:,}",
                _p(row["p_value"]),
                *(_fixed(row[kind], 1) for kind in _KINDS),
            ]
            for row in results["kinds"]
        ],
        ["* The lowest threshold at which a law fits."] * any(row["deciding"] for row in results["kinds"]),
    )
    yield Table(
        f"Tail index from {above}",
        ["Estimator", *index],
        [[row["estimator"], *_index_cells(row)] for row in results["index"]],
        ["The intervals leave out bias. Both Hill estimators assume a Pareto-type tail."],
    )
    yield Table(
        "Threshold rules, the default first, with the generalised Pareto fit above each",
        ["Rule", "Threshold", "Claims", *index, "Fit p"],
        [
            [
                row["method"],
                number(row["threshold"], 4),
                f"{row['k']:,}",
                *_index_cells(row),
                _p(row["p_value"]),
            ]
            for row in results["thresholds"]
        ],
        [f"{row['method']}: {row['note']}" for row in results["thresholds"] if row["note"]],
    )
    yield Table(
        f"Tests on {above}",
        ["Null", "Alternative", "p"],
        [[row["null"], row["alternative"], _p(row["p_value"])] for row in results["tests"]],
        left=2,
    )
    yield Table(
        f"Laws fitted to {above}, with the tail index xi and alpha = 1/xi",
        ["Law", "Parameters", "xi", "alpha", "AIC +", "Fit p"],
        [
            [
                row["law"] + " †" * bool(row["note"]),
                ", ".join(f"{name} {_parameter(value)}" for name, value in row["parameters"].items()),
                *(_index(row[name]) if row["xi"] else "" for name in ("xi", "alpha")),
                _fixed(row["delta_aic"], 1),
                _p(row["p_value"]),
            ]
            for row in results["laws"]
        ],
        ["† The fit is at the edge of its family, or failed; --json says which."]
        * any(row["note"] for row in results["laws"]),
        left=2,
    )
    if (fit := results["convolution"]) is not None:
        names = {
            "decay": "Exponential decay α",
            "power": "Power",
            "delta": "δ_α = E exp(αX)",
            "premium": f"Premium per {fit['per']} at which the Cramér case ends",
        }
        yield Table(
            f"The {fit['law']} tail above {number(fit['threshold'], 4)}; its best fit is {fit['tail_class']}",
            ["Quantity", "Estimate", f"{percent(results['prob'])} profile interval"],
            [
                [
                    title,
                    money(fit[name]["estimate"]),
                    f"{money(fit[name]['lower'])} to {money(fit[name]['upper'])}",
                ]
                for name, title in names.items()
            ],
        )


def _source(data: Row) -> str:
    left_out = "".join(f"; {count(rows, 'row')} left out: {why}" for why, rows in data["excluded"].items())
    censored = f" ({data['censored']:,} censored)" if data["censored"] else ""
    return f"{count(data['claims'], 'claim')}{censored} from {data['source']}{left_out}."


def text(results: Results) -> str:
    """Lay out `Diagnosis.to_dict()`, with the claims' description under "data"."""
    parts = [
        fill(_source(results["data"])),
        "Verdict\n" + fill(results["verdict"], "  "),
        "\n".join(["Evidence", *(fill(sentence, "  - ", "    ") for sentence in results["evidence"])]),
        *map(as_text, _tables(results)),
    ]
    if results["warnings"]:
        parts.append(f"Mind the {count(len(results['warnings']), 'warning')} (on standard error).")
    return "\n\n".join(parts) + "\n"


def page(results: Results, picture: bytes) -> str:
    """The same, with the plots of a PNG picture, as HTML."""
    from estruin.report import page as pages

    return pages.fill(
        "tails.html",
        results=results,
        source=_source(results["data"]),
        tables=list(_tables(results)),
        picture=base64.b64encode(picture).decode(),
    )
