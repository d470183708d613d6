"""What each release offered still works, and what it wrote still opens.

A release's folder is named for its commit. The files in it came from that commit, and are never
regenerated.
"""

import io
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import record
import yaml
from support import printed, write

import edgeflow_cli as ef
from edgeflow_cli.cli import main
from edgeflow_cli.experiments.config import load_config

PROMISES = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(Path(__file__).parent.glob("*/promises.json"))
}
AUTO_ON_TOWN = f"infer {record.TOWN} --nonnegative --features road,lanes"


@pytest.fixture(params=PROMISES)
def release(request, sandbox):
    record.unpack(request.param)
    return PROMISES[request.param]


def each(kind):
    """Runs a test on every promise of this kind, of every release."""
    pairs = [(commit, name) for commit, made in PROMISES.items() for name in made.get(kind, ())]
    return pytest.mark.parametrize(("commit", "name"), pairs)


def table(lines):
    return pd.read_csv(io.StringIO("\n".join(lines)), dtype={"code": str, "sigma": str})


def test_public_names(release):
    assert set(release["names"]) <= set(ef.__all__)
    assert issubclass(ef.InputError, ef.EdgeflowError)
    assert issubclass(ef.InputError, ValueError)
    assert issubclass(ef.EdgeflowWarning, UserWarning)


@each("members")
def test_classes_keep_their_members(commit, name):
    assert set(PROMISES[commit]["members"][name]) <= set(record.members(name))


@each("signatures")
def test_arguments_keep_their_names_places_and_defaults(commit, name):
    then, now = PROMISES[commit]["signatures"][name], record.signature(name)
    assert [parameter for parameter in now if parameter in then] == then
    added = [parameter for parameter in now if parameter not in then]
    assert all(kind == "KEYWORD_ONLY" and "_empty" not in default for _, kind, default in added)


@each("flags")
def test_flags(commit, name):
    offered = {flag for parameter in main.commands[name].params for flag in parameter.opts}
    assert set(PROMISES[commit]["flags"][name]) <= offered


@each("outputs")
def test_files_columns_and_numbers(commit, name):
    record.unpack(commit)
    then, now = PROMISES[commit]["outputs"][name], record.outputs(name)
    for file, columns in then.get("headers", {}).items():
        assert [column for column in now["headers"][file] if column in columns] == columns
    assert set(then["files"]) <= set(now["files"])
    assert set(then["summary"]) <= set(now["summary"])
    old, new = table(then["csv"]), table(now["csv"])
    assert [column for column in new if column in old] == list(old)
    if name in record.SAME_NUMBERS:
        old = old.drop(columns="gain", errors="ignore")  # which is auto's forecast
        pd.testing.assert_frame_equal(new[old.columns], old, atol=1e-7, rtol=1e-7)


def test_a_program_written_from_its_manual(release):
    links = pd.read_csv(record.TOWN)
    result = ef.infer(links, features=["road", "lanes"], nonnegative=True)
    assert isinstance(result, ef.Result)
    assert result.table["flow"].between(result.table["lower"], result.table["upper"]).all()
    assert result.png().startswith(b"\x89PNG")
    scores = ef.evaluate(links, methods=["zerofill", "flowssl"], nonnegative=True).table
    assert scores["method"].tolist() == ["zerofill", "flowssl"]
    assert len(ef.place(links, budget=3, forbid=[("Square", "Market")]).table) == 3
    assert sum(ef.decompose(record.POWER).summary["shares"].values()) == pytest.approx(1)
    assert ef.fair_rates("data/examples/quotes.csv").summary["arbitrage"] is None

    pipes = nx.DiGraph([("well", "tee"), ("tee", "farm", {"flow": 2.0}), ("tee", "village")])
    injections = {"well": 9.0, "tee": 0, "farm": None, "village": None}
    nx.set_node_attributes(pipes, injections, "injection")
    assert ef.infer(pipes).table["flow"].round(2).tolist() == [9.0, 2.0, 7.0]


def test_its_configs_open_with_every_value(release):
    paths = [*Path("configs").glob("*.yaml"), *Path().glob("*.yaml")]
    assert len(paths) == 15
    for path in paths:
        written, read = (
            yaml.safe_load(path.read_text()),
            load_config(path).model_dump(by_alias=True),
        )
        if steps := written.pop("ratios", None):
            assert read["ratios"][:2] == pytest.approx(
                [steps["start"], steps["start"] + steps["step"]]
            )
            assert read["ratios"][-1] == steps["stop"]
        for key, value in written.items():
            kept = (
                {inner: read[key][inner] for inner in value} if type(value) is dict else read[key]
            )
            assert kept == (float(value) if key == "lambda" else value), (path, key)


def test_its_results_are_scored_whole(release, edgeflow):
    then, now = pd.read_csv("results/verify.csv"), printed(edgeflow("verify", "--out", "-"))
    assert len(now) >= len(then)
    assert now["ours"].notna().all()


def test_its_results_are_drawn(release, edgeflow, shared):
    edgeflow("plot", "--format", "svg")
    assert len(list(Path("results/figures").glob("*.svg"))) == 12


def test_its_infer_csv_opens_whole(release, edgeflow):
    lines = release["outputs"][AUTO_ON_TOWN]["csv"]
    old, path = table(lines), write("infer.csv", "\n".join(lines))
    again = printed(edgeflow("infer", path, "--method", "zerofill", "--out", "-"))
    kept = ["source", "target", "measured", "road", "lanes"]
    assert again[kept].to_numpy().tolist() == old[kept].to_numpy().tolist()
    assert again["flow"].tolist() == (old["flow"] * old["measured"]).tolist()
    parts = printed(edgeflow("decompose", path, "--out", "-"))
    assert parts["flow"].tolist() == pytest.approx(old["flow"].tolist())


def test_a_program_written_from_the_second_manual():
    record.unpack("eb6a477")
    network, flow = ef.load(record.POWER)
    shown = np.where(np.arange(network.m) % 3, flow, np.nan)
    assert ef.flowssl(network, shown, 0.1).shape == ef.linegraph(network, shown).shape
    assert sum(ef.hodge(network, flow)) == pytest.approx(flow)
    curve = ef.sweep(network, flow, {"mine": ef.zerofill}, ratios=[0.5], trials=2)
    assert curve["method"].tolist() == ["mine", "mine"]

    links, counts = "data/examples/town_links.csv", "data/examples/town_hours.csv"
    with pytest.warns(ef.EdgeflowWarning, match="stuck, dead or spiking"):
        day = ef.infer(links, counts=counts, nodes="data/examples/town_nodes.csv", nonnegative=True)
    assert len(day.means) == len(day.to_geodataframe()) == 23
    assert {path.name for path in day.save("out")} >= {"infer.html", "infer_means.csv"}
    fitted = ef.infer(record.TOWN, nonnegative=True).summary["fitted"]
    assert {"physics", "leak", "trend", "sensor_noise", "held_out"} <= set(fitted)
