"""Joins turning counts onto a survey: by nodes, by links, or as a junction's movements."""

from dataclasses import replace

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.counts import Counting, timed, with_coordinates
from edgeflow_cli.formats.joins.links import estimates_in, readings_in
from edgeflow_cli.formats.joins.matching import Ids, link_ids
from edgeflow_cli.formats.joins.movements import junctions_of, movement, turns_at
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.names import node_indices
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.readings import Readings, selecting
from edgeflow_cli.model.survey import Survey
from edgeflow_cli.model.turns import TurnCounts, Turns

_TURN = ["arriving", "leaving"]


def holds_turns(table: Table, survey: Survey | None = None) -> bool:
    """With a `survey`, also if what it calls `from` and `to` are links, as in SUMO."""
    if _movements(table) or all(role.matches(table.columns) for role in roles.TURN):
        return True
    if not all(role.matches(table.columns) for role in roles.ENDS):
        return False
    if roles.VIA.matches(table.columns):
        return True
    if survey is None or survey.links.id is None or not len(table):
        return False
    names = [table.take(np.arange(1)).text(end) for end in roles.ends_of(table)]
    (tail,), (head,) = (node_indices(survey.network, name) for name in names)
    ends = np.sort([survey.network.tail, survey.network.head], axis=0).T
    if (ends == sorted([tail, head])).all(axis=1).any():
        return False
    ids = Ids(survey.links.id)
    return bool(_meeting(survey, *(ids[name[0]] for name in names)))


def with_turning_counts(
    survey: Survey, files: list[LinkTable], how: Counting, combine: str | None
) -> Survey:
    """Where all of a link's turns at one end are counted, their sum is a reading of it too."""
    parts = []
    for counts in files:
        survey, part = _read(survey, counts, how)
        parts.append(part)
    rows = pd.concat(parts, ignore_index=True)
    if not len(rows):
        return survey
    steps = [0] if survey.timeline is None else survey.timeline.instants
    rows = _combined(rows.assign(time=np.searchsorted(steps, rows["instant"])), combine)
    means = rows.groupby(_TURN, as_index=False)[["value", "variance"]].mean()
    turns = TurnCounts(*(means[column].to_numpy() for column in means))
    return replace(survey, turns=turns, readings=survey.readings + _link_sums(survey, turns, rows))


def _movements(table: Table) -> list[str]:
    headers = [header for header in table.columns if movement(header)]
    return headers if len(headers) > 1 and roles.MOVEMENTS.matches(headers) else []


def _read(survey: Survey, counts: LinkTable, how: Counting) -> tuple[Survey, pd.DataFrame]:
    counts = with_coordinates(counts)
    table = counts.table
    if headers := _movements(table):
        if len(set(map(movement, headers))) < len(headers):
            raise InputError(
                f"{table.origin}: two of {', '.join(headers)} are the same movement. Add them up."
            )
        values = np.column_stack([readings_in(table, header, True) for header in headers])
        sensor = junctions_of(survey, counts, how.crs, how.reach)
        turns = turns_at(survey, table, sensor, headers, values)
    else:
        values = readings_in(table, table.require(roles.FLOW), True)[:, None]
        values[estimates_in(table)] = np.nan
        turns = _named_turns(survey, table)
        sensor = pd.factorize(turns.arriving * np.int64(survey.network.m) + turns.leaving)[0]
    survey, time = timed(survey, table, pd.factorize(sensor)[0])
    header, row = table.find(roles.STATED_ERROR), np.repeat(np.arange(len(table)), values.shape[1])
    rows = {"arriving": turns.arriving, "leaving": turns.leaving, "value": values.ravel()}
    rows["variance"] = np.nan_to_num(table.numbers(header))[row] ** 2 if header else 0.0 * row
    rows["instant"] = 0 * row if survey.timeline is None else survey.timeline.instants[time[row]]
    frame = pd.DataFrame(rows | {"prefix": table.places.prefix[row], "line": table.lines[row]})
    return survey, frame[frame["value"].notna() & (frame[_TURN] >= 0).all(axis=1)]


