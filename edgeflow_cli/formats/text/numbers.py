"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5 or 1'234.5."""

import math
import re

MISSING = {"", "na", "n/a", "#n/a", "nan", "null"}
_GAPS = " \u00a0\u202f\u2009'’"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    marks = re.escape(group + _GAPS)
    grouped = rf"[1-9]\d{{0,2}}(?:[{marks}]\d{{3}})+|[1-9]\d?(?:{re.escape(group)}\d\d)+,\d{{3}}"
    point = re.escape(decimal)
    return re.compile(
        rf"[-+]?(?:(?:{grouped}|\d+)(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", "," + _GAPS), ",": str.maketrans(",", ".", "." + _GAPS)}


def parse(cell: str, decimal: str = ".") -> float | None:
    """The finite number in `cell` under that decimal mark, or None.

    >>> parse("1.234,5", ","), parse("1.234,5", ".")
    (1234.5, None)
    """
    cell = cell.replace("\u2212", "-")
    if not _PATTERNS[decimal].fullmatch(cell):
        return None
    value = float(cell.translate(_TO_PLAIN[decimal]))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def required_mark(cell: str) -> str | None:
    """The decimal mark without which `cell` is no number, if there is one."""
    as_point, as_comma = parse(cell, "."), parse(cell, ",")
    if (as_point is None) == (as_comma is None):
        return None
    return "." if as_comma is None else ","
