"""Gives each file of readings to the join that its headers call for."""

import re
from dataclasses import replace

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
from edgeflow_cli.model.survey import Survey

_RATE, _COUNT = r"(?i)/|\b([kmg]?w|cfs|gpm|lps|mgd|vph)\b", "(?i)count|vol|total|veh|wh$"


def with_readings(
    survey: Survey, files: list[LinkTable], tags: LinkTable | None, how: Counting
) -> Survey:
    sensors, tagged = None, False
    if tags is not None:
        sensors, survey = Sensors.of(survey, tags, how)
    for counts in files:
        if sensors and (long := sensors.as_long(counts.table)) is not None:
            survey, tagged = sensors.read(survey, long, how), True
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
    return survey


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
    ending = kinds == {"register"} or any(
        r == "time" and "end" in header_key(h) for r, h, _ in used
    )
    return replace(clock, adds=adds if clock.adds is None else clock.adds, ending=ending)
