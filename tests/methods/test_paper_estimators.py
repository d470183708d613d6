import numpy as np
import pytest
from hypothesis import assume, given
from scipy import linalg
from support import (
    connected_network,
    dense_flowssl,
    dense_incidence,
    grid,
    multigraph,
    seeds,
    some_readings,
)

from edgeflow_cli.errors import ConvergenceError
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg import iterative
from edgeflow_cli.methods.linalg import workspace as laplacian
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.methods.registry import ESTIMATORS
from edgeflow_cli.methods.scores import pearson
from edgeflow_cli.methods.selectors.authors_draw import authors_permutation, random_words


def estimate(method, network, readings, **settings):
    return ESTIMATORS[method](Workspace(network), Evidence(readings), Settings(**settings)).flow


@pytest.mark.parametrize("solver", ["lsqr", "auto"])
@given(seeds)
def test_flowssl_matches_the_dense_equation(solver, seed):
    rng = np.random.default_rng(seed)
    network = multigraph(rng)
    readings, lam = some_readings(rng, network.m), 10 ** rng.uniform(-2, 1)
    flow = estimate("flowssl", network, readings, solver=solver, regularization=lam)
    assert flow == pytest.approx(dense_flowssl(dense_incidence(network), readings, lam), abs=1e-7)


@given(seeds)
def test_linegraph_matches_harmonic_interpolation_on_the_built_line_graph(seed):
    rng = np.random.default_rng(seed)
    network = multigraph(rng).merged()[0]
    assume(network.m)
    readings = some_readings(rng, network.m)
    ends = [{tail, head} for tail, head in zip(network.tail, network.head, strict=True)]
    touching = np.array([[len(a & b) == 1 for a in ends] for b in ends], dtype=float)
    rows = (np.diag(touching.sum(axis=1)) - touching)[free := np.isnan(readings)]
    expected = np.nan_to_num(readings)
    expected[free] = np.linalg.lstsq(rows[:, free], -rows @ expected, rcond=1e-10)[0]
    assert estimate("linegraph", network, readings) == pytest.approx(expected, abs=1e-8)


def recover(seed, noise):
    """Label c independent rows of the cycle basis, and solve with λ near zero."""
    rng = np.random.default_rng(seed)
    network = connected_network(rng)
    cycles = linalg.null_space(dense_incidence(network))
    assume(cycles.shape[1])
    labels = linalg.qr(cycles.T * rng.uniform(0.1, 1, network.m), pivoting=True)[2]
    labels = labels[: cycles.shape[1]]
    delta = noise * rng.normal(size=network.m)
    truth = cycles @ rng.normal(size=len(labels)) + delta
    readings = Evidence(truth).showing(labels).readings
    flow = estimate("flowssl", network, readings, solver="lsqr", regularization=1e-6)
    return np.linalg.norm(flow - truth), linalg.svdvals(cycles[labels]).min(), np.linalg.norm(delta)


@given(seeds)
def test_exact_recovery_lemma(seed):
    assert recover(seed, noise=0)[0] < 1e-7


@given(seeds)
def test_error_bound_theorem(seed):
    error, smallest, delta = recover(seed, noise=0.1)
    assert 0 < error <= (1 / smallest + 1) * delta


@pytest.mark.parametrize("method", ESTIMATORS)
def test_no_labels_give_zeros_and_all_labels_come_back(method):
    network = grid(4)
    truth = np.random.default_rng(0).normal(size=network.m)
    assert not estimate(method, network, np.full(network.m, np.nan)).any()
    assert estimate(method, network, truth).tolist() == truth.tolist()


@pytest.mark.parametrize("solver", ["lsqr", "auto"])
def test_an_unconverged_solve_is_an_error(solver, monkeypatch):
    monkeypatch.setattr(iterative, "MAX_ITERATIONS", 2)
    monkeypatch.setattr(laplacian, "CHEAP_FILL", 0)
    network = grid(12)
    readings = np.where(np.arange(network.m) % 17, np.nan, 1.0)
    with pytest.raises(ConvergenceError, match="did not converge"):
        estimate("flowssl", network, readings, solver=solver)


def test_the_authors_draw_is_julias():
    words = random_words()
    assert [next(words), next(words)] == [0x3FFD2DA902631E40, 0x3FFE90D204618052]
    order = authors_permutation(1088).tolist()
    assert order[:5] + order[-3:] == [102, 589, 474, 908, 539, 629, 811, 818]


@given(seeds)
def test_pearson_matches_numpy(seed):
    x, y = np.random.default_rng(seed).normal([0, 3, 1e6][seed % 3], 1, size=(2, 9))
    assert pearson(x, y) == pytest.approx(np.corrcoef(x, y)[0, 1])
    assert np.isnan(pearson(x, np.full(9, 0.1)))
