"""A junction's NBL, NBT, NBR… columns, as turns between the links that meet there."""

import re

import numpy as np
from scipy.optimize import linear_sum_assignment

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.points import angle_between, nearest_junctions
from edgeflow_cli.formats.projection import Plane
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.names import node_indices
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.survey import Survey
from edgeflow_cli.model.turns import Turns

_ANGLES = {"l": -90, "t": 0, "r": 90, "u": 180}
_MOST_SKEW = 67.5  # degrees between a leg and the direction that it is named for
_CLEAR_LEAD = 1.5  # of the best naming of the legs over the next, in summed squared skew


def movement(header: str) -> tuple[int, int] | None:
    """The bearings on which it arrives and leaves.

    >>> [movement(header) for header in ("NBL", "Westbound Thru", "SE_RT", "Total")]
    [(0, 270), (270, 270), (135, 225), None]
    """
    if not (found := re.fullmatch(roles.MOVEMENT, roles.compass_word(header))):
        return None
    bearing = roles.COMPASS.get(found["way"])
    return None if bearing is None else (bearing, (bearing + _ANGLES[found["turn"][0]]) % 360)


def junctions_of(survey: Survey, counts: LinkTable, crs: str | None, reach: float | None) -> Ints:
    """Each row's node, by its name or else its position."""
    table = counts.table
    header = next(iter(roles.JUNCTION.matches(table.columns)), None)
    placed = roles.X.matches(table.columns) and roles.Y.matches(table.columns)
    # Beside a position, a number that is not called a node is the counting firm's own.
    if placed and "node" not in (header or "").lower():
        return nearest_junctions(survey, counts, crs, reach)
    if header is None:
        raise InputError(
            f"{table.origin}: nothing says which junction each row counts. Add a column `node`, "
            "or lon and lat."
        )
    table.note("node", header)
    nodes = node_indices(survey.network, table.names(header))
    if (absent := nodes < 0).any():
        raise table.error(
            absent.argmax(),
            f"the junction '{table.text(header)[absent.argmax()]}' is no node of {survey.origin}. "
            "Correct it, or give each junction's lon and lat in place of its name.",
        )
    return nodes


def turns_at(survey: Survey, table: Table, nodes: Ints, headers: list[str], used: Floats) -> Turns:
    """For each row and then each header; −1 for a movement that the junction does not have.

    `used` is rows × headers, and positive where a movement has traffic, and so must have legs.
    """
    network, ways = survey.network, np.array([movement(header) for header in headers])
    found = np.full((2, *used.shape), -1)
    bearings = _bearings(survey, table)
    for node in np.unique(nodes):
        rows = np.flatnonzero(nodes == node)
        for side, ends in enumerate((network.head, network.tail)):
            legs = np.flatnonzero((ends == node) & ~np.isnan(bearings[side]) & ~survey.links.closed)
            names, way = np.unique(ways[:, side], return_inverse=True)
            needed = np.bincount(way, (used[rows] > 0).any(axis=0)) > 0
            leg = _named(bearings[side, legs], names, needed)
            if leg is None:
                sides = ", ".join(f"{bearing:.0f}°" for bearing in np.sort(bearings[side, legs]))
                raise table.error(
                    rows[0],
                    f"these movements do not clearly fit the junction {network.names[node]}, where "
                    f"links {('arrive', 'leave')[side]} on bearings of {sides or 'none'}. Check "
                    "the junction, or list its counts as source,via,target,flow.",
                )
            found[side, rows] = np.append(legs, -1)[leg][way]
    return Turns(*found.reshape(2, -1))


def _bearings(survey: Survey, table: Table) -> Floats:
    """Two rows: of each link as it arrives at its head, and as it leaves its tail."""
    if (lines := survey.lines) is None:
        raise InputError(
            f"{table.origin}: north and south mean nothing until {survey.origin} has positions. "
            "Give them with --nodes, or list the counts as source,via,target,flow."
        )
    points, owner = Plane.about(lines.points, survey.crs).of(lines.points), lines.owner
    east, north = np.diff(points, axis=0).T
    steps = np.flatnonzero((np.diff(owner) == 0) & (np.hypot(east, north) > 0))
    degrees = np.degrees(np.arctan2(east, north)) % 360
    found = np.full((2, len(lines.sizes)), np.nan)
    for side, order in enumerate((steps[::-1], steps)):
        links, first = np.unique(owner[order], return_index=True)
        found[side, links] = degrees[order[first]]
    return found


def _named(legs: Floats, names: Ints, needed: Mask) -> Ints | None:
    """The leg that each bearing names, or −1. None unless the `needed` ones clearly have theirs."""
    never = 1e9
    skew = angle_between(names[:, None].astype(float), legs)
    missing = np.where(np.eye(len(names)) * ~needed, 45**2, never)
    costs = np.hstack([np.where(skew <= _MOST_SKEW, skew**2, never), missing])

    def best(costs: Floats) -> tuple[Ints, float]:
        chosen = linear_sum_assignment(costs)[1]
        return chosen, float(costs[np.arange(len(names)), chosen][needed].sum())

    chosen, cost = best(costs)
    for name in np.flatnonzero(needed):
        otherwise = costs.copy()
        otherwise[name, chosen[name]] = never
        if cost >= never or best(otherwise)[1] <= _CLEAR_LEAD * cost:
            return None
    return np.where(chosen < len(legs), chosen, -1)
