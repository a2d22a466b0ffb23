"""Results as an Excel workbook, with a sheet for each table and no rounding."""

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xlsxwriter

from estruin._support.display import legible

Row = Mapping[str, Any]
_WIDEST = 90


def _flat(row: Row, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested values, under names such as "asymptotic.median"."""
    for name, value in row.items():
        if isinstance(value, list):
            value = dict(enumerate(value, start=1))
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        elif value is not None or name != "asymptotic":
            yield f"{prefix}{name}", value


def write(sheets: Mapping[str, Sequence[Row]]) -> bytes:
    """The file's content. Text stays text, whatever it looks like."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        bold, wrapped = book.add_format({"bold": True, "bottom": 1}), book.add_format({"text_wrap": True})
        for name, table in sheets.items():
            sheet, rows = book.add_worksheet(name), [dict(_flat(row)) for row in table]
            sheet.freeze_panes(1, 0)
            for column, key in enumerate(dict.fromkeys(key for row in rows for key in row)):
                values = [row.get(key) for row in rows]
                width = max(11, *(len(text) for text in (key, *values) if isinstance(text, str)))
                sheet.set_column(column, column, min(width, _WIDEST) + 2)
                sheet.write_string(0, column, key, bold)
                for place, value in enumerate(values, start=1):
                    if isinstance(value, str):
                        sheet.write_string(
                            place, column, legible(value), wrapped if len(value) > _WIDEST else None
                        )
                    elif value is not None:
                        sheet.write(place, column, value)
    return buffer.getvalue()


def render(results: Row, tables: Sequence[str]) -> bytes:
    """The workbook of `Results.to_dict()`. What is not in one of its `tables` goes on the first sheet."""
    data = {name: value for name, value in results["data"].items() if name not in ("by_year", "warnings")}
    rest = {name: value for name, value in results.items() if name not in (*tables, "warnings")} | {
        "data": data
    }
    return write(
        {
            "summary": [{"item": name, "value": value} for name, value in _flat(rest)],
            "warnings": [{"warning": text} for text in results["warnings"]],
            **{name: results[name] for name in tables},
            "claims_by_year": results["data"]["by_year"],
        }
    )
