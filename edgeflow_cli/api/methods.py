"""The paper's estimators and selectors, on arrays."""

from numpy.typing import ArrayLike

from edgeflow_cli.api.arguments import checked_count, checked_flow, public, workspace_of
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.problem import Ranking, Request, Settings, checked_seed
from edgeflow_cli.methods.registry import ESTIMATORS, SELECTORS
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.network import Network


@public
def flowssl(
    network: Network, flow: ArrayLike, regularization: float = 0.1, *, solver: str = "auto"
) -> Floats:
    """Fill in a flow so that it is nearly conserved: the paper's method, its equation 6.

        f* = argmin ‖Bf‖² + λ²‖f‖², with the measured flows held fixed

    Args:
        network: Its incidence matrix is B.
        flow: Shape (m,), with NaN where unmeasured.
        regularization: λ, from 1e-6 to 1e6. It shrinks flows towards zero.
        solver: "lsqr" solves equation 7 as the paper does; "auto" gives the same flows sooner.

    Returns:
        Shape (m,): a flow on every edge.

    >>> path = Network.from_edges([0, 1, 2], [1, 2, 3])
    >>> flowssl(path, [4, float("nan"), 6]).round(2).tolist()
    [4.0, 4.98, 6.0]
    """
    return _estimate("flowssl", network, flow, Settings.of(regularization, solver))


@public
def linegraph(network: Network, flow: ArrayLike) -> Floats:
    """Fill in a flow smoothly: the paper's equation 4, applied to the line graph.

        f* = argmin Σ (f_r − f_s)² over edges r and s that share a node, measured flows fixed

    Args:
        network: A part of it with no reading gets zeros.
        flow: Shape (m,), with NaN where unmeasured.

    Returns:
        Shape (m,): each unmeasured edge is the mean of those that it touches.

    >>> path = Network.from_edges([0, 1, 2], [1, 2, 3])
    >>> linegraph(path, [4, float("nan"), 6]).round(2).tolist()
    [4.0, 5.0, 6.0]
    """
    return _estimate("linegraph", network, flow, Settings())


@public
def zerofill(network: Network, flow: ArrayLike) -> Floats:
    """Fill in a flow with zeros: the paper's baseline, and f⁰ in its equation 7.

        f_r = the reading if edge r is measured, and 0 if it is not

    Args:
        network: It has m edges.
        flow: Shape (m,), with NaN where unmeasured.

    Returns:
        Shape (m,).

    >>> zerofill(Network.from_edges([0, 1], [1, 2]), [4, float("nan")]).tolist()
    [4.0, 0.0]
    """
    return _estimate("zerofill", network, flow, Settings())


@public
def rrqr(network: Network, flow: ArrayLike, budget: int, *, seed: int = 0) -> Ints:
    """Choose edges that cut the network's cycles, by the pivoted QR of the paper's equation 13.

        V_Cᵀ Π = Q [R₁ R₂], where the columns of V_C are an orthonormal basis of the cycle space

    Args:
        network: Once all its cycles are cut, the remaining edges follow in random order.
        flow: Shape (m,), with NaN where unmeasured. Measured edges count as chosen already.
        budget: How many more edges to choose.
        seed: Settles ties.

    Returns:
        Shape (budget,): indices of unmeasured edges, best first.

    >>> lollipop = Network.from_edges([0, 1, 2, 2], [1, 2, 0, 3])
    >>> int(rrqr(lollipop, [float("nan")] * 4, 1)[0]) in (0, 1, 2)
    True
    """
    return _rank("rrqr", network, flow, budget, seed).order[:budget]


@public
def bisection(
    network: Network, flow: ArrayLike, budget: int, *, seed: int = 0, whole_cuts: bool = False
) -> Ints:
    """Choose the edges between clusters: the recursive bisection of the paper's section 4.1.

    Nodes are placed at (u₂, u₃), where Lu = wu and L = BBᵀ is the Laplacian of equation 2. The
    largest cluster is split by 2-means, again and again, and the edges that are cut are chosen.

    Args:
        network: Each of its components is embedded on its own.
        flow: Shape (m,), with NaN where unmeasured. Measured edges are not chosen again.
        budget: How many more edges to choose.
        seed: Starts k-means.
        whole_cuts: Finish the last cut, as the paper does, though that overshoots the budget.

    Returns:
        Shape (budget,), or longer with `whole_cuts`: indices of unmeasured edges, best first.

    >>> dumbbell = Network.from_edges([0, 1, 2, 2, 3, 4, 5], [1, 2, 0, 3, 4, 5, 3])
    >>> bisection(dumbbell, [float("nan")] * 7, 3).shape
    (3,)
    """
    ranking = _rank("rb", network, flow, budget, seed)
    return ranking.whole_groups(budget) if whole_cuts else ranking.order[:budget]


def _estimate(name: str, network: Network, flow: ArrayLike, settings: Settings) -> Floats:
    workspace = workspace_of(network)
    return ESTIMATORS[name](workspace, Evidence(checked_flow(network, flow)), settings).flow


def _rank(name: str, network: Network, flow: ArrayLike, budget: int, seed: int) -> Ranking:
    workspace, evidence = workspace_of(network), Evidence(checked_flow(network, flow))
    budget = checked_count("budget", budget, 0, int((~evidence.measured).sum()))
    return SELECTORS[name](workspace, Request(budget, evidence, seed=checked_seed(seed)))
