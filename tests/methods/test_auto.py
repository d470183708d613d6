import os
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import linalg
from support import (
    connected_network,
    dense_incidence,
    grid,
    multigraph,
    seeds,
    write,
)

import edgeflow_cli as ef
from edgeflow_cli.datasets.networks import load
from edgeflow_cli.datasets.pickled import unpickle
from edgeflow_cli.jobs.surveying.inputs import Inputs
from edgeflow_cli.methods.engine import hypotheses
from edgeflow_cli.methods.estimators.auto import fitting
from edgeflow_cli.methods.estimators.auto.estimator import auto
from edgeflow_cli.methods.estimators.paper import flowssl
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Request, Settings
from edgeflow_cli.methods.scores import pearson
from edgeflow_cli.methods.selectors import variance_reduction
from edgeflow_cli.methods.sites import sites

GRID = grid(14)


def circulation(network, seed=0):
    cycles = linalg.null_space(dense_incidence(network))
    return cycles @ np.random.default_rng(seed).normal(size=cycles.shape[1])


def sample(flow, share, seed=0):
    return Evidence(flow).showing(np.random.default_rng(seed).random(len(flow)) < share)


def run(evidence, network=GRID, method=auto):
    return method(Workspace(network), evidence, Settings())


def test_it_finds_a_trend_that_flowssl_cannot():
    row, column = np.divmod(np.arange(GRID.n), 14)
    truth = GRID.gradient((row - 6.5) ** 2 + (column - 6.5) ** 2) + circulation(GRID)
    evidence = sample(truth, 0.15)
    assert (
        pearson(truth, run(evidence).flow)
        > 0.9
        > 0.6
        > pearson(truth, run(evidence, method=flowssl).flow)
    )


def test_intervals_cover_and_units_do_not_matter():
    truth = circulation(GRID)
    evidence = sample(truth, 0.4)
    found, scaled = run(evidence), run(Evidence(evidence.readings * 1e6))
    assert (
        0.82 < ((found.lower <= truth) & (truth <= found.upper))[~evidence.measured].mean() < 0.97
    )
    assert scaled.upper == pytest.approx(found.upper * 1e6, rel=1e-4)
    assert not found.suspect.any()


def test_it_learns_the_leak():
    noisy = circulation(GRID) + 0.3 * np.random.default_rng(1).normal(size=GRID.m)
    evidence = sample(noisy, 0.8)
    leak = run(evidence).fitted["leak"] * np.nanmean(evidence.readings**2)
    assert leak == pytest.approx(GRID.divergence(noisy).var(), rel=0.5)
    assert run(sample(circulation(GRID), 0.8)).fitted["leak"] < 1e-6


def test_a_contradicted_reading_is_flagged_kept_and_not_believed():
    truth = circulation(GRID)
    evidence = sample(truth, 0.8)
    bad = np.flatnonzero(evidence.measured)[100]
    evidence.readings[bad] += 3
    found = run(evidence)
    assert np.flatnonzero(found.suspect).tolist() == [bad]
    assert found.flow[bad] == evidence.readings[bad]
    assert pearson(truth[~evidence.measured], found.flow[~evidence.measured]) > 0.95


def test_stated_injections_are_honoured_even_with_no_readings():
    nodes = pd.DataFrame({"node": [*"abcd"], "injection": [None, 0, -2, -5]})
    table = ef.infer([("a", "b"), ("b", "c"), ("d", "b")], nodes=nodes).table
    assert table["flow"].tolist() == pytest.approx([7, 2, -5], abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*do not add up")
@pytest.mark.parametrize("share", [0.1, 0.5])
def test_features_give_a_mean(share):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"source": GRID.tail, "target": GRID.head})
    table["lanes"], table["kind"] = rng.integers(1, 4, GRID.m), rng.choice(["road", "Ramp"], GRID.m)
    truth = (100 * table["lanes"] + 200 * (table["kind"] == "road")).to_numpy(float)
    table["flow"] = sample(truth + rng.normal(0, 5, GRID.m), share).readings
    found = ef.infer(table, features="all", nonnegative=True).table
    assert np.abs(found["flow"] - truth).mean() < 10


@pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")
@given(seeds)
def test_any_evidence_gives_ordered_finite_bounds(seed):
    rng = np.random.default_rng(seed)
    network = multigraph(rng)
    flow = rng.choice([0, 1, 1e9]) * rng.random(network.m) ** rng.choice([0, 1, 9])
    evidence = replace(
        sample(flow, rng.random(), seed),
        bounds=np.tile([0, np.inf], (network.m, 1)) if seed % 2 else None,
    )
    if rng.random() < 0.5:
        injection = np.where(rng.random(network.n) < 0.5, rng.normal(size=network.n), np.nan)
        evidence = replace(evidence, injection=injection, open_nodes=np.isnan(injection))
    found = run(evidence, network)
    assert np.isfinite(found.upper).all()
    assert (found.lower <= found.flow).all()
    assert (found.flow <= found.upper).all()
    assert not evidence.nonnegative or found.lower.min() >= 0


def test_placement_reads_only_what_it_has_selected():
    network = connected_network(np.random.default_rng(0), 120, 80)
    truth, nothing = circulation(network), Evidence(np.full(network.m, np.nan))

    def place(flow):
        request = Request(40, nothing, read=flow.take)
        return variance_reduction.auto_selection(Workspace(network), request).order.tolist()

    order = place(truth)
    assert len(set(order)) == 40
    assert place(Evidence(truth).showing(order).readings) == order
    assert place(circulation(network, seed=1)) != order


def test_past_its_limit_it_says_so_and_tunes_lambda(monkeypatch):
    monkeypatch.setattr(fitting, "MAX_EDGES", 10)
    noise = np.random.default_rng(0).normal(size=GRID.m)
    with pytest.warns(ef.EdgeflowWarning, match="tunes FlowSSL"):
        weights = [run(sample(flow, 0.7)).fitted["lambda"] for flow in (circulation(GRID), noise)]
    assert weights[0] < 1 <= weights[1]


def test_chicago_with_few_labels(papers_data):
    survey = load("chicago")
    truth = survey.flow
    scores = [
        pearson(truth, run(sample(truth, 0.1, seed), survey.network).flow) for seed in range(5)
    ]
    assert np.mean(scores) > 0.68


def test_los_angeles_matches_the_joined_table(shared):
    survey, table = load("la-traffic"), pd.read_csv(shared / "formats/la_traffic.csv")
    assert survey.flow == pytest.approx(table["flow"], rel=1e-5, nan_ok=True)
    for name in table.columns[3:]:
        assert survey.links.attributes[name].numbers == pytest.approx(table[name], rel=1e-5)


def test_the_field_datasets_match_their_tidy_copies(shared):
    for name in "roanoke", "pypsa-power":
        survey, table = load(name), pd.read_csv(shared / "field" / name / "links.csv")
        assert survey.flow == pytest.approx(table["flow"], nan_ok=True)
        assert survey.network.ends()[0].tolist() == table["source"].tolist()


def test_roanokes_sites_are_found_from_its_counts(shared):
    survey = Inputs("roanoke", nonnegative=True).load()
    found = pd.Series(sites(survey.network, Evidence.of(survey)), survey.links.id.astype(int))
    listed = pd.read_csv(shared / "field/roanoke/sites.csv", index_col="link_id")["site"]
    assert (found[listed.index].groupby(listed).nunique() == 1).all()


def test_a_pickle_can_hold_only_numpy_types():
    with pytest.raises(pickle.UnpicklingError, match="allow-list"):
        unpickle(write("a.pkl", pickle.dumps(os.getcwd)))


@pytest.mark.parametrize("stated", [False, True])
def test_levels_chosen_in_a_few_districts_serve_the_whole(stated, monkeypatch):
    network, rng = grid(70), np.random.default_rng(0)
    workspace = Workspace(network)
    demands = rng.normal(size=network.n)
    truth = network.gradient(
        workspace.solver(np.ones(network.m), np.full(network.n, 1e-6))(demands)
    )
    truth += 0.3 * ef.synthetic_flow(network, b=0.1, basis="noise")  # with eddies
    injection = np.where(rng.random(network.n) < 0.3, network.divergence(truth), np.nan)
    shown = rng.random(network.m) < 0.3
    evidence = Evidence(truth, injection if stated else None).showing(shown)
    whole = auto(workspace, evidence, Settings())
    monkeypatch.setattr(hypotheses, "_ENOUGH", 900)
    assert 2500 < len(hypotheses._districts(network, np.flatnonzero(shown), network.m)) < 3500
    found = auto(workspace, evidence, Settings())
    errors = [np.std((estimate.flow - truth)[~shown]) for estimate in (found, whole)]
    assert errors[0] < 1.02 * errors[1] < truth.std()
    assert 0.87 < np.mean(((found.lower <= truth) & (truth <= found.upper))[~shown]) < 0.93
