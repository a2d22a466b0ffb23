"""Files and frames in, `Claims` out."""

from estruin.data.claims import Claims
from estruin.data.reading import read_claims

__all__ = ["Claims", "read_claims"]
