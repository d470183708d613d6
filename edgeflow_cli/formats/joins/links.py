"""A table of links, as a survey."""

from dataclasses import replace

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import limits, roles
from edgeflow_cli.formats.joins.values import readings_in
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.names import number_nodes, warn_of_twins
from edgeflow_cli.formats.text.table import Table, cell_text
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.links import Links
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.nodes import Nodes
from edgeflow_cli.model.readings import Readings
from edgeflow_cli.model.support import SUPPORTS
from edgeflow_cli.model.survey import Survey

_OUR_COLUMNS = "measured", "lower", "upper", "suspect"
_ROWS_TO_DOUBT_ZEROS = 20
_IGNORED = "flows with measured = false are estimates, so they are ignored."


def survey_links(given: LinkTable, nonnegative: bool = False) -> Survey:
    table = given.table
    if not len(table):
        raise InputError(f"{table.origin}: there are no rows under the header. Add the links.")
    limits.enforce(table.origin, len(table), limits.EDGES, "edges")
    source, target = roles.ends_of(table)
    flow = table.find(roles.FLOW)
    if len({source, target, flow}) < 3:
        raise InputError(f"{table.origin}: one column is chosen twice. {table.listing}")
    network = number_nodes(table.names(source), table.names(target))
    warn_of_twins(table.origin, network.names)
    terminal = None
    if given.terminals:
        terminal = pd.Series(network.names, dtype=object).isin(given.terminals).to_numpy()
    if table.typed:
        network = _with_own_names(network, table.columns[source], table.columns[target])
    others = [header for header in table.columns if header not in (source, target, flow)]
    ids = roles.LINK_ID.matches(others)
    table.note("link_id", *ids[: len(ids) == 1])
    table.note("geometry", *roles.GEOMETRY.matches(others))
    links = Links(
        table.places,
        id=table.text(ids[0]) if len(ids) == 1 else None,
        attributes={header: table.attribute(header) for header in others},
        shapes=given.shapes,
        bounds=given.bounds,
    )
    values = readings_in(table, flow, nonnegative) if flow else np.full(len(table), np.nan)
    if flow and given.gis:
        values = _without_placeholders(table, flow, values)
    elif flow and nonnegative:
        warn_of_zeros(table, flow, values)
    readings = Readings.of_links(values, links.place)
    return Survey(
        table.origin, network, links, readings, Nodes(terminal=terminal), given.crs, given.gis
    )


def warn_of_zeros(table: Table, header: str, values: Floats) -> None:
    if len(values) >= _ROWS_TO_DOUBT_ZEROS and _mostly_zero(values):
        warn(
            f"{table.origin}: '{header}' is 0 in {np.mean(values == 0):.0%} of the rows and never "
            "blank, and each 0 is read as an empty road. If it means not counted, blank it."
        )


def _mostly_zero(values: Floats) -> bool:
    return not np.isnan(values).any() and bool(np.mean(values == 0) > 0.5)


def _without_placeholders(table: Table, header: str, values: Floats) -> Floats:
    """Shapefiles have no blank for a number, so a GIS layer often has 0 for "not counted"."""
    if not _mostly_zero(values):
        return values
    warn(
        f"{table.origin}: '{header}' is 0 on {np.mean(values == 0):.0%} of the links and never "
        "blank, so 0 is read as not counted. List any real zeros in --counts."
    )
    return np.where(values == 0, np.nan, values)


def estimates_in(table: Table) -> Mask:
    """In `infer`'s own output, the rows that it inferred."""
    if not roles.from_infer(table.columns):
        return np.zeros(len(table), dtype=bool)
    table.note("result", *_OUR_COLUMNS, "support", "repaired")
    code, flags = pd.factorize(table.columns["measured"], use_na_sentinel=False)
    inferred = np.array([cell_text(flag).lower() == "false" for flag in flags], dtype=bool)[code]
    if inferred.any():
        warn(f"{table.origin}: {_IGNORED}")
    return inferred


def without_estimates(survey: Survey) -> Survey:
    """If this is `infer`'s own output, forget what it inferred: those are no readings."""
    attributes = survey.links.attributes
    if not roles.from_infer(attributes):
        return survey
    flags = [cell_text(value).lower() for value in attributes["measured"].values]
    if set(flags) - {"true", "false"}:
        return survey
    measured = (np.array(flags) == "true")[survey.readings.link]
    if not measured.all():
        warn(f"{survey.origin}: {_IGNORED}")
    ours = list(_OUR_COLUMNS)
    if "support" in attributes and set(attributes["support"].values) <= set(SUPPORTS):
        ours += ["support", "reconciled"]
    others = {name: column for name, column in attributes.items() if name not in ours}
    return replace(survey, readings=survey.readings[measured]).with_links(attributes=others)


def _with_own_names(network: Network, sources: np.ndarray, targets: np.ndarray) -> Network:
    """Nodes are told apart as text, but the caller gets their own objects back."""
    names = np.empty(network.n, dtype=object)
    names[network.head], names[network.tail] = targets.astype(object), sources.astype(object)
    return Network(names, network.tail, network.head)  # type: ignore[arg-type]
