"""Matches counts that are given as points to links, by distance and bearing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.extras import require_extra
from edgeflow_cli.formats.projection import LONGITUDE_LATITUDE, Plane, checked_crs, transformed
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.model.arrays import Floats, Ints, Mask, Objects
from edgeflow_cli.model.survey import Survey

DEFAULT_REACH = 30.0  # metres
# A count's usual error of position in metres, and of bearing in degrees; then the most allowed.
_POSITION_ERROR, _BEARING_ERROR, _MOST_TURN = 5.0, 15.0, 45.0
_COMPASS_ERROR, _MOST_COMPASS_TURN = 45.0, 80.0  # "northbound" may name a whole route's direction
_CLEAR_LEAD = 0.5  # of the best link over the next, in summed squared errors


@dataclass(frozen=True)
class Matches:
    """For each point: its link or −1, the sign along it, a second link or −1, and the distance."""

    link: Ints
    sign: Floats
    partner: Ints  # the other carriageway, for a total on a divided road
    distance: Floats
    reason: Objects  # why it is left out, or ""
    position: Floats  # in the network's coordinates


def match_points(
    survey: Survey,
    counts: LinkTable,
    totals: Mask,
    one_way: bool,
    crs: str | None,
    reach: float | None,
) -> Matches:
    table, shapes, reach = counts.table, survey.lines, DEFAULT_REACH if reach is None else reach
    if shapes is None:
        raise _no_positions(survey, table)
    shapely = require_extra("shapely", f"{table.origin}: matching points")
    plane = Plane.about(shapes.points, survey.crs)
    given, crs = _coordinates(survey, counts, plane, crs)
    points, (bearing, usual, most) = plane.of(given, crs), _bearings(table)

    # Candidates are single segments, so that a bend has the bearing of the part beside the point.
    corners, owner = plane.of(shapes.points), shapes.owner
    first = np.flatnonzero(
        (owner[:-1] == owner[1:]) & (np.abs(np.diff(corners, axis=0)).sum(axis=1) > 0)
    )
    first = first[~survey.links.closed[owner[first]]]
    tree = shapely.STRtree(
        shapely.linestrings(np.stack([corners[first], corners[first + 1]], axis=1))
    )
    placed, stretch = np.flatnonzero(np.isfinite(points).all(axis=1)), plane.stretch(points)
    spots = shapely.points(points[placed])
    index, segment = tree.query(spots, "dwithin", (reach * stretch * (1 + totals))[placed])
    point = placed[index]
    east, north = (corners[first + 1] - corners[first])[segment].T
    near = pd.DataFrame(
        {
            "point": point,
            "link": owner[first][segment],
            "heading": np.degrees(np.arctan2(east, north)),
        }
    )
    near["distance"] = shapely.distance(spots[index], tree.geometries[segment]) / stretch[point]
    turn = np.nan_to_num(angle_between(near["heading"].to_numpy(), bearing[point]))
    either_way = totals[point] | (not one_way)
    near["sign"] = np.where((turn > 90) & (not one_way), -1.0, 1.0)
    turn = np.where(either_way, np.minimum(turn, 180 - turn), turn)
    near["cost"] = (near["distance"] / _POSITION_ERROR) ** 2 + (turn / usual[point]) ** 2
    # The other carriageway of a divided road may be as far again beyond the nearest link.
    gap = near.groupby("point")["distance"].transform("min")
    near["within"] = near["distance"] <= reach
    fitting = (
        near[(turn <= most[point]) & (near["distance"] <= gap + reach)]
        .sort_values("cost", kind="stable")
        .drop_duplicates(["point", "link"])
    )

    size = len(table)
    found = Matches(
        np.full(size, -1),
        np.ones(size),
        np.full(size, -1),
        np.full(size, np.nan),
        np.full(size, "no position", dtype=object),
        _placed(given, crs, plane),
    )
    (lost, _), gaps = tree.query_nearest(spots, return_distance=True, all_matches=False)
    found.distance[placed[lost]] = gaps / stretch[placed[lost]]
    found.reason[placed] = f"too far: no link within {reach:g} m"
    found.reason[point[near["within"]]] = "no link nearby runs that way"
    _choose(survey, fitting, totals, found)
    if (left := found.link < 0).all() and size:
        raise InputError(
            f"{table.origin}: no count can be matched to a link (the first: {found.reason[0]}). "
            "Check --crs, --snap and the order of x and y; for totals of both ways, add --two-way."
        )
    if left.any():
        warn(
            f"{table.place(left.argmax())}: this count is left out ({found.reason[left.argmax()]})."
            f" In all, {left.sum():,} of {size:,} are; infer_counts.csv gives each one's reason."
        )
    return found


def nearest_junctions(
    survey: Survey, counts: LinkTable, crs: str | None, reach: float | None
) -> Ints:
    """For each row, the nearest node at which three roads or more meet."""
    table, position = counts.table, survey.nodes.position
    reach = DEFAULT_REACH if reach is None else reach
    if position is None:
        raise _no_positions(survey, table)
    meeting = np.diff(survey.network.adjacency.indptr) > 2
    nodes = np.flatnonzero(meeting & np.isfinite(position).all(axis=1))
    plane = Plane.about(position[np.isfinite(position).all(axis=1)], survey.crs)
    points = np.nan_to_num(plane.of(*_coordinates(survey, counts, plane, crs)), nan=1e15)
    distance, nearest = KDTree(plane.of(position[nodes])).query(points)
    if (far := ~(distance <= reach * plane.stretch(np.clip(points, -2e7, 2e7)))).any():
        raise table.error(
            far.argmax(),
            f"no junction is within {reach:g} m of this point. Correct it, or check --crs; --snap "
            "looks farther.",
        )
    return nodes[nearest]


def _no_positions(survey: Survey, table: Table) -> InputError:
    return InputError(
        f"{table.origin}: these counts are points, but {survey.origin} has no positions. Give "
        "them with --nodes."
    )


def _choose(survey: Survey, near: pd.DataFrame, totals: Mask, found: Matches) -> None:
    """Gives each point its best link, unless another that may carry a different flow is as good."""
    network, best = survey.network, near[near["within"]].drop_duplicates("point").set_index("point")
    near = near[near["point"].isin(best.index)]
    point, link = near["point"].to_numpy(), near["link"].to_numpy()
    chosen = best.loc[point]
    own = chosen["link"].to_numpy()
    opposed = angle_between(near["heading"].to_numpy(), chosen["heading"].to_numpy()) > 135
    twin = (network.tail[link] == network.head[own]) & (network.head[link] == network.tail[own])
    carriageway = totals[point] & opposed & ~network.has_reverse[own] & ~network.has_reverse[link]
    bends = np.diff(network.adjacency.indptr) == 2  # flow passes straight through these
    in_series = ((network.head[own] == network.tail[link]) & bends[network.tail[link]]) | (
        (network.tail[own] == network.head[link]) & bends[network.head[link]]
    )
    same_road = (
        (link == own) | (totals[point] & (twin | carriageway)) | (in_series & ~twin & ~opposed)
    )
    same_road |= totals[point] & (network.pair[link] != network.pair[own]) & in_series
    rivals = ~same_road & (near["cost"].to_numpy() < chosen["cost"].to_numpy() + _CLEAR_LEAD)
    rivals &= near["within"].to_numpy()

    found.link[best.index], found.sign[best.index] = best["link"], best["sign"]
    found.distance[best.index], found.reason[best.index] = best["distance"], ""
    found.partner[point[carriageway][::-1]] = link[carriageway][::-1]
    found.link[point[rivals]], found.reason[point[rivals]] = -1, "ambiguous: two links fit as well"
    found.reason[point[rivals & twin]] = "ambiguous: both directions fit, and it has no bearing"


def _coordinates(
    survey: Survey, counts: LinkTable, plane: Plane, crs: str | None
) -> tuple[Floats, str | None]:
    table = counts.table
    # A file with both kinds of coordinates needs no CRS for its longitude and latitude.
    degrees = roles.LONGITUDE, roles.LATITUDE
    both = len(roles.X.matches(table.columns)) > 1 and all(
        r.matches(table.columns) for r in degrees
    )
    headers = [table.require(role) for role in (degrees if both else (roles.X, roles.Y))]
    points = np.column_stack([table.numbers(header) for header in headers])
    crs = checked_crs(counts.crs, table.origin) or crs
    if roles.LONGITUDE.matches(headers):
        crs = LONGITUDE_LATITUDE
        if (off := (np.abs(points) > [360, 90]).any(axis=1)).any():
            raise table.error(
                off.argmax(),
                "this is no longitude and latitude. Correct it, or name the columns x and y and "
                "give their --crs.",
            )
    if crs is not None and plane.crs is None and survey.crs != crs:
        raise InputError(
            f"{table.origin}: the CRS of {survey.origin} is unknown, so these points cannot be put "
            "on it. Give it with --crs."
        )
    return points, crs


def _placed(points: Floats, crs: str | None, plane: Plane) -> Floats:
    return points if crs is None or plane.crs is None else transformed(points, crs, plane.crs)


def _bearings(table: Table) -> tuple[Floats, Floats, Floats]:
    """Degrees clockwise from north, or NaN; with each one's usual and greatest error."""
    degrees, compass = np.full(len(table), np.nan), np.zeros(len(table), dtype=bool)
    if header := table.find(roles.BEARING):
        degrees = table.numbers(header)
    if header := table.find(roles.COUNT_DIRECTION):
        written = zip(table.text(header), roles.count_directions(table), strict=True)
        for row, (cell, word) in enumerate(written):
            if word in roles.COMPASS and np.isnan(degrees[row]):
                degrees[row], compass[row] = roles.COMPASS[word], True
            elif (
                word
                and word not in roles.COMPASS
                and word not in roles.BOTH_WAYS
                and np.isnan(degrees[row])
            ):
                raise table.error(
                    row,
                    f"'{cell[:40]}' in '{header}' is no direction. Write N, NE … or both; give "
                    "degrees as `bearing`.",
                )
    return (
        degrees,
        np.where(compass, _COMPASS_ERROR, _BEARING_ERROR),
        np.where(compass, _MOST_COMPASS_TURN, _MOST_TURN),
    )


def angle_between(one: Floats, other: Floats) -> Floats:
    return np.abs((one - other + 180) % 360 - 180)
