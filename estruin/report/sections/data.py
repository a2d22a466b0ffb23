"""What was read, and how to repeat the run."""

import json
import math
from collections.abc import Iterator

from estruin._support.display import count, jsonable, number
from estruin.analysis.results import Results, claims_hash, versions
from estruin.report.cells import Table, given


def sentences(results: Results) -> list[str]:
    claims, history = results.inference.claims, results.inference.refits.declared
    restated = (
        f"So restated they total {number(history.amounts.sum(), 4)}, and the largest is "
        f"{number(history.amounts.max(), 4)}."
    )
    window = f" ({claims.start} to {claims.end})" if claims.start and claims.end else ""
    left_out = "; ".join(f"{reason}: {how_many:,}" for reason, how_many in claims.excluded.items())
    return [
        f"{count(len(claims), 'claim')} from {claims.source} in {count(claims.years or math.nan, 'year')}{window}. "
        f"As recorded they total {number(claims.amounts.sum(), 4)}, and the largest is "
        f"{number(claims.amounts.max(), 4)}.",
        *([f"Rows left out ({left_out})."] if left_out else []),
        *(["For the fit they are restated."] if results.inference.settings.inflation is not None else []),
        *history.notes,
        *([restated] if results.inference.settings.inflation is not None else []),
    ]


def findings(results: Results) -> list[str]:
    """What the history shows of trend, good and bad years, storms and late reports."""
    declared = results.inference.refits.declared.notes
    return [note for note in results.inference.history.notes if note not in declared]


def reading(results: Results) -> Iterator[Table]:
    claims = results.inference.claims
    rows = [[reason.capitalize(), f"{how_many:,}"] for reason, how_many in claims.excluded.items()]
    yield Table("Rows left out", ["Reason", "Rows"], rows, [] if rows else ["No row was left out."])
    decisions = {**claims.decisions, "window": claims.window}
    if claims.reporting_threshold:
        decisions["reporting threshold"] = given(claims.reporting_threshold)
    if claims.censored is not None and claims.censored.any():
        decisions["censored claims"] = f"{claims.censored.sum():,}"
    yield Table(
        "How it was read", [], [[topic.capitalize(), text] for topic, text in decisions.items()], left=2
    )


def reproduction(results: Results) -> Table:
    settings = "; ".join(
        f"{name} = {json.dumps(jsonable(value), ensure_ascii=False)}"
        for name, value in results.settings.items()
        if name not in ("opinion", "sign_off", "previous")
    )
    rows = [
        ["Source", results.inference.claims.source],
        ["SHA-256 of the claims as read", claims_hash(results.inference.claims)],
        ["Seed", str(results.inference.settings.seed)],
        ["Settings", settings],
        ["Versions", ", ".join(f"{name} {version}" for name, version in versions().items())],
    ]
    return Table("Data, settings and software", [], rows, left=2)
