"""Gives each file of readings to the join that its headers call for."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.clock import Clock
from edgeflow_cli.formats.joins.counts import Counting, with_counts
from edgeflow_cli.formats.joins.gauges import gauge_columns, with_gauges
from edgeflow_cli.formats.joins.sensors import Sensors
from edgeflow_cli.formats.joins.turns import holds_turns, with_turning_counts
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.headers import header_key
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.formats.text.times import is_date, time_of_day
from edgeflow_cli.model.survey import Survey

_RATE, _COUNT = r"(?i)/|\b([kmg]?w|cfs|gpm|lps|mgd|vph)\b", "(?i)count|vol|total|veh|wh$"


def with_readings(
    survey: Survey, files: list[LinkTable], tags: LinkTable | None, how: Counting
) -> Survey:
    sensors, tagged = None, set[int]()
    if tags is not None:
        sensors, survey = Sensors.of(survey, tags, how)
    for counts in (
        replace(file, table=_without_totals(_with_start(file.table), how)) for file in files
    ):
        if sensors and (long := sensors.as_long(counts.table)) is not None:
            survey = sensors.read(survey, long, how)
            tagged |= {
                tag for name in pd.unique(long.columns["sensor"]) for tag in sensors.tags[name]
            }
        elif gauge_columns(counts.table):
            survey = with_gauges(survey, counts)
            if roles.FLOW.matches(counts.table.columns):
                survey = with_counts(survey, counts, how)
        elif not holds_turns(counts.table, survey):
            survey = with_counts(survey, counts, how)
        elif how.nonnegative:
            survey = with_turning_counts(survey, counts, how)
        else:
            raise InputError(
                f"{counts.table.origin}: these are turning counts, which need one-way volumes. "
                + ("Drop --net." if how.net else "Add --nonnegative.")
            )
    if sensors and not tagged:
        warn(
            f"{sensors.origin}: is not used, since no file of --counts has these tags as its "
            "headers or in a column `sensor`."
        )
    elif sensors and (
        absent := [name for tag, name in enumerate(sensors.names) if tag not in tagged]
    ):
        warn(f"{sensors.origin}: no file of --counts has '{absent[0]}' ({len(absent):,} in all).")
    return survey


def _with_start(table: Table) -> Table:
    """A `from` and a `to`, or a `start` and an `end`, may be times and not nodes."""
    ends = [header for role in roles.ENDS for header in role.matches(table.columns)]
    spans = [
        h
        for h in ends
        if (is_date(cell := table.first(h)) and not cell.isdigit()) or time_of_day(cell)
    ]
    if len(spans) != 2 or "time" in table.columns:
        return table
    table.note("time", spans[0])
    table.note("span", spans[1])
    return replace(table, columns=table.without(spans).columns | {"time": table.columns[spans[0]]})


def _without_totals(table: Table, how: Counting) -> Table:
    if not how.summing or not (lanes := roles.LANE.matches(table.columns)):
        return table
    code, names = pd.factorize(table.text(lanes[0]))
    total = np.array([bool(re.match("(?i)total|all|sum", name)) for name in names], dtype=bool)[
        code
    ]
    if not total.any() or total.all():
        return table
    warn(
        f"{table.place(total.argmax())}: this is a total and no lane, so it is left out "
        f"({total.sum():,} in all)."
    )
    return table.take(~total)


def as_read(clock: Clock, survey: Survey, tables: list[Table], volumes: bool) -> Clock:
    """With what the headers say: whether readings add up, and whether times end their steps."""
    used = [(role, h, table.unit_of(h)) for table in tables for h, role in table.used.items()]
    kinds = {role for role, _, _ in used} & {"flow", "register", "movement", "time of day"}
    flows = [(header_key(h), unit) for role, h, unit in used if role == "flow"]
    if any(re.search(_RATE, unit) or re.search("rate|discharge", key) for key, unit in flows):
        adds = False
    elif kinds - {"flow"} or any(re.search(_COUNT, f"{key} {unit}") for key, unit in flows):
        adds = "flow" not in kinds or volumes or kinds == {"flow"}
    else:
        adds = volumes and not (survey.readings.value % 1).any()
    timed = {
        t.origin: [header_key(h) for h, role in t.used.items() if role == "time"] for t in tables
    }
    ends = {origin: any("end" in key for key in keys) for origin, keys in timed.items() if keys}
    if len(set(ends.values())) > 1:
        warn(
            f"{max(ends, key=ends.__getitem__)}: its times end their intervals, and those of "
            f"{min(ends, key=ends.__getitem__)} do not say so. They are matched as written. If the "
            "others start theirs, move one file's by a step."
        )
    ending = kinds == {"register"} or (bool(ends) and all(ends.values()))
    return replace(clock, counted=adds, ending=ending)
