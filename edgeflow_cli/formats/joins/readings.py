"""Gives each file of readings to the join that its headers call for."""

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.counts import Counting, with_counts
from edgeflow_cli.formats.joins.gauges import check_repeats, gauge_columns, with_gauges
from edgeflow_cli.formats.joins.sensors import Sensors
from edgeflow_cli.formats.joins.turns import holds_turns, with_turning_counts
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.model.survey import Survey


def with_readings(
    survey: Survey,
    files: list[LinkTable],
    tags: LinkTable | None,
    how: Counting,
    combine: str | None,
) -> Survey:
    sensors, turning, tagged = None, [], False
    if tags is not None:
        sensors, survey = Sensors.of(survey, tags, how)
    for counts in files:
        if sensors and (long := sensors.as_long(counts.table)) is not None:
            survey, tagged = sensors.read(survey, long, how.nonnegative), True
        elif gauge_columns(counts.table):
            survey = with_gauges(survey, counts)
            if roles.FLOW.matches(counts.table.columns):
                survey = with_counts(survey, counts, how)
        elif holds_turns(counts.table, survey):
            turning.append(counts)
        elif _only_tagged(counts.table):
            raise InputError(
                f"{counts.table.origin}: these readings go by tag. Add --sensors, a file that "
                "gives each `sensor` its link_id, or its source and target."
            )
        else:
            survey = with_counts(survey, counts, how)
    check_repeats(survey, combine)
    if sensors and not tagged:
        warn(
            f"{sensors.origin}: is not used, since no file of --counts has these tags as its "
            "headers or in a column `sensor`."
        )
    if turning and not how.nonnegative:
        raise InputError(
            f"{turning[0].table.origin}: these are turning counts, which need one-way volumes. "
            + ("Drop --net." if how.net else "Add --nonnegative.")
        )
    # They come last, since a link's own count is better than the sum of its turns.
    return with_turning_counts(survey, turning, how, combine) if turning else survey


def _only_tagged(table: Table) -> bool:
    placing = *roles.ENDS, roles.LINK_ID, roles.X, roles.GEOMETRY
    placed = any(role.matches(table.columns) for role in placing)
    return bool(roles.SENSOR.matches(table.columns)) and not placed
