"""Joins a table of counts onto a survey."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from edgeflow_cli.errors import InputError, quoted, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.geometry import written_geometry
from edgeflow_cli.formats.joins.links import estimates_in, warn_of_zeros
from edgeflow_cli.formats.joins.matching import Ids, matches
from edgeflow_cli.formats.joins.points import match_points
from edgeflow_cli.formats.joins.registers import differenced, warn_if_only_rising
from edgeflow_cli.formats.joins.repeats import as_totals, both_ways
from edgeflow_cli.formats.joins.series import long_counts, value_column
from edgeflow_cli.formats.joins.times import on_timeline, times_of
from edgeflow_cli.formats.joins.values import readings_in
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.headers import header_key
from edgeflow_cli.formats.text.table import Table, cells
from edgeflow_cli.model.arrays import Ints, Mask, constant
from edgeflow_cli.model.readings import Readings, selecting
from edgeflow_cli.model.survey import PointCounts, Survey


@dataclass(frozen=True)
class Counting:
    """The flags that say what a count means."""

    nonnegative: bool = False
    two_way: bool = False
    net: bool = False
    crs: str | None = None
    reach: float | None = None  # metres from a point to its link
    combine: str | None = None

    @property
    def summing(self) -> bool:
        return self.combine == "sum"


def with_counts(survey: Survey, counts: LinkTable, how: Counting) -> Survey:
    """A count written against its link's direction changes sign."""
    counts = with_coordinates(counts)
    table = _named(survey, long_counts(survey, _link_counts(counts.table)))
    header = value_column(table) or table.require(roles.FLOW)
    as_points = _are_points(survey, table)
    totals = _totals(table, how, as_points)
    first, sensor = _sensors(table, totals, counts.numbered)
    survey, time = timed(survey, table, sensor)
    series = None if survey.timeline is None else sensor
    values = np.where(
        estimates_in(table), np.nan, readings_in(table, header, how.nonnegative, series)
    )
    if survey.timeline is None:
        if how.nonnegative:
            warn_of_zeros(table, header, values)
        if as_points:  # every point is reported, even a twin
            first = sensor = np.arange(len(table))
    # A blank lane must be known of, or the other lanes would pass for the whole.
    kept = np.isin(sensor, sensor[~np.isnan(values)]) if how.summing else ~np.isnan(values)
    if not as_points and not counts.numbered and not kept.all():
        _warn_of_strangers(
            survey, replace(counts, table=table.take(first[~np.isin(sensor[first], sensor[kept])]))
        )
        table, values, totals, time = table.take(kept), values[kept], totals[kept], time[kept]
        first, sensor = _sensors(table, totals, False)
    sensors = replace(counts, table=table.take(first))
    if as_points:
        terms, survey = _by_position(survey, sensors, totals[first], how)
    else:
        terms = _by_name(survey, sensors, totals[first], how)
    added = replace(Readings.of(terms[sensor], values, table.places), time=time)
    if ids := roles.LINK_ID.matches(table.columns):
        added = replace(added, sensor=sensors.table.text(ids[0])[sensor])
    added, sensor = with_lanes(added, table, sensor, how)
    if errors := table.find(roles.STATED_ERROR):
        added = replace(added, error=table.numbers(errors))
    if table.used.get(header) == roles.REGISTER.name:
        added = differenced(added, sensor, survey.timeline, how.nonnegative)
    elif survey.timeline is not None:
        by_tag = "list it in --sensors, with `measures` as register"
        by_column = f"add --column {quoted(f'register={header}')}"
        warn_if_only_rising(added, sensor, by_column if header in counts.table.columns else by_tag)
    used = (how.summing | ~np.isnan(added.value)) & (np.diff(added.terms.indptr) > 0)
    return replace(survey, readings=survey.readings + as_totals(survey, added[used], totals[used]))


