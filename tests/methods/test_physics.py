"""The physics that a file holds, against hand calculation and independent solvers."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy.optimize import brentq
from support import ROOT, connected_network, dense_incidence, grid, printed, seeds, write

import edgeflow_cli as ef
from edgeflow_cli.jobs.surveying.inputs import Inputs
from edgeflow_cli.methods.physics import route_loads as routes

WATER = ROOT / "data" / "examples" / "water.inp"
TWIN_PIPES = """\
[JUNCTIONS]
a 0 10 day
[RESERVOIRS]
r 50
[PIPES]
wide r a 100 150 100
thin r a 200 100 120
[PATTERNS]
day 1 2 3
[OPTIONS]
Units LPS
"""
quiet = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")


def test_demands_and_loads_are_used_and_named(case):
    table = printed(case("inp-demands-unused", "infer net.inp --counts meters.csv"))
    assert table["flow"].tolist() == pytest.approx([10, 2, 8], abs=0.01)
    assert "Physics: water" in case("inp-demands-unused", "infer net.inp", out="out").stdout
    table = printed(case("inp-demands-unused", "infer net.inp --counts meters.csv --physics none"))
    assert table["flow"].tolist() == pytest.approx([10, 5, 5], abs=0.05)
    table = printed(case("matpower-loads-unused", "infer feeder.m --counts meters.csv"))
    assert table["flow"].tolist() == pytest.approx([4, 3.9, 3.8], abs=0.01)


@pytest.mark.parametrize(("at", "demand"), [(None, 10), ("00:59", 10), ("1:00", 20), ("26:30", 30)])
def test_twin_pipes_share_the_hours_demand_by_hazen_williams(at, demand):
    def loss(flow, length, diameter, roughness):
        return length * (flow / roughness) ** 1.852 / diameter**4.871

    wide = brentq(lambda q: loss(q, 100, 150, 100) - loss(demand - q, 200, 100, 120), 0, demand)
    table = ef.infer(write("twin.inp", TWIN_PIPES), at=at).table
    assert table["flow"].tolist() == pytest.approx([wide, demand - wide], rel=2e-3)
    assert ((table["lower"] < table["flow"]) & (table["flow"] < table["upper"])).all()


def test_one_meter_corrects_the_model():
    model = ef.infer(path := write("twin.inp", TWIN_PIPES)).table["flow"]
    counts = pd.DataFrame({"link_id": ["wide"], "flow": [1.5 * model[0]]})
    assert ef.infer(path, counts=counts).table["flow"][1] == pytest.approx(1.5 * model[1], rel=0.1)


def test_readings_in_other_units_are_noticed():
    model = ef.infer(WATER).table
    counts = model[["link_id"]].assign(flow=model["flow"] * 3.6)[1:]
    with pytest.warns(ef.EdgeflowWarning) as said:
        table = ef.infer(WATER, counts=counts).table
    assert "3.6 times the model's flows, which are in LPS." in str(said[0].message)
    assert "If they are in CMH, convert them" in str(said[0].message)
    assert table["flow"][0] == pytest.approx(3.6 * model["flow"][0], rel=0.01)


def test_what_epanet_cannot_solve_goes_on_without_physics(edgeflow):
    path, counts = (
        write("bad.inp", TWIN_PIPES.replace("day 1 2 3", "")),
        write("c.csv", "link_id,flow\nwide,5\n"),
    )
    run = edgeflow("infer", path, "--counts", counts)
    assert "EPANET says: Error 205: undefined time pattern day" in run.stderr
    assert "Physics: none" in run.stdout


def test_a_model_cannot_make_the_engine_write_files():
    text = f"{TWIN_PIPES}Hydraulics SAVE {Path.cwd()}/saved\n[REPORT]\nFile {Path.cwd()}/report\n"
    assert ef.infer(write("twin.inp", text)).summary["physics"] == "water"
    assert [path.name for path in Path().iterdir()] == ["twin.inp"]


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"physics": "water"}, "needs an EPANET"),
        ({"physics": "routes"}, "needs `nonnegative`"),
        ({"physics": "power"}, "`reactance`"),
        ({"physics": "gas"}, "unknown physics"),
        ({"at": "7:00"}, "hour of an EPANET run"),
        ({"prior": "name"}, "holds no flows"),
        ({"prior": "nom"}, "no column 'nom'"),
    ],
)
def test_physics_that_cannot_be_had(how, message):
    with pytest.raises(ef.InputError, match=message):
        ef.infer(pd.DataFrame({"from": [1], "to": [2], "flow": [3], "name": ["x"]}), **how)


@quiet
@given(seeds)
def test_the_dc_flow_obeys_both_of_kirchhoffs_laws(seed):
    """Two islands joined by a DC line, with taps, shifts, shunts and an idle generator."""
    rng = np.random.default_rng(seed)
    part = connected_network(rng, 8, 6)
    tail, head = np.append(part.tail, part.tail + 8), np.append(part.head, part.head + 8)
    x, load, shunt = (
        rng.uniform(0.05, 0.3, len(tail)),
        rng.uniform(10, 50, 16),
        rng.choice([0, 2], 16),
    )
    tap, shift = rng.choice([0, 0.95, 1.1], len(tail)), rng.choice([0, 0, 5], len(tail))
    rows = {
        "bus": [[i + 1, 3 if i in (0, 8) else 1, load[i], 0, shunt[i]] for i in range(16)],
        "gen": [[bus, 20, 0, 0, 0, 1, 100, on] for bus, on in ((1, 1), (3, 1), (4, 0), (9, 1))],
        "branch": [
            [*row[:2], 0, row[2], 0, 0, 0, 0, *row[3:], 1]
            for row in zip(tail + 1, head + 1, x, tap, shift, strict=True)
        ],
        "dcline": [[2, 12, 1, 30, 0, *[0] * 10, 1, 0.1]],
    }
    text = "".join(
        f"mpc.{k} = [{'; '.join(' '.join(map(str, r)) for r in v)}];\n" for k, v in rows.items()
    )
    survey = Inputs(write("case.m", f"mpc.baseMVA = 50;\n{text}"), physics="auto").load()
    flow, incidence = survey.links.modelled, dense_incidence(ef.Network.from_edges(tail, head))
    injection = -load - shunt + 20 * np.eye(16)[2] - 30 * np.eye(16)[1] + 26 * np.eye(16)[11]
    assert np.delete(incidence @ flow - injection, [0, 8]) == pytest.approx(0, abs=1e-8)
    drops = flow / 50 * x * np.where(tap, tap, 1) + np.radians(shift)
    assert incidence.T @ np.linalg.lstsq(incidence.T, drops)[0] == pytest.approx(drops)


def test_a_solved_cases_flows_give_way_to_counts(edgeflow, shared):
    case, truth = (
        shared / "formats/case_ACTIVSg200.m",
        pd.read_csv(shared / "field/power/ACTIVSg200_truth.csv"),
    )
    assert ef.infer(case).table["measured"].all()
    table = ef.infer(case, counts=truth[["link_id", "flow"]][::10]).table
    assert table["measured"].sum() == 25
    assert (table["flow"] - truth["flow"]).abs().sum() < 0.17 * truth["flow"].abs().sum()
    assert len(ef.place(case, 3).table) == 3


@pytest.mark.parametrize(
    ("column", "values"), [("reactance", [1, 3, 1]), ("conductance", [3, 1, 1])]
)
def test_parallel_lines_share_by_conductance(column, values):
    links = pd.DataFrame(
        {"from": [*"aab"], "to": [*"bbc"], "flow": [30, None, None], column: values}
    )
    assert ef.infer(links).table["flow"].tolist() == pytest.approx([30, 10, 40], rel=0.03)


@quiet
def test_a_slip_among_few_meters_is_found_by_the_model(shared):
    truth = pd.read_csv(shared / "field/water/ky4_truth.csv")
    counts = truth.sample(frac=0.1, random_state=1)[["link_id", "flow"]]
    model = shared / "field/water/ky4.inp"
    assert not ef.infer(model, counts=counts).table["suspect"].any()
    bad = counts["flow"].abs().idxmax()
    counts.loc[bad, "flow"] *= -1
    table = ef.infer(model, counts=counts).table.set_index("link_id")
    assert table.index[table["suspect"]].tolist() == [truth["link_id"][bad]]


@given(seeds)
def test_a_trees_loads_are_those_of_networkx_paths(seed):
    rng = np.random.default_rng(seed)
    tail, head = rng.integers(12, size=(2, 40))
    travel, zones = rng.uniform(1, 2, 40), np.arange(12) < 4
    graph = routes._outgoing(tail, head, 12)
    found, tree = np.zeros(40), routes._tree(*graph, travel, zones, 0)
    routes._load(found[None], *tree, graph[3], zones, np.array([2.0]))

    roads = nx.DiGraph()
    roads.add_node(0)
    for link in np.argsort(-travel):  # so the quickest of parallel links is kept
        if tail[link] == 0 or not zones[tail[link]]:
            roads.add_edge(tail[link], head[link], weight=travel[link], link=link)
    times, paths = nx.single_source_dijkstra(roads, 0)
    trips, expected = {z: np.exp(-times[z] / 2) for z in (1, 2, 3) if z in times}, np.zeros(40)
    for zone, share in trips.items():
        expected[[roads.edges[step]["link"] for step in nx.utils.pairwise(paths[zone])]] += (
            share / sum(trips.values())
        )
    assert found == pytest.approx(expected)


def city():
    """A grid with fast roads on every fourth line, loaded by quickest paths between all nodes."""
    streets = grid(11)
    tail, head = np.append(streets.tail, streets.head), np.append(streets.head, streets.tail)
    fast = np.where(abs(tail - head) == 1, tail // 11, tail % 11) % 4 == 1
    links = pd.DataFrame(
        {
            "source": tail,
            "target": head,
            "length": np.random.default_rng(0).uniform(1, 2, len(tail)),
        }
    )
    links["maxspeed"] = np.where(fast, "50 mph", "30")
    graph = nx.from_pandas_edgelist(
        links.assign(t=links["length"] / np.where(fast, 80, 30)),
        edge_attr="t",
        create_using=nx.DiGraph,
    )
    load = nx.edge_betweenness_centrality(graph, normalized=False, weight="t")
    return links, np.array([load[pair] for pair in zip(tail, head, strict=True)])


@quiet
def test_routes_help_and_a_column_computed_from_flows_is_not_used():
    links, truth = city()
    links["flow"] = np.where(np.random.default_rng(0).random(len(truth)) < 0.08, truth, np.nan)
    found, plain = (
        ef.infer(links, nonnegative=True, physics=physics) for physics in ("auto", "none")
    )
    assert found.summary["physics"] == "routes"
    errors = [np.abs(result.table["flow"] - truth).mean() for result in (found, plain)]
    assert errors[0] < 0.6 * errors[1]
    leaky = ef.infer(links.assign(cost=truth, time=truth, travel_time=truth), nonnegative=True)
    assert leaky.table["flow"].equals(found.table["flow"])


@quiet
def test_a_prior_is_learned_from_and_a_wrong_one_is_not_believed():
    network, rng = grid(14), np.random.default_rng(0)
    truth = ef.synthetic_flow(network, basis="noise")
    links = pd.DataFrame({"source": network.tail, "target": network.head})
    links["flow"] = np.where(rng.random(network.m) < 0.15, truth, np.nan)
    links["last year"] = np.where(
        rng.random(network.m) < 0.95, 40 * truth * rng.normal(1, 0.1, network.m), np.nan
    )
    links["wrong"] = rng.permutation(truth)

    def error(**how):
        return np.abs(ef.infer(links, **how).table["flow"] - truth).mean()

    assert error(prior="last year") < 0.15 * error()
    assert error(prior="wrong") < 1.1 * error()
    with pytest.warns(ef.EdgeflowWarning, match="predicted better without"):
        error(prior="wrong")


def test_a_rivers_drainage_area(shared):
    scores = ef.evaluate(shared / "field/danube/links.csv", prior="area", methods="auto,mean").table
    plain = ef.evaluate(shared / "field/danube/links.csv", methods="auto").table
    assert scores["relative_error"][0] < 0.8 * plain["relative_error"][0]


@quiet
def test_evaluate_shows_the_uncorrected_model():
    model = ef.infer(WATER).table
    counts = model[["link_id"]].assign(flow=model["flow"] * 1.25)
    table = ef.evaluate(WATER, counts=counts).table.set_index("method")
    assert table["relative_error"]["physics"] == pytest.approx(0.2, abs=1e-3)
    assert table["relative_error"]["auto"] < 0.03


@quiet
def test_stated_injections_overrule_the_models():
    nodes = pd.DataFrame({"node": ["J6"], "injection": [-20]})
    assert ef.infer(WATER, nodes=nodes).nodes.set_index("node")["net_outflow"][
        "J6"
    ] == pytest.approx(-20)
