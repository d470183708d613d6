"""Which way each road runs, where roads meet, and which way each count faces."""

import bz2
import zlib

import numpy as np
import pandas as pd
import pytest
from support import CASES, printed, write

import edgeflow_cli as ef

GRID = "--crs EPSG:27700"
quiet = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")


def flows(run):
    table = printed(run)
    return dict(zip(table["source"] + ">" + table["target"], table["flow"], strict=True))


def test_a_crescent_is_no_streets_reverse(case):
    command = f"infer roads.csv {GRID} --two-way"
    table = printed(case("one-crescent-makes-every-road-one-way", command))
    assert table.groupby("name").size().tolist() == [2] * 6
    assert table.groupby("name")["flow"].sum()[["west", "east"]].tolist() == pytest.approx(
        [1000] * 2
    )
    said = case("one-crescent-makes-every-road-one-way", command, out="out").stdout
    assert "one-way: 0; as two-way: 6; since counts are totals" in " ".join(said.split())


def test_two_roads_between_one_pair_of_junctions_keep_their_totals(case):
    table = printed(case("parallel-two-way-roads-conflict", f"infer roads.csv {GRID} --two-way"))
    totals = table.groupby("name")["flow"].sum()
    assert totals[["straight", "crescent"]].tolist() == pytest.approx([700, 300])


@quiet
def test_lines_that_are_drawn_both_ways_get_no_more_links():
    lines = ["LINESTRING (0 0, 50 9, 100 0)", "LINESTRING (100 0, 50 9, 0 0)"]
    found = ef.infer(pd.DataFrame({"wkt": lines, "flow": [80, None]}), two_way=True, crs=27700)
    assert found.table["flow"].tolist() == pytest.approx([40, 40])


@quiet
@pytest.mark.parametrize(("back", "links"), [(300, 10), (700, 8), (None, 8)])
def test_rows_with_different_totals_are_different_roads(back, links):
    roads = [("a", "b", 700), ("b", "a", back), ("b", "c", 900), ("c", "d", 900), ("d", "e", 900)]
    table = ef.infer(roads, two_way=True).table
    assert len(table) == links
    between = table.query("source in ['a', 'b'] and target in ['a', 'b']")
    assert between["flow"].sum() == pytest.approx(1000 if back == 300 else 700)


@pytest.mark.parametrize("counts", ["counts.csv", "counts_direction.csv"])
def test_centrelines_are_named_and_the_advice_works(counts, case):
    command = f"infer roads.csv --counts {counts} {GRID} "
    said = case("centrelines-read-as-one-way", command + "--nonnegative").stderr
    assert "If they are centrelines of two-way roads, add --two-way" in said
    run = case("centrelines-read-as-one-way", command + "--two-way")
    assert not run.stderr
    found = flows(run)
    assert [found[link] for link in ("1>2", "2>1", "3>4", "4>3")] == [600, 400, 600, 400]
    assert found["2>3"] - found["3>2"] == pytest.approx(200, rel=0.01)


def test_geofabriks_letters_are_forward_and_backward(case):
    found = flows(case("geofabrik-oneway", "infer roads.geojson --nonnegative"))
    assert found == pytest.approx({"1>2": 500, "2>3": 500, "3>4": 500}, rel=0.01)


def test_a_layer_of_osm_lines(case):
    found = flows(case("osm-lines-layer", "infer tags.geojson --nonnegative"))
    assert set(found) == {"1>2", "2>3", "3>2", "3>4"}
    assert found["2>3"] >= 495
    table = printed(case("osm-lines-layer", "infer cross.geojson --two-way"))
    assert (table["source"].nunique(), len(table), "extrapolated" in set(table["support"])) == (
        5,
        8,
        False,
    )


@pytest.mark.parametrize("name", ["z.geojson", "zlev.geojson", "z.gpkg"])
def test_an_overpass_is_no_junction(name, case):
    geopandas = pytest.importorskip("geopandas")
    geopandas.read_file(CASES / "overpass-joined/z.geojson").to_file("z.gpkg")
    table = printed(case("overpass-joined", f"infer {name} --nonnegative"))
    assert table["flow"].tolist() == pytest.approx([5000, 5000, 300, 300], rel=0.05)


@quiet
def test_a_lone_pipe_that_drops_into_a_manhole_still_joins():
    lines = ["LINESTRING Z (0 0 9, 50 0 8)", "LINESTRING Z (50 0 2, 99 0 1)"]
    table = ef.infer(pd.DataFrame({"wkt": lines, "flow": [7, None]}), crs=27700).table
    assert table["flow"].tolist() == pytest.approx([7, 7], rel=0.01)


def test_counts_that_name_a_direction_are_no_totals(case):
    found = flows(
        case("two-way-ignores-direction", "infer roads.geojson --counts points.csv --two-way")
    )
    assert [found["1>2"], found["2>1"], found["2>3"] + found["3>2"]] == pytest.approx(
        [6000, 4000, 7000]
    )


@pytest.mark.parametrize("flag", ["--nonnegative", "--two-way"])
@pytest.mark.parametrize("counts", ["dft.csv", "tmg.csv"])
def test_agencies_columns_for_position_and_direction(counts, flag, case):
    found = flows(case("count-point-columns", f"infer roads.geojson --counts {counts} {flag}"))
    assert (found["1>2"], found["2>1"]) == (6000, 4000)


