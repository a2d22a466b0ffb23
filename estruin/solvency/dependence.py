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
# Each pair lies about it by the third, on the scale of artanh and with Student's heavy tails.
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
        """For the lines with moving levels: how far each year that all have seen was off a straight trend.

        Then the variance that each fit gives to a year's move, and that which chance gives to its count.
        """
        swings, noises, moves = {}, {}, []
        for line, fit in enumerate(self.fits):
            if (
                fit is None
                or (outlook := fit.refits.outlook) is None
                or (movement := fit.posterior.movement) is None
            ):
                continue
            years, declared = fit.history.periods, fit.refits.declared.periods
            assert years is not None
            assert declared is not None
            counts, seen = years.totals(fit.history.dates), outlook.pace > np.median(outlook.pace) / 4
            expected = (outlook.pace * counts.sum() / outlook.pace.sum())[seen] + 0.5
            # A fit may take a run of bad years for drift, so its level is put back.
            level = outlook.level[seen] / declared.recut("year").exposure[seen]
            off = np.log((counts[seen] + 0.5) / expected * level) + outlook.moving * outlook.size_swings[seen]
            swings[line], noises[line] = (pd.Series(each, years.years[seen]) for each in (off, 1 / expected))
            moves.append(np.mean(np.log1p(movement.shock) + movement.parameters["rate drift"] ** 2))
        table = pd.DataFrame(swings).dropna()
        if len(table) >= _FEWEST_YEARS:
            time = np.vander(table.index.to_numpy(float) - table.index[0], 2)
            table -= time @ np.linalg.lstsq(time, table.to_numpy())[0]
        return table, np.array(moves), pd.DataFrame(noises).loc[table.index].mean().to_numpy(float)

    @property
    def years(self) -> int:
        """How many speak for the correlation of the shocks."""
        table = self._swings[0]
        return len(table) if table.shape[1] > 1 and len(table) >= _FEWEST_YEARS else 0

    @cached_property
    def _signal(self) -> Floats:
        """The variance of each line's swings beyond chance."""
        table, fitted, noise = self._swings
        beyond = np.sum(table.to_numpy() ** 2, axis=0) / (len(table) - 2) - noise
        return np.asarray(np.maximum(beyond, np.minimum(fitted, noise) + 1e-9))

    @cached_property
    def of_shocks(self) -> Floats:
        """The correlation of the lines' yearly shocks."""
        shocks = self._overlap.copy()
        if not self.years:
            return shocks
        (table, _, variances), signal = self._swings, self._signal
        among, swings = np.ix_(list(map(int, table.columns)), list(map(int, table.columns))), table.to_numpy()
        overlap = self._overlap[among]
        noise = (0.99 * overlap + 0.01 * np.eye(len(overlap))) * np.sqrt(np.outer(variances, variances))
        spread = np.where(_GRID < 0, _BELOW, _ABOVE)
        common = _mean_under(
            _log_likelihood(swings, signal, noise) - (_GRID / spread) ** 2 / 2 - np.log(spread)
        )
        found = np.eye(len(signal))
        for pair in map(list, combinations(range(len(signal)), 2)):
            # Lines that share their events share the swings in the number of those.
            centre = common + (1 - common) * overlap[pair[0], pair[1]]
            apart = (np.arctanh(_GRID) - np.arctanh(min(centre, _GRID[-1]))) / _BY_PAIR
            own = _log_likelihood(swings[:, pair], signal[pair], noise[np.ix_(pair, pair)])
            found[pair, pair[::-1]] = _mean_under(own - 1.5 * np.log1p(apart**2 / 2) - np.log1p(-(_GRID**2)))
        shocks[among] = _normalised(found)
        return _normalised(shocks)

    @cached_property
    def missed_shocks(self) -> Floats:
        """For each line, the variance of the swings that it shares with others, beyond what its own fit found.

        Alone, a line may pass off as chance what several together show to be real.
        """
        missed = np.zeros(len(self.fits))
        if self.years:
            table, fitted, noise = self._swings
            lines, swings = list(map(int, table.columns)), table.to_numpy()
            others = 1 - np.eye(len(lines))
            together = swings.T @ swings / (len(table) - 2) - self._overlap[np.ix_(lines, lines)] * np.sqrt(
                np.outer(noise, noise)
            )
            weights = others * self.of_shocks[np.ix_(lines, lines)].clip(0) ** 2
            shared = np.sum(together * weights, axis=1) / others.sum(axis=1)
            # A steady line takes on no more than chance could hide in it.
            missed[lines] = np.clip(np.minimum(shared, self._signal + noise) - fitted, 0, None)
        return missed

    def dependence(self, book: Book) -> Dependence:
        return Dependence(*self._events(book), self.of_shocks)
