"""Daily traffic counts in the Roanoke Valley."""

from pathlib import Path

import numpy as np
import pandas as pd

from edgeflow_cli.formats.joins.links import survey_links
from edgeflow_cli.formats.joins.nodes import with_nodes
from edgeflow_cli.formats.projection import LONGITUDE_LATITUDE
from edgeflow_cli.formats.readers.in_memory import as_table
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.model.survey import Survey

_KEPT = ["link_id", "from_node_id", "to_node_id", "length", "facility_type", "free_speed", "lanes"]


def roanoke(links: Path, volumes: Path, nodes: Path) -> Survey:
    """The agency's own model is left out: it was probably fitted to these counts."""
    table = pd.read_csv(links, usecols=_KEPT)[_KEPT]
    counts = pd.read_csv(volumes).groupby("link_id")["AAWDT"].max()  # some ids repeat
    table["flow"] = table["link_id"].map(counts.replace(0, np.nan))  # 0 means not counted
    survey = survey_links(LinkTable(as_table(table, links.name)))
    return with_nodes(survey, as_table(pd.read_csv(nodes), nodes.name), LONGITUDE_LATITUDE)
