"""Lines in, points onto them, and results out again."""

import json
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from shapely import LineString, MultiLineString, Point
from support import printed, write

import edgeflow_cli as ef
from edgeflow_cli.jobs.surveying.inputs import Inputs

quiet = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")
ORIGIN, GRID = np.array([430_000, 433_000]), "EPSG:27700"  # Leeds


def layer(*lines, **columns):
    return gpd.GeoDataFrame(
        columns, geometry=[LineString(ORIGIN + line) for line in lines], crs=GRID
    )


def tee():
    return layer(
        [(0, 0), (300, 0)],
        [(100, 0.005), (100, 80)],
        flow=[30, 10],
        length=[300, 80],
        name=["main", "=1+1"],
    )


@pytest.mark.parametrize(
    "name", ["a.gpkg", "a.shp", "a.geojson", "feet.gpkg", "degrees.gpkg", "a.csv"]
)
def test_every_format_gives_the_same_network_and_goes_back_out(name, edgeflow):
    lines = tee().to_crs(
        {"feet": "+proj=tmerc +lat_0=53 +lon_0=-1 +units=ft", "degrees": 4326}.get(
            name.split(".")[0], GRID
        )
    )
    lines.to_csv(name, index=False) if name == "a.csv" else lines.to_file(name)
    edgeflow("infer", name, "--crs", GRID, "--out", "out")
    table = pd.read_csv("out/infer.csv")
    assert table["measured"].tolist() == [True, True, False]
    assert table["flow"].tolist() == pytest.approx([30, 10, 40], abs=0.1)
    assert table["length"].tolist() == pytest.approx([200, 80, 100], abs=0.1)
    assert table["target"][2] == table["source"][0] == table["source"][1]
    back = gpd.read_file("out/infer.gpkg")
    assert (back.crs, back["name"][1], back["flow"].dtype) == (lines.crs, "=1+1", float)
    assert back.to_crs(GRID).length.tolist() == pytest.approx([200, 80, 100], abs=0.02)
    point = json.loads(Path("out/infer.geojson").read_text())["features"][2]["geometry"][
        "coordinates"
    ][0]
    assert point == pytest.approx([-1.546, 53.792], abs=1e-3)


def test_crossings_and_bridges_are_not_joined_and_near_misses_are_told():
    lines = layer(
        [(0, 0), (100, 0)],
        [(20, -50), (20, 50)],  # crosses
        [(50, -50), (50, 0)],  # meets the next beneath the bridge
        [(50, 0), (50, 50)],
        [(80, 2), (80, 50)],
        bridge=["yes", None, None, None, "yes"],
    )
    with pytest.warns(
        ef.EdgeflowWarning, match=r"4 separate parts.*1 near miss.* 2 m at \(430080, 433002\)"
    ):
        assert ef.load(lines).network.m == 5
    with pytest.warns(ef.EdgeflowWarning, match="3 separate parts"):
        assert Inputs(lines, snap=2.5).load().network.m == 6


def test_layers_parts_and_blanks():
    tee().to_file("a.gpkg", layer="roads")
    gpd.GeoDataFrame(geometry=[Point(ORIGIN)], crs=GRID).to_file("a.gpkg", layer="signs")
    assert ef.load("a.gpkg").network.m == 3
    tee()[:1].to_file("a.gpkg", layer="rail")
    with pytest.raises(ef.InputError, match=r"roads, rail.*`layer`"):
        ef.load("a.gpkg")
    assert Inputs("a.gpkg", layer="Rail").load().network.m == 1
    parts = gpd.GeoDataFrame(
        {"flow": [5]}, geometry=[MultiLineString([[(0, 0), (9, 0)], [(9, 0), (9, 20)]])]
    )
    assert np.isnan(ef.load(parts).flow).tolist() == [False, True]
    with pytest.raises(ef.InputError, match="row 1: has no geometry"):
        ef.load(gpd.GeoDataFrame(geometry=[LineString([(0, 0), (9, 0)]), None]))


