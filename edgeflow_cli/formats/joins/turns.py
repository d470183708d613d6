"""Joins turning counts onto a survey: by nodes, by links, or as a junction's movements."""

from dataclasses import replace

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.counts import Counting, timed, with_coordinates
from edgeflow_cli.formats.joins.gauges import with_gauge
from edgeflow_cli.formats.joins.links import estimates_in
from edgeflow_cli.formats.joins.matching import Ids, link_ids
from edgeflow_cli.formats.joins.movements import junctions_of, movement, turns_at
from edgeflow_cli.formats.joins.values import check_volumes, gapped, without_codes
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.names import node_indices
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.model.arrays import Ints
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


def with_turning_counts(survey: Survey, counts: LinkTable, how: Counting) -> Survey:
    """As readings of a kind of their own, whose terms are pairs of links."""
    counts, size = with_coordinates(counts), np.int64(survey.network.m)
    table = counts.table
    if headers := _movements(table):
        if len(set(map(movement, headers))) < len(headers):
            raise InputError(
                f"{table.origin}: two of {', '.join(headers)} are the same movement. Add them up."
            )
        table.note("movement", *headers)
        sensor = junctions_of(survey, counts, how.crs, how.reach)
    else:
        headers, turns = [table.require(roles.FLOW)], _named_turns(survey, table)
        sensor = turns.arriving * size + turns.leaving
    survey, time = timed(survey, table, pd.factorize(sensor)[0])
    row = np.repeat(np.arange(len(table)), len(headers))
    values = gapped(table, headers, survey.timeline is not None).ravel()
    values = without_codes(
        table.take(row), values, True, None if survey.timeline is None else sensor[row]
    )
    check_volumes(table.places[row], values)
    values[estimates_in(table)[row]] = np.nan
    if len(headers) > 1:
        turns = turns_at(survey, table, sensor, headers, values.reshape(len(table), len(headers)))
    kept = ~np.isnan(values) & (turns.arriving >= 0) & (turns.leaving >= 0)
    pairs = selecting((turns.arriving * size + turns.leaving)[kept], int(size**2))
    found = replace(Readings.of(pairs, values[kept], table.places[row[kept]]), time=time[row[kept]])
    if header := table.find(roles.STATED_ERROR):
        found = replace(found, error=table.numbers(header)[row[kept]])
    return with_gauge(survey, "turn", found)


def with_turns_summed(survey: Survey) -> Survey:
    """Where all of a link's turns at one end are counted, their sum is a reading of it too."""
    if (found := survey.gauges.get("turn")) is None:
        return survey
    columns = dict(zip(_TURN, np.divmod(found.link, survey.network.m), strict=True))
    columns |= {
        "value": found.value,
        "variance": np.nan_to_num(found.error) ** 2,
        "time": found.time,
    }
    rows = pd.DataFrame(columns | {"prefix": found.place.prefix, "line": found.place.number})
    means = rows.groupby(_TURN, as_index=False)[["value", "variance"]].mean()
    turns = TurnCounts(*(means[column].to_numpy() for column in means))
    gauges = {kind: readings for kind, readings in survey.gauges.items() if kind != "turn"}
    readings = survey.readings + _link_sums(survey, turns, rows)
    return replace(survey, turns=turns, readings=readings, gauges=gauges)


def _movements(table: Table) -> list[str]:
    headers = [header for header in table.columns if movement(header)]
    return headers if len(headers) > 1 and roles.MOVEMENTS.matches(headers) else []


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
    stated = not np.isnan(survey.gauges["turn"].error).all()
    errors = np.sqrt(sums["variance"].to_numpy()) if stated else found.error
    return replace(found, time=sums["time"].to_numpy(), error=errors)
