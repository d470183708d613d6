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
_CLOCK = r"\d\d?(?::[0-5]\d){0,2}"
_HOURS = re.compile(rf"({_CLOCK}) ?([ap]m)?(?: ?(?:-|–|to) ?({_CLOCK}) ?([ap]m)?)?", re.I)
_DAY_AND_SPAN = re.compile(
    rf"(.*\d\d[ T]|)({_CLOCK}(?: ?[ap]m)?( ?(?:-|–|to) ?{_CLOCK}(?: ?[ap]m)?))", re.I
)
_TWO_DATES = re.compile(r"(?: [-–] | to |(?<=[Z\d])/(?=\d{4}-))\d{1,4}[-/.]\d\d?[-/.]\d.*")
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
    """From one column; or from a date or its parts, a time of day or its parts, and a zone."""
    code = table.codes(*headers)
    heads = table.take(np.unique(code, return_index=True)[1])
    parts = [
        cells(map(cell_text, pd.Series(c := heads.columns[h], dtype=c.dtype))) for h in headers
    ]
    for header, part in zip(headers, parts, strict=True):
        if (blank := part == "").any():
            raise heads.error(blank.argmax(), f"'{header}' is blank. Fill it in or remove the row.")
    if len(parts) > 1:  # 2024.0 and 2,024 are years too
        parts = [cells(map(_whole, part)) for part in parts]
    same, labels = pd.factorize(cells(map(_joined, zip(*_day_and_clock(parts), strict=True))))
    code, starts = same[code], _starts(labels, len(headers) > 1)
    dated = list(map(is_date, starts))
    if 2 * sum(dated) >= len(dated) and any(dated):
        return _Column(table, "+".join(headers), labels, starts, code).dates(dated)
    if all(clocks := [_TIME_OF_DAY.fullmatch(start) for start in starts]):
        return Stamps(labels, code, "times of day", np.array([_seconds(c) for c in clocks if c]))
    if not all(map(numbers.is_number, labels)) or len(headers) > 1:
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
    return re.sub(r"[ T](00:00(:00(\.0+)?)?|12:00(:00)? AM)$", "", cell)


def is_date(cell: str) -> bool:
    return len(cell) <= _LONGEST and bool(_DATE.match(cell) or _YEAR_LAST.match(cell))


def is_zone(cell: str) -> bool:
    return cell in _ZONES or bool(re.fullmatch(r"(UTC|GMT)?[+-]\d\d?(:?[034][05])?", cell))