def _warn_of_strangers(survey: Survey, blank: LinkTable) -> None:
    """Rows with no reading need name no link, but one that is misspelt must be told of."""
    naming = [h for role in (*roles.ENDS, roles.LINK_ID) for h in role.matches(blank.table.columns)]
    named = np.all([blank.table.text(header) != "" for header in naming], axis=0)
    try:
        if named.any() and naming:
            list(matches(survey, blank.take(np.flatnonzero(named))))
    except InputError as error:
        warn(str(error).replace("Correct or remove the row.", "It has no reading, so is left out."))


def with_lanes(found: Readings, table: Table, sensor: Ints, how: Counting) -> tuple[Readings, Ints]:
    """Where lanes are to be added up, each is a sensor of its own."""
    if not how.summing or not (header := table.find(roles.LANE)):
        return found, sensor
    code, lanes = pd.factorize(table.text(header))
    sensor = pd.factorize(sensor * len(lanes) + code)[0]
    first = np.unique(sensor, return_index=True)[1]
    names = cells(f"{found.sensor[row]} lane {lanes[code[row]]}".strip() for row in first)
    return replace(found, sensor=names[sensor]), sensor


def _named(survey: Survey, table: Table) -> Table:
    """Tags with nothing else to place them may be the links' ids."""
    placing = *roles.ENDS, roles.LINK_ID, roles.X
    if any(role.matches(table.columns) for role in placing) or not (
        tags := table.find(roles.SENSOR)
    ):
        return table
    ids, names = Ids(() if survey.links.id is None else survey.links.id), table.names(tags)
    if not any(ids[name] for name in pd.unique(names)):
        raise InputError(
            f"{table.origin}: these readings go by tag. Add --sensors, a file that gives each "
            "`sensor` its link_id, or its source and target."
        )
    return replace(table, columns=table.columns | {"link_id": names})


def with_coordinates(listing: LinkTable) -> LinkTable:
    """Points that are written as a geometry become x and y."""
    layer = written_geometry(listing)
    return layer.as_points() if layer and layer.has_points else listing


def timed(survey: Survey, table: Table, sensor: Ints) -> tuple[Survey, Ints]:
    """The survey with any times that the table has, and each row's step."""
    if lanes := roles.LANE.matches(table.columns):  # each has its own rows when clocks go back
        sensor = pd.factorize(sensor * np.int64(len(table)) + table.codes(lanes[0]))[0]
    if stamps := times_of(table, sensor, survey.timeline is not None):
        return on_timeline(survey, table, stamps, sensor)
    if survey.timeline is not None:
        raise InputError(f"{table.origin}: has no times, unlike the other readings. Add them.")
    return survey, constant(0, len(table))


def located(survey: Survey, listing: LinkTable, how: Counting) -> tuple[sparse.csr_array, Survey]:
    """The links that each row names, both ways for a total."""
    listing = with_coordinates(listing)
    totals = _totals(listing.table, how, as_points := _are_points(survey, listing.table))
    if as_points:
        terms, survey = _by_position(survey, listing, totals, how)
    else:
        terms = _by_name(survey, listing, totals, how)
    return both_ways(survey, terms, totals), survey


def _are_points(survey: Survey, table: Table) -> bool:
    """Names come before positions. A bare `id` beside a position is the point's own."""
    if not (roles.X.matches(table.columns) and roles.Y.matches(table.columns)):
        return False
    by_id = survey.links.id is not None and any(
        header_key(h) != "id" for h in roles.LINK_ID.matches(table.columns)
    )
    by_ends = all(
        any(not role.is_vague(h) for h in role.matches(table.columns)) for role in roles.ENDS
    )
    return not by_id and not by_ends


def _totals(table: Table, how: Counting, as_points: bool) -> Mask:
    """The rows that count both directions: those that say so, and under --two-way name none."""
    codes, words = pd.factorize(roles.count_directions(table))
    by_ends = all(role.matches(table.columns) for role in roles.ENDS)
    if as_points or by_ends or (how.nonnegative and not set(words) - {"", *roles.BOTH_WAYS}):
        table.note("direction", *roles.COUNT_DIRECTION.matches(table.columns)[:1])
    totals = [w in roles.BOTH_WAYS or (how.two_way and w not in roles.COMPASS) for w in words]
    return np.array(totals, dtype=bool)[codes] & how.nonnegative


