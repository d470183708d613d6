"""The paper's tools for a flow that is known on every edge."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from edgeflow_cli.api.arguments import checked_flow, public, workspace_of
from edgeflow_cli.errors import require_choice
from edgeflow_cli.methods.flows.hodge import hodge_parts
from edgeflow_cli.methods.flows.spectrum import singular_basis, spectral_ratio
from edgeflow_cli.methods.problem import checked_positive, checked_seed
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network


class Hodge(NamedTuple):
    gradient: Floats
    curl: Floats
    harmonic: Floats


class Spectrum(NamedTuple):
    singular_values: Floats
    coefficients: Floats

    @property
    def ratio(self) -> float:
        return spectral_ratio(self.coefficients, self.coefficients * (self.singular_values > 0))


@public
def hodge(network: Network, flow: ArrayLike) -> Hodge:
    """Split a flow into three orthogonal parts, by the paper's equation 14.

        f = Bᵀy + Cw + h

    Args:
        network: B is its incidence matrix, and C (equation 15) maps its triangles to its edges.
        flow: Shape (m,), with no NaN.

    Returns:
        A named tuple of three arrays of shape (m,). `gradient` runs from sources to sinks, `curl`
        circulates round triangles, and `harmonic` round longer cycles.

    >>> triangle = Network.from_edges([0, 1, 2], [1, 2, 0])
    >>> hodge(triangle, [3, 0, 0]).curl.round(6).tolist()
    [1.0, 1.0, 1.0]
    """
    return Hodge(*hodge_parts(workspace_of(network), checked_flow(network, flow, complete=True)))


@public
def spectrum(network: Network, flow: ArrayLike) -> Spectrum:
    """Give a flow in the basis of B's right singular vectors, as in the paper's equation 8.

        B = UΣVᵀ and p = Vᵀf

    Args:
        network: At most 10,000 nodes and edges, since V is a dense m × m matrix.
        flow: Shape (m,), with no NaN.

    Returns:
        A named tuple of `singular_values` and `coefficients`, each of shape (m,), by rising
        singular value, so the cycle space comes first. Its `ratio` is the paper's spectral ratio,
        ‖p_R‖/‖p_C‖: above 1, the flow is far from conserved.

    >>> triangle = Network.from_edges([0, 1, 2], [1, 2, 0])
    >>> round(spectrum(triangle, [3, 0, 0]).ratio ** 2, 6)
    2.0
    """
    values = checked_flow(workspace_of(network).network, flow, complete=True)
    _, singular_values, right = singular_basis(network)
    return Spectrum(singular_values[::-1], (right @ values)[::-1])


@public
def synthetic_flow(
    network: Network, b: float = 0.02, epsilon: float = 0.1, *, basis: str = "svd", seed: int = 0
) -> Floats:
    """Make a nearly conserved flow, by the paper's equation 12.

        f = Vp, where B = UΣVᵀ and p = b / (σ + ε)

    Args:
        network: Its incidence matrix is B.
        b: The size of the flow.
        epsilon: ε. The smaller it is, the better the flow is conserved.
        basis: "svd" is the paper's, for at most 10,000 nodes and edges. "noise" filters white
            noise to the same spectrum on average, at any size.
        seed: Of that noise.

    Returns:
        Shape (m,).

    >>> triangle = Network.from_edges([0, 1, 2], [1, 2, 0])
    >>> synthetic_flow(triangle, basis="noise").shape
    (3,)
    """
    from edgeflow_cli.datasets import synthetic  # slow to import

    flow, _ = synthetic.synthetic_flow(
        workspace_of(network).network,
        checked_positive("b", b),
        checked_positive("epsilon", epsilon),
        require_choice("basis", basis, ("svd", "noise")),
        checked_seed(seed),
    )
    return flow.copy()
