"""Seeded random inputs, which each format's own tool writes or solves."""

import subprocess
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from support import connected_network, write

import edgeflow_cli as ef
from edgeflow_cli.formats.readers.hydraulics import _run
from edgeflow_cli.jobs.surveying.inputs import Inputs

pytestmark = pytest.mark.filterwarnings("ignore")
OUTPUTS = """<additional>
<edgeData id="whole" file="edges.xml"/> <laneData id="lanes" file="lanes.xml" period="600"/>
<edgeData id="short" file="mixed.xml" period="600"/>
<edgeData id="long" file="mixed.xml" period="1800"/>
<edgeData id="fumes" file="mixed.xml" type="emissions" period="600"/>
<edgeData id="cars" file="classes.xml" vTypes="car"/>
<edgeData id="pools" file="classes.xml" vTypes="pool"/>
</additional>"""


@pytest.mark.parametrize("seed", range(2))
def test_sumo_counts_are_its_routes(seed):
    tools, rng = Path(pytest.importorskip("sumo").SUMO_HOME, "bin"), np.random.default_rng(seed)
    build = f"--rand --rand.iterations 14 --seed {seed} -L 2 --numerical-ids -o n.net.xml"
    subprocess.run([tools / "netgenerate", *build.split()], check=True, capture_output=True)
    ids = Inputs("n.net.xml").load().links.id
    trips = "".join(
        f'<trip id="{n}" type="{("car", "pool")[n % 2]}" depart="{20 * n}" from="{a}" to="{b}"/>'
        for n, (a, b) in enumerate(rng.choice(ids, (150, 2)))
    )
    write("t.xml", f'<routes><vType id="car"/><vType id="pool" vClass="hov"/>{trips}</routes>')
    write("a.xml", OUTPUTS)
    run = "-n n.net.xml -r t.xml -a a.xml --vehroute-output r.xml --vehroute-output.last-route"
    subprocess.run(
        [tools / "sumo", *run.split(), "--ignore-route-errors"], check=True, capture_output=True
    )
    routes = [route.get("edges").split() for route in ElementTree.parse("r.xml").iter("route")]
    driven = pd.Series(np.concatenate(routes)).value_counts().reindex(ids, fill_value=0)
    for name in "edges", "lanes", "mixed", "classes":
        survey = Inputs(
            "n.net.xml", f"{name}.xml", combine="sum" if name == "classes" else None
        ).load()
        assert survey.grid().sum(axis=0).tolist() == driven.tolist(), name
    with pytest.raises(ef.InputError, match="conflicts"):
        Inputs("n.net.xml", "classes.xml").load()


@pytest.mark.parametrize("seed", range(8))
def test_pypower_has_the_same_dc_flow(seed):
    from pypower.ppoption import ppoption
    from pypower.rundcpf import rundcpf

    network = connected_network(rng := np.random.default_rng(seed))
    (n, m), numbers = (network.n, network.m), 1.0 + rng.permutation(50)[: network.n + 1]
    bus, branch, gen = np.zeros((n + 1, 13)), np.zeros((m + 2, 13)), np.zeros((6, 21))
    bus[:, 0], bus[:, 1], bus[:, 7], bus[:, 8] = numbers, 1, 1, rng.normal(0, 3, n + 1)
    bus[:, 2], bus[:, 4] = rng.uniform(20, 90, n + 1), rng.uniform(0, 5, n + 1)
    bus[[0, 1, 2, 3, n], 1] = 3, rng.choice([2, 3]), 2, 2, 4
    gen[:, 0], gen[:, 1], gen[:, 5] = numbers[[0, 1, 2, 2, 3, 5]], rng.uniform(0, 60, 6), 1
    gen[:, 7] = [seed % 4 > 0, 1, 1, 0, rng.integers(2), 1]
    branch[:, 0], branch[:, 1] = numbers[[[*network.tail, 0, 1], [*network.head, n, 2]]]
    branch[:, 3], branch[:, 10] = rng.uniform(0.02, 0.3, m + 2), np.arange(m + 2) <= m
    branch[:4, 8], branch[2:6, 9] = rng.uniform(0.9, 1.1, 4), rng.normal(0, 4, 4)
    case = {
        "version": "2",
        "baseMVA": rng.choice([10.0, 100.0]),
        "bus": bus,
        "gen": gen,
        "branch": branch,
    }
    savemat("case.mat", {"mpc": case})
    ours = Inputs("case.mat", physics="auto").load().links.modelled
    assert ours == pytest.approx(rundcpf(case, ppoption(VERBOSE=0, OUT_ALL=0))[0]["branch"][:m, 13])