def _sensors(table: Table, totals: Mask, distinct: bool) -> tuple[Ints, Ints]:
    """The first row of each sensor, and each row's sensor, so that a series is matched once."""
    places = *roles.ENDS, roles.LINK_ID, roles.KEY, roles.X, roles.Y, roles.BEARING
    headers = [h for role in (*places, roles.COUNT_DIRECTION) for h in role.matches(table.columns)]
    sensor = (
        np.arange(len(table)) if distinct else pd.factorize(2 * table.codes(*headers) + totals)[0]
    )
    return np.unique(sensor, return_index=True)[1], sensor


def _by_name(survey: Survey, counts: LinkTable, totals: Mask, how: Counting) -> sparse.csr_array:
    table, entries, turned = counts.table, list[tuple[int, int, int]](), list[int]()
    for row, edges, sign, label in matches(survey, counts):
        one_road = totals[row] or how.net  # a count of the road as a whole, then
        if len(edges) > 1 and not (one_road and len(set(survey.network.pair[edges])) == 1):
            raise table.error(
                row,
                f"{len(edges)} links fit {label}. Tell them apart by a column named link_id "
                f"{_where_ids_go(survey, edges)}; or, if this is their total, add --net.",
            )
        if sign < 0 and how.nonnegative and not totals[row]:
            raise table.error(row, f"{label} runs against a one-way link. Correct the row.")
        turned += [row] * (sign < 0 and not totals[row])
        entries += [(row, edge, 1 if totals[row] else sign) for edge in edges]
    if turned:
        warn(
            f"{table.place(turned[0])}: the network lists this link the other way round, so the "
            f"count changes sign ({len(turned):,} in all)."
        )
    rows, links, signs = np.array(entries, dtype=np.int64).reshape(-1, 3).T
    return sparse.csr_array((signs.astype(float), (rows, links)), (len(table), survey.network.m))


def _where_ids_go(survey: Survey, edges: list[int]) -> str:
    ids = [] if survey.links.id is None else list(survey.links.id[edges])
    if len(set(ids)) < len(edges):
        return "in both files"
    return "here, in which these are " + ", ".join(f"'{name}'" for name in ids[:5])


def _by_position(
    survey: Survey, counts: LinkTable, totals: Mask, how: Counting
) -> tuple[sparse.csr_array, Survey]:
    found = match_points(survey, counts, totals, how.nonnegative or how.net, how.crs, how.reach)
    matched, size = found.link >= 0, survey.network.m
    terms = selecting(np.maximum(found.link, 0), size, found.sign * matched)
    terms = terms + selecting(
        np.maximum(found.partner, 0), size, 1.0 * (matched & (found.partner >= 0))
    )
    terms.eliminate_zeros()
    source, target = (np.where(matched, end[found.link], "") for end in survey.network.ends())
    columns = {"row": counts.table.lines, "source": source, "target": target}
    if survey.links.id is not None:
        columns["link_id"] = np.where(matched, survey.links.id[found.link], "")
    columns |= {"distance": found.distance.round(2), "reason": found.reason}
    columns |= {
        f"input_{h}" if header_key(h) in map(header_key, columns) else h: c
        for h, c in counts.table.columns.items()
    }
    return terms, replace(survey, points=PointCounts(columns, found.position))


def _link_counts(counts: Table) -> Table:
    """GMNS measurement files mix counts with zone totals and upper bounds."""
    kept = np.ones(len(counts), dtype=bool)
    counts.note("quality", "measurement_type", "upper_bound_flag")
    if "measurement_type" in counts.columns:
        kept &= [kind.lower() == "link" for kind in counts.text("measurement_type")]
    if "upper_bound_flag" in counts.columns:
        kept &= [flag.lower() not in ("1", "true") for flag in counts.text("upper_bound_flag")]
    if kept.all():
        return counts
    warn(
        f"{counts.place(kept.argmin())}: not a link count, so left out ({(~kept).sum():,} in all)."
    )
    return counts.take(kept)
