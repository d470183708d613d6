"""The compiled loops and the threads, against dense algebra, SciPy and scikit-learn."""

import numpy as np
import pytest
from hypothesis import given
from scipy import linalg
from scipy.sparse import csgraph
from sklearn.ensemble import ExtraTreesRegressor
from support import dense_incidence, grid, multigraph, seeds

import edgeflow_cli as ef
from edgeflow_cli.methods.estimators.auto import averaging
from edgeflow_cli.methods.estimators.forest import forest
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.hops import hops
from edgeflow_cli.methods.linalg.triangular import Pattern, Ports, Triangular
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.network import Network


def check_against_dense(network, depth, rng):
    weights, shift = rng.uniform(0.1, 10, network.m), rng.uniform(0.1, 1, network.n)
    if depth == 2:
        weights = weights[:, None, None] * [[1, -1], [-1, -0.1]]
        shift = shift[:, None, None] * [[1.0, 0], [0, -1]]
    incidence = np.kron(dense_incidence(network), np.eye(depth))
    system = incidence @ linalg.block_diag(*weights) @ incidence.T + linalg.block_diag(*shift)
    factor = Triangular.of(Workspace(network), weights, shift)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(system)[1])

    along = rng.normal(size=(network.m, depth))
    ports = incidence @ linalg.block_diag(*along).T
    expected = ports.T @ np.linalg.solve(system, ports)
    few, others = rng.integers(network.m, size=(2, 3))
    for edges in slice(None), others:
        outlet = Ports(edges, along[edges])
        assert factor.resistances(outlet) == pytest.approx(expected.diagonal()[edges], abs=1e-9)
        found = factor.transfer(Ports(few, along[few]), np.eye(3), outlet)
        assert found == pytest.approx(expected[edges][:, few], abs=1e-9)


@pytest.mark.parametrize("depth", [1, 2])
@given(seed=seeds)
def test_the_factor_of_any_multigraph(depth, seed):
    check_against_dense(multigraph(rng := np.random.default_rng(seed)), depth, rng)


@pytest.mark.parametrize("depth", [1, 2])
def test_a_factor_with_wide_panels(depth):
    rng = np.random.default_rng(0)
    network = Network.from_edges(*rng.integers(200, size=(2, 800)))
    assert np.bincount(Pattern(Workspace(network)).shape[2]).max() == 32
    check_against_dense(network, depth, rng)


@given(seeds)
def test_hops_are_dijkstras(seed):
    network = multigraph(rng := np.random.default_rng(seed))
    starts = rng.integers(network.n, size=rng.integers(1, 4))
    expected = csgraph.dijkstra(network.adjacency, indices=starts, unweighted=True, min_only=True)
    assert hops(network.adjacency, starts).tolist() == expected.tolist()


@pytest.mark.parametrize("columns", [2, 5, 40])
def test_the_forest_is_as_good_as_scikit_learns(columns):
    rng = np.random.default_rng(0)
    inputs = rng.random((2000, columns))
    truth = np.sin(6 * inputs[:, 0]) * inputs[:, 1] + (inputs[:, -1] > 0.5)
    shown = np.arange(2000) < 600
    readings = np.where(shown, truth + rng.normal(0, 0.1, 2000), np.nan)
    theirs = ExtraTreesRegressor(
        120, min_samples_leaf=3, max_features=0.5, bootstrap=True, random_state=0
    ).fit(inputs[shown], readings[shown])
    ours = forest(inputs, Evidence(readings), np.arange(2000))
    errors = [np.std((guess - truth)[~shown]) for guess in (ours, theirs.predict(inputs))]
    assert errors[0] < 1.1 * errors[1] < 0.6 * truth.std()


def test_the_forest_never_sees_a_site_s_own_readings():
    rng, sites = np.random.default_rng(0), np.arange(300) // 2
    inputs, readings = rng.random((300, 3)), rng.random(300)
    readings[-1], changed = 2, readings.copy()  # the largest sets the unit
    changed[[0, 1, -1]] = 0, 1.5, 2
    before, after = (forest(inputs, Evidence(values), sites) for values in (readings, changed))
    assert before[:2].tolist() == after[:2].tolist()
    assert (before[2:] != after[2:]).any()


@pytest.mark.filterwarnings("ignore::edgeflow_cli.errors.EdgeflowWarning")
def test_threads_change_no_digit(monkeypatch):
    monkeypatch.setattr(averaging, "_WORTH_THREADS", 0)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    network, rng = grid(24), np.random.default_rng(0)
    flow = np.where(rng.random(network.m) < 0.2, rng.gamma(2, size=network.m), np.nan)
    links = list(zip(network.tail, network.head, flow, strict=True))
    for job, options in (ef.infer, {}), (ef.evaluate, {"methods": "auto", "folds": 3}):
        one, many = (job(links, nonnegative=True, jobs=n, **options).table for n in (1, None))
        assert one.equals(many)