def test_a_shape_drawn_backwards_is_turned():
    lines = layer(
        [(0, 0), (9, 0)],
        [(20, 0), (15, 3), (9, 0)],
        [(20, 0), (30, 0)],
        u=[1, 2, 3],
        v=[2, 3, 4],
        flow=1,
    )
    drawn = ef.infer(lines.set_index(["u", "v"])).to_geodataframe()
    assert (np.array(drawn.geometry.iloc[1].coords) - ORIGIN).tolist() == [[9, 0], [15, 3], [20, 0]]


def test_osmnx_graphs_and_their_graphml_agree():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(1, {"x": 8.0, "y": 47.0}), (2, {"x": 8.01, "y": 47.0})])
    graph.add_edge(
        1, 2, lanes="['2', '3']", oneway=False, geometry="LINESTRING (8 47, 8.005 47.001, 8.01 47)"
    )
    graph.add_edge(1, 2, lanes="1", oneway=True)
    graph.add_edge(2, 1, lanes="2", oneway=False)
    nx.write_graphml(graph, "a.graphml")
    counts = pd.DataFrame({"u": [1], "v": [2], "key": [1], "count": [7]})
    for given in graph, "a.graphml":
        found = ef.infer(given, counts=counts, nonnegative=True).to_geodataframe()
        assert found["measured"].tolist() == [False, True, False]
        assert ([len(line.coords) for line in found.geometry], found.crs) == (
            [3, 2, 2],
            "EPSG:4326",
        )


def matched(roads, points, **how):
    result = ef.infer(roads, counts=points, method="zerofill", **how)
    return result.counts, result.table["flow"].tolist()


def test_points_go_by_distance_and_bearing_and_are_never_guessed():
    east, north = [(0, 0), (200, 0)], [(100, -100), (100, 100)]
    roads = layer(east, east[::-1], north, u=[*"abc"], v=[*"bad"])
    points = pd.DataFrame(
        [
            (50, 3, 85, 1),
            (150, -4, 275, 2),
            (101, 1, 5, 3),
            (50, 60, 90, 4),
            (20, 0, 0, 5),
            (30, 1, None, 6),
        ],
        columns=["x", "y", "bearing", "count"],
    )
    points[["x", "y"]] += ORIGIN
    degrees = gpd.GeoSeries.from_xy(points["x"], points["y"], crs=GRID).to_crs(4326)
    for given, how in [
        (points, {}),
        (points.drop(columns=["x", "y"]).assign(lon=degrees.x, lat=degrees.y), {}),
        (gpd.GeoDataFrame(points[["bearing", "count"]], geometry=degrees.to_crs(3857)), {}),
        (points.assign(x=degrees.to_crs(32630).x, y=degrees.to_crs(32630).y), {"crs": 32630}),
    ]:
        with pytest.warns(ef.EdgeflowWarning, match="row 3: this count is left out.*3 of 6"):
            counts, flows = matched(roads, given, nonnegative=True, **how)
        assert flows == [1, 2, 3]
        assert counts["distance"][:4].tolist() == pytest.approx([3, 4, 1, 50], rel=0.01)
        assert [reason[:7] for reason in counts["reason"]] == [
            "",
            "",
            "",
            "too far",
            "no link",
            "ambiguo",
        ]


def test_a_signed_count_takes_its_sign_from_its_direction():
    point = pd.DataFrame(
        {"x": [ORIGIN[0] + 5], "y": [ORIGIN[1]], "direction": ["Westbound"], "flow": [4]}
    )
    assert matched(layer([(0, 0), (20, 0)]), point)[1] == [-4]


@pytest.mark.parametrize("north", [5, -24])  # between them, or out of reach of the second
def test_a_total_on_a_divided_road_covers_both_carriageways(north):
    roads = layer([(0, 0), (200, 0)], [(200, 15), (0, 15)], u=[*"ac"], v=[*"bd"], oneway=True)
    point = pd.DataFrame({"x": [ORIGIN[0] + 50], "y": [ORIGIN[1] + north], "aadt": [900]})
    assert matched(roads, point, two_way=True)[1] == [450, 450]


