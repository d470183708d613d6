from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from support import connected_network, dense_incidence, grid, multigraph, seeds

from edgeflow_cli.datasets import synthetic
from edgeflow_cli.errors import InputError
from edgeflow_cli.experiments.config import load_config
from edgeflow_cli.experiments.spectra import spectrum_report
from edgeflow_cli.methods.flows import spectrum
from edgeflow_cli.methods.flows.spectrum import filtered_noise, singular_basis

NETWORK = connected_network(np.random.default_rng(1), 40, 30)
INCIDENCE = dense_incidence(NETWORK)
VALUES, VECTORS = np.linalg.eigh(INCIDENCE.T @ INCIDENCE)
PROFILE = 0.02 / (np.sqrt(np.where(VALUES < 1e-10, 0, VALUES)) + 0.1)


def test_undoing_the_damping_leaves_unit_coefficients():
    flow, _ = synthetic.synthetic_flow(NETWORK, 0.02, 0.1, "svd", 0)
    undamped = (VECTORS.T @ flow / PROFILE) ** 2
    for eigenspace in np.isclose(VALUES[:, None], VALUES, atol=1e-9):
        assert undamped[eigenspace].mean() == pytest.approx(1)


def test_filtered_noise_matches_the_dense_matrix_function():
    noise = np.random.default_rng(3).normal(size=NETWORK.m)
    expected = VECTORS @ (PROFILE * (VECTORS.T @ noise))
    assert filtered_noise(NETWORK, 0.02, 0.1, seed=3) == pytest.approx(expected, abs=1e-4)


def test_the_svd_is_cached_by_content_and_checked(monkeypatch):
    calls = []
    monkeypatch.setattr(spectrum, "singular_basis", lambda n: calls.append(n) or singular_basis(n))
    first, again = (synthetic.synthetic_flow(grid(4), 0.02, 0.1, "svd", 0)[0] for _ in range(2))
    assert (len(calls), first.tolist()) == (1, again.tolist())
    (cached,) = Path("cache/synthetic").iterdir()
    cached.write_bytes(cached.read_bytes()[:-8] + bytes(7) + b"\x01")
    synthetic.synthetic_flow(grid(4), 0.02, 0.1, "svd", 0)
    synthetic.synthetic_flow(grid(4), 1.0, 0.1, "svd", 0)
    assert len(calls) == 3


def test_the_literal_svd_has_a_size_limit():
    with pytest.raises(InputError, match="basis `noise`"):
        singular_basis(grid(80))


@pytest.mark.parametrize(
    ("name", "ratio"),
    [("anaheim", 0.18734), ("barcelona", 0.30536), ("winnipeg", 0.73099), ("chicago", 1.73079)],
)
def test_spectral_ratios(name, ratio, papers_data):
    report = spectrum_report(load_config(name))
    sizes, cyclic = report.table["coefficient"], report.table["singular_value"] == 0
    assert report.summary["spectral_ratio"] == pytest.approx(ratio, abs=1e-5)
    assert np.linalg.norm(sizes[~cyclic]) / np.linalg.norm(sizes[cyclic]) == pytest.approx(
        ratio, abs=1e-5
    )
    assert np.sqrt(np.mean(sizes[cyclic] ** 2)) == pytest.approx(0.2)


@given(seeds)
def test_eigenvectors_give_a_flow_with_the_svds_spectrum(seed):
    """Within a repeated singular value, only the total size is the same in every basis."""
    network = multigraph(np.random.default_rng(seed))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spectrum, "_MOST_NODES_FOR_SVD", 0)
        flow, values = spectrum.damped_flow(network, 0.02, 0.1)
    _, expected, right = spectrum.singular_basis(network)
    assert values == pytest.approx(expected, abs=1e-7)
    alike = np.append(0, np.cumsum(np.diff(expected) < -1e-7))
    sizes = np.bincount(alike, (0.02 / (expected + 0.1)) ** 2)
    assert np.bincount(alike, (right @ flow) ** 2) == pytest.approx(sizes)
