"""The estimators, tests and fits put together into one verdict."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estruin._support.checks import checked_count, checked_probability
from estruin._support.display import fill, jsonable, number
from estruin._support.docstrings import documented
from estruin.errors import EstruinWarning, InputError
from estruin.tails import kinds, verdicts
from estruin.tails.auxiliary import AuxiliaryFunction, estimate_auxiliary, mean_excess
from estruin.tails.convolution import ConvolutionFit, fit_convolution_equivalent
from estruin.tails.coordinates import FAMILIES
from estruin.tails.excesses import gpd
from estruin.tails.fits import LawFit, families_for, fitted, ranking
from estruin.tails.hypotheses import domain_test, finite_mean_test
from estruin.tails.index import bias_reduced_hill, generalized_hill, hill, moment, pickands
from estruin.tails.open_claims import PAID, Ranges, interval_censored
from estruin.tails.plotting import plot
from estruin.tails.quantiles import QQ_SCALES, qq
from estruin.tails.sample import FEWEST, Data, Sample, announce, as_sample
from estruin.tails.tempering import tempering_test
from estruin.tails.threshold import compare_thresholds, tail_of
from estruin.tails.truncation import UpperTruncation, upper_truncation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OVER_K = {
    "Hill": hill,
    "bias-reduced Hill": bias_reduced_hill,
    "moment": moment,
    "generalised Hill": generalized_hill,
    "Pickands": pickands,
}


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """Which kind of tail the claims have, and why.

    Attributes
    ----------
    kind
        "Pareto-type", "lognormal- or Weibull-type", "exponential-like" or "lighter than exponential";
        "subexponential" if only the first two are left, "light-tailed" if only the last two are, and
        otherwise "cannot tell".
    possible
        Those of the four kinds that the claims do not rule out.
    domain
        Of attraction: "Fréchet", "Gumbel", "finite endpoint" or "cannot tell".
    verdict, evidence
        The conclusion and its grounds, in words.
    threshold, k
        The threshold of the estimates and tests, and the number of claims above it.
    tables
        DataFrames by name: "kinds", "index", "thresholds", "tests", "laws" and "auxiliary".
    auxiliary, convolution
        The estimate of a(u), and the best fit with an exponential decay if the tail may have one.
    truncation
        The test and estimate of an upper truncation; None if the largest claim is censored.
    """

    kind: str
    possible: tuple[str, ...]
    domain: str
    verdict: str
    evidence: tuple[str, ...]
    threshold: float
    k: int
    tables: Mapping[str, pd.DataFrame]
    auxiliary: AuxiliaryFunction
    convolution: ConvolutionFit | None
    prob: float
    warnings: tuple[str, ...]
    truncation: UpperTruncation | None = None
    _sample: Sample = field(kw_only=True)
    _fits: Mapping[str, LawFit] = field(kw_only=True)

    def __repr__(self) -> str:
        return self.summary()

    @documented("Text for a terminal.")
    def summary(self) -> str:
        """The verdict, the evidence and the warnings as text."""
        points = [*self.evidence, *(f"Warning: {warning}" for warning in self.warnings)]
        listed = [fill(point, "- ", "  ") for point in points]
        return "\n".join([fill(self.verdict), "", *listed])

    @documented("The verdict, the evidence and the warnings.")
    def to_dict(self) -> dict[str, Any]:
        """Plain values, with "inf" for infinity: what `estruin tails --json` prints."""
        names = ("kind", "possible", "domain", "verdict", "evidence", "threshold", "k", "prob", "warnings")
        results = {name: getattr(self, name) for name in names} | dict(self.tables)
        results["auxiliary"] = {
            "growth": self.auxiliary.growth,
            "limit": self.auxiliary.limit._asdict(),
            "weibull_coefficient": self.auxiliary.weibull_coefficient._asdict(),
            "forms": self.tables["auxiliary"],
        }
        results["truncation"] = self.truncation and asdict(self.truncation)
        results["convolution"] = None
        if (fit := self.convolution) is not None:
            results["convolution"] = {"law": fit.fit.name, "tail_class": fit.tail_class, "per": fit.per}
            results["convolution"] |= {"threshold": fit.fit.threshold} | fit.summary().to_dict("index")
        plain: dict[str, Any] = jsonable(results)
        return plain

    @documented("One figure with the eight panels.")
    def plot(self) -> Figure:
        """Draw the Hill, stability, mean excess and fitted tail plots, and the four QQ plots."""
        from estruin.plots import style
        from estruin.plots.tails import mark_rules, plot_survival

        sample, prob, threshold = self._sample, self.prob, self.threshold
        figure, panels = style.new_figure(4, 2, size=(11, 13.6))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EstruinWarning)
            plot(hill(sample, prob=prob), threshold=threshold, ax=panels[0])
            plot(gpd(sample, prob=prob), ax=panels[1])
            mark_rules(self.tables["thresholds"], panels[1])
            if self.kind == kinds.PARETO:
                plot(mean_excess(sample, prob=prob), threshold=threshold, ax=panels[2])
            else:
                self.auxiliary.plot(panels[2])
            for law, ax in zip(QQ_SCALES, panels[4:], strict=True):
                plot(qq(sample, law), threshold=threshold, ax=ax)
        curves = {name: self._fits[name]._curve() for name in ("gpd", "lognormal", "weibull", "gamma")}
        plot_survival(self._fits["gpd"].survival(), curves, ax=panels[3])
        return figure


@documented(
    "The verdict and its evidence, with `summary`, `plot` and `to_dict`.",
    paid=f"{PAID} It adds an estimate of xi that allows for them.",
)
def diagnose(
    claims: Data,
    threshold: float | None = None,
    *,
    censored: ArrayLike | None = None,
    prob: float = 0.9,
    seed: int = 0,
    paid: ArrayLike | None = None,
) -> Diagnosis:
    """Say which kind of tail the claims have, and so which limit theorem of ruin applies.

    Four kinds compete by likelihood, on all the claims and on ever fewer of the largest. The lowest
    threshold at which some law fits decides, and a kind that leads further out stays in. When the kinds
    left would need different theorems, the verdict is "cannot tell".

    Parameters
    ----------
    claims
        A `Claims`, or positive amounts. Claims that pile up at the largest value are taken as censored
        there, with a warning.
    threshold
        Use only the claims above it. By default the kinds compete on all the claims, and the estimates
        and tests use `choose_threshold`'s.
    seed
        For the double bootstrap and the tempering test. The kind does not depend on it.

    Examples
    --------
    >>> from estruin import Gamma
    >>> diagnosis = diagnose(Gamma(2, 1).rvs(1000, seed=1))
    >>> diagnosis.kind, diagnosis.domain
    ('exponential-like', 'Gumbel')
    """
    checked_probability(prob)
    seed = checked_count(seed, "seed", least=0)
    sample, doubts = _uncapped(as_sample(claims, censored))
    top, about_tail = tail_of(sample, threshold)
    at = top.floor
    weighing = kinds.weigh_kinds(sample, threshold)
    tempered = kinds.EXPONENTIAL in weighing.kinds
    # The generalised inverse Gaussian costs as much as all the other laws, so it is fitted only if needed.
    fits = {f.name: fitted(f, top) for f in families_for(top) if tempered or f.name != "gig"}
    # Each part would repeat the doubts about the exceedances; they are given once, below.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EstruinWarning)
        tests = [domain_test(sample, at), finite_mean_test(sample, at), tempering_test(sample, at, seed=seed)]
        auxiliary = estimate_auxiliary(sample, fits, weighing, prob)
        convolution = _convolution(sample, weighing, fits, prob) if tempered else None
        truncation = None if top.censored[0] or top.pile() else upper_truncation(sample, at, prob=prob)
        tables = {
            "kinds": weighing.table(),
            "index": _index_table(sample, top, prob),
            "thresholds": compare_thresholds(sample, prob=prob, seed=seed),
            "tests": pd.concat([test.summary() for test in tests], ignore_index=True),
            "laws": ranking(list(fits.values())),
            "auxiliary": auxiliary.summary(),
        }
    further = [truncation.conclusion] if truncation and truncation.largest_loss else []
    if paid is not None:
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always", EstruinWarning)
            row = interval_censored(claims, paid, at, censored=censored, prob=prob)
        doubts += tuple(str(each.message) for each in said if "open" in str(each.message))
        further.append(_about_open_claims(Ranges.of(claims, paid, censored), at, row, tables["index"]))
        row = row.assign(estimator="generalised Pareto, open claims")[tables["index"].columns]
        tables["index"] = pd.concat([tables["index"], row], ignore_index=True)
    findings = verdicts.Findings(weighing, tables, auxiliary, convolution, top, prob)
    doubts += about_tail + tests[0].warnings + findings.doubts()
    doubts += () if convolution is None else convolution.warnings
    doubts = tuple(dict.fromkeys(doubts))
    announce(doubts)
    return Diagnosis(
        weighing.kind,
        weighing.kinds,
        findings.domain(),
        findings.verdict(),
        (*findings.evidence(), *further),
        at,
        len(top),
        tables,
        auxiliary,
        convolution,
        prob,
        doubts,
        truncation,
        _sample=sample,
        _fits=fits,
    )


def _about_open_claims(ranges: Ranges, threshold: float, own: pd.DataFrame, others: pd.DataFrame) -> str:
    still_open = np.sum((ranges.low < ranges.high) & (threshold < ranges.high) & np.isfinite(ranges.high))
    return (
        f"Of the claims above {number(threshold, 4)}, {still_open:,} are open. If each ends between its paid and "
        f"its incurred, xi is {own['xi'].iloc[0]:.2f}. All else here takes them as incurred, which gives "
        f"{others['xi'].iloc[0]:.2f}."
    )


def _convolution(
    sample: Sample, weighing: kinds.Weighing, fits: Mapping[str, LawFit], prob: float
) -> ConvolutionFit:
    """The better of the laws with a free power. The inverse Gaussian is in S^(α) whatever the claims."""
    rivals = [fits["tempered-pareto"], fits["gig"]]
    # The exceedances alone hardly fix the power, so use all the claims that such a law was found to fit.
    deciding = weighing.deciding
    if deciding and deciding.leader == kinds.EXPONENTIAL and deciding.threshold < rivals[0].threshold:
        rivals = [fitted(FAMILIES[fit.name], sample.above(deciding.threshold)) for fit in rivals]
    best = min(rivals, key=lambda fit: fit.aic)
    return fit_convolution_equivalent(sample, best.name, best.threshold, prob=prob)


def _uncapped(sample: Sample) -> tuple[Sample, tuple[str, ...]]:
    """Take a pile at the largest value as censored, which is valid even if it is only rounding."""
    sample.above(None)
    pile = sample.pile()
    # With hardly any other amounts the pile is part of the law, and not a cap on it.
    if not pile or len(np.unique(sample.amounts)) <= FEWEST:
        return sample, ()
    doubt = (
        f"The {pile:,} largest claims all equal {number(sample.amounts[0], 6)}: they look capped by a policy "
        "limit, so the diagnosis takes them as censored, and describes the losses before the cap. Declare "
        "the limit (limit= or censored=; --limit or --censored)."
    )
    return replace(sample, censored=sample.censored | (sample.amounts == sample.amounts[0])), (doubt,)


def _index_table(sample: Sample, top: Sample, prob: float) -> pd.DataFrame:
    """Each estimator of xi at the threshold, but for those that these claims do not allow."""
    rows = {
        f"generalised Pareto, {name}": gpd(sample, top.floor, method=method, prob=prob)
        for name, method in (("likelihood", "ml"), ("weighted moments", "pwm"))
    }
    for name, estimator in _OVER_K.items():
        with suppress(InputError):
            table = estimator(sample, prob=prob)
            rows[name] = table[table["k"] == np.minimum(len(top), len(sample) - 1)]
    columns = ["xi", "lower", "upper", "alpha"]
    return pd.DataFrame(
        {"estimator": name, **row[columns].iloc[0]}
        for name, row in rows.items()
        if len(row) and not ("likelihood" not in name and name != "Hill" and top.censored.any())
    )
