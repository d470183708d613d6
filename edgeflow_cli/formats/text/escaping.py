"""Keeps text such as `=1+1` from running as a formula in a spreadsheet, reversibly."""

import re

from edgeflow_cli.formats.text.numbers import is_number

_FORMULA = re.compile(r"'*[=+\-@]")


def escape(cell: str) -> str:
    """Put an apostrophe before a would-be formula.

    >>> escape("=1+1"), escape("-3.5"), unescape(escape("'=1"))
    ("'=1+1", '-3.5', "'=1")
    """
    return f"'{cell}" if _FORMULA.match(cell) and not is_number(cell) else cell


def unescape(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
