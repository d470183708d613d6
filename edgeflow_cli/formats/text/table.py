"""Columns of text that remember where each row came from, so that errors can name it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats.text import numbers
from edgeflow_cli.model.network import Floats, Ints, Mask

Cells = NDArray[np.object_]

LARGEST = 1e100  # squares and sums of these still fit a float
_NOT_PLAIN = re.compile(r"[^0-9eE.+\-]")
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")


def cells(values: Iterable[Any]) -> Cells:
    return np.fromiter(values, dtype=object)


def cell_text(value: Any) -> str:
    """A value from a workbook, frame or JSON file, as a text file would hold it.

    >>> [cell_text(value) for value in (7.0, 0.1, None, float("nan"), " NA ")]
    ['7', '0.1', '', '', 'NA']
    """
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip())
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else repr(float(value)).removesuffix(".0")
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value)


def header_key(name: str) -> str:
    """A header without its case, spacing or unit.

    >>> header_key("From Node"), header_key("Volume (veh/h)")
    ('fromnode', 'volume')
    """
    return re.sub(r"[\W_]+", "", _UNIT.sub("", name[:200]).casefold())


@dataclass(frozen=True)
class Role:
    """What a column is for, and the headers that usually mean it: surest first, in groups."""

    meaning: str
    headers: tuple[str, ...]  # each a space-separated group of equally likely keys
    flag: str | None = None
    vague: str = ""  # keys to try last
    chosen: str | None = None  # the header that the user gave instead
    lenient: bool = False  # fall back on the usual headers if the chosen one is absent

    def named(self, header: str | None, lenient: bool = False) -> "Role":
        return replace(self, chosen=header, lenient=lenient)

    def matches(self, headers: Iterable[str]) -> list[str]:
        headers = list(headers)
        if self.chosen in headers:
            return [self.chosen]
        groups = (*self.headers, self.vague)
        if self.chosen is not None:
            groups = (header_key(self.chosen), *(groups if self.lenient else ()))
        keys = [header_key(header) for header in headers]
        for group in groups:
            if found := [h for h, key in zip(headers, keys, strict=True) if key in group.split()]:
                return found
        return []

    def is_vague(self, header: str) -> bool:
        """Whether this header could as well be a node's name."""
        return self.chosen is None and header_key(header) in self.vague.split()

    @property
    def remedy(self) -> str:
        rename = f"Name it '{(self.headers or [self.meaning])[0].split()[0]}'"
        return f"{rename} or pass {self.flag}." if self.flag else f"{rename}."


