"""What a traffic engineer expects of a map."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from simulated import roads
from support import CASES, grid, multigraph, seeds

import edgeflow_cli as ef
from edgeflow_cli.methods import kriging
from edgeflow_cli.model.turns import Turns

pytestmark = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")


def totals(table):
    """Of both directions, by the names of a road's ends."""
    names = np.sort(table[["source", "target"]].to_numpy(str), axis=1)
    return table.groupby(["-".join(ends) for ends in names])["flow"].sum()


@given(seeds)
def test_turns_are_the_line_graph_without_the_way_back(seed):
    network = multigraph(np.random.default_rng(seed))
    graph = nx.MultiDiGraph(zip(network.tail, network.head, range(network.m), strict=True))
    expected = {(a[2], b[2]) for a, b in nx.line_graph(graph).edges()}
    turns = Turns.at(network, np.ones(network.n, bool), network.reverse)
    found = list(zip(turns.arriving, turns.leaving, strict=True))
    assert sorted(found) == sorted(expected - set(enumerate(network.reverse)))


def test_a_count_carries_along_a_road_with_no_junction():
    table = ef.infer(CASES / "jump-beside-a-count/roads.csv", two_way=True).table
    flow, halves = totals(table), table.query("measured")
    counted = [name for name in totals(halves).index if name[0] == "P" and "-Q" in name]
    other_half = [name.replace("-Q", "-R") for name in counted]
    assert len(counted) >= 40
    assert flow[other_half].to_numpy() == pytest.approx(flow[counted].to_numpy(), rel=0.2)
    assert (halves["upper"] <= 2 * halves["flow"] * 1.2).all()


def test_counts_that_jump_along_every_road_switch_the_turns_off():
    """As where a layer leaves out side roads. Lanes foretell the flow, and neighbours do not."""
    rng = np.random.default_rng(0)
    lanes = rng.integers(1, 6, 150)
    truth = 1000 * lanes * rng.lognormal(0, 0.05, 150)
    links = pd.DataFrame({"source": range(150), "target": range(1, 151), "lanes": lanes})
    hidden = rng.random(150) < 0.3
    found = ef.infer(links.assign(flow=np.where(hidden, np.nan, truth)), two_way=True).table
    flow = found.groupby(found[["source", "target"]].min(axis=1))["flow"].sum().to_numpy()
    assert flow[hidden] == pytest.approx(truth[hidden], rel=0.2)


@pytest.mark.parametrize("lengths", [True, False])
def test_the_users_model_stands_where_no_count_is_like_a_link(lengths):
    links = pd.read_csv(CASES / "prior-ignored-on-uncounted-class/roads.csv")
    links = links if lengths else links.drop(columns="length")
    scale = links["flow"].sum() / links["model"][links["flow"].notna()].sum()
    found = ef.infer(links, two_way=True, prior="model").table
    assert found.query("`class` == 'lane'")["flow"].tolist() == pytest.approx(
        [150 * scale] * 30, rel=0.1
    )


def test_an_uncounted_freeway_keeps_the_models_volume():
    town = roads(1, 0.5)
    links = town.links.assign(model=town.truth * np.random.default_rng(0).lognormal(0, 0.15, 528))
    fast = (links["speed"] == 70).to_numpy()
    links = links.assign(flow=links["flow"].mask(fast), road=np.where(fast, "fast", "slow"))
    flow = ef.infer(links, nodes=town.nodes, nonnegative=True, prior="model").table["flow"]
    errors = [np.abs(guess - town.truth)[fast].sum() for guess in (flow, links["model"])]
    assert errors[0] < errors[1]


def test_side_streets_come_out_below_the_main_roads_that_were_counted():
    streets = grid(13)
    line = np.where(streets.head - streets.tail == 1, streets.tail // 13, streets.tail % 13)
    main, rng = line % 4 == 2, np.random.default_rng(0)
    links = pd.DataFrame({"source": streets.tail, "target": streets.head, "length": 100})
    links["highway"] = np.where(main, "primary", "residential")
    links["flow"] = np.where(main & (rng.random(streets.m) < 0.3), rng.normal(9000, 900), np.nan)
    found = ef.infer(links, two_way=True).table.groupby("highway")["flow"]
    assert found.median()["residential"] < found.median()["primary"] / 3


def test_kriging_without_a_site_is_kriging_on_the_others(monkeypatch):
    rng = np.random.default_rng(0)
    at, edges, site = rng.random(60), np.arange(0, 60, 3), np.arange(60) // 6
    covariance, values = np.exp(-5 * abs(at[:, None] - at)), rng.normal(size=20)
    monkeypatch.setattr(kriging, "_weights", lambda *_: [2.0, 0.3 - kriging._JITTER])
    found = kriging.kriged(lambda a, b: [covariance[np.ix_(a, b)]], edges, values, site)

    def dense(shown):
        among = 2 * covariance[np.ix_(edges[shown], edges[shown])] + 0.3 * np.eye(shown.sum())
        pulls = np.linalg.solve(among, values[shown] - values.mean())
        return values.mean() + 2 * covariance[:, edges[shown]] @ pulls

    assert found[1] == pytest.approx(dense(np.ones(20, bool)))
    assert found[0] == pytest.approx([dense(site[edges] != site[e])[e] for e in range(60)])


def test_kriging_weighs_the_kernel_that_made_the_values():
    rng = np.random.default_rng(0)
    kernels = [np.exp(-5 * abs(at[:, None] - at)) for at in rng.random((2, 200))]
    values = rng.multivariate_normal(np.zeros(200), kernels[0] + 0.2 * np.eye(200))
    right, wrong, nugget = kriging._weights(kernels, values)
    assert (right, nugget) == pytest.approx((1, 0.2), rel=0.5)
    assert wrong < 0.05


def test_a_connectors_placeholder_capacity_says_nothing_of_its_flow():
    streets, rng = grid(12), np.random.default_rng(0)
    capacity = rng.uniform(1000, 4000, streets.m)
    flow = np.where(rng.random(streets.m) < 0.3, capacity * rng.normal(2, 0.1, streets.m), np.nan)
    links = pd.DataFrame({"source": streets.tail, "target": streets.head})
    links = links.assign(capacity=capacity, flow=flow)
    zones = pd.DataFrame({"source": 1000 + np.arange(100), "target": np.arange(100)})
    nodes = pd.DataFrame({"node": zones["source"], "is_centroid": 1})

    def on_connectors(placeholder):
        both = pd.concat([links, zones.assign(capacity=placeholder)]).assign(length=1)
        table = ef.infer(both, nodes=nodes, two_way=True).table
        return table["flow"][table["capacity"] == placeholder].median()

    assert on_connectors(99_999) == pytest.approx(on_connectors(1), rel=0.1)
