"""Results with a row per link or per node."""

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from edgeflow_cli.formats.roles import LINK_ID
from edgeflow_cli.formats.text.headers import header_key
from edgeflow_cli.formats.writers.gis import Geometry
from edgeflow_cli.jobs.reporting.result import Result
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.links import Attribute
from edgeflow_cli.model.survey import Survey
from edgeflow_cli.model.turns import TurnFlows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWS, _WORTH = 20, 0.1  # the most to list, and the least of a node's mean demand


def link_table(survey: Survey, results: Mapping[str, Any]) -> pd.DataFrame:
    """Source, target, the results, then the input's other columns, renamed if a name is taken."""
    source, target = survey.network.ends()
    columns = {"source": source, "target": target, **results}
    taken = set(map(header_key, columns))
    for header, attribute in survey.links.attributes.items():
        while header_key(header) in taken or header in columns:
            header = f"input_{header}"
        columns[header] = attribute.values
    return as_frame(columns)


def node_table(survey: Survey, results: Mapping[str, Any]) -> pd.DataFrame:
    return as_frame({"node": np.fromiter(survey.network.names, dtype=object), **results})


def node_balances(survey: Survey, evidence: Evidence, flow: Floats) -> pd.DataFrame:
    """A node at which flow may enter or leave freely has no imbalance."""
    network = survey.network
    outflow, stated = network.divergence(flow), evidence.known_outflow(network.n)
    free = evidence.free(network)
    columns = {
        "net_outflow": outflow,
        "stated": np.where(evidence.stated(network.n), stated, np.nan),
        "imbalance": np.where(free, np.nan, outflow - stated),
    }
    if evidence.model.pressure is not None:  # what the readings need, beyond the model's demand
        extra = evidence.model.outflow(network.n) - outflow
        columns["extra_draw"] = np.where(np.asarray(evidence.model.held), np.nan, extra)
    return node_table(survey, columns)


def extra_draws(survey: Survey, nodes: pd.DataFrame) -> dict[str, Any]:
    """For a summary: the few nodes that draw most beyond the model, if that is worth a look."""
    if "extra_draw" not in nodes:
        return {}
    most = nodes.nlargest(_DRAWS, "extra_draw")[["node", "extra_draw"]]
    least = max(most["extra_draw"].max() / 4, _WORTH * np.mean(np.asarray(survey.nodes.demand)))
    return {"extra_draws": most[most["extra_draw"] > least].to_dict("records")}


def turn_table(survey: Survey, turns: TurnFlows) -> pd.DataFrame:
    """Junction by junction. Where links are parallel, their ids follow."""
    turns = turns[np.lexsort([turns.leaving, turns.arriving, survey.network.head[turns.arriving]])]
    source, target = survey.network.ends()
    ends = {
        "source": source[turns.arriving],
        "via": target[turns.arriving],
        "target": target[turns.leaving],
    }
    table = as_frame(ends | {k: getattr(turns, k) for k in ("flow", "measured", "lower", "upper")})
    if (ids := survey.links.id) is not None and table.duplicated(list(ends)).any():
        table = table.assign(from_link=ids[turns.arriving], to_link=ids[turns.leaving])
    return table


def link_result(
    survey: Survey,
    table: pd.DataFrame,
    summary: dict[str, Any],
    draw: Callable[[], "Figure"],
    **tables: pd.DataFrame,
) -> Result:
    """The index of `table` holds the numbers of its links."""
    summary = {"nodes": survey.network.n, "edges": survey.network.m} | summary
    if survey.unit and not summary.get("fitted", {}).get("caution"):  # which doubts the unit
        summary["unit"] = survey.unit
    geometry, rows = None, table.index.to_numpy()
    if (lines := survey.lines) is not None:
        attributes = survey.links.attributes.values()
        carried = zip(
            table.columns[len(table.columns) - len(attributes) :], attributes, strict=True
        )
        numbers = {
            name: found[rows]
            for name, each in carried
            if (found := _quantities(name, each)) is not None
        }
        geometry = Geometry(lines.take(rows), survey.crs, numbers, survey.gis)
    return Result(table, summary, draw, geometry, tables)


def _quantities(header: str, attribute: Attribute) -> Floats | None:
    """Its numbers, unless they are ids or codes such as 007."""
    if attribute.numbers is None or attribute.values.dtype != object or LINK_ID.matches([header]):
        return None
    coded = any(
        isinstance(value, str) and re.match(r"0[0-9]|[0-9]{16}", value)
        for value in attribute.values
    )
    return None if coded or np.isnan(attribute.numbers).all() else attribute.numbers


def as_frame(columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    # Naming the type stops pandas from scanning and converting the text.
    series = {
        k: pd.Series(v, dtype=v.dtype, copy=not v.flags.writeable) for k, v in columns.items()
    }
    return pd.DataFrame(series, copy=False)
