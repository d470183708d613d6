"""Joins a table of counts onto a survey."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.geometry import written_geometry
from edgeflow_cli.formats.joins.links import estimates_in, readings_in, warn_of_zeros
from edgeflow_cli.formats.joins.matching import matches
from edgeflow_cli.formats.joins.points import match_points
from edgeflow_cli.formats.joins.repeats import as_totals, both_ways
from edgeflow_cli.formats.joins.series import long_counts
from edgeflow_cli.formats.joins.times import on_timeline, times_of, warn_of_unused_dates
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.headers import header_key
from edgeflow_cli.formats.text.table import Table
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


def with_counts(survey: Survey, counts: LinkTable, how: Counting) -> Survey:
    """A count written against its link's direction changes sign."""
    counts = with_coordinates(counts)
    table = long_counts(survey, _link_counts(counts.table))
    values = readings_in(table, table.require(roles.FLOW), how.nonnegative)
    values = np.where(estimates_in(table), np.nan, values)
    totals, as_points = _totals(table, how), _are_points(survey, table)
    first, sensor = _sensors(table, totals, counts.numbered)
    survey, time = timed(survey, table, sensor)
    if survey.timeline is None:
        if how.nonnegative:
            warn_of_zeros(table, table.require(roles.FLOW), values)
        if as_points:  # every point is reported, even a twin
            first = sensor = np.arange(len(table))
    if not as_points and not counts.numbered and (blank := np.isnan(values)).any():
        table, values, totals, time = (
            table.take(~blank),
            values[~blank],
            totals[~blank],
            time[~blank],
        )
        first, sensor = _sensors(table, totals, False)
    sensors = replace(counts, table=table.take(first))
    if as_points:
        terms, survey = _by_position(survey, sensors, totals[first], how)
    else:
        terms = _by_name(survey, sensors, totals[first], how)
    added = replace(Readings.of(terms[sensor], values, table.places), time=time)
    if errors := table.find(roles.STATED_ERROR):
        added = replace(added, error=table.numbers(errors))
    used = ~np.isnan(values) & (np.diff(added.terms.indptr) > 0)
    return replace(survey, readings=survey.readings + as_totals(survey, added[used], totals[used]))


def with_coordinates(listing: LinkTable) -> LinkTable:
    """Points that are written as a geometry become x and y."""
    layer = written_geometry(listing)
    return layer.as_points() if layer and layer.has_points else listing


def timed(survey: Survey, table: Table, sensor: Ints) -> tuple[Survey, Ints]:
    """The survey with any times that the table has, and each row's step."""
    if stamps := times_of(table, sensor, survey.timeline is not None):
        return on_timeline(survey, table, stamps, sensor)
    if survey.timeline is not None:
        raise InputError(f"{table.origin}: has no times, unlike the other readings. Add them.")
    warn_of_unused_dates(table, sensor)
    return survey, constant(0, len(table))


def located(survey: Survey, listing: LinkTable, how: Counting) -> tuple[sparse.csr_array, Survey]:
    """The links that each row names, both ways for a total."""
    listing = with_coordinates(listing)
    totals = _totals(listing.table, how)
    if _are_points(survey, listing.table):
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


def _totals(table: Table, how: Counting) -> Mask:
    """The rows that count both directions: those that say so, and under --two-way name none."""
    if not how.nonnegative:
        return np.zeros(len(table), dtype=bool)
    codes, words = pd.factorize(roles.count_directions(table))
    totals = [w in roles.BOTH_WAYS or (how.two_way and w not in roles.COMPASS) for w in words]
    return np.array(totals, dtype=bool)[codes]


def _sensors(table: Table, totals: Mask, distinct: bool) -> tuple[Ints, Ints]:
    """The first row of each sensor, and each row's sensor, so that a series is matched once."""
    sensor = np.arange(len(table)) if distinct else totals.astype(np.int64)
    naming = (
        *roles.ENDS,
        roles.LINK_ID,
        roles.KEY,
        roles.X,
        roles.Y,
        roles.BEARING,
        roles.COUNT_DIRECTION,
    )
    for header in {header for role in naming for header in role.matches(table.columns)}:
        codes = pd.factorize(table.columns[header], use_na_sentinel=False)[0]
        sensor = pd.factorize(sensor * (codes.max(initial=0) + 1) + codes)[0]
    sensor = pd.factorize(sensor)[0]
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
