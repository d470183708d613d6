"""The datasets with times: England's motorways, and interchange between US power grids."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from edgeflow_cli.formats.joins.counts import Counting, with_counts
from edgeflow_cli.formats.joins.links import survey_links
from edgeflow_cli.formats.joins.nodes import with_injections, with_nodes, with_read_injections
from edgeflow_cli.formats.projection import LONGITUDE_LATITUDE
from edgeflow_cli.formats.readers.in_memory import as_table
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.model.survey import Survey

_LINK_COLUMNS = ["link_id", "source", "target", "length_m", "free_flow_hours", "capacity"]


def england(edges: Path, nodes: Path, flows: Path) -> Survey:
    """The times are labels: every day's morning, then every midday, then every afternoon."""
    rows = [
        (edge.removeprefix("Edge_"), f"day{int(day.removeprefix('DataDay_')):03}-{period}", flow)
        for period, by_edge in json.loads(flows.read_bytes()).items()
        for edge, by_day in by_edge.items()
        for day, flow in by_day.items()
    ]
    return _survey(
        pd.read_csv(edges, sep=";", header=0, names=_LINK_COLUMNS),
        pd.read_csv(nodes, sep=";", header=0, names=["node", "x", "y"]),
        pd.DataFrame(rows, columns=["link_id", "time", "flow"]),
        flows.name,
    )


def us_interchange(first: Path, second: Path, places: Path) -> Survey:
    """Of a tie's two reports the earlier name's is preferred. Injections are reported totals."""
    wide = pd.concat([pd.read_csv(path, index_col="period") for path in (first, second)])
    cells = wide.rename_axis("time").melt(ignore_index=False).dropna().reset_index()
    ties = cells.join(cells["variable"].str.extract(r"^E_(?P<source>\w+)-(?P<target>\w+)_ID$"))
    ties = ties.dropna().sort_values("source", kind="stable")
    turned = ties["source"] > ties["target"]
    ties["flow"] = ties["value"].mask(turned, -ties["value"])
    ties[["source", "target"]] = np.sort(ties[["source", "target"]].to_numpy(), axis=1)
    ties = ties.drop_duplicates(["source", "target", "time"])
    ties["link_id"] = ties["source"] + "-" + ties["target"]
    links = ties[["link_id", "source", "target"]].drop_duplicates().sort_values("link_id")
    positions = [(node, *point) for node, point in json.loads(places.read_bytes()).items()]
    nodes = pd.DataFrame(positions, columns=["node", "x", "y"])
    survey = _survey(links, nodes, ties[["link_id", "time", "flow"]], first.name)
    totals = cells.assign(node=cells["variable"].str.extract(r"^E_(\w+)_TI$")[0])
    totals = totals[totals["node"].isin(survey.network.names)].rename(
        columns={"value": "injection"}
    )
    table = as_table(totals[["node", "time", "injection"]], first.name)
    return with_read_injections(with_injections(survey, table, None))


def _survey(links: pd.DataFrame, nodes: pd.DataFrame, counts: pd.DataFrame, origin: str) -> Survey:
    survey = survey_links(LinkTable(as_table(links, origin)))
    survey = with_nodes(survey, as_table(nodes, origin), LONGITUDE_LATITUDE)
    return with_counts(survey, LinkTable(as_table(counts, origin)), Counting())
