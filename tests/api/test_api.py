"""The paper's tools on arrays, and what a `Result` offers."""

import inspect
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from matplotlib.axes import Axes
from scipy import linalg
from support import (
    ROOT,
    connected_network,
    dense_flowssl,
    dense_incidence,
    grid,
    multigraph,
    printed,
    seeds,
    some_readings,
    write,
)

import edgeflow_cli as ef
from edgeflow_cli.cli import main

EXAMPLES = ROOT / "data" / "examples"
PATH = ef.Network.from_edges([0, 1], [1, 2])
TOWN = {"network": EXAMPLES / "town.csv", "nodes": EXAMPLES / "town_nodes.csv"}
RESULTS = {
    "infer": lambda: ef.infer(**TOWN, method=lambda network, flow: np.nan_to_num(flow)),
    "evaluate": lambda: ef.evaluate(**TOWN, methods="flowssl,zerofill"),
    "place": lambda: ef.place(**TOWN, budget=2, selection="rb"),
    "decompose": lambda: ef.decompose(EXAMPLES / "power.csv"),
    "fx": lambda: ef.fair_rates(EXAMPLES / "quotes.csv"),
}


@given(seeds)
def test_flowssl_is_the_dense_solution_and_leaves_its_input_alone(seed):
    rng = np.random.default_rng(seed)
    network = multigraph(rng)
    flow = some_readings(rng, network.m)
    before, expected = flow.copy(), dense_flowssl(dense_incidence(network), flow, lam=0.3)
    assert ef.flowssl(network, flow, 0.3) == pytest.approx(expected, abs=1e-9)
    assert ef.flowssl(network, np.ma.masked_invalid(flow), 0.3, solver="lsqr") == pytest.approx(
        expected, abs=1e-6
    )
    np.testing.assert_array_equal(flow, before)


@given(seeds)
def test_rrqr_labels_recover_a_conserved_flow_as_the_papers_lemma_says(seed):
    rng = np.random.default_rng(seed)
    network = connected_network(rng)
    truth = linalg.null_space(dense_incidence(network)) @ rng.normal(size=network.cycles)
    flow = np.full(network.m, np.nan)
    chosen = ef.rrqr(network, flow, network.cycles)
    flow[chosen] = truth[chosen]
    assert ef.flowssl(network, flow, 1e-5) == pytest.approx(truth, abs=1e-5)


def test_bisection_stops_at_the_budget_unless_asked_for_whole_cuts():
    network = grid(8)
    blank = np.full(network.m, np.nan)
    few, whole = ef.bisection(network, blank, 3), ef.bisection(network, blank, 3, whole_cuts=True)
    assert few.tolist() == whole[:3].tolist()
    assert len(network.only(np.setdiff1d(range(network.m), whole)).roots) == 2


def test_the_spectrum_of_a_synthetic_flow_and_its_hodge_parts():
    network = connected_network(np.random.default_rng(3))
    flow = ef.synthetic_flow(network, b=1, epsilon=0.5)
    found, parts = ef.spectrum(network, flow), ef.hodge(network, flow)
    assert found.coefficients == pytest.approx(1 / (found.singular_values + 0.5))
    assert sum(parts) == pytest.approx(flow)
    assert found.ratio == pytest.approx(
        linalg.norm(parts.gradient) / linalg.norm(flow - parts.gradient)
    )


