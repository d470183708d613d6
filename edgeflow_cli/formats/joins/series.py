"""Series in other layouts, as long tables: a column for each sensor, or times in a network file."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.matching import Ids
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.headers import spelt
from edgeflow_cli.formats.text.names import node_indices
from edgeflow_cli.formats.text.table import Table, cells
from edgeflow_cli.formats.text.times import date_columns
from edgeflow_cli.model.survey import Survey

_HOURS = re.compile(r"(\d\d?:\d\d)(?::00)?(?: ?[-–] ?\d\d?:\d\d(?::00)?)?")  # a time, or a span
_ARROW = re.compile(r"\s*(?:->|→|>)\s*")


def long_counts(survey: Survey, table: Table) -> Table:
    """A wide table's headers are link ids, end nodes as in A>B, or times of day."""
    hours = {header: found[1] for header in table.columns if (found := _HOURS.fullmatch(header))}
    if len(set(hours.values())) == len(hours) > 1 and not roles.FLOW.matches(table.columns):
        return _by_hour(table, hours)
    naming = (roles.FLOW, roles.LINK_ID, roles.X)
    if any(role.matches(table.columns) for role in naming) or not (sensors := other_columns(table)):
        return table
    ids = Ids(() if survey.links.id is None else survey.links.id)
    if all(len(_ARROW.split(header)) == 2 and not ids[header] for header in sensors):
        source, target = zip(*map(_ARROW.split, sensors), strict=True)
        return melted(table, sensors, "flow", source=source, target=target)
    if all(role.matches(table.columns) for role in roles.ENDS) and not any(
        ids[header] for header in sensors
    ):
        return table
    remarks = [h for h in sensors if not ids[h] and not table.is_numeric(h)]
    remarks += [h for h in sensors if not ids[h] and not any(table.text(h))]
    if 0 < len(remarks) < len(sensors):
        table = replace(table, columns={h: c for h, c in table.columns.items() if h not in remarks})
        sensors = [header for header in sensors if header not in remarks]
    _require(table, sensors, lambda header: bool(ids[header]), f"link_id of {survey.origin}")
    return melted(table, sensors, "flow", link_id=tuple(sensors))


def _by_hour(table: Table, hours: dict[str, str]) -> Table:
    """From a row for each sensor and day, with a column for each time of day."""
    days = roles.TIME.matches(table.columns) or date_columns(table)
    if len(days) > 1:
        raise InputError(
            f"{table.origin}: both '{days[0]}' and '{days[1]}' could be each row's day. Choose "
            "one with --time-column."
        )
    others = {
        h: c for h, c in table.columns.items() if h not in days and not roles.TIME.matches([h])
    }
    dated = replace(table, columns=others | ({"date": table.text(days[0])} if days else {}))
    long = melted(dated, list(hours), "flow", time=tuple(hours.values()))
    return long.take(np.argsort(long.lines, kind="stable"))  # days that are only labels go in order


def long_injections(survey: Survey, table: Table) -> Table:
    """A wide table's headers are nodes."""
    if roles.NODE.matches(table.columns) or not (nodes := other_columns(table)):
        return table
    known = dict(zip(nodes, node_indices(survey.network, cells(nodes)) >= 0, strict=True))
    _require(table, nodes, known.__getitem__, f"node of {survey.origin}")
    return melted(table, nodes, "injection", node=tuple(nodes))


def split_by_time(given: LinkTable) -> tuple[LinkTable, LinkTable | None]:
    """A network file with a row for each link and time, as its links and its counts."""
    table = given.table
    chosen = spelt(roles.TIME.chosen, table.columns)
    alike = chosen or roles.TIME.matches(table.columns)
    if not alike or not all(role.matches(table.columns) for role in roles.ENDS):
        return given, None
    keys = [*roles.ends_of(table)]
    keys += [h for role in (roles.LINK_ID, roles.KEY) for h in role.matches(table.columns)]
    repeated = pd.DataFrame({key: table.columns[key] for key in keys}).duplicated().to_numpy()
    if not chosen:
        if repeated.any():
            warn(
                f"{table.place(repeated.argmax())}: this row repeats a link, and is read as a "
                f"parallel one. If the rows are times, add --time-column {alike[0]}."
            )
        return given, None
    varying = {table.require(roles.FLOW), *_time_columns(table)}
    varying |= set(roles.STATED_ERROR.matches(table.columns))
    if {"measured", "lower", "upper"} <= set(table.columns):  # `infer` wrote it
        varying |= {"measured", "lower", "upper", "suspect", "support", "repaired"}
    links = given.take(np.flatnonzero(~repeated))
    fixed = {h: column for h, column in links.table.columns.items() if h not in varying}
    counts = {h: column for h, column in table.columns.items() if h in varying or h in keys}
    return (
        replace(links, table=replace(links.table, columns=fixed)),
        LinkTable(replace(table, columns=counts)),
    )


def _time_columns(table: Table) -> list[str]:
    found = roles.TIME.matches(table.columns)
    parts = roles.DAY.matches(table.columns) + roles.HOUR.matches(table.columns)
    return found and found + parts


def other_columns(table: Table) -> list[str]:
    times = _time_columns(table)
    return [header for header in table.columns if header not in times] if times else []


def _require(table: Table, headers: list[str], known: Callable[[str], bool], what: str) -> None:
    for header in headers:
        if not known(header):
            raise InputError(
                f"{table.origin}: the column '{header}' is no {what}. Rename or remove it; or, "
                "for a row per reading, name the columns link_id (or node), time and flow (or "
                "injection)."
            )


def melted(table: Table, headers: list[str], value: str, **names: tuple[str, ...]) -> Table:
    kept = {h: np.tile(c, len(headers)) for h, c in table.columns.items() if h not in headers}
    kept |= {name: np.repeat(cells(each), len(table)) for name, each in names.items()}
    kept[value] = np.concatenate([table.numbers(header) for header in headers])
    return replace(table, columns=kept, lines=np.tile(table.lines, len(headers)), typed=True)
