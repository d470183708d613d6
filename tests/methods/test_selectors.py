import numpy as np
import pytest
from hypothesis import given
from scipy import linalg
from support import connected_network, dense_incidence, grid, multigraph, seeds

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.conditioning import resistances
from edgeflow_cli.methods.linalg.modes import low_modes
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Request
from edgeflow_cli.methods.registry import SELECTORS
from edgeflow_cli.model.network import Network


def rank(selection, network, budget=None, readings=None, **request):
    evidence = Evidence(np.full(network.m, np.nan) if readings is None else readings)
    budget = network.m if budget is None else budget
    return SELECTORS[selection](Workspace(network), Request(budget, evidence, **request))


@given(seeds)
def test_resistances_match_the_dense_inverse(seed):
    rng = np.random.default_rng(seed)
    network = multigraph(rng) if seed % 2 else connected_network(rng, 60, 90)
    incidence, shift = dense_incidence(network), rng.uniform(0.01, 1, network.n)
    weights = rng.random(network.m) * (rng.random(network.m) < 0.7)
    inverse = np.linalg.inv(incidence * weights @ incidence.T + np.diag(shift))
    found = resistances(Workspace(network), weights, shift)
    assert found == pytest.approx(np.diag(incidence.T @ inverse @ incidence), abs=1e-10)


@given(seeds)
def test_rrqr_takes_the_pivots_of_dense_qr(seed):
    """Ties may go either way, so each pick must have the largest norm that is left."""
    rng = np.random.default_rng(seed)
    network = multigraph(rng) if seed % 2 else connected_network(rng, 40, 130)
    rows = linalg.null_space(dense_incidence(network))
    for edge in rank("rrqr", network).order[: network.cycles]:
        norms = (rows**2).sum(axis=1)
        assert norms[edge] >= norms.max() - 1e-8
        rows = rows - np.outer(rows @ rows[edge], rows[edge]) / norms[edge]
    assert np.abs(rows).max(initial=0) < 1e-7


@pytest.mark.parametrize("selection", SELECTORS)
@given(seeds)
def test_a_ranking_holds_each_candidate_once(selection, seed):
    rng = np.random.default_rng(seed)
    network = multigraph(rng)
    readings = np.where(rng.random(network.m) < 0.3, 1.0, np.nan)
    allowed = rng.random(network.m) < 0.8
    candidates = np.flatnonzero(allowed & np.isnan(readings))
    order = rank(selection, network, len(candidates), readings, allowed=allowed).order
    assert sorted(order) == candidates.tolist()


def test_bisection_cuts_the_bridge_first():
    block = grid(5)
    network = Network.from_edges(
        [*block.tail, *block.tail + 25, 24], [*block.head, *block.head + 25, 25]
    )
    assert rank("rb", network).whole_groups(1).tolist() == [network.m - 1]


def test_bisection_labels_whole_cuts_whatever_the_budget():
    network = grid(14)
    full = rank("rb", network)
    for count in 1, 30, 100:
        labels = rank("rb", network, count).whole_groups(count)
        assert len(labels) >= count
        assert labels.tolist() == full.whole_groups(count).tolist()
        kept = np.setdiff1d(range(network.m), labels)
        piece = Network(network.names, network.tail[kept], network.head[kept]).component
        assert (piece[network.tail[labels]] != piece[network.head[labels]]).all()


def test_low_modes_skip_the_zero_of_every_component():
    part = connected_network(np.random.default_rng(0), 90, 60)
    network = Network.from_edges([*part.tail, 90, 92], [*part.head, 91, 93])
    laplacian = dense_incidence(network) @ dense_incidence(network).T
    values, vectors = low_modes(Workspace(network), 5)
    assert values == pytest.approx(np.linalg.eigvalsh(laplacian)[3:8])
    assert laplacian @ vectors == pytest.approx(vectors * values, abs=1e-6)


@pytest.mark.parametrize(("branches", "height"), [(3, 4), (3, 5), (2, 8), (4, 4)])
def test_low_modes_find_every_copy_of_a_repeated_eigenvalue(branches, height):
    children = np.arange(1, (branches ** (height + 1) - 1) // (branches - 1))
    network = Network.from_edges((children - 1) // branches, children)
    expected = np.linalg.eigvalsh(dense_incidence(network) @ dense_incidence(network).T)[1:101]
    assert low_modes(Workspace(network), 100)[0] == pytest.approx(expected)
