"""Files and frames in, `Claims` out."""

from estruin.data.claims import Claims
from estruin.data.datasets import load_dataset
from estruin.data.reading import read_claims

__all__ = ["Claims", "load_dataset", "read_claims"]
