"""Which of a company's treaties cover one line, and which cover all."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from estruin._support.keys import ALTERNATIVES, refuse_unknown
from estruin.analysis.treaties import LINE, treaty_of
from estruin.errors import InputError
from estruin.reinsurance import Treaty
from estruin.reinsurance.layers import cost_of, earns_commission, in_order, split
from estruin.solvency.arguments import checked_treaties

_KEYS = ("treaty", "tower", *sorted(ALTERNATIVES[1]))


def _listed(given: Any) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def _taken_apart(given: Any) -> tuple[str | None, Any]:
    """The line that a treaty names, and the treaty without it."""
    if not isinstance(given, Mapping):
        return None, given
    terms, line = {key: value for key, value in given.items() if key != LINE}, given.get(LINE)
    if isinstance(terms.get("tower"), list | tuple) and terms["tower"]:
        lines, terms["tower"] = zip(*map(_taken_apart, terms["tower"]), strict=True)
        if len(named := {*lines, line} - {None}) > 1:
            raise InputError("A tower covers one line, or all: give its layers the same line.")
        line = next(iter(named), None)
    return None if line is None else str(line), terms


def _needs_price(treaties: Sequence[Treaty]) -> bool:
    return any(cost_of(each) is None and not earns_commission(each) for each in in_order(treaties))


@dataclass(frozen=True, eq=False)
class Covers:
    """Treaties by the line that they name, with None for all, and the one `cost` or `loading` of those with none."""

    treaties: Mapping[str | None, tuple[Treaty, ...]]
    cost: float | None
    loading: float | None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Covers:
        tower, found = _listed(options.get("tower")), dict[str | None, tuple[Treaty, ...]]()
        for line, each in map(
            _taken_apart, [*[{"tower": tower}] * bool(tower), *_listed(options.get("treaty"))]
        ):
            found[line] = found.get(line, ()) + checked_treaties([treaty_of(each)])
        covers = cls(found, options.get("reinsurance_cost"), options.get("reinsurance_loading"))
        if covers.cost is not None and sum(map(_needs_price, found.values())) > 1:
            raise InputError(
                "One --reinsurance-cost will not do for treaties on different lines: give each its own cost=."
            )
        return covers

    @property
    def on_all(self) -> tuple[Treaty, ...]:
        return self.treaties.get(None, ())

    def check_lines(self, names: Sequence[str]) -> None:
        refuse_unknown(
            (line for line in self.treaties if line is not None), names, "A treaty covers the unknown line"
        )

    def are_bought_by_line(self, own: Sequence[Mapping[str, Any]]) -> bool:
        """Treaties on each claim, with no one price, are the same whether each line buys them or the company does."""
        programme = in_order(self.on_all)
        priced_by_line = self.loading is not None or all(ALTERNATIVES[1] & set(each) for each in own)
        return priced_by_line and not split(programme)[1] and all(cost_of(each) is None for each in programme)

    def _keywords(self, treaties: tuple[Treaty, ...], line: str | None) -> dict[str, Any]:
        takers = [name for name, each in self.treaties.items() if _needs_price(each)] or [
            next(iter(self.treaties), None)
        ]
        cost = self.cost if line in takers else None
        loading = self.loading if treaties or not self.treaties else None
        given = {"treaty": list(treaties) or None, "reinsurance_cost": cost, "reinsurance_loading": loading}
        return {name: value for name, value in given.items() if value is not None}

    def for_whole(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options, with the treaties on all lines alone."""
        return {name: x for name, x in options.items() if name not in _KEYS} | self._keywords(
            self.on_all, None
        )

    def for_line(self, options: Mapping[str, Any], line: str, *, by_line: bool) -> dict[str, Any]:
        treaties = self.treaties.get(line, ()) + self.on_all * by_line
        return {name: x for name, x in options.items() if name not in _KEYS} | self._keywords(treaties, line)
