"""The delay from a loss to its report, and from that the share of each period's claims that is in the file.

The delay has a hazard that is constant between knots, times (amount/typical amount)^(−power). A claim is in the file
only if its delay was shorter than the time left, so its likelihood is divided by the chance of that.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin.bayes.history.periods import DAYS_A_YEAR, Dates, Periods
from estruin.bayes.history.restating import History
from estruin.bayes.sampling.draws import Sample
from estruin.bayes.sampling.run import sample

_UNITS = {"day": 1 / DAYS_A_YEAR, "month": 1 / 12, "year": 1.0}
_KNOTS = np.array([0, 1 / 52, 1 / 12, 1 / 4, 1 / 2, 1, 2, 4])
_SIZE_BANDS = [0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995]
_FEWEST, _GUESSES = 20, 24
# Delays that are as likely at any length take half of the time that is left.
_ENDLESS = 0.45


@dataclass(frozen=True)
class DelayModel:
    """Its data count claims by band of size, and by piece of the hazard or by the time that was left."""

    length: int = field(compare=False)
    subject = "the delay of reports"
    watched = ("power", "last_hazard")
    kept = (*watched, "log_hazard")

    def build(self, data: Mapping[str, Floats]) -> Any:
        import pymc as pm
        import pytensor.tensor as pt

        with pm.Model() as model:
            held = {name: pm.Data(name, value) for name, value in data.items()}
            # The coordinates are measured from the crude hazards, in about their standard errors.
            log_hazard = pm.Deterministic(
                "log_hazard", held["crude"] + held["errors"] * pm.Flat("shift", shape=held["crude"].shape)
            )
            power = pm.Deterministic("power", held["errors"].min() * pm.Flat("tilt"))
            last = pm.Deterministic("last_hazard", log_hazard[-1])
            steps = log_hazard[1:] - log_hazard[:-1]
            pm.Potential("prior", -((last / 1.2) ** 2 + (steps**2).sum() + (power / 0.5) ** 2) / 2)
            hazard, pace = pt.exp(log_hazard), pt.exp(-power * held["sizes"])[:, None]
            ended = (
                held["ended"] * pt.log(-pt.expm1(-pace * hazard * held["unit"]))
                - held["waited"] * pace * hazard
            )
            in_time = held["had"] * pt.log(-pt.expm1(-pace * (held["rooms"] * hazard).sum(axis=1)))
            pm.Potential("likelihood", ended.sum() - in_time.sum())
        return model


@dataclass(frozen=True, eq=False)
class Delays:
    """The fitted delay. Sizes are log amounts less `centre`, and none counts as under `least`."""

    sample: Sample
    knots: Floats
    centre: float
    least: float

    def sizes(self, amounts: Floats) -> Floats:
        return np.asarray(np.maximum(np.log(amounts) - self.centre, self.least))

    def _guesses(self) -> tuple[Floats, Floats]:
        """The hazards and the power: at their medians, and then in some draws."""
        draws = self.sample.flat()
        log_hazard, power = (
            np.concatenate([np.median(x, axis=0, keepdims=True), x[:: len(x) // _GUESSES]])
            for x in (draws["log_hazard"], draws["power"])
        )
        return np.exp(log_hazard), power

    def reported(self, years: Floats, sizes: Floats) -> Floats:
        """The share that is reported within so many years, for each guess. The arguments broadcast."""
        hazard, power = self._guesses()
        years, sizes = np.broadcast_arrays(years, sizes)
        summed = np.moveaxis(_spent(years, self.knots) @ hazard.T, -1, 0)
        return np.asarray(-np.expm1(-summed * np.exp(-np.multiply.outer(power, sizes))))

    def by_period(self, history: History, periods: Periods, sizes: Floats) -> Floats:
        """The share of each period's claims that is in the file, shaped (guesses, periods, sizes)."""
        days = periods.edges[:-1] + np.outer(np.arange(0.5, 6) / 6, np.diff(periods.edges))
        return np.asarray(self.reported(time_left(history, days)[..., None], sizes).mean(axis=1))


def _spent(years: Floats, knots: Floats) -> Floats:
    """How much of each time is spent in each piece, along a new last axis."""
    return np.asarray(np.clip(years[..., None] - knots, 0, np.diff(knots, append=np.inf)))


def _steps(history: History, dates: Dates) -> Indices:
    """Dates as whole days, months or years, as far as they are known."""
    return dates.astype(f"datetime64[{str(history.precision)[0].upper()}]").astype(np.intp)


def time_left(history: History, dates: Dates) -> Floats:
    """The years that a claim of each date had to get into the file."""
    steps = _steps(history, np.asarray(history.last_report)) + 1 - _steps(history, dates)
    return np.asarray(steps * _UNITS[str(history.precision)])


def fit_delays(history: History, draws: int, rng: np.random.Generator) -> Delays | None:
    """None if the dates of report are too few, show no delay, or show no end to it."""
    if history.reported is None:
        return None
    history = history.select(~np.isnat(history.reported) & ~np.isnat(history.dates))
    assert history.reported is not None
    unit = _UNITS[str(history.precision)]
    delay = np.maximum(_steps(history, history.reported) - _steps(history, history.dates), 0) * unit
    if len(delay) < _FEWEST or not delay.any():
        return None
    left, logs = time_left(history, history.dates), np.log(history.amounts / np.median(history.amounts))
    # With delays that only end when the file was made, the claims could be any share of all.
    if np.median(delay / left) > _ENDLESS:
        return None
    knots = np.unique(np.round(_KNOTS / unit)) * unit
    knots = knots[knots <= min(np.quantile(delay, 1 - max(10 / len(delay), 0.002)), left.max() / 2)]
    least = float(np.quantile(logs, 0.05))
    sizes = np.maximum(logs, least)
    band = np.unique(np.searchsorted(np.quantile(sizes, _SIZE_BANDS) + 1e-9, sizes), return_inverse=True)[1]
    room = np.unique(np.round(8 * np.log(left)), return_inverse=True)[1]

    def table(column: Indices, width: int) -> Floats:
        return (
            np.bincount(band * width + column, minlength=(band.max() + 1) * width)
            .reshape(-1, width)
            .astype(float)
        )

    ended = table(np.searchsorted(knots, delay + unit / 2) - 1, len(knots))
    waited = np.column_stack([np.bincount(band, each) for each in _spent(delay, knots).T])
    data = {
        "unit": np.asarray(unit),
        "sizes": np.round(np.bincount(band, sizes) / np.bincount(band), 8),
        "ended": ended,
        "waited": waited,
        "had": table(room, room.max() + 1),
        "rooms": _spent(np.bincount(room, left) / np.bincount(room), knots),
        "crude": np.log((ended.sum(axis=0) + 1) / (waited.sum(axis=0) + unit * (ended.sum(axis=0) + 1) / 2)),
        "errors": 2 / np.sqrt(ended.sum(axis=0) + 4),
    }
    drawn = sample(DelayModel(len(knots)), data, draws=draws, rng=rng)
    return Delays(drawn, knots, float(np.log(np.median(history.amounts))), least)
