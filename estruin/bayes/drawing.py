"""From a restated history to its posterior."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from estruin._support.arrays import Floats
from estruin._support.forks import meanwhile
from estruin._support.progress import Progress, counted, silent
from estruin.bayes import weighing
from estruin.bayes.body import BINS, draw_body, draw_count
from estruin.bayes.dynamics.foresight import foresee
from estruin.bayes.dynamics.outlook import Outlook
from estruin.bayes.families.catalogue import FAMILIES, TailModel
from estruin.bayes.frequency import arrivals as frequency
from estruin.bayes.frequency.waits import Waits
from estruin.bayes.history.restating import History, Storms
from estruin.bayes.posterior import Movement, Posterior, TailFit
from estruin.bayes.sampling.draws import CHAINS
from estruin.bayes.sampling.run import sample
from estruin.bayes.settings import Settings, random_stream
from estruin.bayes.thresholds import FEWEST_EXCEEDANCES, averaged, other_thresholds, threshold_of
from estruin.errors import InputError

# A few storms say little of their tail. It has a mean, and ends no sooner than five scales out.
_STORM_PRIORS = {"gpd": {"xi": "TruncatedNormal(0.05, 0.25, lower=-0.2, upper=0.9)"}}
# Of more storms than this, the smaller ones keep their own shape.
_STORMS_IN_THE_TAIL = 40


def looking_ahead(
    history: History, settings: Settings, progress: Progress = silent
) -> tuple[Outlook | None, History, Movement | None]:
    """Under moving levels, the outlook, the history restated by it, and the draws of the coming year's level."""
    if settings.dynamics == "steady" or history.periods is None:
        return None, history, None
    if np.count_nonzero(~history.censored) < 2 * FEWEST_EXCEEDANCES:
        threshold_of(history, settings)  # Too few claims are refused before any work.
    outlook, movement = foresee(history, settings, progress)
    restated = outlook.restated(history, merged=settings.merge is not None)
    if restated.storms is not None:
        if "gtsc" in settings.tails:
            raise InputError(
                "A GTSC process cannot have storms beside it: give --merge day, or --dynamics steady."
            )
        movement = replace(movement, storms=infer_storms(restated.storms, settings))
    return outlook, restated, movement


def infer(
    history: History, settings: Settings, progress: Progress = silent, movement: Movement | None = None
) -> Posterior:
    """The posterior over the threshold that is given or chosen."""
    return _over(threshold_of(history, settings), history, settings, progress, movement)


def infer_averaged(
    history: History, settings: Settings, progress: Progress, movement: Movement | None
) -> Posterior:
    """The same, with a lower and a higher threshold beside the chosen one."""
    thresholds = other_thresholds(history, settings, threshold_of(history, settings)).values()
    with meanwhile(lambda: [_over(x, history, settings, silent, movement) for x in thresholds]) as fitted:
        first = infer(history, settings, progress, movement)
        progress("Fitting the tails over a lower and a higher threshold")
        others = fitted()
    return averaged(history, settings, [first, *others]) if others else first


