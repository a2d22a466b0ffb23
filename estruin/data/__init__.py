"""Files and frames in, `Claims` out."""

from estruin.data.claims import Claims, read_claims
from estruin.data.datasets import load_dataset

__all__ = ["Claims", "load_dataset", "read_claims"]
