"""What to say of the columns that no reader took, where they could change what a row means."""

import re

import numpy as np
import pandas as pd

from edgeflow_cli.errors import quoted, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.values import is_flag
from edgeflow_cli.formats.text.headers import header_key
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.formats.text.times import is_date
from edgeflow_cli.formats.time_columns import is_timelike, time_columns, times_of_day
from edgeflow_cli.model.arrays import Ints

_NAMING = "source", "target", "link_id", "sensor", "node", "via", "x", "y", "time", "lane", "key"
_PART = re.compile("lane|class|vehicle|detector|loop|channel")
_DIRECTION = (
    "A row that names its link is taken to run from its source to its target, so give each "
    "direction's own source and target, or its position."
)
_DOUBTS = {
    "^(tz|utcoffset)|zone$": "If it is the time zone, write it as +01:00 or CET.",
    "^(unit|units|uom)$": "Convert the readings to one unit, or give a `scale` in --sensors.",
    "^(hours|days|minutes|duration)|(hours|days)counted|intervallength": (
        "Counts over different lengths of time must be scaled to one."
    ),
}


def column_roles(table: Table, other: str | None) -> dict[str, dict[str, str | None]]:
    """By its file's name. `other` is the role of those that no reader took."""
    name = re.split(r"[\\/]", table.origin)[-1]
    return {name: {header: table.used.get(header, other) for header in table.columns}}


def telling_apart(table: Table, lines: Ints, may_add: bool) -> str:
    """What to do about the rows on these two lines, which read the same thing at the same time."""
    pair = table.take(np.isin(table.lines, lines))
    unused = [header for header in table.columns if header not in table.used]
    apart = [header for header in unused if pair.codes(header).any()]
    if timelike := [header for header in apart if is_timelike(table, header)]:
        return (
            f"They differ in '{timelike[0]}'. For a series, add {_time_flag(table)}; for their "
            "mean, --combine mean."
        )
    if ways := roles.COUNT_DIRECTION.matches(apart):
        return f"They differ in '{ways[0]}'. {_DIRECTION}"
    if not may_add:
        return "Keep one, or add --combine mean."
    either = "If they are lanes, add --combine sum; if they are repeats, --combine mean."
    others = [h for h in apart if not is_flag(h)]
    if not others or any(_PART.search(header_key(header)) for header in others):
        return either
    return f"If '{others[0]}' is their time, add {_time_flag(table, others[0])}. {either}"


def warn_of_unused(table: Table, scaled: bool) -> None:
    """For a table of readings, which may have been `scaled` to one unit."""
    unused = [header for header in table.columns if header not in table.used]
    total = next((h for h, role in table.used.items() if role == "flow" and h in table.columns), "")
    if total and (hours := times_of_day(unused)) and not times_of_day(list(table.used)):
        warn(
            f"{table.origin}: '{total}' is read, and the {len(hours)} times of day from "
            f"'{next(iter(hours))}' are not. For a series, add --column "
            f"{quoted(f'ignore={total}')}."
        )
    for header in unused:
        if (advice := _advice(table, header)) and table.codes(header).any():
            warn(f"{table.origin}: '{header}' varies, and is not used. {advice}")
    units = {table.unit_of(h).lower(): h for h, role in table.used.items() if role == "flow"}
    if len(named := [f"'{h}' in {unit}" for unit, h in units.items() if unit]) > 1 and not scaled:
        warn(f"{table.origin}: has {named[0]} and {named[1]}. {_DOUBTS['^(unit|units|uom)$']}")


def _advice(table: Table, header: str) -> str | None:
    if is_flag(header):
        rare = pd.Series(table.text(header)).value_counts().index[-1] if len(table) else ""
        return f"If it marks bad rows, say which, as in --missing {quoted(f'{header}={rare}')}."
    if roles.LANE.matches([header]):
        return "Each row is taken as its whole link. To add up a link's lanes, use --combine sum."
    if roles.COUNT_DIRECTION.matches([header]):
        return _DIRECTION
    for pattern, advice in _DOUBTS.items():
        if re.search(pattern, header_key(header)):
            return advice
    known = [h for h, role in table.used.items() if role in _NAMING and h in table.columns]
    if is_timelike(table, header) and table.codes(*known, header).max(initial=0) > table.codes(
        *known
    ).max(initial=0):
        return (
            f"Rows for different times are taken together. For a series, add {_time_flag(table)}."
        )
    return None


def _time_flag(table: Table, *more: str) -> str:
    """Joins the columns that look like parts of a time: dates first, then as they are listed."""
    used = time_columns(table)
    found = [h for h in table.columns if h not in table.used and is_timelike(table, h)]
    headers = [*more] or [h for h in table.columns if h in found or h in used]
    headers += [header for header in used if header not in headers]
    headers.sort(key=lambda header: not is_date(table.first(header)))
    # A weekday beside a date adds nothing to it.
    for header in headers[:0:-1] if is_date(table.first(headers[0])) else ():
        if table.codes(*headers).max() == table.codes(*(h for h in headers if h != header)).max():
            headers.remove(header)
    if len(headers) == 1:
        return f"--time-column {quoted(headers[0])}"
    return f"--column {quoted('time=' + '+'.join(headers))}"