def time_of_day(cell: str) -> str | None:
    """The time that it gives, or at which its span starts.

    >>> [time_of_day(cell) for cell in ("7:30", "07:00-08:00", "11:00-12:00PM", "7-8 pm", "7")]
    ['7:30', '07:00', '11:00', '19:00', None]
    """
    if not (found := _HOURS.fullmatch(cell)) or not re.search("[:m]", cell, re.I):
        return None
    start, half, end, end_half = found.groups()
    start, end = (part if not part or ":" in part else f"{part}:00" for part in (start, end))
    if not half and not end_half:
        return start
    seconds = _seconds(_TIME_OF_DAY.fullmatch(start + (half or end_half)))
    if not half:  # whichever of a.m. and p.m. comes last before its end
        until = _seconds(_TIME_OF_DAY.fullmatch(end + end_half))
        seconds = (until - (until - seconds) % 43_200) % 86_400
    return "{:02.0f}:{:02.0f}".format(*divmod(seconds // 60, 60))


def _whole(cell: str) -> str:
    values = () if cell.isdigit() else (numbers.parse(cell, mark) for mark in ".,")
    return next((cell_text(value) for value in values if value is not None and not value % 1), cell)


def _day_and_clock(parts: list[Objects]) -> list[Objects]:
    """Whole numbers that only their column can explain: days of the year, HHMM, or periods."""
    whole = [
        part.astype(int)
        if len(part) and all(re.fullmatch("[0-9]{1,4}", cell) for cell in part)
        else None
        for part in parts
    ] + [None]
    year, day = whole[:2]
    if year is not None and day is not None and year.min() > 1900 and 31 < day.max() <= 366:
        days = (year - 1970).astype("M8[Y]") + (day - 1).astype("m8[D]")
        return _day_and_clock([days.astype(str).astype(object), *parts[2:]])
    last = len(parts) - 1
    dated = (
        last == 3
        if year is not None and last > 1
        else last == 1 and any(is_date(_as_day(cell)) for cell in parts[0][:1])
    )
    if not dated or (count := whole[last]) is None or count.max() <= 25:
        return parts
    numbered = count.max() <= 100 and (np.diff(np.unique(count)) == 1).any()
    minutes = (count - min(count.min(), 1)) * (30 if count.max() <= 50 else 15)
    hour, minute = np.divmod(minutes, 60) if numbered else np.divmod(count, 100)
    return [*parts[:last], cells(f"{h}:{m:02}" for h, m in zip(hour, minute, strict=True))]


def _joined(parts: tuple[str, ...]) -> str:
    """
    >>> _joined(("2024", "5", "13", "7", "5")), _joined(("13/05/2024 00:00:00", "730", "EDT"))
    ('2024-05-13 7:05', '13/05/2024 7:30 EDT')
    """
    day, *rest = parts
    if len(rest) > 1 and re.fullmatch(r"\d\d(\d\d)?", day) and rest[1].isdecimal():
        year, (month, date, *rest) = day.rjust(4, "0").replace("00", "20", len(day) == 2), rest
        day = f"{year}-{month:0>2}-{date:0>2}" if month.isdecimal() else f"{date} {month} {year}"
    zone = [rest.pop()] if rest and is_zone(rest[-1]) else []
    if rest:
        day, hour = _as_day(day), rest[0]
        rest[0] = time_of_day(hour) or hour if zone else hour
        if is_date(day) and all(re.fullmatch(r"\d\d?", part) for part in rest):
            rest = [":".join([hour, *(part.zfill(2) for part in rest[1:] or ["0"])])]
        elif re.fullmatch(r"\d{3,4}", hour) and is_date(day):
            rest[0] = f"{hour[:-2]}:{hour[-2:]}"
        elif re.fullmatch(r"\d\d?", hour):
            rest[0] = f"{hour}:00"
    return " ".join([day, *rest, *zone])


def _starts(labels: Objects, joined: bool) -> list[str]:
    """Of those that are spans. After a date, 07:00-08:00 could also be 07:00 at UTC−8."""
    starts = [_TWO_DATES.sub("", label[: 2 * _LONGEST]) for label in labels]
    split = [_DAY_AND_SPAN.fullmatch(start) for start in starts]
    spans = {found[2]: found[3] for found in split if found and time_of_day(found[2])}
    offsets = all(re.fullmatch(r"-(0\d|1[0-2]):[03]0", end) for end in spans.values())
    days = any(found and found[1] for found in split)
    # Offsets from UTC take a value or two, but each span has an end of its own.
    if days and offsets and not joined and len(set(spans.values())) < max(len(spans), 2):
        return starts
    return [
        found[1] + str(time_of_day(found[2])) if found and found[2] in spans else start
        for found, start in zip(split, starts, strict=True)
    ]


def _seconds(found: re.Match[str] | None) -> float:
    assert found is not None
    hours = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
    return 3600 * hours + 60 * int(found[2]) + float(found[3] or 0)


@dataclass(frozen=True)
class _Column:
    table: Table
    header: str
    labels: Objects
    starts: list[str]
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
        found = {i: m for i, label in enumerate(self.starts) if (m := _YEAR_LAST.match(label))}
        days, months = ([i for i, m in found.items() if int(m[n]) > 12] for n in (1, 2))
        if days and months:
            self._refuse(
                max(days[0], months[0]),
                "swaps the others' day and month. Write the dates with the year first.",
            )
        if days or months or self.table.date_order:
            return bool(days) or (not months and self.table.date_order == "dmy")
        # Nobody who puts the month first writes dots.
        unsure = [i for i, m in found.items() if int(m[1]) != int(m[2]) and "." not in m[0]]
        if unsure:
            self._refuse(
                unsure[0],
                "could have the day first, or the month. Add --date-order dmy, or --date-order "
                "mdy.",
            )
        return True

    def _moment(self, index: int, day_first: bool) -> datetime:
        # dateutil reads UTC+1 as an hour behind UTC, and has no 24:00.
        text = re.sub(r"(UTC|GMT)(?=[+-])", "", self.starts[index])
        text = re.sub(r" (\d\d)\.(\d\d)\.(\d\d)(?=[. ]|$)", r" \1:\2:\3", text)  # as Oracle has it
        text, midnight = re.subn(r"(?<=[T ])24(?=:\d\d)", "00", text)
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
