"""Series in other layouts, as long tables: a column for each sensor, or times in a network file."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, quoted, warn
from edgeflow_cli.formats import limits, roles
from edgeflow_cli.formats.joins.matching import Ids
from edgeflow_cli.formats.joins.values import gapped, is_flag
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.headers import bare, header_key, spelt
from edgeflow_cli.formats.text.names import node_indices
from edgeflow_cli.formats.text.table import Table, cells
from edgeflow_cli.formats.text.times import is_date, read_times
from edgeflow_cli.formats.time_columns import is_timelike, time_columns, times_of_day
from edgeflow_cli.model.survey import Survey

_ARROW = re.compile(r"\s*(?:->|→|>)\s*")


def long_counts(survey: Survey, table: Table) -> Table:
    """A wide table's headers are link ids, end nodes as in A>B, or times of day."""
    ids = Ids(() if survey.links.id is None else survey.links.id)
    placed = any(role.matches(table.columns) for role in (roles.LINK_ID, roles.X, roles.SENSOR))
    registers = [] if placed else spelt(roles.REGISTER.chosen, table.columns)
    registers = [header for header in registers if ids[bare(header)] or _ARROW.search(header)]
    if not registers and value_column(table):
        return table
    placed |= all(
        any(not ids[header] for header in role.matches(table.columns)) for role in roles.ENDS
    )
    if placed:
        return by_day(table)
    if not (headers := other_columns(table)):
        return table
    names = {header: header if ids[header] else bare(header) for header in headers}
    ends = {h: _ARROW.split(name) for h, name in names.items() if not ids[name]}
    sensors = _of_readings(table, headers, lambda h: len(ends.get(h, "ab")) == 2, "link_id", survey)
    if registers and (others := [header for header in sensors if header not in registers]):
        raise InputError(
            f"{table.origin}: '{others[0]}' is not among the registers. If it is one, add it to "
            "--column register=A+B; if not, say what each column measures with --sensors."
        )
    value = "register" if registers else "flow"
    if not ends.keys() & sensors:
        return melted(table, sensors, value, link_id=tuple(names[h] for h in sensors))
    own = survey.network.ends()
    pairs = [ends.get(h) or [str(end[ids[names[h]][0]]) for end in own] for h in sensors]
    source, target = zip(*pairs, strict=True)
    return melted(table, sensors, value, source=source, target=target)


def value_column(table: Table) -> str | None:
    """Of a long table of readings."""
    kinds = roles.REGISTER, roles.FLOW, roles.VALUE
    ranked = sorted(kinds, key=lambda role: not spelt(role.chosen, table.columns))
    return next(filter(None, map(table.find, ranked)), None)


def by_day(table: Table) -> Table:
    """From a row for each sensor and day, if it has a column for each time of day."""
    if not (hours := times_of_day(list(table.columns))):
        return table
    rest = table.without(hours)
    days = time_columns(rest) or [
        h for h in rest.columns if is_date(rest.first(h)) and not rest.first(h).isdigit()
    ]
    if len(days) == 2:
        raise InputError(
            f"{table.origin}: both '{days[0]}' and '{days[1]}' could be each row's day. Choose "
            "one with --time-column."
        )
    table.note("time", *days)
    dated = table.without([*days, *roles.TIME.matches(rest.columns)])
    if days:
        stamps = read_times(table, *days)
        dated.columns["date"] = stamps.labels[stamps.code]
    long = melted(dated, list(hours), "flow", time=tuple(hours.values()))
    table.used.update(dict.fromkeys(hours, "time of day"))
    return long.take(np.argsort(long.lines, kind="stable"))  # days that are only labels go in order


def long_injections(survey: Survey, table: Table) -> Table:
    """A wide table's headers are nodes."""
    if roles.NODE.matches(table.columns) or not (nodes := other_columns(table)):
        return table
    names = cells(nodes)
    names = np.where(node_indices(survey.network, names) >= 0, names, cells(map(bare, nodes)))
    known = dict(zip(names, node_indices(survey.network, names) >= 0, strict=True))
    name = dict(zip(nodes, names, strict=True))
    nodes = _of_readings(table, nodes, lambda header: known[name[header]], "node", survey)
    return melted(table, nodes, "injection", node=tuple(name[header] for header in nodes))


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
                f"parallel one. If the rows are times, add --time-column {quoted(alike[0])}."
            )
        return given, None
    varying = {table.require(roles.FLOW), *time_columns(table)}
    varying |= {*roles.STATED_ERROR.matches(table.columns), *roles.QUALITY.matches(table.columns)}
    if roles.from_infer(table.columns):
        varying |= {"measured", "lower", "upper", "suspect", "support", "repaired"}
    links = given.take(np.flatnonzero(~repeated))
    fixed = {h: column for h, column in links.table.columns.items() if h not in varying}
    counts = {h: column for h, column in table.columns.items() if h in varying or h in keys}
    return (
        replace(links, table=replace(links.table, columns=fixed)),
        LinkTable(replace(table, columns=counts)),
    )


def other_columns(table: Table) -> list[str]:
    times = time_columns(table)
    return [header for header in table.columns if header not in times] if times else []


def _of_readings(
    table: Table, headers: list[str], known: Callable[[str], bool], kind: str, survey: Survey
) -> list[str]:
    """The `known` headers. Any other must be of remarks, flags or parts of a date."""
    found = list(filter(known, headers))
    for header in (header for header in headers if not known(header)):
        aside = is_flag(header) or is_timelike(table, header) or not table.first(header)
        aside |= header_key(header) in ("record", "row", "index", "no")
        if not found or not (aside or not table.is_numeric(header)):
            raise InputError(
                f"{table.origin}: the column '{header}' is no {kind} of {survey.origin}. Correct "
                f"it, or add --column {quoted(f'ignore={header}')}. If the headers are tags, say "
                f"where each is with --sensors. If each row is one reading, add --column "
                f"{kind}=HEADER."
            )
    return found


def melted(table: Table, headers: list[str], value: str, **names: tuple[str, ...]) -> Table:
    """It keeps the columns that say when and where, and its `value` has been checked already."""
    limits.enforce(table.origin, len(table) * len(headers), limits.LINK_TIMES, "links × times")
    table.note(value, *headers)
    values = gapped(table, headers, series=True).ravel(order="F")
    rest = table.without(headers)
    aside = [h for h in rest.columns if is_flag(h) or table.used.get(h) == "quality"]
    aside += [] if "time" in names else other_columns(rest)
    kept = {h: np.tile(c, len(headers)) for h, c in rest.without(aside).columns.items()}
    kept |= {name: np.repeat(cells(each), len(table)) for name, each in names.items()}
    lines = np.tile(table.lines, len(headers))
    return replace(table, columns=kept | {value: values}, lines=lines, typed=True)
