"""A keyword means one thing everywhere, so it is described once, and `documented` puts that into the docstrings."""

import inspect
import re
from collections.abc import Callable
from typing import Any

from estruin._support.arrays import Batch, T

_PARAMETERS = {
    "ax": "Matplotlib axes to draw on. By default, those of a new figure.",
    "barrier": "The surplus above which all is paid out.",
    "capital": "The surplus at the start: one amount, or several.",
    "censored": "True for each amount that is only a lower bound. A `Claims` brings its own.",
    "claims": "A `Claims`, or positive amounts.",
    "discount": "The force of discount a year, such as 0.05.",
    "horizon": "In years. For ruin, None or inf is for ever.",
    "level": "The probability of a loss up to the quantile, such as 0.995.",
    "order": "The power, 0 or more.",
    "penalty": "A function of the surplus just before ruin and the deficit, on arrays. By default 1.",
    "prob": "The probability in each equal-tailed interval.",
    "probability": "The probability of ruin to meet, such as 0.005.",
    "q": "Probabilities.",
    "rtol": "The relative error allowed, as in `RiskProcess.ruin_probability`.",
    "s": "Rates of either sign.",
    "scale": "Positive, in money.",
    "seed": "The same seed gives the same result.",
    "shape": "Positive.",
    "size": "The number of draws.",
    "threshold": "The tail is the claims strictly above it. By default `choose_threshold`'s.",
    "x": "One value, or several.",
    "years": "The length of the history. A `Claims` with dates brings its own.",
}
_LAW = "A law given ruin, with sf, cdf, ppf, mean, moment and mgf."
_RETURNS = {
    "Axes": "The axes drawn on.",
    "Estimate": "The value under each draw, with `predictive`, `plug_in`, `summary` and `plot`.",
    "GivenRuin": f"{_LAW} Each gives an `Estimate`.",
    "LimitUndershoot": f"{_LAW} It also has leading_moment and leading_mgf.",
    "ndarray": "Shaped as the parameters, then the arguments; a number if all are numbers.",
    "RuinLaw": _LAW,
}


def documented(returns: str = "", **meanings: str) -> Callable[[T], T]:
    """Complete the Parameters and Returns of a function, or of a model's class and of any class's public methods.

    A name that neither its docstring, `meanings` nor the lists above describe fails on import.
    """

    def complete(item: Any) -> Any:
        if inspect.isclass(item):
            for name, member in vars(item).items():
                if inspect.isfunction(member) and not name.startswith("_"):
                    complete(member)
        is_model = inspect.isclass(item) and issubclass(item, Batch)
        if item.__doc__ and (is_model or inspect.isfunction(item)):
            item.__doc__ = _completed(item, returns, _PARAMETERS | meanings)
        return item

    return complete


def _completed(item: Any, returns: str, meanings: dict[str, str]) -> str:
    summary, *rest = re.split(r"\n\n(\w+)\n-{3,}\n", inspect.cleandoc(item.__doc__))
    written, signature = dict(zip(rest[::2], rest[1::2], strict=True)), inspect.signature(item)
    own = {entry.split("\n")[0]: entry for entry in re.split(r"\n(?=\w)", written.pop("Parameters", ""))}
    entries = {name: entry for names, entry in own.items() for name in names.split(", ")}
    names = [name for name in signature.parameters if name not in ("self", "cls")]
    listed = dict.fromkeys(entries.get(name) or f"{name}\n    {meanings[name]}" for name in names)
    sections = {"Parameters": "\n".join(listed), "Returns": written.pop("Returns", ""), **written}
    if not sections["Returns"] and inspect.isfunction(item):
        kind = str(signature.return_annotation)
        kind = (
            "ndarray"
            if re.search("Floats|ndarray|NDArray", kind)
            else re.findall(r"(\w+)\W*$", kind.split("[")[0])[0]
        )
        sections["Returns"] = f"{kind}\n    {returns or _RETURNS[kind]}"
    parts = (f"{title}\n{'-' * len(title)}\n{text}" for title, text in sections.items() if text)
    return "\n\n".join([summary, *parts])
