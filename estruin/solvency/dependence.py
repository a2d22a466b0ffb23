"""What the lines' histories show of their dependence: events that hit several, and years that are bad for several."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from estruin._support.arrays import Floats
from estruin.bayes.inference import Inference
from estruin.data.lines import SHARED_EVENTS
from estruin.errors import InputError, warn
from estruin.reinsurance.years.book import Book, Dependence
from estruin.reinsurance.years.kernels import CLAIMS, OUTSIDE, STORMS

# The patterns are those of each line's largest events: so many a year, and at least so many.
_LARGE_A_YEAR, _FEWEST_LARGE = 5, 20
# Storms that were found by their dates are one event if they are at most so many days apart.
_DAYS_APART = 2
_FEWEST_YEARS = 3
# The prior of the correlation that all lines have in common falls off from 0 by these spreads, downwards and upwards.
# Each pair lies about it by the third, on the scale of artanh.
_BELOW, _ABOVE, _BY_PAIR = 0.15, 0.8, 0.3
_GRID = np.linspace(-0.995, 0.995, 200)


def checked_correlation(given: Any, names: Sequence[str]) -> Floats:
    """A matrix in the order of the names, from one in that order, one that is labelled, or one number for all pairs."""
    try:
        if isinstance(given, Mapping | pd.DataFrame):
            table = pd.DataFrame(given).rename(index=str, columns=str)
            if {*table.index} != {*names} or {*table.columns} != {*names}:
                raise InputError(f"The correlation's rows and columns must be the lines {', '.join(names)}.")
            given = table.loc[list(names), list(names)]
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"The correlation must be a number or a square table of numbers, not {given!r}."
        ) from None
    if not np.all(np.abs(matrix) <= 1 + 1e-12):
        raise InputError("Every correlation must lie between −1 and 1.")
    if matrix.ndim == 0:
        matrix = np.where(np.eye(len(names)), 1.0, matrix)
    if matrix.shape != (len(names),) * 2:
        raise InputError(
            f"The correlation needs a row and a column for each of the lines {', '.join(names)}; got shape "
            f"{matrix.shape}."
        )
    if not np.allclose(matrix, matrix.T, rtol=0, atol=1e-9) or not np.allclose(
        np.diag(matrix), 1, rtol=0, atol=1e-9
    ):
        raise InputError("The correlation matrix must be symmetric, with 1 on its diagonal.")
    if (least := np.linalg.eigvalsh(matrix)[0]) < -1e-9:
        raise InputError(
            f"No lines can have these correlations together: the matrix is not positive semidefinite (it has the "
            f"eigenvalue {least:.3g}). Move the largest or the most negative entries towards 0."
        )
    return matrix


def _normalised(covariance: Floats) -> Floats:
    """The correlation matrix, after any negative eigenvalues are taken out."""
    values, vectors = np.linalg.eigh(covariance + np.diag(np.diag(covariance) <= 0))
    covariance = vectors * values.clip(0) @ vectors.T
    return np.asarray(covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance))))


def _mean_under(log_density: Floats) -> float:
    return float(np.average(_GRID, weights=np.exp(log_density - log_density.max())))


def _log_likelihood(swings: Floats, signal: Floats, noise: Floats) -> Floats:
    """Of yearly `swings`, shaped (years, lines), for each common correlation of their signals on the grid."""
    lines, spread = signal.size, np.sqrt(signal)
    covariance = np.where(np.eye(lines), 1.0, _GRID[:, None, None]) * np.outer(spread, spread) + noise
    possible = _GRID * (lines - 1) > -0.99
    covariance[~possible] = np.eye(lines)
    misfit = np.einsum("gij,ij->g", np.linalg.inv(covariance), swings.T @ swings)
    # A level and a trend were fitted to these years, so two of them say nothing.
    return np.where(possible, -((len(swings) - 2) * np.linalg.slogdet(covariance)[1] + misfit) / 2, -np.inf)


@dataclass(frozen=True, eq=False)
class Evidence:
    """The fit behind each line, if it has one."""

    fits: Sequence[Inference | None]

    @cached_property
    def _claims(self) -> pd.DataFrame:
        """A row for each single claim and each storm, with its event and its rank in its line."""
        frames = [self._of_line(line, fit) for line, fit in enumerate(self.fits) if fit is not None]
        claims = pd.concat(frames, ignore_index=True)
        dated = claims[claims["event"].isna() & claims["first"].notna()].sort_values("first")
        apart = dated["first"] - dated["last"].cummax().shift() > pd.Timedelta(days=_DAYS_APART)
        claims.loc[dated.index, "event"] = "storm " + apart.cumsum().astype(str)
        claims = claims.sort_values("amount", ascending=False, kind="stable")
        claims["rank"] = claims.groupby(["line", "kind"]).cumcount() + 1
        # A line's model takes two single claims of one event as unrelated, so only the larger is tied.
        alone = claims["event"].isna() | claims.duplicated(["line", "kind", "event"])
        codes = pd.factorize(claims["event"].mask(alone))[0]
        return claims.assign(event=np.where(alone, len(claims) + np.arange(len(claims)), codes))

    @staticmethod
    def _of_line(line: int, fit: Inference) -> pd.DataFrame:
        history, outlook = fit.refits.declared, fit.refits.outlook
        storm = np.full(len(history), -1) if outlook is None else outlook.storm
        claims = pd.DataFrame(
            {"amount": history.amounts, "date": history.dates, "storm": storm, "event": None}
        )
        if history.events is not None and (source := fit.claims.decisions.get(SHARED_EVENTS)):
            claims["event"] = source + claims.assign(code=history.events)["code"].astype(str)
        storms = claims[storm >= 0].groupby("storm")
        sums = storms.agg(
            amount=("amount", "sum"), event=("event", "first"), first=("date", "min"), last=("date", "max")
        )
        if not history.names_storms:
            sums["event"] = None
        merged = fit.history.storms is not None and fit.history.storms.merged
        parts = (
            claims.loc[storm < 0, ["amount", "event"]].assign(kind=CLAIMS),
            sums.assign(kind=CLAIMS if merged else STORMS),
        )
        joined = pd.concat([part for part in parts if len(part)]).reindex(columns=[*sums.columns, "kind"])
        dates = {name: pd.to_datetime(joined[name]).astype("datetime64[s]") for name in ("first", "last")}
        return joined.astype({"event": object}).assign(line=line, years=fit.claims.years, **dates)

    @cached_property
    def _shared(self) -> pd.DataFrame:
        """The claims of the events that hit several lines."""
        return self._claims[self._claims.groupby("event")["line"].transform("nunique") > 1]

    @property
    def shared_events(self) -> int:
        return int(self._shared["event"].nunique())

    def doubt(self) -> None:
        named = [fit.claims for fit in self.fits if fit is not None and fit.claims.events is not None]
        if len(named) > 1 and len({claims.decisions.get(SHARED_EVENTS, id(claims)) for claims in named}) > 1:
            warn(
                "These lines name their events, but were read apart, so an event that hit several cannot be matched "
                "by its name. Read them from one file with read_lines."
            )

    def _events(self, book: Book) -> tuple[Floats | None, Floats | None]:
        """`Dependence.events` and `small`."""
        if not self.shared_events:
            return None, None
        places = {
            (each.line, each.kind): place for place, each in enumerate(book.channels) if each.kind != OUTSIDE
        }
        claims = self._claims.assign(
            channel=[
                places.get(key, -1) for key in zip(self._claims["line"], self._claims["kind"], strict=True)
            ]
        )
        claims = claims[
            claims["channel"].isin(claims.loc[self._shared.index, "channel"]) & (claims["channel"] >= 0)
        ]
        large = claims["rank"] <= np.maximum(_LARGE_A_YEAR * claims["years"], _FEWEST_LARGE)
        in_large = claims["event"].isin(claims.loc[large, "event"])

        def by_channel(rows: pd.DataFrame, values: pd.Series[float]) -> Floats:
            event, count = pd.factorize(rows["event"])[0], rows["event"].nunique()
            table = np.zeros((count, len(book.channels)))
            table[event, rows["channel"]] = values
            return table

        top, rest = claims[in_large], claims[~in_large]
        small = by_channel(rest, rest["amount"] / rest.groupby("channel")["amount"].transform("max"))
        return by_channel(top, top["years"] / top["rank"]), _normalised(small.T @ small)

    @cached_property
    def _overlap(self) -> Floats:
        """The correlation that shared events give to the lines' counts."""
        counts = np.bincount(self._claims["line"], minlength=len(self.fits))
        hit = pd.crosstab(self._shared["event"], self._shared["line"]).reindex(
            columns=range(len(self.fits)), fill_value=0
        )
        both = hit.clip(upper=1).to_numpy(float)
        return _normalised(np.where(np.eye(len(counts)), counts, both.T @ both))

    @cached_property
    def _swings(self) -> tuple[pd.DataFrame, Floats, Floats]:
        """The lines with moving levels: how far each year that all have seen was off the level, and two variances."""
        swings, noises, shocks = {}, {}, []
        for line, fit in enumerate(self.fits):
            if fit is None or (outlook := fit.refits.outlook) is None or fit.posterior.movement is None:
                continue
            years = fit.history.periods
            assert years is not None
            counts = years.totals(fit.history.dates)
            expected, seen = (
                outlook.pace * counts.sum() / outlook.pace.sum(),
                outlook.pace > np.median(outlook.pace) / 4,
            )
            off = np.log((counts + 0.5) / (expected + 0.5)) + outlook.moving * outlook.size_swings
            swings[line] = pd.Series(off[seen], years.years[seen])
            noises[line] = pd.Series(1 / (expected[seen] + 0.5), years.years[seen])
            shocks.append(np.log1p(fit.posterior.movement.shock).mean())
        table = pd.DataFrame(swings).dropna()
        noise = pd.DataFrame(noises).loc[table.index].mean().to_numpy(float)
        return table - table.mean(), np.array(shocks), noise

    @property
    def years(self) -> int:
        """How many speak for the correlation of the shocks."""
        table = self._swings[0]
        return len(table) if table.shape[1] > 1 and len(table) >= _FEWEST_YEARS else 0

    @cached_property
    def _correlations(self) -> tuple[Floats, Floats]:
        """Of the yearly shocks, and of the errors in the fitted levels."""
        shocks, levels = self._overlap.copy(), self._overlap.copy()
        if not self.years:
            return shocks, levels
        table, fitted, variances = self._swings
        among, swings = np.ix_(list(map(int, table.columns)), list(map(int, table.columns))), table.to_numpy()
        overlap = self._overlap[among]
        noise = (0.99 * overlap + 0.01 * np.eye(len(overlap))) * np.sqrt(np.outer(variances, variances))
        signal = np.maximum(
            np.sum(swings**2, axis=0) / (len(swings) - 2) - variances, np.minimum(fitted, variances) + 1e-9
        )
        prior = -((_GRID / np.where(_GRID < 0, _BELOW, _ABOVE)) ** 2) / 2 - np.log(
            np.where(_GRID < 0, _BELOW, _ABOVE)
        )
        common, found = _mean_under(prior + _log_likelihood(swings, signal, noise)), np.eye(len(signal))
        for pair in map(list, combinations(range(len(signal)), 2)):
            # Lines that share their events share the swings in the number of those.
            centre = common + (1 - common) * overlap[pair[0], pair[1]]
            apart = (np.arctanh(_GRID) - np.arctanh(min(centre, _GRID[-1]))) / _BY_PAIR
            own = _log_likelihood(swings[:, pair], signal[pair], noise[np.ix_(pair, pair)])
            found[pair, pair[::-1]] = _mean_under(own - apart**2 / 2 - np.log1p(-(_GRID**2)))
        shocks[among] = found = _normalised(found)
        levels[among] = _normalised(found * np.sqrt(np.outer(signal, signal)) + noise)
        return _normalised(shocks), _normalised(levels)

    @property
    def of_shocks(self) -> Floats:
        return self._correlations[0]

    @property
    def of_levels(self) -> Floats:
        return self._correlations[1]

    def dependence(self, book: Book) -> Dependence:
        return Dependence(*self._events(book), self.of_shocks)
