"""Columns that remember where each row came from, so that errors can name it."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats.text import numbers
from edgeflow_cli.formats.text.headers import Role, bare, listing
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.links import Attribute
from edgeflow_cli.model.places import Places

Cells = NDArray[np.object_]
Tell = Callable[[str], None]

_SAMPLE = 10_000  # cells that settle a column's type
LARGEST = 1e100  # squares and sums of these still fit a float
_NOT_PLAIN = re.compile(r"[^0-9eE.+\-]")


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


@dataclass(frozen=True)
class Table:
    origin: str
    columns: dict[str, np.ndarray]  # trimmed text, in which "" is blank; or typed values
    lines: Ints  # where each row stands in the file
    delimiter: str = " "
    decimal: str | None = None
    unit: str = "line"
    typed: bool = False  # the values came with types, as from a DataFrame, and keep them
    missing: tuple[str, ...] = ()  # the user's codes for no reading
    date_order: str | None = None  # "dmy" or "mdy"
    units: Mapping[str, str] = field(default_factory=dict)  # from a row under the header
    # The role that each column has played so far. Tables that are made from this one share it.
    used: dict[str, str] = field(default_factory=dict, compare=False)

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

    @property
    def places(self) -> Places:
        return Places.within(f"{self.origin}, {self.unit}", self.lines)

    def error(self, row: Any, message: str) -> InputError:
        return InputError(f"{self.place(row)}: {message}")

    def take(self, rows: Ints | Mask) -> "Table":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def find(self, role: Role) -> str | None:
        if (header := role.find(self.columns, self.origin)) is not None:
            self.note(role.name, header)
        return header

    def require(self, role: Role) -> str:
        return self.find(role) or role.require(self.columns, self.origin)

    def note(self, role: str, *headers: str) -> None:
        self.used.update({header: role for header in headers if header not in self.used})

    def without(self, headers: Iterable[str]) -> "Table":
        gone = set(headers)
        return replace(self, columns={h: c for h, c in self.columns.items() if h not in gone})

    def unit_of(self, header: str) -> str:
        return self.units.get(header) or header.removeprefix(bare(header)).strip(" ()[]")

    def first(self, header: str) -> str:
        """Its first cell that is not blank."""
        return next(filter(None, map(cell_text, self.columns[header][:_SAMPLE])), "")

    def codes(self, *headers: str) -> Ints:
        """A number for each row, which rows share if they agree in these columns."""
        code = np.zeros(len(self), dtype=np.int64)
        for header in headers:
            own, distinct = pd.factorize(self.columns[header], use_na_sentinel=False)
            code = pd.factorize(code * len(distinct) + own)[0] if code.any() else own
        return code

    @property
    def listing(self) -> str:
        return listing(self.columns)

    def text(self, header: str) -> Cells:
        column = self.columns[header]
        return cells(map(cell_text, column)) if self.typed else column

    def names(self, header: str) -> Cells:
        """A column in which every row must name something."""
        column = self.text(header)
        if (blank := column == "").any():
            raise self.error(blank.argmax(), f"'{header}' is blank. Fill it in or remove the row.")
        return column

    def is_numeric(self, header: str) -> bool:
        """Whether most of the column's filled cells are numbers."""
        if self.columns[header].dtype.kind in "iuf":
            return True
        sample = map(cell_text, self.columns[header][:_SAMPLE])
        filled = [cell for cell in sample if cell.lower() not in numbers.MISSING]
        return 2 * sum(map(numbers.is_number, filled)) >= len(filled)

    def numbers(self, header: str, tell: Tell = warn) -> Floats:
        """A column of finite numbers, NaN where blank. `tell` hears what had to be assumed."""
        if self.typed:
            values = self._typed_numbers(header, tell)
        elif (plain := self.plain_numbers(header)) is not None:
            values = plain
        else:
            filled, values = np.flatnonzero(self.columns[header] != ""), np.full(len(self), np.nan)
            values[filled] = self._written_numbers(header, filled, tell)
        if (huge := np.abs(values) > LARGEST).any():
            raise self._not_a_number(header, huge.argmax())
        return values

    def attribute(self, header: str) -> Attribute:
        values, remarks = self.columns[header], list[str]()
        if not self.is_numeric(header):
            return Attribute(values)
        try:
            return Attribute(values, self.numbers(header, remarks.append), *remarks[:1])
        except InputError as error:
            return Attribute(values, None, str(error))

    def _typed_numbers(self, header: str, tell: Tell) -> Floats:
        """Numbers are taken as they are. Only the cells that are something else are parsed."""
        column = self.columns[header]
        if column.dtype.kind in "iuf":
            return column.astype(float)
        real = np.array([isinstance(v, Real) and not isinstance(v, bool) for v in column], bool)
        rest = replace(self, columns={header: column}).take(~real)
        rest = replace(rest, columns={header: rest.text(header)}, typed=False)
        values = np.empty(len(column))
        values[real], values[~real] = column[real], rest.numbers(header, tell)
        return values

    def plain_numbers(self, header: str) -> Floats | None:
        """The quick way, for text that no decimal comma can affect; else None."""
        doubtful = self.decimal == "," or (self.decimal is None and self.delimiter == ";")
        if self.typed or doubtful or _NOT_PLAIN.search("".join(column := self.columns[header])):
            return None
        filled, values = column != "", np.full(len(column), np.nan)
        try:
            values[filled] = column[filled].astype(float)
        except ValueError:
            return None
        return None if (np.abs(values) > LARGEST).any() else values

    def _written_numbers(self, header: str, rows: Ints, tell: Tell) -> Floats:
        column = self.columns[header]
        decimal = self.decimal or self._decimal_mark(header, rows, tell)
        values = np.array([numbers.parse(cell, decimal) for cell in column[rows]], dtype=float)
        unread = rows[np.isnan(values)]
        for row in unread:
            if column[row].lower() not in numbers.MISSING:
                raise self._not_a_number(header, row)
        if len(unread):
            tell(f"{self.place(unread[0])}: '{column[unread[0]]}' in '{header}' is read as blank.")
        return values

    def _decimal_mark(self, header: str, rows: Ints, tell: Tell) -> str:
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
                tell(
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
        cell = cell_text(self.columns[header][row])
        if numbers.required_mark(cell) and _NOT_PLAIN.search(cell.replace(".", ",")):
            cause = "has another decimal mark than expected. Use one mark, or pass --decimal."
        else:
            cause = f"is not a number between ±{LARGEST:g}. Correct it, or leave it blank."
        return self.error(row, f"'{cell[:40]}' in '{header}' {cause}")
