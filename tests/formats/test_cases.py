"""Files as people hold them give the right value, or are refused by name."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import CASES, printed, write

import edgeflow_cli as ef
from edgeflow_cli.jobs.surveying.inputs import Inputs

FLOWSSL = "--method flowssl --lambda 1e-3"


def flows(run):
    table = printed(run).fillna({"flow": -999})
    return " ".join(f"{r.source}>{r.target}={round(r.flow, 1) + 0:g}" for r in table.itertuples())


@pytest.mark.parametrize(
    ("name", "command", "expected", "warning"),
    [
        ("epanet-coordinates", "n.inp --counts c.csv", "r>a=5 a>b=5 b>c=5", None),
        ("epanet-id-case", "n.inp --counts c.csv", "r>a=5 a>b=5 b>c=5", ""),
        (
            "float-link-ids",
            "links.csv --counts counts.csv --method zerofill",
            "A>B=40 B>A=0 B>C=0 C>B=0",
            "",
        ),
        ("geojson-feature-id", f"l.csv --nodes n.geojson {FLOWSSL}", "0>1=5 1>2=5", ""),
        (
            "many-rows-per-sensor",
            "links.csv --counts lanes.csv --combine sum --method zerofill",
            "A>B=800 B>A=0 B>C=0 C>B=0",
            "",
        ),
        (
            "many-rows-per-sensor",
            "links.csv --counts lanes.csv --method zerofill",
            "A>B=400 B>A=0 B>C=0 C>B=0",
            "--combine sum",
        ),
        ("matpower-block-comment", "grid.m --counts c.csv", "1>2=40 2>3=30", ""),
        ("matpower-dcline", "grid.m --counts c.csv", "1>2=50 2>3=10 3>4=50", "DC line"),
        ("matpower-extra-column", "grid.m", "1>2=40 2>3=30", ""),
        (
            "matpower-isolated-bus",
            f"grid.m --counts c.csv {FLOWSSL}",
            "1>2=30 2>5=30 5>3=30",
            "2 branches",
        ),
        (
            "matpower-later-code",
            "grid.m --counts c.csv --method zerofill",
            "1>2=40 2>3=0 1>3=0",
            "line 15: this code",
        ),
        (
            "mtx-symmetric",
            "m.mtx --counts c.csv --nonnegative --method zerofill",
            "2>1=0 3>2=0 4>3=0 1>2=9 2>3=0 3>4=0",
            "",
        ),
        (
            "mtx-symmetric",
            f"m.mtx --nodes nodes.csv --nonnegative {FLOWSSL}",
            "2>1=0 3>2=0 4>3=0 1>2=9 2>3=9 3>4=9",
            "",
        ),
        ("mtx-symmetric", "skew.mtx --nonnegative", "1>2=9 2>3=9", ""),
        (
            "osmnx-tables",
            "edges.csv --nodes nodes.csv --features all --nonnegative",
            "1>2=500 2>3=500 3>1=480 3>4=20",
            "add up",
        ),
        ("parallel-no-id", f"grid.m --counts c.csv {FLOWSSL}", "1>2=27 1>2=13 2>3=20", ""),
        ("parallel-no-id", "grid.m --counts total.csv --net", "1>2=40 2>3=30", ""),
        ("parallel-no-id", "t_net.tntp --counts t_flow.tntp", "1>2=70 1>2=30 2>3=100", ""),
        ("tntp-blank-cell", "t_net.tntp --counts c.csv", "1>2=40 2>3=40", ""),
        (
            "two-way-links",
            "ab.csv --nonnegative",
            "1>2=500 3>2=300 3>4=500 2>1=300 2>3=500 4>3=300",
            "",
        ),
        ("two-way-links", "gmns.csv --two-way", "1>2=400 2>3=400 2>1=400 3>2=400", ""),
        (
            "two-way-links",
            "gmns.csv --nonnegative --method zerofill",
            "1>2=0 2>3=800 2>1=0 3>2=0",
            "--two-way",
        ),
        (
            "two-way-links",
            "ab.csv --method zerofill",
            "1>2=500 3>2=0 3>4=500",
            "'volume_ba' is not used",
        ),
    ],
)
def test_right_values(name, command, expected, warning, case):
    run = case(name, f"infer {command}")
    found, wanted = (
        dict(enumerate(text.replace("=", " ").split())) for text in (flows(run), expected)
    )
    assert list(found.values())[::2] == list(wanted.values())[::2]
    assert np.array(list(found.values())[1::2], float) == pytest.approx(
        np.array(list(wanted.values())[1::2], float), rel=0.025
    )
    assert warning is None or (warning in run.stderr and bool(warning) == ("Warning" in run.stderr))


@pytest.mark.parametrize(
    ("name", "command", "message"),
    [
        ("epanet-undefined-node", "n.inp --counts c.csv", "line 9: undefined node 'aa'"),
        ("excel-uncalculated-zero", "links.xlsx", "row 2: '#FORMULA-NOT-CALCULATED'"),
        ("gis-and-xml", "network.xml", "a MATSim network. Convert it"),
        ("gis-and-xml", "t.gpkg", "not a readable GeoPackage"),
        ("swmm-as-epanet", "sewer.inp --counts c.csv", "SWMM model"),
        ("tntp-node-as-network", "t_node.tntp", "TNTP node file"),
        ("parallel-no-id", "grid.m --counts total.csv", "add --net"),
    ],
)
def test_refusals(name, command, message, case):
    assert message in case(name, f"infer {command}", status=2).stderr


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.osm", "<osm version='0.6'/>", "no road that a car may use"),
        ("a.xml", "<?xml version='1.0'?><!-- <net> --><osm/>", "no road that a car may use"),
        ("a.xml", "<!DOCTYPE net [<!ENTITY a 'b'>]><net><edge id='&a;'/></net>", "never expanded"),
        ("a.xml", "<net><edge id='e'\nfrom=a/></net>", "line 2: not valid XML"),
        ("a.xml", "<net>" + "<a>" * 99, "levels of nesting"),
        ("a.tntp", "<NUMBER OF ZONES> 2\nOrigin 1\n 1 : 0.0; 2 : 6.0;\n", "trips file"),
        ("a.dbf", "x", "Pass the .shp"),
        ("a.inp", "[PIPES]\np a b\np b c\n", "line 3: the id 'p' is also on line 2"),
        ("a.csv", 'geometry\n"LINESTRING (0 0, 1"\n', "line 2.*is not WKT"),
        ("a.csv", "from,to,oneway\na,b,perhaps\n", "line 2: 'perhaps' in 'oneway'"),
    ],
)
def test_other_kinds_and_faults(name, text, message):
    with pytest.raises(ef.InputError, match=message):
        Inputs(write(name, text), nonnegative=True).load()


@pytest.mark.parametrize(
    ("name", "file", "links"),
    [
        ("edgelist-mixed-space", "out.mix", "1>2 2>3 3>4"),
        ("edgelist-mixed-space", "out.time", "1>2 2>3 3>4"),
        ("konect-bipartite", "out.shop", "L1>R1 L1>R2 L2>R1"),
        ("float-link-ids", "a_net.tntp", "1>2"),
        ("gis-and-xml", "sumo.net.xml", "a>b"),
        ("gis-and-xml", "lines.geojson", "1>2"),
    ],
)
@pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")
def test_networks(name, file, links):
    ends = ef.load(CASES / name / file).network.ends()
    assert " ".join((f"{a}>{b}" for a, b in zip(*ends, strict=True))) == links


def test_matpower_version_1_keeps_its_flow_in_another_column():
    text = "function [baseMVA, bus, gen, branch] = old\n"
    text += "branch = [1 2 0 .1 0 0 0 0 0 0 1 40 3 -39.5 -2];"
    assert ef.load(write("old.m", text)).flow.tolist() == [40]


def test_only_centroids_are_zones():
    folder = CASES / "gmns-zone-id"
    assert Inputs(
        folder / "link.csv", nodes=folder / "node.csv"
    ).load().nodes.terminal.tolist() == [1, 0, 0, 1]
    tracts = pd.DataFrame({"node_id": [1, 2, 3, 4], "zone_id": [1, 1, "NaN", 7]})
    assert Inputs(folder / "link.csv", nodes=tracts).load().nodes.terminal.tolist() == [1, 0, 0, 1]


def test_a_file_that_lists_both_directions_gets_no_more(edgeflow, shared):
    with pytest.warns(ef.EdgeflowWarning, match="no links are added"):
        assert Inputs(shared / "datasets/link.csv", nonnegative=True).load().network.m == 8863


def test_one_way_marks():
    links = pd.DataFrame(
        {"from": [*"abc"], "to": [*"bcd"], "oneway": ["yes", "-1", "no"], "flow": [1, 2, None]},
        [*"xyz"],
    )
    table = ef.infer(links, nonnegative=True, method="zerofill").table
    assert (table["source"] + table["target"]).to_dict() == {"x": "ab", "y": "cb", "z": "dc"}
    assert table.index.tolist() == [*"xyzz"]


@pytest.mark.parametrize("flag", ["--nonnegative", "--two-way"])
@pytest.mark.parametrize("name", ["two-way-totals", "counts-as-points"])
def test_a_total_is_the_sum_of_both_directions(name, flag, case):
    nodes = "--nodes nodes.csv" * (name == "counts-as-points")
    table = printed(case(name, f"infer links.csv --counts counts.csv {nodes} {flag}"))
    assert table["flow"][:2].sum() == pytest.approx(9000)
    assert table["flow"].tolist() == pytest.approx([4500] * 4, rel=0.05)
    assert table["lower"][0] < 4300


def test_other_counts_say_how_a_total_splits():
    links = pd.DataFrame({"from": [*"ABBC"], "to": [*"BACB"]})
    counts = links.assign(flow=[9000, None, 6000, 3000], direction=["both", "", "E", "W"])
    assert ef.infer(links, counts=counts, nonnegative=True).table["flow"][
        :2
    ].tolist() == pytest.approx([6000, 3000], rel=0.02)
    counts = links.assign(flow=[9000, 2000, None, None], direction=["both", "W", "", ""])
    assert ef.infer(links, counts=counts, nonnegative=True).table["flow"][:2].tolist() == [
        7000,
        2000,
    ]
    totals = ef.evaluate(
        links.assign(flow=[9000, 9000, 8000, None]), two_way=True, methods="zerofill"
    )
    assert (totals.summary["measured"], totals.table["mae"][0]) == (2, 8500)


def test_hodgerank(case):
    case("hodgerank-no-scores", "decompose games.csv", out="out")
    scores = pd.read_csv("out/decompose_nodes.csv", index_col="node")["potential"]
    assert (scores - scores["Red"]).to_dict() == pytest.approx(
        {"Red": 0, "Blue": -1, "Green": -3, "Gold": -4}
    )


def test_geojson_follows_the_shapes_with_numbers_as_numbers(case):
    case("geojson-out-shape", "infer n.inp --counts c.csv --method flowssl", out="out")
    north = json.loads(Path("out/infer.geojson").read_text())["features"][0]
    assert north["geometry"]["coordinates"] == [[8, 47], [8.1, 47.1], [8.2, 47]]
    assert (north["properties"]["length"], north["properties"]["link_id"]) == (100, "north")
    case("geometry-dropped", "infer links.csv --nodes nodes.csv", out="out")
    there, back = (
        f["geometry"]["coordinates"]
        for f in json.loads(Path("out/infer.geojson").read_text())["features"]
    )
    assert there == back[::-1] == [[0, 0], [0, 1], [1, 1]]


def test_an_exchanges_dump(case):
    plain = case("fx-exchange-dump", "fx ok.csv").stdout
    assert case("fx-exchange-dump", "fx symbols.csv").stdout == plain
    idle = case("fx-exchange-dump", "fx idle.csv")
    assert (idle.stdout, "line 5: an idle market" in idle.stderr) == (plain, True)
    assert (
        "no cycle of trades gains"
        in case("fx-exchange-dump", "fx ok.csv --fee 0.075%", out="o").stdout
    )
    assert ef.fair_rates("ok.csv", fee="0.01%").summary["arbitrage"]["return"] == pytest.approx(
        1.000909 * 0.9999**3
    )
    assert "such as 0.1%" in case("fx-exchange-dump", "fx ok.csv --fee 0.1", status=2).stderr


def test_a_multigraphs_keys():
    graph = nx.MultiDiGraph([(1, 2), (1, 2), (2, 3)])
    with pytest.raises(ef.InputError, match="holds no flows"):
        ef.infer(graph.edges, method="flowssl")
    assert sorted(ef.place(graph, 3, selection="random").table["key"]) == [0, 0, 1]
    counts = pd.DataFrame({"u": [1], "v": [2], "key": [1], "flow": [3.0]})
    assert ef.infer(graph, counts=counts, method="zerofill").table["flow"].tolist() == [0, 3, 0]


def test_a_graph_keeps_its_injections_beside_other_positions():
    graph = nx.DiGraph([("spring", "fork"), ("fork", "mill", {"flow": 2.0}), ("fork", "town")])
    nx.set_node_attributes(
        graph, {"spring": 9.0, "fork": 0, "mill": None, "town": None}, "injection"
    )
    places = pd.DataFrame({"node": list(graph), "x": [0, 1, 2, 2], "y": [0, 0, 1, -1]})
    assert ef.infer(graph, nodes=places).table["flow"].tolist() == pytest.approx([9, 2, 7])


@pytest.mark.filterwarnings("ignore:.*do not add up")
def test_osmnx_lists_and_graphviz_positions():
    graph = nx.MultiDiGraph()
    for node, lanes, flow in (1, "2", 10.0), (2, ["2", "3"], None), (3, "1", 10.0), (4, "2", 9.0):
        graph.add_edge(node, node + 1, lanes=lanes, osmid=[node, 9], flow=flow)
    nx.set_node_attributes(graph, {1: "27,18", 2: "27,90!", 3: None}, "pos")
    survey = Inputs(graph, features="all").load()
    assert survey.links.features.ravel().tolist() == [2, 2.5, 1, 2]
    assert survey.nodes.position[:2].tolist() == [[27, 18], [27, 90]]
    assert ef.infer(graph, features="all").table["flow"][1] == pytest.approx(10, abs=0.5)


def test_an_undirected_graph_warns_whatever_its_flow_is_called():
    with pytest.warns(ef.EdgeflowWarning, match="forgets directions"):
        ef.infer(nx.Graph([("a", "b", {"volume": 5})]), method="zerofill")
