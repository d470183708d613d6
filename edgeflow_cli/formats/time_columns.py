"""Finds the columns that say when, and the headings that do."""

import re
from itertools import product

import pandas as pd

from edgeflow_cli.formats import roles
from edgeflow_cli.formats.text.headers import header_key, spelt
from edgeflow_cli.formats.text.table import Table, cell_text
from edgeflow_cli.formats.text.times import is_date, is_zone, time_of_day

_PARTS = {
    "year": "year yr yyyy yy",
    "month": "month mon mo m mm",
    "day": "day dy dd d dayofmonth",
    "hour": "hour hr hh h hourofday hourending time hhmm hourminute settlementperiod period",
    "minute": "minute min mi mm",
}
_ZONE = "tz|tzcd|timezone|zone|utcoffset|offset"
_NUMBERED = re.compile(r"([a-z]{0,10})(\d{1,3})")
_PARTS_OF_A_DAY = 24, 48, 96, 144, 288


def time_columns(table: Table) -> list[str]:
    """In the order that `read_times` takes: a date or its parts, a time of day, and a zone."""
    named, parts = spelt(roles.TIME.chosen, table.columns), _parts(table)
    if len(named) > 1:  # day+month+year is as good as the other way round
        ordered = [header for header in parts.values() if header in named]
        return ordered if len(ordered) == len(named) else named
    first = {
        h: table.first(h) for h in [*named, *roles.TIMELIKE.matches(table.columns), *parts.values()]
    }
    dates = [h for h, cell in first.items() if is_date(cell)]
    clocks = [h for h, cell in first.items() if time_of_day(cell)]
    main = roles.TIME.find(table.columns, table.origin)
    if "hour" in parts and not clocks and parts["hour"] not in dates:
        clocks = [parts[name] for name in ("hour", "minute") if name in parts]
    elif main in clocks:
        clocks = [main]
    else:
        clocks = clocks[:1]
    day = [parts[name] for name in ("year", "month", "day") if name in parts]
    if len(day) < 3:
        day = (roles.DAY.matches(table.columns) or dates)[:1]
        day = [main] if main in dates else day
    if main is not None and main not in clocks + day:  # a label or a number
        return [*day, main] if len(day) == 1 and roles.DAY.matches(day) else [main]
    if len(day) == 1 and _has_hours(table, day[0]):
        return ([main] if main in clocks else day) + _zone(table)
    # A lone date under another name may only say when each link was counted.
    wide = not roles.FLOW.matches(table.columns) and not roles.LINK_ID.matches(table.columns)
    meant = main is not None or len(day) == 3 or (day and (clocks or wide))
    return day + clocks + (_zone(table) if day and clocks else []) if meant else []


def is_timelike(table: Table, header: str) -> bool:
    cell = table.first(header)
    calendar = re.search("year|month|week|day|season|quarter|minute", header_key(header))
    named = calendar or roles.TIMELIKE.matches([header]) or header in _parts(table).values()
    return bool(named or time_of_day(cell) or (is_date(cell) and not cell.isdigit()))


def times_of_day(headers: list[str]) -> dict[str, str]:
    """The headings of a table with a row for each day, and the time at which each starts.

    >>> times_of_day(["site", "7-8am", "8-9am"]), times_of_day([f"V{n}" for n in range(96)])["V5"]
    ({'7-8am': '07:00', '8-9am': '08:00'}, '01:15')
    """
    found = {h: start for h in headers if (start := time_of_day(h.replace("_", ":")))}
    if len(set(found.values())) == len(found) > 1:
        return found
    families: dict[str, dict[str, int]] = {}
    for header in headers:
        if numbered := _NUMBERED.fullmatch(header_key(header)):
            families.setdefault(numbered[1], {})[header] = int(numbered[2])
    for prefix, family in families.items():
        first, size = min(family.values()), len(family)
        if sorted(family.values()) != list(range(first, first + size)):
            continue
        if size in _PARTS_OF_A_DAY and first <= 1:
            minutes = {header: (n - first) * 1440 // size for header, n in family.items()}
        elif prefix in ("h", "hr", "hour") and size > 1 and first + size <= 24:
            minutes = {header: 60 * n for header, n in family.items()}
        else:
            continue
        return {h: "{:02}:{:02}".format(*divmod(start, 60)) for h, start in minutes.items()}
    return {}


def _parts(table: Table) -> dict[str, str]:
    """Of a date. One letter could be a link's id, so it counts only beside a year."""
    keys, found = {h: header_key(h).removesuffix("record") for h in table.columns}, {}
    for part, names in _PARTS.items():
        for name, (header, key) in product(names.split(), list(keys.items())):
            if key == name and (len(key) > 2 or part == "year" or "year" in found):
                found[part] = header
                del keys[header]
                break
    return found


def _has_hours(table: Table, header: str) -> bool:
    written = pd.unique(table.columns[header])[:2000]
    hours = (
        re.search(r"\d[ T](\d\d?(:\d\d)*( ?[AP]M)?)$|(\d\d?:\d\d)", cell)
        for cell in map(cell_text, written)
    )
    return any(h and not re.fullmatch(r"[0:]+|12[0:]+ ?AM", h[1] or h[4]) for h in hours)


def _zone(table: Table) -> list[str]:
    """A column of zones, if it changes, as it does with the clocks."""
    for header in (h for h in table.columns if re.fullmatch(_ZONE, header_key(h))):
        if len(zones := pd.unique(table.text(header))) > 1 and all(map(is_zone, zones)):
            return [header]
    return []
