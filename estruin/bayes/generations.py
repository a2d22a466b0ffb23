"""All that differs between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from estruin._support.arrays import Floats
from estruin._support.home import imported

# An arviz.InferenceData before ArviZ 1, and an xarray.DataTree since.
Trace = Any


@contextmanager
def quietly() -> Iterator[None]:
    """Silence what the libraries say about themselves, and about checks that we report in our own words."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor")
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        warnings.filterwarnings("ignore", "Loop fusion failed")
        warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
        warnings.filterwarnings("ignore", "The point-wise LOO is the same")
        warnings.filterwarnings("ignore", category=RuntimeWarning, module="arviz")
        yield


@contextmanager
def uncompiled() -> Iterator[Any]:
    """PyMC, with PyTensor in double precision and without a C compiler, whatever the user's own settings."""
    with quietly():
        arviz()
        pytensor, pymc = imported("pytensor"), imported("pymc")
        with pytensor.config.change_flags(floatX="float64", cxx="", mode="FAST_COMPILE"):
            yield pymc


def numpy_mode() -> Any:
    """PyTensor's mode that hands a graph to NumPy as it stands, but for terms that stand twice."""
    import pytensor

    return pytensor.compile.Mode(linker="py", optimizer="merge")


def arviz() -> Any:
    """ArviZ, which is slow to import."""
    with quietly():
        # ArviZ 0.23 stamps a file in the user's cache as it loads. Matplotlib's list of fonts should stay there.
        imported("matplotlib.font_manager")
        return imported("arviz", keep_cache=False)


def _has_data_trees() -> bool:
    return not arviz().__version__.startswith("0.")


def make_trace(groups: Mapping[str, xr.Dataset]) -> Trace:
    """The container that this generation's `pm.sample` returns."""
    return xr.DataTree.from_dict(dict(groups)) if _has_data_trees() else arviz().InferenceData(**groups)


def group(trace: Trace, name: str) -> xr.Dataset:
    """One group of a trace."""
    found: xr.Dataset | xr.DataTree = trace[name]
    return found.to_dataset() if isinstance(found, xr.DataTree) else found


def leave_one_out(trace: Trace) -> tuple[Floats, Floats]:
    """Each observation's expected log predictive density, and its Pareto k."""
    with quietly():
        result = arviz().loo(trace, pointwise=True)
    return (result.elpd_i if _has_data_trees() else result.loo_i).to_numpy(), result.pareto_k.to_numpy()


def pareto_k(log_weights: Floats) -> float:
    """The shape of the tail of importance weights. Their variance is finite under 1/2."""
    log_weights = np.maximum(log_weights - log_weights.max(), -700.0)
    with quietly():
        if not _has_data_trees():
            return float(arviz().psislw(log_weights)[1])
        from arviz_stats.base import array_stats

        return float(array_stats.psislw(-log_weights)[1])


def tail_ess(draws: Floats) -> float:
    """The effective sample size of the 5% and 95% quantiles."""
    options = {"prob": (0.05, 0.95)} if _has_data_trees() else {}
    return float(arviz().ess(draws, method="tail", **options))
