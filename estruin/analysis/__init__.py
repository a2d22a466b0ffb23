"""The whole job as one function, for one portfolio or for each of its segments."""

from estruin.analysis.result import Analysis
from estruin.analysis.run import analyze
from estruin.analysis.segments import analyze_by

__all__ = ["Analysis", "analyze", "analyze_by"]
