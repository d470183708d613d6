"""`infer`, `evaluate`, `place` and `decompose`, through the Python API and the commands."""

from itertools import permutations
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy.optimize import nnls
from support import (
    ROOT,
    connected_network,
    dense_flowssl,
    dense_incidence,
    multigraph,
    printed,
    seeds,
    some_readings,
    write,
)

import edgeflow_cli as ef
from edgeflow_cli.methods.flows import triangles
from edgeflow_cli.methods.registry import ESTIMATORS, SELECTORS

EXAMPLES = ROOT / "data" / "examples"
NAMES = np.array(["007", "7", "NA", "=1+1", "a b", "é", "nan", "x,y", "-1", *"klmnopq"], object)
PIPE = "source,target,flow,link_id\na,b,5,p\nb,c,,q\nb,c,,r\nc,d,,s\n"
quiet = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")


def frame(network, flow):
    return pd.DataFrame(
        {"source": NAMES[network.tail], "target": NAMES[network.head], "flow": flow}
    )


def problem(seed, network=None):
    rng = np.random.default_rng(seed)
    network = network or multigraph(rng)
    readings = some_readings(rng, network.m)
    readings[0] = 1.0
    return rng, network, readings


def scrambled(table, rng):
    """The same network with its rows shuffled and half of them reversed; the index stays."""
    flip, other = rng.random(len(table)) < 0.5, table.copy()
    other.loc[flip, ["source", "target"]] = table.loc[flip, ["target", "source"]].to_numpy()
    other["flow"] *= np.where(flip, -1, 1)
    return other.iloc[rng.permutation(len(table))], np.where(flip, -1, 1)


@quiet
@given(seeds)
def test_flowssl_matches_the_dense_oracle_on_named_multigraphs(seed):
    _, network, readings = problem(seed)
    table = ef.infer(frame(network, readings), method="flowssl").table
    expected = dense_flowssl(dense_incidence(network), readings)
    assert table["flow"].to_numpy() == pytest.approx(expected, abs=1e-9)
    assert table["source"].tolist() == NAMES[network.tail].tolist()


@quiet
@pytest.mark.parametrize("nonnegative", [False, True])
@given(seeds)
def test_injections_and_bounds_match_dense_oracles(nonnegative, seed):
    rng, network, readings = problem(seed, connected_network(np.random.default_rng(seed)))
    readings[1:], injection = np.abs(readings[1:]), rng.normal(size=network.n)
    readings[-1] = injection[rng.random(network.n) < 0.3] = np.nan
    nodes = pd.DataFrame({"node": NAMES[: network.n], "injection": injection})
    result = ef.infer(
        frame(network, readings), method="flowssl", nodes=nodes, nonnegative=nonnegative
    )
    closed, free = ~np.isnan(injection), np.isnan(readings)
    incidence = dense_incidence(network)[closed]
    expected = dense_flowssl(incidence, readings, outflow=injection[closed])
    if nonnegative:
        matrix = np.vstack([incidence[:, free], 0.1 * np.eye(free.sum())])
        excess = injection[closed] - incidence @ np.nan_to_num(readings)
        expected[free] = nnls(matrix, np.concatenate([excess, np.zeros(free.sum())]))[0]
    assert result.table["flow"].to_numpy() == pytest.approx(expected, abs=1e-7)


@quiet
@pytest.mark.parametrize("method", ESTIMATORS)
@given(seeds)
def test_order_and_direction_change_only_order_and_sign(method, seed):
    rng, network, readings = problem(seed)
    table = frame(network, readings)
    other, sign = scrambled(table, rng)
    one, two = (ef.infer(given, method=method).table.sort_index() for given in (table, other))
    links = network.tail != network.head  # a loop has no other way round
    assert (two["flow"] * sign)[links].to_numpy() == pytest.approx(one["flow"][links], abs=1e-7)
    widths = [(found["upper"] - found["lower"]).to_numpy() for found in (one, two)]
    assert widths[0] == pytest.approx(widths[1], abs=1e-7, nan_ok=True)


@pytest.mark.parametrize("selection", SELECTORS)
def test_place_keeps_its_promises_in_any_order(selection):
    rng = np.random.default_rng(0)
    network = connected_network(rng, 16, 30)
    table = frame(network, np.where(np.arange(network.m) < 5, 1.0, np.nan))
    forbid = table.iloc[5:10, :2]
    one, two = (
        ef.place(given, 9, selection=selection, forbid=forbid).table
        for given in (table, scrambled(table, rng)[0])
    )
    assert one["rank"].tolist() == list(range(1, 10))
    assert one.index.is_unique
    assert one.index.min() >= 10
    assert one.index.tolist() == two.index.tolist()


