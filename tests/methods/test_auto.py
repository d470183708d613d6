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
    dense_flowssl,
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
from edgeflow_cli.methods.estimators.auto import districts, estimator
from edgeflow_cli.methods.estimators.auto.estimator import auto
from edgeflow_cli.methods.estimators.auto.family import Family
from edgeflow_cli.methods.estimators.auto.gaussian import Posterior, Prior
from edgeflow_cli.methods.estimators.paper import flowssl
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.conservation import conservation
from edgeflow_cli.methods.physics.recipe import Means
from edgeflow_cli.methods.physics.router import Router
from edgeflow_cli.methods.problem import Request, Settings
from edgeflow_cli.methods.scores import pearson
from edgeflow_cli.methods.selectors import variance_reduction
from edgeflow_cli.methods.selectors.design import Design
from edgeflow_cli.methods.selectors.greedy import Offer, greedy
from edgeflow_cli.methods.sites import sites

GRID = grid(14)


def circulation(network, seed=0):
    cycles = linalg.null_space(dense_incidence(network))
    return cycles @ np.random.default_rng(seed).normal(size=cycles.shape[1])


def sample(flow, share, seed=0):
    return Evidence(flow).showing(np.random.default_rng(seed).random(len(flow)) < share)


def run(evidence, network=GRID, method=auto):
    return method(Workspace(network), evidence, Settings())


def random_model(seed):
    """A prior, with or without conductances, and its covariance formed densely."""
    rng = np.random.default_rng(seed)
    network = multigraph(rng) if seed % 3 else connected_network(rng, 40, 40)
    incidence, variances = dense_incidence(network), rng.uniform(0.2, 3, network.m)
    slack, patterns = rng.uniform(0.01, 1, network.n), rng.normal(size=(network.m, 3))
    prior, unbalanced = (
        Prior(variances, slack, rng.normal(size=network.m), patterns),
        np.diag(variances),
    )
    if seed % 2:
        conductances, grounding = rng.uniform(0.1, 3, network.m), rng.uniform(0.1, 1, network.n)
        prior = replace(prior, conductances=conductances, grounding=grounding)
        unbalanced += (incidence * conductances).T / grounding @ (incidence * conductances)
    nothing = np.zeros(0, dtype=int)
    size = Posterior(Workspace(network), prior, nothing, nothing, nothing).log_determinant
    deviations = rng.random(3)
    covariance = np.linalg.inv(np.linalg.inv(unbalanced) + incidence.T / slack @ incidence)
    covariance += patterns * deviations**2 @ patterns.T
    return rng, network, replace(prior, log_determinant=size), deviations, covariance


@given(seeds)
def test_the_sparse_posterior_is_the_dense_gaussian(seed):
    rng, network, prior, deviations, covariance = random_model(seed)
    edges = np.unique(rng.integers(network.m, size=network.m))
    readings, noise = rng.normal(size=len(edges)), 0.05 * prior.variances[edges]
    posterior = Posterior(Workspace(network), prior, edges, readings, noise)
    weights = posterior.weights(deviations)

    seen = covariance[np.ix_(edges, edges)] + np.diag(noise)
    precision, surprise = np.linalg.inv(seen), readings - prior.centre[edges]
    gain = covariance[:, edges] @ precision
    after, loadings = covariance - gain @ covariance[edges], posterior.loadings(weights)
    ((errors, variances),) = posterior.leave_one_out([weights])
    for found, expected in [
        (posterior.mean(weights.mean), prior.centre + gain @ surprise),
        (posterior.variance(weights), np.diag(after)),
        (posterior.local_covariance_times(np.eye(network.m)) + loadings @ loadings.T, after),
        (weights.misfit, surprise @ precision @ surprise),
        (weights.log_determinant, np.linalg.slogdet(seen)[1]),
        (errors, precision @ surprise / np.diag(precision)),
        (variances, 1 / np.diag(precision)),
    ]:
        assert found == pytest.approx(expected, abs=1e-8)


