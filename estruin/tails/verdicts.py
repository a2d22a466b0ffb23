"""The words of a diagnosis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from estruin._support.display import count, number, percent, rounded
from estruin.tails import kinds
from estruin.tails.auxiliary import GROWTH, AuxiliaryFunction
from estruin.tails.convolution import ConvolutionFit
from estruin.tails.sample import Sample

_LEVEL = 0.05
_ONE_CLAIM = "Ruin comes from one huge claim, and the subexponential limit theorems apply"
_VERDICTS = {
    kinds.PARETO: f"The tail is Pareto-type: heavy, and in the Fréchet domain. {_ONE_CLAIM}, with a deficit "
    "that grows in proportion to the capital.",
    kinds.LOGNORMAL_OR_WEIBULL: "The tail is lognormal- or Weibull-type: heavy, but with all moments finite, "
    f"and in the Gumbel domain. {_ONE_CLAIM}, with a deficit on the scale of the mean excess a(u).",
    kinds.SUBEXPONENTIAL: f"The tail is heavy (subexponential). {_ONE_CLAIM}. The claims do not separate a "
    "Pareto-type tail (Fréchet domain) from a lognormal- or Weibull-type one (Gumbel domain), and the two "
    "part ways beyond the largest claim.",
    kinds.EXPONENTIAL: "The tail is exponential-like, and in the Gumbel domain. The probability of ruin "
    "falls exponentially with capital: the Cramér case applies or, for some such tails at a high premium, the "
    "convolution-equivalent one.",
    kinds.LIGHT: "The tail is lighter than exponential. Ruin comes from a run of ordinary claims, and the "
    "Cramér case applies.",
    kinds.LIGHT_TAILED: "The tail is light: exponential-like or lighter still. The probability of ruin falls "
    "exponentially with capital, as in the Cramér case.",
}


def _listed(names: Sequence[str]) -> str:
    """With a comma before the last, since one of the names has an "or" of its own."""
    return f"{', '.join(names[:-1])}, or {names[-1]}" if names[1:] else names[0]


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else "p > 0.99" if value > 0.99 else f"p = {number(value, 2)}"


@dataclass(frozen=True)
class Findings:
    """What was computed for a diagnosis."""

    weighing: kinds.Weighing
    tables: Mapping[str, pd.DataFrame]
    auxiliary: AuxiliaryFunction
    convolution: ConvolutionFit | None
    top: Sample
    prob: float

    def p_value(self, test: str) -> float:
        return float(self.tables["tests"].set_index("test")["p_value"][test])

    def domain(self) -> str:
        left = set(self.weighing.kinds)
        if self.weighing.deciding is not None:
            if left == {kinds.PARETO}:
                return "Fréchet"
            if left <= {kinds.LOGNORMAL_OR_WEIBULL, kinds.EXPONENTIAL}:
                return "Gumbel"
            if left == {kinds.LIGHT} and self.p_value("endpoint-strict") < _LEVEL:
                return "finite endpoint"
        return kinds.CANNOT_TELL

    def verdict(self) -> str:
        weighing = self.weighing
        if weighing.kind != kinds.CANNOT_TELL:
            words = _VERDICTS[weighing.kind]
        elif weighing.too_few:
            return "Cannot tell: there are too few claims to say which kind of tail they have."
        else:
            why = "these claims allow" if weighing.deciding else "no law fits well, and the nearest have"
            words = f"Cannot tell: {why} a tail that is {_listed(weighing.kinds)}."
            if weighing.deciding and weighing.kinds == (kinds.PARETO, kinds.EXPONENTIAL):
                words += (
                    " A power law fits as far as the claims go, but so does one that is cut off further out."
                )
            if weighing.kinds[0] in kinds.HEAVY and self.p_value("endpoint") >= _LEVEL:
                words += " Plan for a heavy tail: assuming a light one could greatly understate ruin."
        if weighing.kind == kinds.SUBEXPONENTIAL:
            leads = [contest.leader == kinds.PARETO for contest in weighing.contests]
            words += f" The Pareto type fits best at {sum(leads)} of {count(len(leads), 'threshold')} tried."
        # Of the kinds ruled out, only a heavier one could make the verdict unsafe.
        heavier = kinds.KINDS[: kinds.KINDS.index(weighing.kinds[0])]
        if also := [kind for kind in self._allowed_further_out() if kind in heavier]:
            words += f" The largest claims alone would also allow a heavier tail: {_listed(also)}."
        if weighing.kind == kinds.PARETO and self.p_value("tempered") < _LEVEL:
            words += " One test disagrees: the largest claims fall off faster, so the tail may be tempered."
        if kinds.PARETO in weighing.kinds and self.p_value("finite-mean") >= _LEVEL:
            how = "appears to be" if self.p_value("infinite-mean") < _LEVEL else "may be"
            words += f" The mean claim {how} infinite, in which case no premium prevents eventual ruin."
        return words

    def evidence(self) -> tuple[str, ...]:
        sentences = [*self._contests(), self._index(), self._domain_tests(), self._mean(), self._growth()]
        tempering = self.p_value("tempered")
        if tempering < _LEVEL:
            sentences.append(f"The largest claims fall off faster than a Pareto tail's ({_p(tempering)}).")
        elif kinds.PARETO in self.weighing.kinds:
            sentences.append(
                f"There is no clear sign that a Pareto tail is tempered ({_p(tempering)}), but nothing "
                f"shows what happens far beyond the largest claim, {number(self.top.amounts[0], 4)}."
            )
        if self.convolution is not None:
            condition = "" if self.weighing.kind == kinds.EXPONENTIAL else "If the tail is exponential-like: "
            conclusion = self.convolution.conclusion
            sentences.append(condition + conclusion[0].lower() + conclusion[1:] if condition else conclusion)
        return tuple(sentences)

    def doubts(self) -> tuple[str, ...]:
        if self.weighing.deciding is None and not self.weighing.too_few:
            return (
                "No law fits these claims at any threshold tried, as heaps of equal claims, a policy limit, "
                "an outlier or a mixture of risks can cause. Take the estimates as rough, and look at the "
                "plots.",
            )
        return ()

    def _contests(self) -> list[str]:
        weighing, deciding = self.weighing, self.weighing.deciding
        if deciding is None:
            return []
        out = [kind for kind in kinds.KINDS if kind not in weighing.kinds]
        sentence = (
            f"On the {count(deciding.k, 'claim')} above {number(deciding.threshold, 4)} the best law is "
            f"{deciding.law} (goodness of fit {_p(deciding.p_value)})."
        )
        if out:
            margin = min(deciding.deficits[kind] for kind in out)
            sentence += (
                f" A gap in AIC of {rounded(margin, 2)} or more rules out a tail that is {_listed(out)}."
            )
        sentences = [sentence]
        if weighing.recalled:
            back = f"a tail that is {_listed(weighing.recalled)}"
            sentences.append(f"On the largest claims alone, {back} does well enough to stay in.")
        if also := self._allowed_further_out():
            sentences.append(
                f"That leans on the smaller claims: the {self._outer.k:,} largest alone also allow a tail "
                f"that is {_listed(also)}."
            )
        return sentences

    @property
    def _outer(self) -> kinds.Contest:
        return min(self.weighing.contests, key=lambda contest: abs(contest.k - len(self.top)))

    def _allowed_further_out(self) -> list[str]:
        """The kinds ruled out that the exceedances alone would allow."""
        weighing, outer = self.weighing, self._outer
        if weighing.deciding is None or outer.k >= weighing.deciding.k:
            return []
        return [k for k in kinds.KINDS if k not in weighing.kinds and outer.deficits[k] < kinds.RULED_OUT]

    def _index(self) -> str:
        row = self.tables["index"].iloc[0]
        interval = f"{percent(self.prob)} interval {row['lower']:.2f} to {row['upper']:.2f}"
        alpha = (
            f"so alpha = 1/xi = {number(row['alpha'])}" if row["xi"] > 0 else "so alpha = 1/xi is infinite"
        )
        return (
            f"The generalised Pareto fit to the {count(len(self.top), 'claim')} above "
            f"{number(self.top.floor, 4)} has xi = {row['xi']:.2f} "
            f"({interval if row['upper'] < float('inf') else 'no interval'}), {alpha}."
        )

    def _domain_tests(self) -> str:
        for test, side in (("frechet", "heavier"), ("endpoint", "lighter")):
            if (classical := self.p_value(test)) < _LEVEL:
                strict = self.p_value(f"{test}-strict")
                further = f"and {side} than any" if strict < _LEVEL else f"but not clearly {side} than a"
                return (
                    f"Their excesses are {side} than exponential ({_p(classical)}), {further} lognormal or "
                    f"Weibull tail ({_p(strict)})."
                )
        least = min(self.p_value("frechet"), self.p_value("endpoint"))
        return f"Their excesses are not clearly heavier or lighter than exponential (one-sided {_p(least)})."

    def _mean(self) -> str:
        for test, word in (("finite-mean", "finite"), ("infinite-mean", "infinite")):
            if self.p_value(test) < _LEVEL:
                return f"That fit points to a mean claim that is {word} ({_p(self.p_value(test))})."
        return f"That fit cannot rule out an infinite mean, xi ≥ 1 ({_p(self.p_value('finite-mean'))})."

    def _growth(self) -> str:
        auxiliary, words = self.auxiliary, GROWTH[self.auxiliary.growth]
        if auxiliary.growth == "levels off":
            return f"{words} That level is {auxiliary.limit}."
        if self.weighing.kind == kinds.LOGNORMAL_OR_WEIBULL:
            return f"{words} The Weibull tail coefficient is {auxiliary.weibull_coefficient}."
        return words
