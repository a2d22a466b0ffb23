"""Where the tail begins."""

from dataclasses import dataclass

import numpy as np

from estruin.tails.sample import Data, as_sample


@dataclass(frozen=True)
class ThresholdChoice:
    """A threshold, and the number of claims strictly above it."""

    threshold: float
    exceedances: int


def choose_threshold(claims: Data) -> ThresholdChoice:
    """Choose the amount above which the claims are treated as the tail."""
    sample = as_sample(claims)
    k = min(max(30, round(len(sample) ** (2 / 3))), len(sample) - 1)
    threshold = float(sample.amounts[k])
    if sample.count_above(threshold) < k / 2:
        # The threshold fell inside a heap of equal claims: step under it.
        threshold = float(np.max(sample.amounts[sample.amounts < threshold], initial=0))
    return ThresholdChoice(threshold, len(sample.above(threshold, at_least=5)))
