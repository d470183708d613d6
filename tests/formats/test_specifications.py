"""What each format's own documents allow."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas
import pandas as pd
import pytest
import shapely
from support import CASES, printed, write

import edgeflow_cli as ef
from edgeflow_cli.jobs.surveying.inputs import Inputs

quiet = pytest.mark.filterwarnings("ignore")
FORK = [[(0, 0), (100, 0)], [(100, 0), (200, 50)], [(100, 0), (200, -50)]]
COUNTS = pd.DataFrame({"link_id": [101, 205], "flow": [500, 300]})


def layer(lines=FORK, origin=(530_000, 180_000), crs=27700):
    lines = [
        shapely.LineString([(x + origin[0], y + origin[1]) for x, y in line]) for line in lines
    ]
    return geopandas.GeoDataFrame({"link_id": [101, 205, 309]}, geometry=lines, crs=crs)


def splits(path, counts=COUNTS, **how):
    return ef.infer(path, counts=counts, **how).table["flow"].tolist() == pytest.approx(
        [500, 300, 200], abs=1
    )


@pytest.mark.parametrize(
    ("name", "command", "flows", "said"),
    [
        ("sumo-departed", "n.net.xml --counts d.xml", [500, 300, 200], ""),
        ("sumo-hov-edge", "n.net.xml --counts c.csv", [500, 300, 200], ""),
        ("graphml-nodeid", "nodeid.graphml --nonnegative", [500, 500], ""),
        ("graphml-undirected-flow", "g.graphml", [5, 5], "forgets directions"),
        (
            "nodes-ignore-crs",
            "n.geojson --counts c.csv --nodes nodes.csv --crs 27700",
            [500, 300, 200],
            "",
        ),
        ("misspelt-node-silent", "links.csv --nodes nodes.csv", [120, 45, 75], "'Mil' is no node"),
    ],
)
def test_cases(name, command, flows, said, case):
    run = case(name, f"infer {command}")
    assert printed(run)["flow"].tolist() == pytest.approx(flows, abs=0.1)
    assert said in run.stderr if said else not run.stderr


def test_sumos_ids_and_times_stay_apart():
    folder = CASES / "sumo-id-time-collision"
    grid = Inputs(folder / "n.net.xml", folder / "d.xml").load().grid()
    assert (grid[1, 1], grid[6, 0]) == (31, 56)


def test_single_rates():
    found = ef.fair_rates(CASES / "fx-mid-rates/rates.csv", round_trip="USD,JPY,EUR")
    assert (found.table["bid"] == found.table["ask"]).all()
    assert "1.06666" in json.dumps(found.summary["arbitrage"])


@quiet
def test_graphml_keys_domains_and_directions():
    text = """<graphml><key id="k" attr.name="lanes"><default>2</default></key>
    <key id="f" for="node" attr.name="name"/><key id="f" for="edge" attr.name="flow"/>
    <graph edgedefault = 'undirected'><node id="a"><data key="f">x</data></node>
    <edge id="e0" source="a" target="b" directed="true"><data key="f">5</data></edge>
    <edge id="e1" source="b" target="c"/></graph></graphml>"""
    counts = pd.DataFrame({"link_id": ["e1"], "flow": [4]})
    table = ef.infer(
        write("g.graphml", text), counts=counts, nonnegative=True, method="zerofill"
    ).table
    assert (table["source"] + table["target"]).tolist() == ["ab", "bc", "cb"]
    assert (table["flow"].tolist(), set(table["lanes"])) == ([5, 4, 0], {"2"})
    with pytest.raises(ef.InputError, match="several graphs"):
        ef.infer(write("g.graphml", text.replace("</graph>", "</graph><graph/>")))


def test_a_primary_key_is_a_column():
    layer().to_file("n.gpkg", FID="link_id")
    assert splits("n.gpkg")
    layer().drop(columns="link_id").to_file("plain.gpkg")
    assert splits("plain.gpkg", COUNTS.assign(link_id=[1, 2]), column="link_id=fid")


def test_a_features_id_is_its_links():
    write("n.geojson", layer().set_index("link_id").to_crs(4326).to_json())
    assert splits("n.geojson")


@pytest.mark.parametrize("code", [0, -1])
def test_an_undefined_crs_gives_way(code):
    layer().to_file("n.gpkg")
    with closing(sqlite3.connect("n.gpkg")) as base, base:
        for table in "gpkg_contents", "gpkg_geometry_columns":
            base.execute(f"update {table} set srs_id = {code}")
    points = layer().interpolate(20)[:2].to_crs(4326)
    assert splits(
        "n.gpkg", pd.DataFrame({"lon": points.x, "lat": points.y, "flow": [500, 300]}), crs=27700
    )


def test_geoparquet_and_binary_geometry():
    layer().to_parquet("n.parquet")
    extended = shapely.to_wkb(
        shapely.set_srid(layer().geometry.values, 27700), True, include_srid=True
    )
    pd.DataFrame({"link_id": [101, 205, 309], "geom": extended}).to_csv("n.csv", index=False)
    for path in "n.parquet", "n.csv":
        assert splits(path)
        assert ef.infer(path, counts=COUNTS).to_geodataframe().crs == 27700


@pytest.mark.parametrize("folder", ["plain", "done!", "v1;2 ?#%20"])
@pytest.mark.parametrize("name", ["n.gpkg", "n.shp", "n.gdb"])
@quiet
def test_any_layer_at_any_path_loose_or_zipped(folder, name):
    Path("made").mkdir()
    layer().to_file(f"made/{name}")
    Path("made").rename(folder)
    assert splits(Path(folder, name))
    assert splits(shutil.make_archive(f"{folder} copy", "zip", ".", folder))


def test_one_of_several_zipped_layers_is_chosen():
    Path("both").mkdir()
    for name in "old", "new":
        layer().to_file(f"both/{name}.shp")
    for path in "both", shutil.make_archive("both", "zip", ".", "both"):
        with pytest.raises(ef.InputError, match="`layer`"):
            ef.infer(path, counts=COUNTS)
        assert splits(path, layer="new")


@quiet
@pytest.mark.parametrize("crs", [3460, 4326])
def test_the_antimeridian(crs):
    ends = geopandas.points_from_xy(
        [179.995, -179.995, -179.99, -179.99], [-16.8, -16.8, -16.79, -16.81]
    )
    lines = [shapely.LineString([ends[a], ends[b]]) for a, b in ((0, 1), (1, 2), (1, 3))]
    geopandas.GeoDataFrame(geometry=lines, crs=4326).to_crs(crs).to_file("n.gpkg")
    points = pd.DataFrame({"lon": [179.998, -179.9925, 179.9], "lat": [-16.8, -16.795, -16.8]})
    assert splits("n.gpkg", points.assign(flow=[500, 300, 9000]))
    ef.infer("n.gpkg", counts=points.assign(flow=1)).save("out")
    cut = json.loads(Path("out/infer.geojson").read_text())["features"][0]["geometry"][
        "coordinates"
    ]
    assert [point[0] for line in cut for point in line] == pytest.approx(
        [179.995, 180, -180, -179.995]
    )
    assert ef.infer("out/infer.geojson").summary["nodes"] == 4


def test_nodes_far_from_their_lines_turn_nothing():
    links = layer().assign(source=[*"abb"], target=[*"bcd"]).to_crs(4326)
    nodes = pd.DataFrame(
        {"node": [*"abcd"], "x": [530_000, 530_100, 530_200, 530_200], "y": 180_000}
    )
    with pytest.warns(ef.EdgeflowWarning, match="far from their lines"):
        drawn = ef.infer(links, counts=COUNTS, nodes=nodes).to_geodataframe()
    assert drawn.geometry.geom_equals_exact(links.geometry, 1e-9).all()


@pytest.mark.parametrize(
    ("files", "name"),
    [
        ({"counts": "link_id,flow\n101,5\n999,\n"}, "999"),
        ({"counts": "sensor,flow\nF1,5\n", "sensors": "sensor,link_id\nF1,101\nF2,205\n"}, "F2"),
        (
            {
                "counts": "time,101\n1,5\n2,4\n",
                "nodes": "node,time,injection\n2,1,0\n2,2,0\nZ,1,0\n",
            },
            "Z",
        ),
    ],
)
def test_a_name_that_matches_nothing_is_reported(files, name):
    with pytest.warns(ef.EdgeflowWarning, match=f"'{name}'"):
        Inputs(layer(), **{role: write(f"{role}.csv", text) for role, text in files.items()}).load()
