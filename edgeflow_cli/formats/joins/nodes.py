"""Joins a table of nodes onto a survey, by name."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.gauges import with_gauge
from edgeflow_cli.formats.joins.series import long_injections
from edgeflow_cli.formats.joins.times import on_timeline, times_of
from edgeflow_cli.formats.joins.values import readings_in
from edgeflow_cli.formats.projection import LONGITUDE_LATITUDE, transformed
from edgeflow_cli.formats.text.headers import header_key
from edgeflow_cli.formats.text.names import node_indices
from edgeflow_cli.formats.text.numbers import MISSING
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.formats.time_columns import time_columns
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.geography import unwrapped
from edgeflow_cli.model.readings import Readings, selecting
from edgeflow_cli.model.survey import Survey

Located = tuple[Table, str | None]  # a table of nodes, and the CRS of its coordinates


def with_nodes(survey: Survey, nodes: Table, crs: str | None = None) -> Survey:
    """Positions, injections and zones. A node that no link uses may be listed, if it is idle.

    `crs` is that of the table's coordinates, where it differs from the survey's.
    """
    network = survey.network
    names = nodes.names(nodes.require(roles.NODE))
    index = node_indices(network, names)
    if (index < 0).all():
        raise InputError(
            f"{nodes.origin}: none of its nodes is in {survey.origin}, whose names look like "
            f"'{network.names[0]}'. Use the same names in both."
        )
    positions, injection = _positions(nodes), _injection(nodes)
    zones = _zones(nodes)
    if positions is None and injection is None and zones is None:
        raise InputError(f"{nodes.origin}: needs x and y, or injection. {nodes.listing}")
    data = pd.DataFrame(
        np.column_stack([v for v in (positions, injection, zones) if v is not None])
    )
    used = index >= 0
    clashing = used & pd.Series(index).duplicated() & ~data.assign(node=index).duplicated()
    if clashing.any():
        row = clashing.argmax()
        raise nodes.error(row, f"'{names[row]}' is listed again with other values. Keep one row.")

    def per_node(values: np.ndarray, default: float) -> np.ndarray:
        by_node = np.full((network.n, *values.shape[1:]), default, dtype=values.dtype)
        by_node[index[used]] = values[used]
        return by_node

    if injection is not None:
        if (stray := ~used & (np.nan_to_num(injection) != 0)).any():
            row = stray.argmax()
            raise nodes.error(row, f"no link touches '{names[row]}'. Correct the name.")
        unknown = per_node(np.isnan(injection), False)
        survey = survey.with_nodes(injection=per_node(injection, np.nan), open=unknown)
    if zones is not None:
        survey = survey.with_nodes(terminal=per_node(zones, False))
    if positions is None or np.isnan(positions[used]).all():
        return survey
    if (
        roles.LONGITUDE.matches([nodes.require(roles.X)])
        and not (np.abs(positions) > [360, 90]).any()
    ):
        crs = LONGITUDE_LATITUDE
    if crs and survey.crs and survey.links.shapes is not None:
        positions = transformed(positions, crs, survey.crs)
        positions = unwrapped(positions) if survey.crs == LONGITUDE_LATITUDE else positions
    elif crs:
        survey = replace(survey, crs=crs)
    return survey.with_nodes(position=per_node(positions, np.nan))


def warn_of_strangers(survey: Survey, nodes: Table) -> None:
    """For a table that `with_nodes` has taken."""
    names = nodes.names(nodes.require(roles.NODE))
    if (strange := node_indices(survey.network, names) < 0).any():
        position = survey.nodes.position if roles.X.matches(nodes.columns) else None
        lacking = np.flatnonzero(np.isnan([] if position is None else position[:, 0]))
        unplaced = [
            f" {len(lacking):,} of the {survey.network.n:,} nodes got no position, such as "
            f"'{survey.network.names[node]}'."
            for node in lacking[:1]
        ]
        warn(
            f"{nodes.place(strange.argmax())}: '{names[strange.argmax()]}' is no node of "
            f"{survey.origin}, so it is left out ({strange.sum():,} in all).{''.join(unplaced)}"
        )


def _zones(nodes: Table) -> Mask | None:
    """Centroids, where they are marked. A zone_id marks one only if no other node shares it."""
    for header in roles.CENTROID.matches(nodes.columns)[:1]:
        nodes.note("zone", header)
        marks = ("1", "true", "yes") if header_key(header) == "iscentroid" else ("centroid",)
        if (marked := np.isin([cell.lower() for cell in nodes.text(header)], marks)).any():
            return marked
    if not (zone := nodes.find(roles.ZONE)):
        return None
    zones = pd.Series(nodes.text(zone))
    own = zones == nodes.text(nodes.require(roles.NODE))
    return (
        ~zones.str.lower().isin([*MISSING, "0"]) & (own | ~zones.duplicated(keep=False))
    ).to_numpy()


def _positions(nodes: Table) -> Floats | None:
    if not nodes.find(roles.X) and not nodes.find(roles.Y):
        return None
    positions = np.column_stack([nodes.numbers(nodes.require(axis)) for axis in (roles.X, roles.Y)])
    if (half := np.isnan(positions).sum(axis=1) == 1).any():
        raise nodes.error(half.argmax(), "has one coordinate. Give both, or neither.")
    return positions


def _injection(nodes: Table, series: Ints | None = None) -> Floats | None:
    """The `injection` column, or else supply less demand. `series` numbers each row's node."""
    read = nodes.numbers if series is None else partial(readings_in, nodes, sensor=series)
    if header := nodes.find(roles.INJECTION):
        return read(header)
    sides = (1, nodes.find(roles.SUPPLY)), (-1, nodes.find(roles.DEMAND))
    terms = np.array([sign * read(header) for sign, header in sides if header])
    if not len(terms):
        return None
    if (blank := np.isnan(terms).all(axis=0)).any():
        warn(
            f"{nodes.place(blank.argmax())}: a blank supply or demand is unknown, not zero "
            f"({blank.sum():,} in all). Write 0 where flow only passes through."
        )
    return np.where(blank, np.nan, np.nansum(terms, axis=0))