def test_rrqr_does_not_measure_a_measured_cycle_again():
    rings = [
        (0, 1, 4),
        (1, 2, None),
        (2, 0, None),
        *((i, (i - 1) % 4 + 2, None) for i in range(2, 6)),
    ]
    assert ef.place(rings, 1, selection="rrqr").table.index[0] >= 3


@pytest.mark.parametrize("budget", ["0", "-1", "2.5", "x", "200%", "4"])
def test_an_impossible_budget(budget, edgeflow):
    assert "budget" in edgeflow("place", write("a.csv", PIPE), "--budget", budget, status=2).stderr


@given(seeds)
def test_hodge_parts_match_dense_projections(seed):
    rng, network, _ = problem(seed)
    flow, incidence = rng.normal(size=network.m), dense_incidence(network)
    steps = [
        (a, b, sign * np.eye(network.m)[edge])
        for edge, (tail, head) in enumerate(zip(network.tail, network.head, strict=True))
        for a, b, sign in [(tail, head, 1), (head, tail, -1)]
        if a != b
    ]
    rounds = [np.zeros(network.m)] + [
        first + second + third
        for (a, b, first), (c, d, second) in permutations(steps, 2)
        if b == c and a != d
        for e, f, third in steps
        if (e, f) == (d, a)
    ]
    table = ef.decompose(frame(network, flow)).table
    parts = table[["gradient", "curl", "harmonic"]].to_numpy()
    for part, span in zip(parts.T, (incidence, np.array(rounds)), strict=False):
        assert part == pytest.approx(np.linalg.pinv(span, rcond=1e-10) @ span @ flow, abs=1e-7)
    assert parts.sum(axis=1) == pytest.approx(flow)
    assert np.triu(parts.T @ parts, 1) == pytest.approx(np.zeros((3, 3)), abs=1e-7)


def test_triangles_in_batches_and_their_limit(monkeypatch):
    network = connected_network(np.random.default_rng(0), 16, 200)
    monkeypatch.setattr(triangles, "_WEDGES_AT_ONCE", 20)
    count = sum(nx.triangles(nx.Graph(zip(network.tail, network.head, strict=True))).values()) // 3
    assert triangles.curl_matrix(network).shape[1] == count
    monkeypatch.setattr(triangles, "MAX_TRIANGLES", count - 1)
    with pytest.raises(ef.InputError, match="triangles"):
        triangles.curl_matrix(network)


def test_decompose_names_sources_and_sinks():
    summary = ef.decompose(EXAMPLES / "power.csv").summary
    assert summary["sources"][0] == {"node": "Dam", "net_outflow": 200}
    assert summary["sinks"][0] == {"node": "City", "net_outflow": -70}
    assert sum(summary["shares"].values()) == pytest.approx(1)


def test_evaluate_is_leave_one_out_when_folds_outnumber_readings():
    rng = np.random.default_rng(0)
    network = connected_network(rng)
    flow = rng.normal(size=network.m)
    hidden = np.where(np.eye(network.m), np.nan, flow)
    guesses = np.diag([dense_flowssl(dense_incidence(network), row) for row in hidden])
    (row,) = ef.evaluate(frame(network, flow), methods="flowssl", folds=99).table.itertuples()
    assert row.rmse == pytest.approx(np.sqrt(np.mean((guesses - flow) ** 2)))
    assert row.mae == pytest.approx(np.abs(guesses - flow).mean())
    assert row.rho == pytest.approx(np.corrcoef(guesses, flow)[0, 1])


def infer(edgeflow, *args, status=0):
    result = edgeflow("infer", *args, "--method", "flowssl", "--out", "-", status=status)
    return result.stderr if status else printed(result)


@pytest.mark.parametrize(
    ("counts", "edge", "flow"),
    [
        ("from,to,count\nC,D,2\nc,d,2.0\n", 3, 2),
        ("from,to,count\nd,c,2\n", 3, -2),
        ("link_id,flow\nr,3\n", 2, 3),
        ("id,link,flow,source\np,r,3,scada\n", 2, 3),
        ("start,end,link_id,flow\n07:00,08:00,r,3\n", 2, 3),
        ("from,to,link_id,count\nb,c,r,3\n", 2, 3),
        ("measurement_type,from,to,count\nproduction,,,9\nlink,c,d,2\n", 3, 2),
    ],
)
def test_counts_find_their_link(counts, edge, flow, edgeflow):
    table = infer(edgeflow, write("a.csv", PIPE), "--counts", write("c.csv", counts))
    assert table["flow"][table["measured"]].to_dict() == {0: 5, edge: flow}


