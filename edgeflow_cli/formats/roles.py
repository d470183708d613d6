"""What every network reader returns."""

from dataclasses import dataclass

from edgeflow_cli.formats.text.table import Role, Table

SOURCE = Role(
    "source",
    (
        "source",
        "from fromnode fromnodeid fromid frombus fbus initnode tail tailnode sourcenode sourceid "
        "startnode anode node1 src",
    ),
    "--source-column",
    vague="origin start upstream u a bus0",
)
TARGET = Role(
    "target",
    (
        "target",
        "to tonode tonodeid toid tobus tbus termnode head headnode targetnode targetid "
        "endnode bnode node2 dst",
    ),
    "--target-column",
    vague="destination dest end downstream v b bus1",
)
FLOW = Role(
    "flow",
    ("flow", "flows volume vol count counts obsvolume aadt flowrate discharge reading"),
    "--flow-column",
)
LINK_ID = Role("link id", ("linkid", "edgeid pipeid", "link pipe", "id"))
NODE = Role("node", ("node nodeid", "id bus busi junction", "name"))
X = Role("x", ("x xcoord", "lon lng long longitude easting"))
Y = Role("y", ("y ycoord", "lat latitude northing"))
INJECTION = Role("injection", ("injection netoutflow",))
SUPPLY = Role("supply", ("supply",))
DEMAND = Role("demand", ("demand",))
ZONE = Role("zone", ("zoneid",))


@dataclass(frozen=True)
class LinkTable:
    """One row per edge, and whatever else the format says about nodes."""

    table: Table
    nodes: Table | None = None  # node, x, y
    terminals: frozenset[str] = frozenset()  # zones, reservoirs, generators and loads