@pytest.mark.parametrize("seed", range(8))
def test_epanets_flows_keep_to_the_bounds_that_are_read(seed):
    network = connected_network(rng := np.random.default_rng(seed))
    ends = [f"n{a} n{b}" for a, b in zip(network.tail, network.head, strict=True)]
    states = rng.choice(
        ["", "0 Open", "0 cv", "CLOSED", "0.5"], len(ends), p=[0.5, 0.1, 0.1, 0.1, 0.2]
    )
    text = "[JUNCTIONS]\n" + "".join(f"n{i} 0 {rng.integers(9)}\n" for i in range(network.n))
    text += "[RESERVOIRS]\nr 60\nlow 0\n[PIPES]\nin r n0 9 300 100\n"
    text += "".join(f"p{i} {ends[i]} 99 200 100 {state} ;x\n" for i, state in enumerate(states))
    text += f"[PUMPS]\nu low n3 POWER 2\n[VALVES]\nv n1 n5 99 {rng.choice(['PRV', 'TCV'])} 70\n"
    text += "[STATUS]\n"
    text += f"u {rng.choice(['0', 'Closed', '1.1'])}\nv {rng.choice(['OPEN', 'CLOSED', '30'])}\n"
    text += "[CONTROLS]\nLINK v OPEN AT TIME 0\n" * (seed % 2) + "[OPTIONS]\nUnits LPS\n"
    survey = Inputs(write("n.inp", text)).load()
    theirs = _run(text, (0, None, [(0, {"levels": {}, "states": {}, "meters": {}})]))
    flow = np.multiply(theirs["times"][0]["flow"], np.greater(theirs["times"][0]["open"], 0))
    assert list(survey.links.id) == theirs["links"]
    assert np.clip(flow, *survey.links.bounds.T) == pytest.approx(flow, abs=0.01)
    assert (survey.links.bounds[:, 0] == 0).sum() >= sum(s in ("0 cv", "CLOSED") for s in states)


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph, nx.Graph, nx.MultiGraph])
@pytest.mark.parametrize("seed", range(3))
def test_a_graph_gives_the_same_as_networkxs_file_of_it(kind, seed):
    network = connected_network(rng := np.random.default_rng(seed))
    graph = kind()
    for a, b in zip(network.tail, network.head, strict=True):
        flow = (
            {"flow": (int, float)[rng.integers(2)](rng.normal(0, 9))} if rng.random() < 0.3 else {}
        )
        graph.add_edge(f"<{a}é", f"<{b}é", name=f"a & {b}", **flow)
    for number, node in enumerate(graph):
        graph.nodes[node].update(x=rng.random(), y=rng.random(), id=number, name="same")
    nx.set_node_attributes(graph, {"<0é": 4.5, "<1é": np.nan}, "injection")
    nx.write_graphml(graph, "g.graphml", named_key_ids=seed == 1, infer_numeric_types=seed > 0)
    ours, theirs = (ef.infer(given, method="flowssl").table for given in ("g.graphml", graph))
    pd.testing.assert_frame_equal(ours.iloc[:, :4], theirs.iloc[:, :4], check_dtype=False)