@dataclass(frozen=True)
class Table:
    origin: str
    columns: dict[str, Cells]  # trimmed text; "" is blank
    lines: Ints  # where each row stands in the file
    delimiter: str = " "
    decimal: str | None = None
    unit: str = "line"

    def __len__(self) -> int:
        return len(self.lines)

    @classmethod
    def from_rows(
        cls, origin: str, header: Sequence[str], rows: Sequence[tuple[int, Sequence[str]]]
    ) -> "Table":
        """From (line, cells) pairs of a format with decimal points. Short rows are padded."""
        columns = {
            name: cells(row[index] if index < len(row) else "" for _, row in rows)
            for index, name in enumerate(header)
        }
        return cls(origin, columns, np.array([line for line, _ in rows], dtype=int), decimal=".")

    def place(self, row: Any) -> str:
        return f"{self.origin}, {self.unit} {self.lines[row]}"

    def error(self, row: Any, message: str) -> InputError:
        return InputError(f"{self.place(row)}: {message}")

    def take(self, rows: Ints | Mask) -> "Table":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def find(self, role: Role) -> str | None:
        """The header that plays `role`, if any."""
        found = role.matches(self.columns)
        if len(found) > 1:
            raise InputError(
                f"{self.origin}: both '{found[0]}' and '{found[1]}' could be the "
                f"{role.meaning} column. Choose one. {role.remedy}"
            )
        if not found and role.chosen is not None and not role.lenient:
            raise InputError(f"{self.origin}: no column '{role.chosen}'. {self.listing}")
        return found[0] if found else None

    def require(self, role: Role) -> str:
        header = self.find(role)
        if header is None:
            raise InputError(
                f"{self.origin}: found no {role.meaning} column. {self.listing} {role.remedy}"
            )
        return header

    @property
    def listing(self) -> str:
        return f"The columns to choose from are: {', '.join(list(self.columns)[:30]) or 'none'}."

    def names(self, header: str) -> Cells:
        """A column in which every row must name something."""
        column = self.columns[header]
        if (blank := column == "").any():
            raise self.error(blank.argmax(), f"'{header}' is blank. Fill it in or remove the row.")
        return column

    def is_numeric(self, header: str) -> bool:
        """Whether most of the column's filled cells are numbers."""
        filled = [c for c in self.columns[header][:10_000] if c.lower() not in numbers.MISSING]
        return 2 * sum(map(numbers.is_number, filled)) >= len(filled)

    def numbers(self, header: str) -> Floats:
        """A column of finite numbers, NaN where blank."""
        column = self.columns[header]
        filled = np.flatnonzero(column != "")
        values = np.full(len(column), np.nan)
        plain = self._plain_numbers(column[filled])
        values[filled] = self._written_numbers(header, filled) if plain is None else plain
        if (huge := np.abs(values) > LARGEST).any():
            raise self._not_a_number(header, huge.argmax())
        return values

    def _plain_numbers(self, filled: Cells) -> Floats | None:
        """The quick way, for columns that no decimal comma can affect."""
        doubtful = self.decimal == "," or (self.decimal is None and self.delimiter == ";")
        if doubtful or _NOT_PLAIN.search("".join(filled)):
            return None
        try:
            return filled.astype(float)
        except ValueError:
            return None

    def _written_numbers(self, header: str, rows: Ints) -> Floats:
        column = self.columns[header]
        decimal = self.decimal or self._decimal_mark(header, rows)
        values = np.array([numbers.parse(cell, decimal) for cell in column[rows]], dtype=float)
        unread = rows[np.isnan(values)]
        for row in unread:
            if column[row].lower() not in numbers.MISSING:
                raise self._not_a_number(header, row)
        if len(unread):
            warn(f"{self.place(unread[0])}: '{column[unread[0]]}' in '{header}' is read as blank.")
        return values

    def _decimal_mark(self, header: str, rows: Ints) -> str:
        """The column's own cells decide, then decimal commas elsewhere, then the delimiter."""
        column = self.columns[header]
        if mark := next(filter(None, map(numbers.required_mark, column[rows])), None):
            return mark
        doubtful = [row for row in rows if re.search(r"\d[.,]\d", column[row])]
        if not doubtful or not numbers.is_number(cell := column[doubtful[0]]):
            return "."
        # A point elsewhere may be part of a date or a name, so only commas count.
        others = [self.columns[name][:1000] for name in self.columns if self.is_numeric(name)]
        if any(numbers.required_mark(other) == "," for column in others for other in column):
            return ","
        if self.delimiter == ",":
            if "," in cell:
                warn(
                    f"{self.place(doubtful[0])}: the comma in '{cell}' is read as a thousands "
                    "separator. If it is a decimal comma, pass --decimal comma."
                )
            return "."
        raise self.error(
            doubtful[0],
            f"'{cell}' in '{header}' could be {numbers.parse(cell, '.'):g} or "
            f"{numbers.parse(cell, ','):g}. Pass --decimal point or --decimal comma.",
        )

    def _not_a_number(self, header: str, row: Any) -> InputError:
        cell = self.columns[header][row]
        if numbers.required_mark(cell) and _NOT_PLAIN.search(cell.replace(".", ",")):
            cause = "has another decimal mark than expected. Use one mark, or pass --decimal."
        else:
            cause = f"is not a number between ±{LARGEST:g}. Correct it, or leave it blank."
        return self.error(row, f"'{cell[:40]}' in '{header}' {cause}")
