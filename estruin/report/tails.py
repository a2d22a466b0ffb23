"""A tail diagnosis as terminal text and as one self-contained HTML page."""

import base64
import math
from collections.abc import Iterator
from typing import Any

from estruin._support.display import count, fill, number, percent
from estruin.data import Claims
from estruin.report.cells import Table, decimals, money
from estruin.report.templating import filled
from estruin.tails.diagnosis import Diagnosis

_KINDS = {
    "Pareto-type": "Pareto",
    "lognormal- or Weibull-type": "Logn./Weibull",
    "exponential-like": "Exponential",
    "lighter than exponential": "Lighter",
}


def _index(value: float) -> str:
    """A fit at the edge of its family can have an alpha of many millions."""
    return ">1,000" if 1000 <= value < math.inf else decimals(value, 2)


def _parameter(value: float) -> str:
    return f"{value:.3g}" if abs(value) < 1e-3 or abs(value) > 1e9 else money(value)


def _p(value: float) -> str:
    return "<0.001" if value < 0.001 else ">0.999" if value > 0.999 else f"{value:.3f}"


def _index_cells(row: Any) -> list[str]:
    interval = "none" if row.upper == math.inf else f"{decimals(row.lower, 2)} to {decimals(row.upper, 2)}"
    return [decimals(row.xi, 2), interval, _index(row.alpha)]


def _tables(diagnosis: Diagnosis) -> Iterator[Table]:
    rows: dict[str, list[Any]] = {name: list(table.itertuples()) for name, table in diagnosis.tables.items()}
    gaps = diagnosis.tables["kinds"][list(_KINDS)].to_numpy()
    above = f"the {count(diagnosis.k, 'claim')} above {number(diagnosis.threshold, 4)}"
    index = ["xi", f"{percent(diagnosis.prob)} interval", "alpha = 1/xi"]
    yield Table(
        "Kinds of tail: how far each trails the best law, in AIC (4 rules it out)",
        ["Best law", "Above", "Claims", "Fit p", *_KINDS.values()],
        [
            [
                f"{row.best_law} *" if row.deciding else row.best_law,
                number(row.threshold, 4),
                f"{row.k:,}",
                _p(row.p_value),
                *(decimals(gap, 1) for gap in behind),
            ]
            for row, behind in zip(rows["kinds"], gaps, strict=True)
        ],
        ["* The lowest threshold at which a law fits."] if any(row.deciding for row in rows["kinds"]) else [],
    )
    yield Table(
        f"Tail index from {above}",
        ["Estimator", *index],
        [[row.estimator, *_index_cells(row)] for row in rows["index"]],
        ["Both Hill estimators assume a Pareto-type tail. Only their intervals allow for bias."],
    )
    yield Table(
        "Threshold rules, the default first, with the generalised Pareto fit above each",
        ["Rule", "Threshold", "Claims", *index, "Fit p"],
        [
            [row.method, number(row.threshold, 4), f"{row.k:,}", *_index_cells(row), _p(row.p_value)]
            for row in rows["thresholds"]
        ],
        [f"{row.method}: {row.note}" for row in rows["thresholds"] if row.note],
    )
    yield Table(
        f"Tests on {above}",
        ["Null", "Alternative", "p"],
        [[row.null, row.alternative, _p(row.p_value)] for row in rows["tests"]]
        + [["no upper limit", "truncated tail", _p(cut.p_value)] for cut in [diagnosis.truncation] if cut],
        left=2,
    )
    yield Table(
        f"Laws fitted to {above}, with the tail index xi and alpha = 1/xi",
        ["Law", "Parameters", "xi", "alpha", "AIC +", "Fit p"],
        [
            [
                f"{row.law} †" if row.note else row.law,
                ", ".join(f"{name} {_parameter(value)}" for name, value in row.parameters.items()),
                *(_index(each) if abs(row.xi) > 0 else "" for each in (row.xi, row.alpha)),
                decimals(row.delta_aic, 1),
                _p(row.p_value),
            ]
            for row in rows["laws"]
        ],
        ["† The fit is at the edge of its family, or failed; --json says which."]
        if any(row.note for row in rows["laws"])
        else [],
        left=2,
    )
    if (fit := diagnosis.convolution) is not None:
        names = {
            "decay": "Exponential decay α",
            "power": "Power",
            "delta": "δ_α = E exp(αX)",
            "premium": f"Premium per {fit.per} at which the Cramér case ends",
        }
        ranges = fit.summary().loc[list(names), ["estimate", "lower", "upper"]]
        yield Table(
            f"The {fit.fit.name} tail above {number(fit.fit.threshold, 4)}; its best fit is {fit.tail_class}",
            ["Quantity", "Estimate", f"{percent(diagnosis.prob)} profile interval"],
            [
                [title, money(estimate), f"{money(lower)} to {money(upper)}"]
                for title, (estimate, lower, upper) in zip(names.values(), ranges.to_numpy(), strict=True)
            ],
        )


def _source(claims: Claims) -> str:
    left_out = "".join(f"; {count(rows, 'row')} left out: {why}" for why, rows in claims.excluded.items())
    censored = 0 if claims.censored is None else claims.censored.sum()
    of_them = f" ({censored:,} censored)" if censored else ""
    return f"{count(len(claims), 'claim')}{of_them} from {claims.source}{left_out}."


def text(claims: Claims, diagnosis: Diagnosis) -> str:
    parts = [
        fill(_source(claims)),
        "Verdict\n" + fill(diagnosis.verdict, "  "),
        "\n".join(["Evidence", *(fill(sentence, "  - ", "    ") for sentence in diagnosis.evidence)]),
        *map(Table.text, _tables(diagnosis)),
    ]
    if doubts := len(claims.warnings + diagnosis.warnings):
        parts.append(f"Mind the {count(doubts, 'warning')} (on standard error).")
    return "\n\n".join(parts) + "\n"


def page(claims: Claims, diagnosis: Diagnosis, picture: bytes) -> str:
    """The same, with the plots of a PNG picture, as HTML."""
    parts = {
        "source": _source(claims),
        "tables": _tables(diagnosis),
        "picture": base64.b64encode(picture).decode(),
    }
    return filled("tails.html", claims=claims, diagnosis=diagnosis, **parts)
