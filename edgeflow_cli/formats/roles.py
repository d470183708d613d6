"""What columns are for, and the headers that usually mean it."""

import re
from collections.abc import Iterable

import pandas as pd

from edgeflow_cli.formats.text.headers import Role, header_key
from edgeflow_cli.formats.text.table import Cells, Table, cells
from edgeflow_cli.model.arrays import constant

SOURCE = Role(
    "source",
    (
        "source",
        "from fromnode fromnodeid fromid frombus fbus initnode tail tailnode sourcenode sourceid "
        "startnode anode node1 src startnodename startnodeid fromnodename fnode",
    ),
    vague="origin start upstream u a bus0",
)
TARGET = Role(
    "target",
    (
        "target",
        "to tonode tonodeid toid tobus tbus termnode head headnode targetnode targetid "
        "endnode bnode node2 dst endnodename endnodeid tonodename tnode",
    ),
    vague="destination dest end downstream v b bus1",
)
ENDS = SOURCE, TARGET
FLOW = Role(
    "flow",
    (
        "flow",
        "flows volume vol count counts obsvolume aadt aawdt adt allmotorvehicles flowrate "
        "discharge reading",
    ),
)
LINK_ID = Role("link id", ("linkid", "edgeid pipeid", "link pipe", "id"))
NODE = Role("node", ("node nodeid", "id bus busi junction osmid", "name"))
X = Role("x", ("x xcoord", "lon lng long longitude easting"))
Y = Role("y", ("y ycoord", "lat latitude northing"))
INJECTION = Role("injection", ("injection netoutflow",))
SUPPLY = Role("supply", ("supply",))
DEMAND = Role("demand", ("demand",))
LONGITUDE = Role("longitude", ("lon lng long longitude",))
LATITUDE = Role("latitude", ("lat latitude",))
BEARING = Role("bearing", ("bearing heading azimuth",))
COUNT_DIRECTION = Role(
    "direction", ("direction directionoftravel dir idir traveldir traveldirection",)
)
# The Traffic Monitoring Guide's codes, in a column of this name. 9 and 0 are both ways together.
CODED_DIRECTION = Role("coded direction", ("traveldir traveldirection",))
COMPASS = dict(zip(["n", "ne", "e", "se", "s", "sw", "w", "nw"], range(0, 360, 45), strict=True))
BOTH_WAYS = "both", "c", "combined", "twoway", "total", "bidirectional"
TURN = (
    Role("from link", ("fromlink fromlinkid fromedge iblinkid inlink",)),
    Role("to link", ("tolink tolinkid toedge oblinkid outlink",)),
)
VIA = Role("via", ("via vianode vianodeid",))
JUNCTION = Role(
    "junction",
    ("node nodeid", "junction intersection intid intersectionid junctionid", "site id name"),
)
# Of a `compass_word`: NBL, NB Left, Northbound_LT and the like.
MOVEMENT = "(?P<way>[nsew]{1,2})(b|bound)?(?P<turn>lt?|left|t|th|thru|through|rt?|right|ut?|uturn)"
# Headers that can only be movements. `ST` or `EL` alone might be something else.
MOVEMENTS = Role(
    "movements",
    (),
    like="^(((north|south|east|west)bound|[nsew]b)(lt?|left|t|thru|through|rt?|right)"
    "|[ns]([ew]b|w)t)$",
)
SENSOR = Role("sensor", ("sensor sensorid tag tagname screenline",))
GAUGES = {kind: Role(kind, (kind,)) for kind in ("pressure", "level", "state")}
MEASURES = Role("measures", ("measures",))
SCALE = Role("scale", ("scale",))
ERROR = Role("error", ("error",))
STATED_ERROR = Role("error", ())  # beside a reading, no header means one unless the user says so
VALUE = Role("flow", ("value",))  # in a file of readings that has no other
REGISTER = Role("register", ("register totaliser totalizer runningtotal cumulative",))
LANE = Role("lane", ("lane laneid laneno lanenumber lanenum travellane",))
QUALITY = Role(
    "quality",
    (),
    like="qual|^(qa|qc|qaqc)|flag|status|valid|^(is)?(good|bad|error)$|approv"
    "|question|substitut|imputed|estimated|^(pct|percent)?observed$",
)
IGNORED = Role("ignore", ())
KEY = Role("key", ("key",))
TIME = Role("time", ("time", "timestamp datetime", "date", "period", "hour"))
DAY = Role("date", ("date countdate",))
TIMELIKE = Role(
    "time", (), like="date|time|period|interval|hour|^(mtu|(year|yr)(record)?|column1|)$"
)
DIRECTED = Role("directed", ("directed",))
ONE_WAY = Role("one-way", ("oneway",))
LINK_DIRECTION = Role("direction", ("dirflag direction dir",))
LEVEL = Role("grade", ("bridge tunnel layer",))
Z_LEVELS = Role("grade at the start", ("fzlev felev",)), Role("grade at the end", ("tzlev telev",))
CENTROID = Role("centroid", ("iscentroid", "nodetype"))
ZONE = Role("zone", ("zoneid",))
REACTANCE = Role("reactance", ("reactance",))
CONDUCTANCE = Role("conductance", ("conductance",))
LENGTH = Role(
    "length", ("length", "lengthm lengthkm lengthft lengthmi miles distance shapelength shapeleng")
)
FREE_FLOW_TIME = Role(
    "free-flow time", ("freeflowtime freeflowhours freeflowminutes fftt fftime vdffftt1",)
)
SPEED = Role(
    "speed",
    (
        "freespeed freeflowspeed ffspeed",
        "speedlimit speedkph postedspeed postspd",
        "maxspeed",
        "speed",
    ),
)
LANES = Role("lanes", ("lanes numlanes nlanes lanecount",))
CAPACITY = Role("capacity", ("capacity",))
ROAD_CLASS = Role(
    "road class",
    (
        "facilitytype factype linktype roadtype roadclass functionalclass fclass",
        "class highway road type priority",
    ),
)
GEOMETRY = Role("geometry", ("geometry wkt geom thegeom geometrywkt",))
OTHER_ID = Role("id", ("osmid key fid objectid gid",))
FROM_FLOW = Role(
    "computed from flow",
    ("cost voc vc vcratio volumeovercapacity congestedtime congestedspeed delay vmt vht",),
)