def by_kind(given: Iterable[Located]) -> tuple[list[Located], list[Located]]:
    """The tables without times, and those with. Of two that hold the same, the later is used."""
    fixed, timed = list[Located](), list[Located]()
    for table, crs in given:
        (timed if _lists_times(table) else fixed).append((table, crs))
    placing = [table for table, _ in fixed + timed if roles.X.matches(table.columns)]
    amounts = roles.INJECTION, roles.SUPPLY, roles.DEMAND
    stating = [table for table, _ in fixed if any(role.matches(table.columns) for role in amounts)]
    for what, tables in ("positions", placing), ("injections", stating + [t for t, _ in timed]):
        if len(tables) > 1:
            warn(
                f"{tables[0].origin}: its {what} are not used, since {tables[-1].origin} has "
                f"{what} too. To use both, join them into one file."
            )
    return fixed, timed


def _lists_times(table: Table) -> bool:
    """Whether it is wide, or has several rows for a node. A `time` may also be just a remark."""
    if not time_columns(table):
        return False
    node = table.find(roles.NODE)
    return node is None or bool(pd.Series(table.columns[node]).duplicated().any())


def with_read_injections(survey: Survey) -> Survey:
    """Those that came as readings take the place of any that a file of nodes gives there."""
    if "injection" not in survey.gauges:
        return survey
    grid, nodes = survey.grid("injection").T, survey.nodes
    tagged = (~np.isnan(grid)).sum(axis=1) > 0
    stated = np.nan if nodes.injection is None else nodes.injection[:, None]
    grid = np.where(tagged[:, None], grid, stated)
    survey = survey.with_nodes(
        injection=pd.DataFrame(grid).mean(axis=1).to_numpy(),
        injections=None if survey.timeline is None else grid,
        open=None if nodes.open is None else nodes.open & ~tagged,
    )
    return replace(survey, gauges={k: v for k, v in survey.gauges.items() if k != "injection"})


def with_injections(survey: Survey, table: Table, crs: str | None) -> Survey:
    """From a table with a row for each node and time. A time that a node lacks is unknown."""
    table = long_injections(survey, table)
    name = table.codes(table.require(roles.NODE))
    stamps, values = times_of(table, name), _injection(table, name)
    if stamps is None or values is None:
        warn_of_strangers(survey := with_nodes(survey, table, crs), table)
        return survey
    heads = table.take(np.unique(name, return_index=True)[1])
    means = pd.Series(values).groupby(name).mean().to_numpy()
    fixed = heads.without(roles.INJECTION.matches(heads.columns)).columns
    survey = with_nodes(
        survey, replace(heads, columns=fixed | {"injection": means}, typed=True), crs
    )
    warn_of_strangers(survey, heads)
    survey, time = on_timeline(survey, table, stamps, name)
    node = node_indices(survey.network, heads.names(heads.require(roles.NODE)))[name]
    found = Readings.of(selecting(np.maximum(node, 0), survey.network.n), values, table.places)
    return with_gauge(
        survey, "injection", replace(found, time=time)[(node >= 0) & ~np.isnan(values)]
    )