@given(seeds)
def test_a_familys_determinants_are_those_of_its_priors(seed):
    rng = np.random.default_rng(seed)
    workspace = Workspace(network := multigraph(rng))
    evidence, nothing = Evidence(np.full(network.m, np.nan)), np.zeros(0, dtype=int)
    crossing, fading = conservation(workspace, evidence, Means(*np.zeros((2, network.m, 0))))
    for recipe in (
        crossing,
        fading,
        replace(crossing, router=replace(crossing.router, held=rng.random(network.n) < 0.2)),
    ):
        family = Family(workspace, evidence, recipe)
        prior = family.model(family.point()).prior
        direct = Posterior(workspace, prior, nothing, nothing, nothing).log_determinant
        assert prior.log_determinant == pytest.approx(direct, abs=1e-5)


def test_the_plainest_model_is_flowssl():
    evidence = sample(circulation(GRID), 0.3)
    edges, zeros = np.flatnonzero(evidence.measured), np.zeros(GRID.m)
    prior = Prior(zeros + 1, np.full(GRID.n, 0.1**2), zeros, np.zeros((GRID.m, 0)))
    posterior = Posterior(Workspace(GRID), prior, edges, evidence.readings[edges], zeros[edges])
    expected = dense_flowssl(dense_incidence(GRID), evidence.readings)
    assert posterior.mean(np.zeros(0)) == pytest.approx(expected)


@given(seeds)
def test_each_greedy_pick_removes_the_most_variance(seed):
    rng, network, prior, deviations, covariance = random_model(seed)
    free, noise = np.ones(network.m, dtype=bool), 0.05 * prior.variances
    workspace, count = Workspace(network), min(5, network.m)
    design, unread = Design(workspace, prior, deviations, noise, 1), Evidence(np.nan * noise)
    for edge in greedy(design, unread, ~free, Offer.of(free), count, rng):
        gains = (covariance**2).sum(axis=0) / (np.diag(covariance) + noise)
        assert gains[edge] == pytest.approx(gains[free].max())
        column, free[edge] = covariance[edge], False
        covariance = covariance - np.outer(column, column) / (column[edge] + noise[edge])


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


def test_it_learns_the_sensor_noise():
    noisy = circulation(GRID) + 0.3 * np.random.default_rng(1).normal(size=GRID.m)
    assert 0.15 < run(sample(noisy, 0.8)).fitted["sensor_noise"] < 0.45
    assert run(sample(circulation(GRID), 0.8)).fitted["sensor_noise"] < 0.01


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
    monkeypatch.setattr(estimator, "MAX_EDGES", 10)
    noise = np.random.default_rng(0).normal(size=GRID.m)
    with pytest.warns(ef.EdgeflowWarning, match="tunes FlowSSL"):
        weights = [run(sample(flow, 0.7)).fitted["lambda"] for flow in (circulation(GRID), noise)]
    assert weights[0] < 1 <= weights[1]


def test_chicago_with_few_labels(shared):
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
    truth = Router.of(workspace, np.ones(network.m)).carry(demands, np.ones(network.n))
    injection = np.where(rng.random(network.n) < 0.3, network.divergence(truth), np.nan)
    shown = rng.random(network.m) < 0.3
    evidence = Evidence(truth, injection if stated else None).showing(shown)
    whole = auto(workspace, evidence, Settings())
    for name, value in {"_WORTH_A_SAMPLE": 0, "_EDGES": 3000, "_ENOUGH": 500}.items():
        monkeypatch.setattr(districts, name, value)
    assert districts.Districts.of(network, evidence).workspace.network.m == 3000
    assert districts.Districts.of(network, evidence.showing(np.flatnonzero(shown)[::3])) is None
    found = auto(workspace, evidence, Settings())
    errors = [np.std((estimate.flow - truth)[~shown]) for estimate in (found, whole)]
    assert errors[0] < 1.02 * errors[1] < truth.std()
    assert 0.87 < np.mean(((found.lower <= truth) & (truth <= found.upper))[~shown]) < 0.93