def from_infer(headers: Iterable[str]) -> bool:
    """Whether these are the columns of `infer`'s own output."""
    return {"measured", "lower", "upper"} <= set(headers)


def named() -> list[Role]:
    """Those that --column can name."""
    places = *ENDS, LINK_ID, KEY, NODE, X, Y, GEOMETRY, BEARING, COUNT_DIRECTION, VIA, *TURN, SENSOR
    values = FLOW, *GAUGES.values(), INJECTION, SUPPLY, DEMAND, MEASURES, SCALE, ERROR, TIME
    links = ONE_WAY, LENGTH, SPEED, LANES, CAPACITY, ROAD_CLASS, FREE_FLOW_TIME
    return [
        *places,
        *values,
        REGISTER,
        LANE,
        QUALITY,
        *links,
        REACTANCE,
        CONDUCTANCE,
        ZONE,
        IGNORED,
    ]


def compass_word(cell: str) -> str:
    """
    >>> [compass_word(cell) for cell in ("North-East", "SB", "Westbound", "Two way")]
    ['ne', 's', 'w', 'twoway']
    """
    word = re.sub("(north|south|east|west)", lambda point: point[0][0], header_key(cell))
    return re.sub("^([nsew]{1,2})(b|bound)$", r"\1", word)


def count_directions(table: Table) -> Cells:
    """Each row's direction as a `compass_word`; blank where there is none."""
    if not (header := next(iter(COUNT_DIRECTION.matches(table.columns)), None)):
        return constant("", len(table))
    codes, written = pd.factorize(table.text(header))
    coded = dict(zip("1234567890", [*COMPASS, "both", "both"], strict=True))
    coded = coded if CODED_DIRECTION.matches([header]) else {}
    return cells(coded.get(word) or compass_word(word) for word in written)[codes]


def ends_of(table: Table) -> tuple[str, str]:
    """Beside `from` and `to`, a lone `source` or `target` column means something else."""
    lone = [header for header in table.columns if header_key(header) in ("source", "target")]
    rest = table.without(lone)
    if len(lone) == 1 and all(role.matches(rest.columns) for role in ENDS):
        table = rest
    return table.require(SOURCE), table.require(TARGET)