def test_a_model_on_a_two_way_row_is_a_total(case):
    command = "evaluate roads.csv --two-way --prior model --methods physics"
    assert printed(case("two-way-prior-is-doubled", command))["relative_error"].item() == 0


# A crossroads, a one-way street, a roundabout, a footway and a private drive.
SPOTS = [(0, 0), (1, 0), (2, 0), (1, 1), (1, -1), (3, 0), (3, 1), (4, 0), (0, 1)]
WAYS = [
    ([1, 2, 3], {"highway": "primary", "lanes": "4", "maxspeed": "30 mph"}),
    ([4, 2, 5], {"highway": "residential", "oneway": "-1"}),
    ([3, 6], {"highway": "primary"}),
    ([6, 7, 8, 6], {"highway": "primary", "junction": "roundabout"}),
    ([1, 9], {"highway": "footway"}),
    ([4, 9], {"highway": "residential", "access": "private"}),
]


def extract():
    text = [
        f'<node id="{i}" lon="{x / 500}" lat="{50 + y / 500}"/>'
        for i, (x, y) in enumerate(SPOTS, 1)
    ]
    for number, (nodes, tags) in enumerate(WAYS, start=101):
        text += [f'<way id="{number}">', *(f'<nd ref="{node}"/>' for node in nodes)]
        text += [*(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()), "</way>"]
    return "\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *text, "</osm>"]).encode()


def varints(*numbers):
    def one(n):
        return bytes([n]) if n < 128 else bytes([n % 128 + 128]) + one(n // 128)

    return b"".join(map(one, numbers))


def field(number, value):
    """Of a protocol buffer."""
    if isinstance(value, int):
        return varints(8 * number, value)
    return varints(8 * number + 2, len(value)) + value


def pbf():
    """The same extract in the binary format."""

    def steps(values):
        return varints(*(2 * abs(d) - (d < 0) for d in np.diff(values, prepend=0).tolist()))

    def block(kind, content):
        blob = field(2, len(content)) + field(3, zlib.compress(content))
        header = field(1, kind) + field(3, len(blob))
        return len(header).to_bytes(4) + header + blob

    words = ["", *{word: 0 for _, tags in WAYS for pair in tags.items() for word in pair}]
    lon, lat = (20_000 * np.array(SPOTS) + [0, 500_000_000]).T
    nodes = field(1, steps(range(1, 10))) + field(8, steps(lat)) + field(9, steps(lon))
    ways = b""
    for number, (path, tags) in enumerate(WAYS, start=101):
        keys, values = (varints(*map(words.index, side)) for side in (tags, tags.values()))
        ways += field(
            3, field(1, number) + field(2, keys) + field(3, values) + field(8, steps(path))
        )
    table = field(1, b"".join(field(1, word.encode()) for word in words))
    header = block(b"OSMHeader", field(4, b"OsmSchema-V0.6") + field(4, b"DenseNodes"))
    return header + block(b"OSMData", table + field(2, field(2, nodes)) + field(2, ways))


EXTRACTS = {
    "a.osm": extract(),
    "a.osm.bz2": bz2.compress(extract()),
    "map": extract(),
    "a.pbf": pbf(),
}


@pytest.mark.parametrize("name", EXTRACTS)
def test_an_osm_extract_and_count_points_reach_a_map(name, edgeflow, tmp_path):
    write("counts.csv", "lon,lat,aadt\n0.001,50,9000\n")
    edgeflow(
        "infer",
        write(name, EXTRACTS[name]),
        "--counts",
        "counts.csv",
        "--two-way",
        "--out",
        "out",
    )
    table = pd.read_csv("out/infer.csv")
    assert table.groupby("osm_id").size().to_dict() == {101: 4, 102: 2, 103: 2, 104: 1}
    assert table.query("measured")["flow"].sum() == pytest.approx(9000)
    assert table.query("osm_id == 101")["lanes"].tolist() == [4] * 4
    lines = (
        pytest.importorskip("geopandas")
        .read_file("out/infer.geojson")
        .query("highway == 'residential'")
    )
    assert all(np.diff(line.xy[1]) > 0 for line in lines.geometry)  # against the way, so northwards
    assert (tmp_path / "out/infer.html").exists()


def test_a_damaged_extract_gets_a_message(edgeflow):
    for content in bz2.compress(extract())[:-20], b"\0\0\0\x0e\n\tOSMHeader nonsense":
        said = edgeflow("infer", write("a.osm.bz2", content), status=2).stderr
        assert "a.osm.bz2" in said
        assert "Download it again" in said


@quiet
def test_west_oakland(shared):
    counts = pd.DataFrame({"lon": [-122.301316], "lat": [37.807534], "aadt": 3000})
    table = ef.infer(shared / "gis/West-Oakland.osm.bz2", counts=counts, two_way=True).table
    assert set(table["highway"]) == {"residential", "secondary", "unclassified"}
    assert table.query("measured")["name"].tolist() == ["Goss Street"] * 2
    ends = set(zip(table["source"], table["target"], strict=True))
    one_way = [(b, a) not in ends for a, b in zip(table["source"], table["target"], strict=True)]
    assert set(table["name"][one_way]) == {"7th Street"}