def test_sweep_gives_the_table_of_ssl(edgeflow, papers_data):
    command = printed(edgeflow("ssl", "--config", "chicago", "--trials", 2, "--out", "-"))
    table = ef.sweep("chicago", trials=2, solver="lsqr")
    pd.testing.assert_frame_equal(table.round(7), command, check_dtype=False)
    assert ef.sweep(*ef.load("chicago"), "flowssl", ratios=0.1)["rho"][0] == pytest.approx(
        0.1509176
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ef.flowssl(PATH, [1, 2, 3]), r"flow has shape \(3,\).* the network has 2"),
        (lambda: ef.flowssl(PATH, [1, np.inf]), r"flow\[1\] is inf"),
        (lambda: ef.flowssl(PATH, [1, 2], -1), "`regularization` cannot be -1"),
        (lambda: ef.zerofill([(0, 1)], [1]), "must be a Network"),
        (lambda: ef.hodge(PATH, [1, None]), r"flow\[1\] is nan"),
        (lambda: ef.rrqr(PATH, [1, None], 2), "budget cannot be 2"),
        (lambda: ef.sweep(PATH), "needs the true flow"),
        (lambda: ef.sweep(PATH, [1, 2], ratios=[10]), "ratios cannot be"),
        (lambda: ef.Network.from_edges([0, -1], [1, 2]), "whole numbers from 0"),
        (lambda: ef.Network.from_edges([0], [1, 2]), "tail has shape"),
        (lambda: ef.infer([("a", "b", -1)], nonnegative=True), "drop `nonnegative`"),
        (lambda: ef.infer([("a", "b")]), "with `flow_column`.* with `counts`. `place` says"),
        (lambda: ef.infer(write("a.csv", "from;to;flow\na;b;1.234\n")), '`decimal="point"`'),
        (lambda: ef.place([("a", "b")], 2), "Lower `budget`"),
    ],
)
def test_errors_speak_of_arguments(call, message):
    with pytest.raises(ef.InputError, match=message) as caught:
        call()
    assert "--" not in str(caught.value)


def test_warnings_name_keywords_and_the_callers_line():
    with pytest.warns(ef.EdgeflowWarning, match="`regularization` or `solver`") as caught:
        ef.infer([("a", "b", 1)], method="zerofill", regularization=1)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("command", RESULTS)
def test_every_flag_has_a_keyword(command):
    function = getattr(ef, command.replace("fx", "fair_rates"))
    flags = {parameter.name for parameter in main.commands[command].params} - {"out", "config"}
    assert flags == set(inspect.signature(function).parameters)


@pytest.mark.parametrize("name", [name for name in ef.__all__ if name.islower()])
def test_a_public_function_documents_its_arguments_and_has_an_example(name):
    function = getattr(ef, name)
    text, shared = inspect.getdoc(function), inspect.getdoc(ef.infer)
    assert ">>>" in text
    for argument in inspect.signature(function).parameters:
        assert re.search(rf"(?m)^ +{argument}: ", text + shared * ("`infer`" in text)), argument


@pytest.mark.parametrize("command", RESULTS)
def test_a_result_pickles_draws_and_saves(command):
    result = RESULTS[command]()
    copy = pickle.loads(pickle.dumps(result))
    assert copy.table.equals(result.table)
    assert copy.png() == result.png()
    figure, axes = copy.figure()
    assert all(isinstance(each, Axes) and each.figure is figure for each in np.ravel(axes))
    assert {f"{command}.{kind}" for kind in ("csv", "png", "json")} <= {
        p.name for p in copy.save("o")
    }


def test_save_writes_what_the_command_writes(edgeflow):
    ef.infer(**TOWN, method="flowssl").save("api")
    edgeflow(
        "infer", TOWN["network"], "--nodes", TOWN["nodes"], "--method", "flowssl", "--out", "cli"
    )
    assert sorted(p.name for p in Path("api").iterdir()) == sorted(
        p.name for p in Path("cli").iterdir()
    )
    for name in "infer.csv", "infer_nodes.csv", "infer.geojson", "infer.png":
        assert Path("api", name).read_bytes() == Path("cli", name).read_bytes()
    assert len(json.loads(Path("api/infer.json").read_text())["inputs"]) == 2


def test_save_never_replaces_an_input():
    path = write("out/infer.csv", "source,target,flow\na,b,1\n")
    with pytest.raises(ef.InputError, match="replace an input"):
        ef.infer(path, method="zerofill").save("out")


def test_a_geodataframe_needs_positions():
    frame = RESULTS["place"]().to_geodataframe()
    places = pd.read_csv(TOWN["nodes"], index_col="node")
    for row in frame.itertuples():
        assert list(row.geometry.coords) == [
            tuple(places.loc[end]) for end in (row.source, row.target)
        ]
    with pytest.raises(ef.InputError, match="no positions"):
        RESULTS["decompose"]().to_geodataframe()