def _named_turns(survey: Survey, table: Table) -> Turns:
    network, by_links = survey.network, all(role.matches(table.columns) for role in roles.TURN)
    headers = [table.require(role) for role in roles.TURN] if by_links else [*roles.ends_of(table)]
    if by_nodes := not by_links and roles.VIA.matches(table.columns):
        headers.insert(1, table.require(roles.VIA))
        between = pd.DataFrame({"tail": network.tail, "head": network.head})
        links = between.groupby(["tail", "head"]).indices
    else:
        ids = link_ids(survey, table, headers[0])
    code, names = pd.MultiIndex.from_arrays([table.names(h) for h in headers]).factorize()
    if by_nodes:
        nodes = np.transpose(
            [node_indices(network, names.get_level_values(i).to_numpy()) for i in range(3)]
        )
        options = [[links.get((a, b), []), links.get((b, c), [])] for a, b, c in nodes.tolist()]
    else:
        options = [[ids[name] for name in pair] for pair in names]
    found = [_meeting(survey, *pair) for pair in options]
    for index, ways in enumerate(found):
        if len(ways) != 1:
            cause = (
                f"fits {len(ways)} turns. Name its links as from_link and to_link, with an id for "
                "each direction."
                if ways
                else f"is no turn in {survey.origin}. Correct or remove the row."
            )
            raise table.error(np.argmax(code == index), f"{' → '.join(names[index])} {cause}")
    return Turns(*np.array([ways[0] for ways in found], dtype=int).reshape(-1, 2)[code].T)


def _meeting(
    survey: Survey, first: Ints | list[int], then: Ints | list[int]
) -> list[tuple[int, int]]:
    network = survey.network
    return [(a, b) for a in first for b in then if network.head[a] == network.tail[b]]


def _combined(rows: pd.DataFrame, how: str | None) -> pd.DataFrame:
    """One row for each turn and time."""
    groups = rows.groupby([*_TURN, "time"], sort=False)
    if how is None and (repeated := groups.cumcount() > 0).any():
        differs = rows["value"] != groups["value"].transform("first")
        row = (differs if differs.any() else repeated).idxmax()
        said = (
            f"{rows['prefix'][row]} {rows['line'][row]}: this turn is also counted at "
            f"{groups['prefix'].transform('first')[row]} {groups['line'].transform('first')[row]}. "
            "If the rows are times, name their column with --time-column. If they are lanes or "
            "kinds of vehicle, add --combine sum; if they are repeats, --combine mean."
        )
        if differs.any():
            raise InputError(said)
        warn(said)
    share = 1 if how == "sum" else 1 / groups["value"].transform("size")
    sums = groups[["value", "variance"]].transform("sum")
    rows = rows.assign(value=sums["value"] * share, variance=sums["variance"] * share**2)
    return rows[groups.cumcount() == 0]


def _link_sums(survey: Survey, counted: Turns, rows: pd.DataFrame) -> Readings:
    """Of the links with no reading of their own then. One counted at both ends gets the mean."""
    network, readings = survey.network, survey.readings
    junctions = np.isin(np.arange(network.n), network.head[counted.arriving])
    every = Turns.at(network, junctions, survey.other_way)
    every = every[~(survey.links.closed[every.arriving] | survey.links.closed[every.leaving])]
    every, kept = every.including(counted), {"prefix": "first", "line": "first"}
    ends = []
    for side in _TURN:
        groups = rows.assign(link=rows[side]).groupby(["link", "time"], as_index=False)
        sums = groups.agg({"value": "sum", "variance": "sum", side: "size"} | kept)
        ends.append(sums[sums[side] == np.bincount(getattr(every, side))[sums["link"]]])
    groups = pd.concat(ends).groupby(["link", "time"], as_index=False)
    sums = groups.agg({"value": "mean", "variance": "mean"} | kept)
    reading, link = readings.terms.nonzero()
    read = readings.time[reading] * np.int64(network.m) + link
    sums = sums[~np.isin(sums["time"] * np.int64(network.m) + sums["link"], read)]
    place = replace(
        readings.place, prefix=sums["prefix"].to_numpy(object), number=sums["line"].to_numpy()
    )
    found = Readings.of(
        selecting(sums["link"].to_numpy(), network.m), sums["value"].to_numpy(), place
    )
    errors: Floats = np.sqrt(sums["variance"].replace(0, np.nan).to_numpy())
    return replace(found, time=sums["time"].to_numpy(), error=errors)
