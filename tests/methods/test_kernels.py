"""The compiled loops and the threads, against dense algebra, SciPy and scikit-learn."""

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse
from scipy.sparse import csgraph
from sklearn.ensemble import ExtraTreesRegressor
from support import dense_incidence, grid, multigraph, seeds

import edgeflow_cli as ef
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.forest import forest
from edgeflow_cli.methods.linalg import threads
from edgeflow_cli.methods.linalg.conditioning import System
from edgeflow_cli.methods.linalg.hops import hops, nearest_start
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.balance import potential_drops
from edgeflow_cli.model.network import Network


def check_against_dense(network, potentials, rng):
    """A system of node balances, some readings of one or two links, and maybe potentials."""
    readings = sparse.csr_array(
        np.sign(rng.normal(size=(4, network.m))) * (rng.random((4, network.m)) < 1.5 / network.m)
    )
    drops = potential_drops(network, rng.uniform(0.1, 10, network.m)) if potentials else None
    system = System(Workspace(network), network.incidence, readings, drops)
    variances, noise = rng.uniform(0.1, 10, network.m), rng.uniform(0.1, 1, network.n + 4)
    found = system.given(variances, noise)

    rows = np.vstack([dense_incidence(network), readings.toarray()])
    free = (
        drops.toarray()[:, abs(drops).sum(axis=0) > 0] if potentials else np.zeros((network.m, 0))
    )
    unknowns = np.hstack([np.eye(network.m), free])
    precision = np.diag(np.pad(1 / variances, (0, free.shape[1])))
    precision += unknowns.T @ rows.T / noise @ rows @ unknowns
    covariance = unknowns @ np.linalg.solve(precision, unknowns.T)
    size = np.linalg.slogdet(precision)[1] + np.log(variances).sum() + np.log(noise).sum()
    assert found.factor.log_determinant == pytest.approx(size)
    assert found.variance() == pytest.approx(covariance.diagonal(), abs=1e-8)
    assert found.covariance_times(np.eye(network.m)) == pytest.approx(covariance, abs=1e-8)
    moved = found.change(found.solve(np.eye(len(noise))))
    assert moved == pytest.approx(covariance @ rows.T / noise, abs=1e-8)


@pytest.mark.parametrize("potentials", [False, True])
@given(seed=seeds)
def test_the_factor_of_any_multigraph(potentials, seed):
    check_against_dense(multigraph(rng := np.random.default_rng(seed)), potentials, rng)


@pytest.mark.parametrize("potentials", [False, True])
def test_a_factor_with_wide_panels(potentials):
    rng = np.random.default_rng(0)
    network = Network.from_edges(*rng.integers(300, size=(2, 1500)))
    assert np.bincount(System(Workspace(network), network.incidence).pattern.panels).max() == 64
    check_against_dense(network, potentials, rng)


@given(seeds)
def test_hops_are_dijkstras(seed):
    network = multigraph(rng := np.random.default_rng(seed))
    starts = rng.integers(network.n, size=rng.integers(1, 4))
    expected = csgraph.dijkstra(network.adjacency, indices=starts, unweighted=True, min_only=True)
    assert hops(network.adjacency, starts).tolist() == expected.tolist()


@given(seeds)
def test_the_nearest_start_is_that_of_the_last_nearer_neighbour(seed):
    network = multigraph(rng := np.random.default_rng(seed))
    starts = rng.integers(network.n, size=rng.integers(1, 4))
    apart = csgraph.floyd_warshall(network.adjacency, unweighted=True)
    distance = apart[starts].min(axis=0)

    def followed(node):
        while 0 < distance[node] < np.inf:
            node = np.flatnonzero((apart[node] == 1) & (distance < distance[node]))[-1]
        return node if distance[node] == 0 else -1

    assert nearest_start(network.adjacency, starts).tolist() == [*map(followed, range(network.n))]


@pytest.mark.parametrize("columns", [2, 5, 40])
def test_the_forest_is_as_good_as_scikit_learns(columns):
    rng = np.random.default_rng(0)
    inputs = rng.random((2000, columns))
    truth = np.sin(6 * inputs[:, 0]) * inputs[:, 1] + (inputs[:, -1] > 0.5)
    shown = np.arange(2000) < 600
    readings = np.where(shown, truth + rng.normal(0, 0.1, 2000), np.nan)
    theirs = ExtraTreesRegressor(120, max_features=0.5, random_state=0).fit(
        inputs[shown], readings[shown]
    )
    ours = forest(inputs, Evidence(readings))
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
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    network, rng = grid(24), np.random.default_rng(0)
    flow = np.where(rng.random(network.m) < 0.2, rng.gamma(2, size=network.m), np.nan)
    links = list(zip(network.tail, network.head, flow, strict=True))
    for job, options in (ef.infer, {}), (ef.evaluate, {"methods": "auto", "folds": 3}):
        one, many = (job(links, nonnegative=True, jobs=n, **options).table for n in (1, None))
        assert one.equals(many)


def test_trees_that_grow_side_by_side_share_no_rows(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 4)
    rng = np.random.default_rng(0)
    inputs, evidence = (
        rng.random((2000, 3)),
        Evidence(np.tile([np.nan, 1], 1000) * rng.random(2000)),
    )
    together = forest(inputs, evidence)
    monkeypatch.setattr(threads, "cores", lambda: 1)
    assert np.array_equal(together, forest(inputs, evidence))
