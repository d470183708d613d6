"""Every route to a Laplacian solve gives the dense answer, and no oversized factor is started."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from support import connected_network, dense_flowssl, dense_incidence, grid, multigraph, seeds

from edgeflow_cli.errors import InputError
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.flows.hodge import hodge_parts
from edgeflow_cli.methods.linalg import workspace as laplacian
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Request, Settings
from edgeflow_cli.methods.registry import ESTIMATORS, SELECTORS
from edgeflow_cli.methods.selectors import bisection
from edgeflow_cli.model.network import Network


@given(seeds)
def test_elimination_then_iteration_matches_a_dense_solve(seed):
    rng = np.random.default_rng(seed)
    network = multigraph(rng) if seed % 3 == 0 else connected_network(rng, 150, rng.integers(600))
    weights = rng.random(network.m) * (rng.random(network.m) < 0.8)
    shift, rhs = rng.uniform(1e-3, 0.1, network.n), rng.normal(size=network.n)
    incidence = dense_incidence(network)
    expected = np.linalg.solve(incidence * weights @ incidence.T + np.diag(shift), rhs)
    found = Workspace(network)._iterative(weights, shift, 1e-11)(rhs)
    assert found == pytest.approx(expected, abs=1e-7)


def test_one_workspace_serves_label_sets_that_grow_shrink_and_jump():
    network, rng = grid(22), np.random.default_rng(0)
    workspace, everything = Workspace(network), Evidence(rng.normal(size=network.m))
    for order in rng.permutation(network.m), rng.permutation(network.m):
        for count in 5, 100, 200, 210, 600, 300, 900:
            evidence = everything.showing(order[:count])
            expected = dense_flowssl(dense_incidence(network), evidence.readings)
            assert ESTIMATORS["flowssl"](workspace, evidence, Settings()).flow == pytest.approx(
                expected
            )


def cube(side):
    index = np.arange(side**3).reshape(side, side, side)
    pairs = [
        (np.delete(index, -1, axis).ravel(), np.delete(index, 0, axis).ravel()) for axis in range(3)
    ]
    return Network.from_edges(*np.concatenate(pairs, axis=1))


SHAPES = {
    "grid": lambda: grid(120),
    "cube": lambda: cube(18),
    "expander": lambda: connected_network(np.random.default_rng(0), 3000, 6000),
    "tree": lambda: connected_network(np.random.default_rng(0), 20_000, 0),
    "bipartite": lambda: Network.from_edges(*zip(*product(range(30), range(30, 900)), strict=True)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_fill_estimate_errs_on_the_safe_side(shape):
    workspace = Workspace(SHAPES[shape]())
    real = workspace.factor.update(np.ones(workspace.network.m), 1.0)._ldl.factors()[0].nnz
    assert real <= workspace.fill <= 20 * real


def test_where_no_factor_fits_none_is_started(monkeypatch):
    network = connected_network(np.random.default_rng(0), 200, 500)
    flow = np.random.default_rng(1).normal(size=network.m)
    evidence, expected = (
        Evidence(flow).showing(np.arange(100)),
        hodge_parts(Workspace(network), flow),
    )
    for name, value in ("MAX_FILL", 0), ("CHEAP_FILL", 0), ("Factor", None), ("NarrowFactor", None):
        monkeypatch.setattr(laplacian, name, value)
    workspace = Workspace(network)
    assert np.array(hodge_parts(workspace, flow)) == pytest.approx(np.array(expected), abs=1e-8)
    found = ESTIMATORS["flowssl"](workspace, evidence, Settings()).flow
    assert found == pytest.approx(
        dense_flowssl(dense_incidence(network), evidence.readings), abs=1e-6
    )
    assert len(SELECTORS["rb"](workspace, Request(10, evidence)).order) == network.m - 100
    with pytest.raises(InputError, match="selection rb"):
        SELECTORS["rrqr"](workspace, Request(10, evidence))


def test_bisection_in_batches_still_cuts_a_grid_straight(monkeypatch):
    monkeypatch.setattr(bisection, "_BATCH", 200)
    network = grid(30)
    nothing = Evidence(np.full(network.m, np.nan))
    ranking = SELECTORS["rb"](Workspace(network), Request(network.m, nothing))
    assert 30 <= ranking.stops[0] <= 60
    assert sorted(ranking.order) == list(range(network.m))
