"""Readings of pressures, tanks' levels, and the states of pumps, valves and lines."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.counts import Counting, located, timed
from edgeflow_cli.formats.joins.values import readings_in
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.names import node_indices
from edgeflow_cli.formats.text.table import Table, cells
from edgeflow_cli.model.arrays import Mask
from edgeflow_cli.model.readings import Readings, selecting
from edgeflow_cli.model.survey import Survey

_STATES = dict.fromkeys(["off", "closed", "shut", "stopped", "false"], "0")
_STATES |= dict.fromkeys(["on", "open", "running", "true"], "1")


def gauge_columns(table: Table) -> dict[str, str]:
    """The header of each kind that it holds."""
    at_nodes = bool(roles.NODE.matches(table.columns))
    on_links = bool(
        roles.LINK_ID.matches(table.columns)
        or all(end.matches(table.columns) for end in roles.ENDS)
    )
    placed = {"pressure": at_nodes, "level": at_nodes, "state": on_links}
    found = {
        kind: role.find(table.columns, table.origin)
        for kind, role in roles.GAUGES.items()
        if placed[kind]
    }
    # Beside a count, a `state` is as likely to be Ohio.
    if roles.FLOW.matches(table.columns) and (header := found.get("state")):
        words = {cell.lower() for cell in table.text(header)}
        found["state"] = header if words <= {*_STATES, "0", "1", ""} else None
    return {kind: header for kind, header in found.items() if header}


def with_gauges(survey: Survey, given: LinkTable) -> Survey:
    for kind, header in gauge_columns(given.table).items():
        given.table.note(kind, header)
        table = with_states(given.table, [header] * (kind == "state"))
        table = table.take(table.text(header) != "")
        if kind == "state":
            terms = located(survey, replace(given, table=table), Counting(net=True))[0]
        else:
            terms = at_nodes(survey, table)
        sensor = pd.factorize(terms.indices[terms.indptr[:-1]])[0]
        survey, time = timed(survey, table, sensor)
        values = readings_in(table, header, sensor=None if survey.timeline is None else sensor)
        found = replace(Readings.of(terms, values, table.places), time=time)
        if errors := table.find(roles.STATED_ERROR):
            found = replace(found, error=table.numbers(errors))
        survey = with_gauge(survey, kind, found[~np.isnan(values)])
    return survey


def with_states(table: Table, headers: list[str], rows: Mask | bool = True) -> Table:
    """With words such as `off` as numbers, in these columns and rows."""
    columns = dict(table.columns)
    for header in headers:
        words = cells(_STATES.get(cell.lower(), cell) for cell in table.text(header))
        columns[header] = np.where(rows, words, columns[header].astype(object))
    return replace(table, columns=columns)


def at_nodes(survey: Survey, table: Table) -> sparse.csr_array:
    names = table.names(table.require(roles.NODE))
    if ((nodes := node_indices(survey.network, names)) < 0).any():
        raise table.error(
            nodes.argmin(),
            f"the node '{names[nodes.argmin()]}' is not in {survey.origin}. Correct or remove "
            "the row.",
        )
    return selecting(nodes, survey.network.n)


def with_gauge(survey: Survey, kind: str, found: Readings) -> Survey:
    """A state may be of several links together."""
    if not found:
        return survey
    reading, where = found.terms.nonzero()
    found = replace(found[reading], terms=selecting(where, found.terms.shape[1]))
    found = survey.gauges[kind] + found if kind in survey.gauges else found
    return replace(survey, gauges={**survey.gauges, kind: found})
