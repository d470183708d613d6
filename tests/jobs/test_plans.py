"""Sensor plans: gains, costs, two-way sites and histories."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulated import roads
from support import CASES, printed

import edgeflow_cli as ef
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.selectors.design import Covariance, Design

PAIRS = [(a, b) for a in range(5) for b in range(5) if a < b]


def test_gains_match_dense_conditioning():
    network = ef.Network.from_edges(*zip(*PAIRS, strict=True))
    design = Design.of(Workspace(network), Evidence(np.array([3.0, *[np.nan] * 9])))
    taken, edges = np.arange(10) == 0, np.array([4, 9, 2])
    removed, total = design.removed(taken, edges)
    covariance = Covariance(design, taken).times(np.eye(10))
    assert total == pytest.approx(covariance.trace())
    for edge, amount in zip(edges, removed, strict=True):
        drop = np.outer(covariance[edge], covariance[edge]) / (
            covariance[edge, edge] + design.noise[edge]
        )
        covariance -= drop
        assert amount == pytest.approx(drop.trace(), rel=1e-5)


def test_nothing_is_left_to_learn_on_a_tree_with_its_demands(case):
    command = "place tree.csv --nodes nodes.csv --budget 2"
    assert printed(case("place-no-cost-or-gain", command))["gain"].tolist() == [0, 0]
    assert "nothing is left to learn" in case("place-no-cost-or-gain", command, "out").stdout


def test_known_demands_leave_one_meter_for_each_loop():
    folder = CASES / "place-ignores-demands"
    network = ef.load(folder / "pl.csv").network
    loops = network.m - network.n + 1
    plan = ef.place(folder / "pl.csv", loops + 2, nodes=folder / "pl_nodes.csv")
    assert (plan.table["gain"] > 0).tolist() == [True] * loops + [False] * 2
    assert plan.table["gain"].sum() == pytest.approx(1, abs=0.02)
    assert plan.summary["nothing_left_after"] == loops
    truth = pd.read_csv(folder / "pl_truth.csv")
    read = truth.assign(flow=truth["flow"][plan.table.index[:loops]])
    found = ef.infer(read, nodes=folder / "pl_nodes.csv").table["flow"]
    assert found.tolist() == pytest.approx(truth["flow"].tolist(), abs=1e-6)


@settings(max_examples=15)
@given(
    st.lists(st.integers(0, 20), min_size=10, max_size=10),
    st.integers(20, 60),
    st.sampled_from(["auto", "rb", "rrqr", "random"]),
)
def test_money_is_never_exceeded(costs, money, selection):
    links = pd.DataFrame(PAIRS, columns=["source", "target"]).assign(cost=costs)
    plan = ef.place(links, money, cost_column="cost", selection=selection)
    assert 0 < len(plan.table) == plan.table.index.nunique()
    assert plan.table["cost"].sum() == plan.summary["cost"] <= money
    assert 0 < plan.table["gain"].sum() <= 1 + 1e-9


def test_cheap_sites_and_bad_costs(case):
    command = "place cost.csv --cost-column cost --budget "
    assert printed(case("place-no-cost-or-gain", command + "999.5"))["cost"].tolist() == [1, 1]
    for budget, message in ("0.5", "cheapest site costs 1"), ("10%", "it is money"):
        assert message in case("place-no-cost-or-gain", command + budget, status=2).stderr


def test_a_two_way_site_counts_both_directions():
    roads = [*PAIRS, *(pair[::-1] for pair in PAIRS)]
    plan = ef.place(roads, 10, two_way=True).table
    assert {tuple(sorted(pair)) for pair in plan[["source", "target"]].to_numpy()} == set(PAIRS)
    assert plan["gain"].sum() > 0.99
    with pytest.raises(ef.InputError, match="only 10"):
        ef.place(roads, 11, two_way=True)


def test_a_noisy_sensor_gains_less():
    links = [(0, 1, 10.0), *((*pair, None) for pair in PAIRS[1:])]
    assert (
        ef.place(links, 1, error=30).table["gain"].item() < ef.place(links, 1).table["gain"].item()
    )


def test_a_history_puts_one_sensor_on_each_thing_that_varies():
    links = pd.DataFrame({"link_id": [*"abcdef"], "source": range(6), "target": range(1, 7)})
    causes = np.random.default_rng(0).normal(size=(200, 2))
    counts = pd.DataFrame(causes @ [[9, 8, 7, 0, 0, 0], [0, 0, 0, 3, 2, 1]], columns=[*"abcdef"])
    with pytest.warns(ef.EdgeflowWarning, match="where to keep"):
        plan = ef.place(links, 2, counts=counts.assign(time=range(200)))
    assert plan.table["link_id"].tolist() == ["a", "d"]
    some = counts[[*"abd"]].assign(time=range(200))
    assert set(ef.place(links, 3, counts=some).table["link_id"]) == {*"cef"}


@pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")
def test_planned_junction_counts_beat_random_ones():
    town = roads(1, 0.0)
    links, how = town.links, {"nodes": town.nodes, "nonnegative": True}

    def error(junctions):
        read = links["source"].isin(junctions) | links["target"].isin(junctions)
        flow = town.reading(np.where(read, town.truth, np.nan)).infer().table["flow"]
        return np.sqrt(np.mean((flow - town.truth) ** 2))

    plan = ef.place(links, 8, junctions=True, **how)
    assert list(plan.table)[:5] == ["rank", "junction", "source", "target", "gain"]
    assert plan.table["junction"].nunique() == 8
    assert plan.table["gain"].sum() > ef.place(links, 8, **how).table["gain"].sum()
    draws = (town.nodes["node"].sample(8, random_state=seed) for seed in range(4))
    assert error(plan.table["junction"]) < 0.85 * np.mean(list(map(error, draws)))


@pytest.mark.parametrize("selection", ["auto", "random"])
def test_a_junction_needs_three_roads_and_none_forbidden(selection):
    links = pd.DataFrame({"source": [*"aaabbc"], "target": [*"bcdefg"]})
    how = {"junctions": True, "two_way": True, "selection": selection}
    assert sorted(ef.place(links, 2, **how).table["junction"]) == ["a", "b"]
    assert ef.place(links, 1, forbid=[("a", "d")], **how).table["junction"].tolist() == ["b"]
    with pytest.raises(ef.InputError, match="only 2 junctions"):
        ef.place(links, 3, **how)
