"""Flows in the basis of B's right singular vectors, and the paper's synthetic flows."""

import math
from contextlib import suppress

import numpy as np
from scipy import fft, linalg
from scipy.linalg import lapack

from edgeflow_cli import progress
from edgeflow_cli.errors import InputError
from edgeflow_cli.methods.linalg.workspace import Workspace, grounding
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network

MAX_SVD_SIZE = 10_000  # nodes or edges; the basis is m × m
_MOST_NODES_FOR_SVD = 3000  # past this, it takes many seconds, and eigenvectors far fewer
MAX_FILTER_DEGREE = 200_000


def singular_basis(network: Network) -> tuple[Floats, Floats, Floats]:
    """The full SVD of B as (U, σ, Vᵀ), with σ falling and padded to m by exact zeros."""
    _check_size(network)
    with progress.task(f"SVD of {network.n:,} × {network.m:,}"):
        left, values, right = _svd(network.incidence.toarray())
    rank = network.m - network.cycles
    return left, np.concatenate([values[:rank], np.zeros(network.cycles)]), right


def _check_size(network: Network) -> None:
    if max(network.n, network.m) > MAX_SVD_SIZE:
        raise InputError(
            f"the literal SVD is limited to {MAX_SVD_SIZE:,} nodes and edges, and this network has "
            f"{network.m:,} edges. For synthetic flows use the basis `noise`; for the spectral "
            "ratio use `edgeflow decompose`."
        )


def _svd(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """LAPACK's quick driver can fail on clustered values, so try both ways, then the slow one."""
    with suppress(linalg.LinAlgError):
        right, values, left = linalg.svd(matrix.T)
        return left.T, values, right.T
    with suppress(linalg.LinAlgError):
        return linalg.svd(matrix)
    return linalg.svd(matrix, lapack_driver="gesvd")


def damped_inverse(singular_values: Floats, b: float, epsilon: float) -> Floats:
    """The paper's spectral coefficients, p = b / (σ + ε)."""
    return b / (singular_values + epsilon)


def damped_flow(network: Network, b: float, epsilon: float) -> tuple[Floats, Floats]:
    """The paper's synthetic flow Vp, and the singular values."""
    if network.n <= _MOST_NODES_FOR_SVD:
        _, values, right = singular_basis(network)
        return damped_inverse(values, b, epsilon) @ right, values
    # An SVD all the same: L = BBᵀ = UΣ²Uᵀ gives the cut space's vectors as v = Bᵀu/σ. The cycle
    # space's may be any orthonormal ones, so their sum is any circulation of norm √cycles.
    _check_size(network)
    with progress.task(f"Eigenvectors of {network.n:,} nodes"):
        # U = QZ, where Z holds the eigenvectors of the tridiagonal QᵀLQ. Only a sum is wanted.
        laplacian = (network.incidence @ network.incidence.T).toarray(order="F")
        room = int(lapack.dsytrd_lwork(network.n, lower=True)[0])
        q, diagonal, beside, scales, _ = lapack.dsytrd(laplacian, True, room, overwrite_a=True)
        squares, z = linalg.eigh_tridiagonal(diagonal, beside)
    values = np.sqrt(squares[len(network.roots) :])
    summed = z[:, len(network.roots) :] @ (damped_inverse(values, b, epsilon) / values)
    summed[1:] = lapack.dormqr("L", "N", q[1:, :-1], scales, summed[1:, None], 1)[0][:, 0]
    flow = network.gradient(summed)
    if network.cycles:
        circulation = np.random.default_rng(0).normal(size=network.m)
        circulation -= gradient_part(Workspace(network), circulation)
        flow += b / epsilon * math.sqrt(network.cycles / (circulation @ circulation)) * circulation
    return flow, np.append(values[::-1], np.zeros(network.cycles))


def filtered_noise(network: Network, b: float, epsilon: float, seed: int) -> Floats:
    """b(√Lₑ + ε)⁻¹z for white noise z: the damped-inverse spectrum on average, with no SVD.

    The filter is a Chebyshev interpolant whose nodes include zero, so it is exact on the cycle
    space. It is within 2 % on the very smoothest gradients, and far closer on the rest.
    """
    top = float((network.degree[network.tail] + network.degree[network.head]).max())  # ≥ ‖Lₑ‖
    degree = max(32, math.ceil(16 * math.sqrt(top) / epsilon))
    if degree > MAX_FILTER_DEGREE:
        raise InputError(f"epsilon = {epsilon:g} is too small to filter on this network. Raise it.")
    eigenvalues = top / 2 * (1 + np.cos(np.pi * np.arange(degree + 1) / degree))
    weights = fft.dct(damped_inverse(np.sqrt(eigenvalues), b, epsilon), type=1) / degree
    weights[[0, -1]] /= 2

    down, up = network.incidence.tocsr(), network.incidence.T * (4 / top)
    previous = np.random.default_rng(seed).normal(size=network.m)
    current = up @ (down @ previous) / 2 - previous
    flow = weights[0] * previous + weights[1] * current
    for weight in progress.track(weights[2:], "Filtering noise", degree - 1):
        previous, current = current, up @ (down @ current) - 2 * current - previous
        flow += weight * current
    return flow


def gradient_part(workspace: Workspace, flow: Floats) -> Floats:
    """The projection onto the cut space, BᵀL⁺Bf."""
    return workspace.network.gradient(potential(workspace, flow))


def potential(workspace: Workspace, flow: Floats) -> Floats:
    """The y whose drops Bᵀy are nearest to the flow; zero at each component's first node."""
    network = workspace.network
    return workspace.stiff_solver(np.ones(network.m), grounding(network))(network.divergence(flow))


def spectral_ratio(flow: Floats, gradient: Floats) -> float:
    """‖p_R‖/‖p_C‖, the size of the cut part over that of the cycle part; NaN with no cycle part."""
    cyclic = np.linalg.norm(flow - gradient)
    if cyclic <= 1e-9 * np.linalg.norm(flow):
        return math.nan
    return float(np.linalg.norm(gradient) / cyclic)
