import json
from pathlib import Path

import pytest
from support import printed, write

from edgeflow_cli import EdgeflowWarning, InputError
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.jobs.surveying.inputs import Inputs

MTX = "%%MatrixMarket matrix coordinate "
BRANCH = "0.1 0.2 0 0 0 0 0 0"


def read(name, text, encoding="utf-8"):
    return Inputs(InputFile(write(name, text, encoding))).load()


def links(survey):
    rows = zip(*survey.network.ends(), survey.flow, strict=True)
    return " ".join(f"{source}>{target}={flow:g}" for source, target, flow in rows)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.txt", "# Directed graph\n# FromNodeId\tToNodeId\n0\t1\n1\t7\n", "0>1=nan 1>7=nan"),
        ("a.txt", "# a list from a to b\n0 1\n1 7\n", "0>1=nan 1>7=nan"),
        ("a.txt", "a b\nb c\n", "a>b=nan b>c=nan"),
        ("a.csv", "A,B\n1,2\n", "1>2=nan"),
        ("a.csv", "A,B,flow\nA,B,2\n", "A>B=2"),
        ("a.csv", "B,C\nA,B\n", "B>C=nan A>B=nan"),
        ("a.csv", "start,end,2022,2023\nX,Y,1,2\n", "X>Y=nan"),
        ("a.csv", "from,to,flow,source\nA,B,2,radar\n", "A>B=2"),
        ("a.csv", "From:,May,To:,June\nfrom,to,flow\nA,B,2\n", "A>B=2"),
        ("a.txt", "from to flow\nX Y\nY Z 5\n", "X>Y=nan Y>Z=5"),
        ("a.txt", "from to flow\nA B\nB C 5\n", "A>B=nan B>C=5"),
        ("out.a", "% asym positive\n% 2 3 3\n1 2 1 990\n2 3 1 991\n", "1>2=nan 2>3=nan"),
        ("a.tntp", "From To Volume Capacity Cost\n1 9 5.5 2\n", "1>9=5.5"),
        ("a.tntp", "<NUMBER OF LINKS> 1\n~ Tail Head : Volume Cost ;\n 1 9 : 5 2 ;\n", "1>9=5"),
        ("a.tntp", "<NUMBER OF ZONES> 1\n~ a note\n1 9 900 1 1 0.15 4 0 0 1;\n", "1>9=nan"),
        ("a.mtx", MTX + "real general\n% note\n3 3 2\n1 2 4\n3 2 -1e1\n", "1>2=4 3>2=-10"),
        ("a.mtx", MTX + "real general\n2 2 2\n2 1 4\n1 2 -4\n", "1>2=-4"),
        ("a.mtx", MTX + "real symmetric\n2 2 2\n1 1 9\n2 1 4\n", "2>1=nan"),
        ("a.mtx", MTX + "integer skew-symmetric\n2 2 1\n2 1 4\n", "2>1=4"),
        ("a.txt", MTX + "pattern general\n2 2 1\n2 1\n", "2>1=nan"),
        (
            "a.m",
            f"mpc.branch = [1 2 {BRANCH} 1 0 0; 2, 3 ...\n {BRANCH} 1 0 0];",
            "1>2=nan 2>3=nan",
        ),
        ("a.m", f"mpc.branch = [ % [x]\n1 2 {BRANCH} 1 0 0 -7.5 0 7.6 0\n];", "1>2=-7.5"),
        ("a.inp", '[valves]\nv b c\n[PIPES]\n;note\np "a 1" b 10 ;x\n', "b>c=nan a 1>b=nan"),
    ],
)
def test_dialects(name, text, expected):
    assert links(read(name, text)) == expected


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.tntp", "<NUMBER OF LINKS> 2\nFrom To Volume\n1 2 3\n", "says 2 but the file has 1 row"),
        ("a.tntp", "From To Volume Cost\n1 2 3 4\n2 3 4\n", "line 3"),
        ("a.mtx", MTX + "real general\n2 3 0\n", "line 2.*square"),
        ("a.mtx", MTX + "real general\n2 2 2\n1 2 1\n", "announces 2"),
        ("a.mtx", MTX + "real general\n2 2 1\n1 3 1\n", "line 3"),
        ("a.mtx", MTX + "complex general\n2 2 0\n", "line 1"),
        ("a.m", "\nmpc.branch = [\n1 2 3;\n];", "line 3"),
        ("a.m", f"mpc.branch = [\n1 2 {BRANCH} 1;", "never closed"),
        ("a.txt", "from to flow lanes\nX Y 10 2\nY Z    2\n", "line 3: spaces"),
        ("a.csv", "from;to;flow\n1.1;1.2;1,234\n", "--decimal"),
        ("a.inp", "[PIPES]\np a\n", "line 2"),
    ],
)
def test_faults(name, text, message):
    with pytest.raises(InputError, match=message):
        read(name, text)


