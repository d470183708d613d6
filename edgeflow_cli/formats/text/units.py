"""Rows that are no data: of units or formats under a header, and of totals at the foot."""

import re
from dataclasses import replace

import numpy as np

from edgeflow_cli.errors import warn
from edgeflow_cli.formats.text.numbers import MISSING, is_number
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.formats.text.times import is_date, time_of_day

_UNIT = re.compile(
    r"(?i)|-+|%|[(\[].*[)\]]|\S{1,8} ?/ ?\S{1,8}|\d+[sdn]|units?|[kmg]?wh?|[kcm]?m|m[3³]|ft|mi|psi"
    r"|bar|kpa|cfs|gpm|lps|mgd|veh|vph|mph|kph|deg"
)
_SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|average|avg|mean|min(imum)?|max(imum)?):?")
_MOST_ROWS = 3


def without_units(table: Table) -> Table:
    """Such a row has words over columns of numbers or dates, and no number or date itself."""
    rows = [
        [c[row] for c in table.columns.values()] for row in range(min(len(table), _MOST_ROWS + 1))
    ]
    count = next((n for n, row in enumerate(rows) if any(map(_is_value, row))), 0)
    if not count:
        return table
    dated = any(is_date(cell) or time_of_day(cell) for cell in rows[count])
    for row in rows[:count]:
        over_numbers = [
            cell for cell, below in zip(row, rows[count], strict=True) if is_number(below)
        ]
        worded = any(cell.lower() not in MISSING for cell in over_numbers)
        if not worded or not (dated or all(map(_UNIT.fullmatch, row))):
            return table
    warn(f"{table.place(0)}: holds units and no values, so it is skipped.")
    units = {
        h: unit
        for h, unit in zip(table.columns, rows[0], strict=True)
        if not re.fullmatch(r"\d+[sdn]|-+", unit)
    }
    return replace(table.take(np.arange(count, len(table))), units=units)


def without_summary(table: Table) -> Table:
    """The likes of a last row `Total`, under a column of times."""
    first = next(iter(table.columns.values()), ())
    count = len(first)
    while count > 1 and _SUMMARY.fullmatch(first[count - 1]):
        count -= 1
    if count == len(first) or is_number(last := first[count - 1]) or not _is_value(last):
        return table
    warn(f"{table.place(count)}: '{first[count]}' is no time, so the rows from here are skipped.")
    return table.take(np.arange(count))


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or bool(time_of_day(cell))
