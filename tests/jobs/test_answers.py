"""Networks small enough to work by hand, and the answers that an engineer would sign."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, grid, printed, write

import edgeflow_cli as ef

EXAMPLES = ROOT / "data" / "examples"


def test_a_main_meter_is_believed(case):
    table = printed(run := case("good-main-meter-discarded", "infer links.csv --nodes nodes.csv"))
    assert (run.stderr, table["suspect"].any()) == ("", False)
    assert table.loc[1, ["lower", "flow", "upper"]].tolist() == pytest.approx([200] * 3)
    assert table["support"][1] == "determined"
    alone = printed(case("good-main-meter-discarded", "infer links.csv"))
    assert (alone["flow"][1], alone["suspect"].any()) == (pytest.approx(200, abs=1), False)


@pytest.mark.parametrize(
    ("command", "flows"),
    [
        ("fork.csv", [1000, 300, 700]),
        ("fork.csv --nonnegative", [1000, 300, 700]),
        ("fork.csv --nodes nodes.csv", [1000, 300, 700]),
        ("chain.csv", [500] * 4),
        ("chain.csv --nonnegative", [500] * 4),
    ],
)
def test_ends_are_open(command, flows, case):
    table = printed(case("open-ends", f"infer {command}"))
    assert table["flow"].tolist() == pytest.approx(flows, rel=0.002)
    assert (table["upper"] - table["lower"]).max() < 250


def test_a_long_chain_keeps_its_flow_and_a_stated_end_is_closed():
    chain = [(node, node + 1, 500 if node == 0 else None) for node in range(300)]
    assert ef.infer(chain).table["flow"].min() > 490
    fork = [("in", "J", 1000), ("J", "left", None), ("J", "right", None)]
    nodes = pd.DataFrame({"node": ["left"], "injection": [0]})
    assert ef.infer(fork, nodes=nodes).table["flow"].tolist() == pytest.approx(
        [1000, 0, 1000], abs=2
    )


def test_reconciliation(case):
    run = case("no-reconciliation", "infer links.csv --nodes nodes.csv --error-column sigma")
    table = printed(run)
    assert table["reconciled"].tolist() == pytest.approx([100.147, 59.853, 40.294], abs=1e-3)
    assert table["flow"].tolist() == [100, 60, 55]
    assert table["upper"][2] == pytest.approx(55 + 16.45, abs=0.01)
    plain = case("no-reconciliation", "infer links.csv", out="out")
    for said in run.stderr, plain.stderr:
        assert "1 junction: 'mix' (15 too much out)" in said
    nodes = pd.read_csv("out/infer_nodes.csv", index_col="node")
    assert nodes["imbalance"].dropna().to_dict() == {"mix": 15}
    assert "reconciled" not in pd.read_csv("out/infer.csv")


def test_errors_come_from_the_counts_then_the_network_then_the_rule():
    links = pd.DataFrame({"from": [*"abc"], "to": [*"bcd"], "sd": [1, 2, None]})
    counts = links.assign(flow=100, sd=[3, None, None])
    table = ef.infer(links, counts=counts, error_column="sd", error="4%").table
    assert ((table["upper"] - 100) / 1.6449).tolist() == pytest.approx([3, 2, 4], rel=1e-3)
    with pytest.warns(ef.EdgeflowWarning, match="counts, row 2.*taken as exact"):
        ef.infer(links, counts=counts, error_column="sd")
    for bad in {"error": "-1"}, {"error": "5 percent"}, {"error_column": "sigma"}:
        with pytest.raises(ef.InputError, match=r"`error` cannot be|no column 'sigma'"):
            ef.infer(links, counts=counts, **bad)


def test_our_output_with_errors_reads_back(case, edgeflow):
    case("no-reconciliation", "infer links.csv --error 5%", out="out")
    again = edgeflow("infer", "out/infer.csv", "--error", "5%", "--out", "-").stdout
    assert again == Path("out/infer.csv").read_text()


@pytest.mark.parametrize("method", ["auto", "flowssl"])
def test_a_pump_never_runs_backwards(method, case):
    table = printed(
        case(
            "pump-backwards",
            f"infer net.inp --counts meters.csv --nodes nodes.csv --method {method}",
        )
    )
    pump = table.set_index("link_id").loc["PU"]
    assert pump["flow"] >= 0
    if method == "auto":
        assert pump["lower"] >= 0
        assert table["flow"][1] == pytest.approx(40 + pump["flow"], abs=0.01)


@pytest.mark.parametrize("method", ["auto", "flowssl"])
def test_a_closed_link_carries_nothing(method, case):
    table = printed(case("epanet-status-closed", f"infer n.inp --counts c.csv --method {method}"))
    assert table["flow"].tolist() == pytest.approx([5, 5, 0, 5], abs=0.03)
    assert table["flow"][2] == 0
    assert (
        printed(case("epanet-status-closed", "place n.inp --counts c.csv --budget 1"))["link_id"][0]
        == "main"
    )


def test_a_reading_beats_a_status_aloud(case):
    write("spare.csv", "link_id,flow\nspare,2\n")
    run = case("epanet-status-closed", "infer n.inp --counts spare.csv")
    assert "is closed, but reads 2" in run.stderr
    assert printed(run)["flow"][2] == 2


def test_a_slip_in_a_row_of_meters_is_suspect_and_a_lone_giant_is_not():
    def suspects(*readings):
        return (
            ef.infer([(i, i + 1, flow) for i, flow in enumerate(readings)])
            .table["suspect"]
            .tolist()
        )

    with pytest.warns(ef.EdgeflowWarning) as said:
        assert suspects(100.4, 100.1, 1002, 100.3, 99.9) == [False, False, True, False, False]
    assert "row 2 (2 → 3): the other readings contradict" in str(said[0].message)
    assert not ef.infer([("a", "b", 1e6), *((f"c{i}", f"d{i}", 1) for i in range(40))]).summary[
        "suspect"
    ]


def test_sensors_on_main_roads_alone_say_little_of_side_streets(case):
    run = case("busy-links-only", "infer links.csv --nonnegative")
    guessed = printed(run).query("support == 'extrapolated'")
    assert f"({len(guessed)} of the {len(printed(run))})" in run.stderr
    assert len(guessed) > 200
    assert guessed["lower"].max() < 200
    assert (
        "say nothing of them"
        in case("busy-links-only", "evaluate links.csv --nonnegative --methods mean").stderr
    )


def test_downtown_counts_are_extrapolated_elsewhere(edgeflow, shared):
    links, counts = (shared / "formats" / f"gmns_{name}.csv" for name in ("link", "measurement"))
    run = edgeflow("infer", links, "--counts", counts, "--nonnegative", "--out", "-")
    assert "extrapolated" in run.stderr
    assert (printed(run)["support"] == "extrapolated").mean() > 0.5


@pytest.mark.parametrize("sensors", [3, 10, 40, 200])
def test_a_random_sample_is_not_and_one_of_a_single_class_is(sensors):
    from edgeflow_cli.methods.estimators.auto.extrapolation import extrapolated
    from edgeflow_cli.methods.evidence import Evidence

    network, rng = grid(20), np.random.default_rng(0)
    features = np.column_stack([rng.lognormal(size=network.m), rng.random(network.m) < 0.3])
    everything = Evidence(np.ones(network.m), features=features)
    for _ in range(25):
        sample = everything.showing(rng.choice(network.m, sensors, replace=False))
        assert not extrapolated(network, sample).any()
    main_roads = everything.showing(
        rng.choice(np.flatnonzero(features[:, 1]), sensors, replace=False)
    )
    assert sensors < 10 or extrapolated(network, main_roads)[features[:, 1] == 0].all()


def test_volumes_have_skewed_intervals():
    table = ef.infer(EXAMPLES / "town.csv", nonnegative=True).table.query("not measured")
    assert (table["upper"] - table["flow"] > table["flow"] - table["lower"]).all()


def test_noise_does_not_pass_for_a_result(case):
    run = case("evaluate-noise", "evaluate noise.csv --nonnegative", out="out")
    assert "Nothing beats the mean" in run.stdout
    assert pd.read_csv("out/evaluate.csv", index_col="method")["rmse"]["mean"] == pytest.approx(
        291, abs=3
    )


def two_way_grid(flow):
    roads = grid(8)
    ends = {"source": [*roads.tail, *roads.head], "target": [*roads.head, *roads.tail]}
    return pd.DataFrame(
        ends | {"flow": np.tile(flow(roads.m), 2), "lanes": np.arange(2 * roads.m) % 3}
    )


def test_both_directions_of_a_road_are_hidden_together():
    links = two_way_grid(lambda size: np.random.default_rng(0).uniform(500, 1500, size))
    result = ef.evaluate(links, nonnegative=True, features="lanes", folds=3)
    assert result.table["method"].tolist()[-2:] == ["mean", "trees"]
    assert result.summary["sites"] == len(links) / 2
    assert result.summary["verdict"].startswith("Nothing beats the mean")


@pytest.mark.parametrize("placed", [False, True])
def test_regions_are_compact_and_hide_each_reading_once(placed):
    roads, folds = grid(12), []
    links = pd.DataFrame({"source": roads.tail, "target": roads.head, "flow": 1.0})
    nodes = pd.DataFrame({"node": range(144), "x": np.arange(144) % 12, "y": np.arange(144) // 12})

    def spy(network, flow):
        folds.append(np.isnan(flow))
        return np.ones(network.m)

    ef.evaluate(links, methods=spy, folds=4, split="region", nodes=nodes if placed else None)
    assert (np.sum(folds, axis=0) == 1).all()
    for hidden in folds:
        assert (roads.only(hidden).degree > 0).sum() < 50  # at random, about 100


def test_a_real_gain_is_named():
    flow = ef.synthetic_flow(roads := grid(12), basis="noise")
    said = ef.evaluate(np.column_stack([roads.tail, roads.head, flow]), methods="flowssl").summary[
        "verdict"
    ]
    assert said.startswith("flowssl beats the best baseline")


def test_a_fair_rate_stays_within_both_quotes(case):
    rate = printed(case("fx-outside-quote", "fx q.csv")).iloc[0]
    assert (rate["bid"], rate["ask"]) == (1.0999, 1.1001)
    assert 1.0999 <= rate["fair"] <= 1.1001


def test_bands_that_share_nothing_are_an_arbitrage():
    quotes = pd.DataFrame({"base": [*"AB"], "quote": [*"BA"], "bid": [2, 0.625], "ask": [2.1, 0.7]})
    result = ef.fair_rates(quotes)
    assert result.summary["arbitrage"]["return"] == pytest.approx(1.25)
    assert not result.summary["inside_spread"]


def test_a_rerun_removes_its_own_stale_files_and_names_any_other(edgeflow):
    with_map = "infer", EXAMPLES / "town.csv", "--method", "zerofill", "--out", "out"
    without, with_map = with_map, (*with_map, "--nodes", EXAMPLES / "town_nodes.csv")
    edgeflow(*with_map)
    assert edgeflow(*without).stderr == ""
    assert not Path("out/infer.geojson").exists()
    edgeflow(*with_map)
    edited = write("out/infer.geojson", json.dumps({"mine": True}))
    assert "infer.geojson is not from this run" in edgeflow(*without).stderr
    assert edited.exists()