def test_what_is_assumed_is_said():
    with pytest.warns(EdgeflowWarning, match="no header"):
        assert links(read("a.txt", "a b 2\nb c\n")) == "a>b=2 b>c=nan"
    with pytest.warns(EdgeflowWarning, match="no header"):
        assert links(read("a.csv", "A,B,2\nC,D,\n")) == "A>B=2 C>D=nan"
    with pytest.warns(EdgeflowWarning, match="out of service"):
        survey = read("a.m", f"mpc.branch = [1 2 {BRANCH} 0; 2 3 {BRANCH} 1];")
    assert links(survey) == "2>3=nan"


def test_legacy_bytes_in_an_epanet_file():
    text = "[TITLE]\nСхема сети\n[PIPES]\np a b ;труба\n[COORDINATES]\na 1 2\nb 3 4\n"
    assert read("a.inp", text, "cp1251").nodes.position.tolist() == [[1, 2], [3, 4]]


def test_geojson_in_and_out(edgeflow):
    def point(name, *place):
        return {"properties": {"ID": name}, "geometry": {"type": "Point", "coordinates": place}}

    nodes = write(
        "n.geojson", json.dumps({"features": [point(1, 8.5, 47), point(2.0, 9, 48, 400)]})
    )
    network = write("a.csv", "source,target,flow\n1,2,5\n2,3,\n")
    edgeflow("infer", network, "--nodes", nodes, "--method", "zerofill")
    placed, unplaced = json.loads(Path("results/a/infer.geojson").read_text())["features"]
    assert placed["geometry"]["coordinates"] == [[8.5, 47], [9, 48]]
    assert (placed["properties"]["flow"], unplaced["geometry"]) == (5, None)


PLACE = "--budget 20 --selection rrqr"
REAL = {
    "decompose Anaheim_flow_2016.tntp --nodes anaheim_nodes.geojson": 914,
    "infer Anaheim_net.tntp --counts Anaheim_flow_2016.tntp": 914,
    f"place ChicagoSketch_net.tntp {PLACE}": 20,
    f"place Winnipeg_net.tntp {PLACE}": 20,
    f"place Net3.inp {PLACE}": 20,
    "decompose SiouxFalls_flow_2016.tntp --net --nodes SiouxFalls_node.tntp": 38,
    "infer SiouxFalls_net.csv --counts SiouxFalls_flow_2016.tntp": 76,
    "evaluate case_ACTIVSg200.m --methods flowssl": 1,
    "decompose case_ACTIVSg2000.m": 3206,
    "infer gmns_link.csv --counts gmns_measurement.csv --nodes gmns_node.csv --nonnegative": 2950,
    "infer la_traffic.csv --method flowssl": 7498,
    "fx FX_1538755200.csv": 300,
    "fx FX_1540239661.csv": 45,
}


@pytest.mark.parametrize("command", REAL)
def test_real_files(command, edgeflow, shared):
    words = [shared / "formats" / word if "." in word else word for word in command.split()]
    assert len(printed(edgeflow(*words, "--out", "-"))) == REAL[command]


def test_no_real_file_is_left_out(shared):
    assert {path.name for path in (shared / "formats").iterdir()} <= set(" ".join(REAL).split())


def test_two_dialects_hold_the_same_flows(shared):
    old, new = shared / "formats/Anaheim_flow_2016.tntp", shared / "datasets/Anaheim_flow.tntp"
    assert links(Inputs(InputFile(old)).load()) == links(Inputs(InputFile(new)).load())
