"""What conservation fixes or contradicts, against dense algebra."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from scipy import linalg
from scipy.optimize import minimize
from support import connected_network, dense_incidence, grid, multigraph, seeds

import edgeflow_cli as ef
from edgeflow_cli.methods.estimators.auto.estimator import auto
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Settings

quiet = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")
SHAPES = {
    "tree": lambda rng: connected_network(rng, 30, 0),
    "looped": lambda rng: connected_network(rng, 30, 8),
    "anything": multigraph,
}


def find_suspects(network, evidence):
    return auto(Workspace(network), evidence, Settings()).suspect


def tables(network, flow, injection):
    used = np.flatnonzero(network.degree)
    links = pd.DataFrame({"source": network.tail, "target": network.head, "flow": flow})
    return links, pd.DataFrame({"node": used, "injection": injection[used]})


@quiet
@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=60)
@given(seeds)
def test_what_is_determined_is_exact(shape, seed):
    rng = np.random.default_rng(seed)
    network = SHAPES[shape](rng)
    truth = rng.choice([-1, 1], network.m) * 10 ** rng.uniform(0, 4, network.m)
    hidden, stated = (
        rng.random(network.m) < rng.uniform(0.3, 1),
        rng.random(network.n) < rng.uniform(0.6, 1.1),
    )
    hidden[0] = False
    injection = np.where(stated, network.divergence(truth), np.nan)
    links, nodes = tables(network, np.where(hidden, np.nan, truth), injection)
    table = ef.infer(links, nodes=nodes).table

    equations = np.vstack([dense_incidence(network)[stated], np.eye(network.m)[~hidden]])
    fixed = hidden & (np.abs(linalg.null_space(equations)).max(axis=1, initial=0) < 1e-9)
    assert (table["support"] == "determined").tolist() == fixed.tolist()
    for column in "lower", "flow", "upper":
        assert table[column][fixed].to_numpy() == pytest.approx(truth[fixed], rel=1e-7)
    assert not table["suspect"].any()
    assert network.divergence(table["flow"].to_numpy())[stated] == pytest.approx(
        injection[stated], abs=0.05
    )


@quiet
@given(seeds)
def test_reconciled_flows_are_weighted_least_squares(seed):
    rng = np.random.default_rng(seed)
    network = connected_network(rng, 20, 12)
    truth = rng.normal(size=network.m) * 10 ** rng.uniform(0, 3, network.m)
    errors, measured = (
        np.abs(truth) * rng.uniform(0.01, 0.1, network.m),
        rng.random(network.m) < 0.8,
    )
    stated = rng.random(network.n) < 0.8
    readings = np.where(measured, truth + errors * rng.normal(size=network.m), np.nan)
    links, nodes = tables(network, readings, np.where(stated, network.divergence(truth), np.nan))
    table = ef.infer(links.assign(sd=errors), nodes=nodes, error_column="sd").table
    found, measured = table["reconciled"].to_numpy(), measured & ~table["suspect"].to_numpy()

    free = linalg.null_space(dense_incidence(network)[stated])
    weighted = free[measured] / errors[measured, None]
    best = (
        truth
        + free @ linalg.lstsq(weighted, ((readings - truth) / errors)[measured], cond=1e-12)[0]
    )
    defined = np.abs(free @ linalg.null_space(free[measured], 1e-10)).max(axis=1, initial=0) < 1e-8
    # It is the posterior mean, so the prior has a say too: a small one, unless a reading is vague.
    departures = np.abs((found - best) / errors)[measured]
    assert np.median(departures) < 0.001
    assert departures.max() < 1.645
    assert found[defined] == pytest.approx(best[defined], abs=1.645 * errors[measured].max())
    assert network.divergence(found - truth)[stated] == pytest.approx(0, abs=1e-4)


def test_reconciliation_keeps_within_bounds():
    fork = ef.Network.from_edges([0, 1, 1, 1], [1, 2, 3, 4])
    readings, errors = np.array([100, 90, 30, np.nan]), np.array([1, 2, 3, np.nan])
    evidence = Evidence(
        readings,
        np.array([np.nan, 0, *[np.nan] * 3]),
        bounds=np.tile([0, np.inf], (4, 1)),
        errors=errors,
    )
    best = minimize(
        lambda f: np.sum(((f - readings) / errors)[:3] ** 2),
        np.ones(4),
        bounds=[(0, None)] * 4,
        constraints={"type": "eq", "fun": lambda f: f[0] - f[1:].sum()},
    )
    assert auto(Workspace(fork), evidence, Settings()).reconciled == pytest.approx(best.x, abs=0.1)


def test_a_determined_flow_carries_its_readings_errors():
    nodes = pd.DataFrame({"node": ["J"], "injection": [0]})
    row = ef.infer(
        [("in", "J", 1000), ("J", "l", 300), ("J", "r", None)], nodes=nodes, error=10
    ).table.loc[2]
    assert (row["flow"], row["support"]) == (pytest.approx(700), "determined")
    assert row["upper"] - 700 == pytest.approx(1.645 * 200**0.5, rel=0.02)


@given(seeds)
def test_a_reading_that_nothing_checks_is_never_suspect(seed):
    rng = np.random.default_rng(seed)
    network = connected_network(rng, 40, 25)
    readings = np.where(rng.random(network.m) < 0.7, rng.standard_cauchy(network.m) ** 3, np.nan)
    suspect = find_suspects(network, Evidence(readings))
    junctions = dense_incidence(network)[network.degree > 1]
    checks = linalg.null_space(junctions[:, np.isnan(readings)].T).T @ junctions
    assert (np.abs(checks[:, suspect]).max(axis=0, initial=0) > 1e-9).all()


@pytest.mark.parametrize("slip", [-1, 10, 0.1, 0, 1.5])
def test_several_faults_are_found_at_once(slip):
    network, rng = grid(14), np.random.default_rng(0)
    cycles = linalg.null_space(dense_incidence(network))
    readings = cycles @ rng.normal(size=cycles.shape[1])
    bad = np.sort(np.flatnonzero(np.abs(readings) > 0.5)[10::40])
    bad = bad if slip in (-1, 10, 0.1) else bad[1:]  # two of them meet at a node
    assert not find_suspects(network, Evidence(readings)).any()
    readings[bad] *= slip
    assert np.flatnonzero(find_suspects(network, Evidence(readings))).tolist() == bad.tolist()
