"""Times as people write them: dates, times of day, numbers or labels."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NoReturn

import numpy as np
import pandas as pd
from dateutil import parser

from edgeflow_cli.formats.text import numbers
from edgeflow_cli.formats.text.table import Table, cell_text, cells
from edgeflow_cli.model.arrays import Floats, Ints, Objects

_NAMED = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_YEAR_LAST = re.compile(_WEEKDAY + r"(\d{1,2})[-/.](\d{1,2})[-/.](?:\d{4}|\d\d)(?!\d)", re.I)
_DATE = re.compile(
    _WEEKDAY + r"(?:\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{4}-(?:0[1-9]|1[0-2])$"
    r"|(?:19|20)\d\d[01]\d[0-3]\d(?:(?:T?\d{4}(?:\d\d)?)?Z?$|[T ]\d\d?:)"
    rf"|\d{{1,2}}[-. ]*{_NAMED}[-, ]*\d\d|{_NAMED} \d{{1,2}},? \d{{4}})",
    re.I,
)
_TIME_OF_DAY = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([ap]m)?", re.I)
_ZONES = {"GMT": 0, "UTC": 0, "Z": 0, "WET": 0, "BST": 1, "WEST": 1, "CET": 1, "CEST": 2}
_ZONES |= {"EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6}
_ZONES |= {"PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11}
_EXCEL_DAYS, _EXCEL_1970 = (20_000, 80_000), 25_569  # the years 1954 to 2119
_LONGEST = 60  # characters of a date


@dataclass(frozen=True)
class Stamps:
    """A column of times: its distinct spellings, in file order, and each row's."""

    labels: Objects
    code: Ints
    kind: str
    instants: Floats | None = None
    clock: Floats | None = None


def read_times(table: Table, *headers: str) -> Stamps:
    """From one column, or from a date's and a time of day's."""
    code, labels = _distinct(table, headers[0])
    for header in headers[1:]:
        more, hours = _distinct(table, header)
        code, pairs = pd.factorize(code * len(hours) + more)
        days = list(map(_as_day, labels))
        labels = cells(f"{days[p // len(hours)]} {_as_clock(hours[p % len(hours)])}" for p in pairs)
    column = _Column(table, headers[0], labels, code)
    dated = list(map(_is_date, labels))
    if 2 * sum(dated) >= len(dated) and any(dated):
        return column.dates(dated)
    if all(clocks := [_TIME_OF_DAY.fullmatch(label) for label in labels]):
        return Stamps(labels, code, "times of day", np.array([_seconds(c) for c in clocks if c]))
    if not all(map(numbers.is_number, labels)):
        return Stamps(labels, code, "labels")
    first = table.take(np.unique(code, return_index=True)[1])
    values = first.numbers(headers[0])
    if (values % 1).any() and _EXCEL_DAYS[0] < values.min() and values.max() < _EXCEL_DAYS[1]:
        clock = np.round((values - _EXCEL_1970) * 86_400)
        return Stamps(labels, code, "dates", clock, clock)
    return Stamps(labels, code, "numbers", values)


def _as_day(cell: str) -> str:
    """A workbook holds a date as a midnight, or as a serial number."""
    if re.fullmatch("[0-9]{5}", cell) and _EXCEL_DAYS[0] < int(cell) < _EXCEL_DAYS[1]:
        return str(np.datetime64(int(cell) - _EXCEL_1970, "D"))
    return cell.removesuffix(" 00:00:00")


def date_columns(table: Table) -> list[str]:
    """Those that start with a date, whatever their headers. Bare digits may be an id."""
    firsts = {h: cell_text(column[0]) for h, column in table.columns.items() if len(column)}
    return [header for header, cell in firsts.items() if _is_date(cell) and not cell.isdigit()]


def _is_date(cell: str) -> bool:
    return len(cell) <= _LONGEST and bool(_DATE.match(cell) or _YEAR_LAST.match(cell))


def _distinct(table: Table, header: str) -> tuple[Ints, Objects]:
    code, values = pd.factorize(table.columns[header], use_na_sentinel=False)
    same, labels = pd.factorize(cells(map(cell_text, pd.Series(values, dtype=values.dtype))))
    if (blank := (labels == "")[same[code]]).any():
        raise table.error(blank.argmax(), f"'{header}' is blank. Fill it in or remove the row.")
    return same[code], labels


def _as_clock(hour: str) -> str:
    return f"{hour}:00" if re.fullmatch(r"\d\d?", hour) else hour


def _seconds(found: re.Match[str]) -> float:
    hours = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
    return 3600 * hours + 60 * int(found[2]) + float(found[3] or 0)


@dataclass(frozen=True)
class _Column:
    table: Table
    header: str
    labels: Objects
    code: Ints

    def dates(self, dated: list[bool]) -> Stamps:
        if not all(dated):
            self._refuse(dated.index(False), "is no date, unlike the other times. Correct it.")
        day_first = self._day_first()
        moments = [self._moment(index, day_first) for index in range(len(self.labels))]
        offsets = [moment.utcoffset() for moment in moments]
        if len({offset is None for offset in offsets}) > 1:
            self._refuse(offsets.index(None), "has no offset from UTC, unlike others. Add it.")
        clock = np.array([moment.replace(tzinfo=UTC).timestamp() for moment in moments])
        shifts = np.array([offset.total_seconds() if offset else 0 for offset in offsets])
        kind = "dates" if offsets[0] is None else "dates with offsets"
        return Stamps(self.labels, self.code, kind, clock - shifts, clock)

    def _day_first(self) -> bool:
        found = {i: m for i, label in enumerate(self.labels) if (m := _YEAR_LAST.match(label))}
        days, months = ([i for i, m in found.items() if int(m[n]) > 12] for n in (1, 2))
        remedy = "Write the dates with the year first, as in 2024-12-31."
        if days and months:
            self._refuse(max(days[0], months[0]), f"swaps the others' day and month. {remedy}")
        unequal = [i for i, m in found.items() if int(m[1]) != int(m[2])]
        if unequal and not days and not months:
            self._refuse(unequal[0], f"could have the day first, or the month. {remedy}")
        return bool(days)

    def _moment(self, index: int, day_first: bool) -> datetime:
        # dateutil reads UTC+1 as an hour behind UTC, and has no 24:00.
        text = re.sub(r"(UTC|GMT)(?=[+-])", "", self.labels[index])
        text, midnight = re.subn(r"(?<=[T ])24:00(?!:[1-9]|:0[1-9])", "00:00", text)
        try:
            swap = day_first and bool(_YEAR_LAST.match(text))
            moment = parser.parse(text, default=datetime(2000, 1, 1), dayfirst=swap, tzinfos=_zone)
            moment.utcoffset()
            return moment + timedelta(days=midnight)
        except (ValueError, ArithmeticError, KeyError):
            self._refuse(index, "is no date and time. Write it as 2024-12-31 07:30+01:00.")

    def _refuse(self, index: int, problem: str) -> NoReturn:
        cell = self.labels[index][:_LONGEST]
        row = (self.code == index).argmax()
        raise self.table.error(row, f"'{cell}' in '{self.header}' {problem}") from None


def _zone(name: str | None, offset: int | None) -> int | None:
    return offset if offset is not None or name is None else 3600 * _ZONES[name]