def infer_storms(storms: Storms, settings: Settings) -> Posterior:
    """The storms as a history of their own, with a generalised Pareto tail."""
    totals = storms.totals()
    least, count = totals.min(), len(totals)
    # Storms were only found from some size on. This is unbiased for where an exponential law begins.
    floor = (
        float(np.clip(least - (totals.mean() - least) / (count - 1), 0, 0.9 * least)) if count >= 5 else 0.0
    )
    threshold = floor
    if count > 2 * _STORMS_IN_THE_TAIL:
        high = np.sort(totals)[-max(_STORMS_IN_THE_TAIL, count // 7) - 1]
        threshold = float(high) if high < totals.max() else floor
    history = History(
        totals,
        np.full(count, floor),
        np.zeros(count, bool),
        np.full(count, "NaT", "datetime64[D]"),
        storms.years,
    )
    seed = int(random_stream(settings, "storms").integers(2**31))
    own = Settings(tails=("gpd",), priors=_STORM_PRIORS, seed=seed, draws=settings.draws)
    return _over(threshold, history, own, silent, None)


def _over(
    threshold: float, history: History, settings: Settings, progress: Progress, movement: Movement | None
) -> Posterior:
    """Draw the body, the rate and each tail family, then weigh the families."""
    size = CHAINS * settings.draws
    exceedances = history.above(threshold)
    data, (stand_ins, scored) = exceedances.model_data(), exceedances.stand_ins()
    bins = BINS["steady" if movement is None else "moving"]
    body = draw_body(history.estimate, threshold, size, random_stream(settings, "body"), bins)
    slope = sigma = typical_slope = None
    exposure = typical_exposure = np.asarray(history.exposure)
    if movement is not None:
        exposure = movement.exposure
    if settings.trend:
        counts = frequency.required_counts(history, "trend")
        slope = frequency.draw_slope(counts, size, random_stream(settings, "trend"))
        typical_slope = float(np.median(slope))
        exposure = frequency.exposure_at_valuation(counts, slope)
        typical_exposure = frequency.exposure_at_valuation(counts, typical_slope)
    if settings.perturbation:
        sigma = frequency.draw_sigma(history, typical_slope, size, random_stream(settings, "sigma"))
    shapes = None
    if settings.arrivals == "renewal":
        shapes = Waits.of(history).draw_shapes(size, random_stream(settings, "waits"))

    tails = {}
    for place, name in enumerate(counted(settings.tails, len(settings.tails), progress), start=1):
        progress(
            f"Fitting the {FAMILIES[name].title} tail to {len(exceedances):,} claims "
            f"({place} of {len(settings.tails)})"
        )
        model, rng = TailModel.of(name, settings.priors_of(name)), random_stream(settings, name)
        drawn = sample(model, data, draws=settings.draws, rng=rng, sampler=settings.sampler)
        law = FAMILIES[name].law_of(drawn.flat(), threshold)
        rate = draw_count(history, body, law, threshold, random_stream(settings, "rate")) / exposure
        if shapes is not None:
            # A renewal count has the variance of a Poisson count over the shape.
            rate = np.median(rate) * (rate / np.median(rate)) ** (1 / np.sqrt(shapes))
        if (measure := FAMILIES[name].measure) is not None:
            parameters = (drawn.flat()[key] for key in FAMILIES[name].parameters)
            factor = measure.factor_for(rate * body.tail_weight, threshold, *parameters)
            drawn.posterior[measure.factor] = ("chain", "draw"), factor.reshape(CHAINS, -1)
        tails[name] = TailFit(drawn, rate, *weighing.leave_one_out(stand_ins, law, drawn.posterior))

    storms = 0.0 if history.storms is None else history.storms.totals().sum() / history.storms.years
    weights = _weights(tails, scored, settings)
    return Posterior(
        threshold=threshold,
        body=body,
        tails={name: replace(fitted, weight=weights[name]) for name, fitted in tails.items()},
        pool=weighing.assign_draws(
            np.array(list(weights.values())), (CHAINS, settings.draws), random_stream(settings, "pool")
        ),
        yearly_claims=float(
            history.total(history.amounts + history.hidden_amounts()) / typical_exposure + storms
        ),
        slope=slope,
        sigma=sigma,
        scored=scored,
        movement=movement,
        wait_shape=shapes,
    )


def _weights(tails: dict[str, TailFit], scored: Floats, settings: Settings) -> dict[str, float]:
    """A family that is far from converged gets no weight, unless the user chose it or no other is left."""
    usable = {name: fitted for name, fitted in tails.items() if fitted.sample.convergence.usable}
    candidates = usable if usable and isinstance(settings.weights, str) else tails
    scores = {name: fitted.scores for name, fitted in candidates.items()}
    weights = weighing.weigh(scores, scored, settings.weights, random_stream(settings, "weights"))
    return {name: weights.get(name, 0.0) for name in tails}