def test_sumo_lanes_footways_and_offsets():
    net = write(
        "a.net.xml",
        """<net><location netOffset="-400000,-5800000" projParameter="+proj=utm +zone=33"/>
        <edge id=":j" function="internal"><lane id=":j_0"/></edge>
        <edge id="in" from="a" to="j">
            <lane speed="9" shape="0,0 50,0"/><lane speed="9" shape="0,3 50,3"/></edge>
        <edge id="on" from="j" to="b"><lane speed="9" shape="50,0 99,0"/></edge>
        <edge id="path" from="j" to="c">
            <lane allow="pedestrian" shape="50,0 50,50"/></edge></net>""",
    )
    counts = write(
        "c.xml",
        '<meandata><interval><edge id="in">'
        '<lane entered="5"/><lane entered="7"/></edge></interval></meandata>',
    )
    with pytest.warns(ef.EdgeflowWarning, match="1 edge with no lane for motor"):
        found = ef.infer(net, counts=counts).to_geodataframe()
    assert found["flow"].tolist() == pytest.approx([12, 12, 0], abs=0.05)
    assert found.geometry[1].coords[0] == (400_050, 5_800_000)


@pytest.mark.parametrize(
    ("command", "links", "measured"),
    [
        ("gis/roanoke_links.shp --nonnegative", 8863, 504),
        ("gis/wildau.net.xml --counts gis/wildau_edgedata.xml", 1426, 18),
        ("gis/bologna.net.xml --counts field/bologna/count_points.csv --combine sum", 267, 55),
    ],
)
def test_real_files_go_to_a_map_in_one_command(command, links, measured, edgeflow, shared):
    edgeflow(
        "infer",
        *(shared / word if "/" in word else word for word in command.split()),
        "--out",
        "out",
    )
    table = pd.read_csv("out/infer.csv")
    assert len(table) == links
    assert table["measured"].sum() >= measured
    features = json.loads(Path("out/infer.geojson").read_text())["features"]
    assert np.abs(features[0]["geometry"]["coordinates"]).max() < 90


@quiet
def test_roanokes_counts_as_noisy_points(shared):
    roads, rng = gpd.read_file(shared / "gis/roanoke_links.shp"), np.random.default_rng(0)
    lines = Inputs(roads, nonnegative=True).load().lines.lines()
    counted = gpd.GeoSeries(
        [LineString(lines[row]) for row in np.flatnonzero(roads["AAWDT"])], crs=4326
    ).to_crs(32617)
    at = counted.length.to_numpy() * rng.uniform(0.2, 0.8, len(counted))
    here, ahead = (counted.interpolate(at + step).get_coordinates().to_numpy() for step in (0, 0.5))
    points = pd.DataFrame(here + rng.normal(0, 4, here.shape), columns=["x", "y"])
    points = points.assign(
        bearing=np.degrees(np.arctan2(*(ahead - here).T)) + rng.normal(0, 8, len(here)), flow=1
    )
    found, _ = matched(
        roads.drop(columns="AAWDT").set_crs(4326), points, nonnegative=True, crs=32617
    )
    right = (
        found[["source", "target"]].to_numpy()
        == roads.loc[roads["AAWDT"] > 0, ["A", "B"]].to_numpy()
    )
    assert right.all(axis=1).mean() >= 0.97


@quiet
def test_ky4s_bare_lines_give_back_its_nodes(shared):
    pipes = gpd.read_file(shared / "gis/ky4_pipes.geojson")
    named, bare = ef.load(pipes).network, ef.load(pipes[["geometry"]]).network
    pairs = pd.DataFrame(
        {
            "named": [*named.tail, *named.head],
            "bare": [*bare.tail[: named.m], *bare.head[: named.m]],
        }
    )
    assert bare.m == named.m
    assert (pairs.groupby("named")["bare"].nunique() == 1).all()
    assert named.n - bare.n <= 4


def test_rivers_and_their_sites(edgeflow, shared):
    edges, sites = (shared / f"gis/middlefork_{name}.gpkg" for name in ("edges", "sites"))
    flags = "--flow-column", "FlowCMS", "--prior", "h2oAreaKm2", "--combine", "mean", "--out", "-"
    assert printed(edgeflow("infer", edges, "--counts", sites, *flags))["measured"].sum() > 20