@pytest.mark.parametrize(
    ("flag", "text", "message"),
    [
        ("--counts", "from,to,count\nc,d,1\na,z,1\n", "line 3: the link a → z is not in"),
        ("--counts", "from,to,count\nc,d,1\nc,d,2\n", "line 3: 2 on c → d conflicts with 1 at"),
        ("--counts", "from,to,count\na,b,4\n", "conflicts with 5 at a.csv, line 2"),
        ("--counts", "from,to,count\nb,c,4\n", "line 2: 2 links fit"),
        ("--counts", "from,to,speed\nc,d,4\n", "no flow column"),
        ("--nodes", "node,injection\na,1\nz,2\n", "line 3: no link touches 'z'"),
        ("--nodes", "node,injection\na,1\na,2\n", "line 3: 'a' is listed again"),
        ("--nodes", "node,x,y\na,1,\n", "line 2: has one coordinate"),
        ("--nodes", "node,x,y\n1,1,1\n", "none of its nodes"),
    ],
)
def test_a_bad_side_file_names_its_row(flag, text, message, edgeflow):
    assert message in infer(edgeflow, write("a.csv", PIPE), flag, write("b.csv", text), status=2)


def test_net_merges_as_the_paper_does(edgeflow):
    table = infer(edgeflow, write("a.csv", "from,to,flow\n10,9,3\n9,10,5\n9,2,1\n"), "--net")
    assert table.iloc[:, :3].to_numpy().tolist() == [["2", "9", -1], ["9", "10", 2]]


def test_unreached_parts_and_missing_flows_are_reported():
    with pytest.warns(ef.EdgeflowWarning, match=r"row 1 \(x → y\): no measurement reaches"):
        ef.infer([("a", "b", 1), ("x", "y", None)], method="flowssl")
    with pytest.raises(ef.InputError, match="holds no flows"):
        ef.infer([("a", "b")], method="flowssl")


def test_injections_that_cannot_balance_warn_and_widen_the_intervals():
    nodes = pd.DataFrame({"node": [*"SJAB"], "injection": [10, 0, 3, 4]})
    with pytest.warns(ef.EdgeflowWarning, match="demands are negative"):
        table = ef.infer([("S", "J"), ("J", "A"), ("J", "B")], nodes=nodes).table
    assert (table["upper"] - table["lower"]).min() > 5


def test_records_and_forbidding_by_id_under_net():
    links = [{"from": a, "to": b, "link_id": a + b} for a, b in ("xy", "yx", "yz")]
    table = ef.place(links, 1, net=True, forbid=[{"link_id": "yx"}], counts=[]).table
    assert table[["source", "target"]].to_numpy().tolist() == [["y", "z"]]


def test_our_own_output_reads_back_and_is_never_replaced(edgeflow):
    first = infer(edgeflow, write("a.csv", PIPE))
    edgeflow("infer", "a.csv", "--method", "flowssl", "--out", "out")
    before = Path("out/infer.csv").read_bytes()
    assert infer(edgeflow, "out/infer.csv").equals(first)
    assert printed(edgeflow("decompose", "out/infer.csv", "--out", "-"))["flow"].equals(
        first["flow"]
    )
    again = edgeflow("infer", "out/infer.csv", "--method", "zerofill", "--out", "out", status=2)
    assert "would replace an input" in again.stderr
    assert Path("out/infer.csv").read_bytes() == before


def test_frames_arrays_and_graphs_agree_and_keep_their_types():
    array = np.array([[0, 1, 4], [1, 2, np.nan], [2, 3, 6]])
    table = pd.DataFrame({"from": [0, 1, 2], "to": [1, 2, 3], "flow": array[:, 2], "lanes": 2})
    graph = nx.MultiDiGraph(
        [((0,), (1,), {"flow": 4}), ((1,), (2,), {}), ((2,), (3,), {"flow": 6})]
    )
    results = [
        ef.infer(x, method="flowssl").table for x in (array, table.set_axis([*"xyz"]), graph)
    ]
    for result in results:
        assert result["flow"].tolist() == pytest.approx([4, 10 / 2.01, 6])
    assert results[1].loc["y", ["source", "lanes"]].tolist() == [1, 2]
    assert results[2]["source"][0] == (0,)


def test_a_graph_gives_its_injections():
    graph = nx.DiGraph([("well", "tee"), ("tee", "tap")])
    nx.set_node_attributes(graph, {"well": np.nan, "tap": -3}, "injection")
    flow = ef.infer(graph, method="flowssl", regularization=1e-4).table["flow"]
    assert flow.tolist() == pytest.approx([3, 3])
