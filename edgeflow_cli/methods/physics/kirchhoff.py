"""Conductances alone: Kirchhoff's voltage law holds, but nothing is known of the injections."""

import numpy as np
from scipy.spatial.distance import cdist

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.circuit import PHYSICS_LOG_ODDS, circuit_router
from edgeflow_cli.methods.physics.conservation import declared_terms, textbook_odds
from edgeflow_cli.methods.physics.recipe import Recipe, Term, sensor_noise
from edgeflow_cli.methods.physics.router import Router
from edgeflow_cli.methods.physics.sizes import standardised
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network

# These were set on the ACTIVSg cases.
_INJECTION = 0.03  # the variance of an unknown injection, over that of a flow
_AT_ENDS = 4.0  # how much more it is at an end
_ANCHORS, _REACH = 48, 6.0  # of the kernel: its rank, and its squared length in standardised traits
_READINGS_TO_DOUBT = 10
_FEW_READINGS, _SENSOR_ERROR = 30, 0.05


def kirchhoff(workspace: Workspace, evidence: Evidence) -> Recipe:
    """Injections are centred on zero, and nodes that look alike inject alike."""
    network = workspace.network
    router = circuit_router(workspace, evidence, np.abs(np.asarray(evidence.physics.conductance)))
    ends, unstated = (
        evidence.ends(network) | evidence.sources(network.n),
        ~evidence.stated(network.n),
    )
    # A generator's own line is sized to it, so a stout line to an end suggests a large one.
    stoutness = np.sqrt(network.mean_at_nodes(router.conductances))
    sizes = _INJECTION * unstated * (1 + _AT_ENDS * ends * stoutness)
    likeness = _likeness(network, router.conductances) * np.sqrt(sizes)[:, None]
    stray = np.sqrt(router.conductances)
    # With no leak, readings that the ends cannot explain would be put down to circulation.
    leaks = slice(0 if _ends_suffice(router, evidence, ends) else 1, None)
    return Recipe(
        "kirchhoff",
        router,
        circulation=[
            Term.fixed("resistance", 1e-5 * stray)
            if beyond_doubt(network, evidence)
            else Term.about("resistance", stray, 1e-4, 1)
        ],
        injections=[
            Term("leak", sizes, np.array([0, 0.3, 1])[leaks], np.log([1e-3, 0.5, 0.5])[leaks]),
            Term("ends", ends, np.array([0, 0.3, 3]), np.log([0.9, 0.07, 0.03])),
            *declared_terms(network, evidence),
        ],
        noise=sensor_noise(np.full(network.m, 0.1), evidence),
        centre=np.zeros(network.m),
        patterns=router.carry(likeness, sizes + 1e-12),
        mixes=[(np.full(likeness.shape[1], deviation), 0.0) for deviation in (0.0, 1.0)],
        log_prior=PHYSICS_LOG_ODDS + 1,
        textbook={} if leaks.start else {"leak": 0, "ends": 2},
        # In a grid most buses have a load, so only a very small one is taken to have none.
        textbook_odds=textbook_odds(evidence) / 30,
    )


def beyond_doubt(network: Network, evidence: Evidence) -> bool:
    """Any few readings that close no loop obey the voltage law, so they cannot speak against it."""
    read = network.only(evidence.measured)
    return read.m < _READINGS_TO_DOUBT and not read.cycles


def _ends_suffice(router: Router, evidence: Evidence, ends: Mask) -> bool:
    """Whether injections at the ends could give these readings. Many speak for themselves."""
    measured, nodes = evidence.measured, len(ends)
    if not 0 < measured.sum() <= _FEW_READINGS:
        return True
    trials = np.random.default_rng(0).normal(size=(nodes, _FEW_READINGS)) * ends[:, None]
    injections = np.column_stack([evidence.known_outflow(nodes), trials])
    stated, possible = np.split(router.carry(injections, ends + 1e-12)[measured], [1], axis=1)
    wanted = evidence.readings[measured] - stated[:, 0]
    basis, sizes, _ = np.linalg.svd(possible, full_matrices=False)
    left = wanted - basis @ (wanted @ basis * (sizes > 1e-6))
    return bool(np.linalg.norm(left) <= _SENSOR_ERROR * np.linalg.norm(evidence.readings[measured]))


def _likeness(network: Network, conductances: Floats) -> Floats:
    """Nodes × patterns, whose products approximate a Gaussian kernel on what each node is like."""
    neighbours = network.adjacency.sign()
    degree = np.maximum(neighbours.sum(axis=1), 1)
    strength, leaves = (
        np.log(network.mean_at_nodes(conductances) + 1e-12),
        neighbours @ (degree == 1),
    )
    around = neighbours @ np.column_stack([strength, leaves, degree]) / degree[:, None]
    traits = [strength, np.log(degree), np.log1p(leaves), around[:, 0], *np.log1p(around[:, 1:].T)]
    points = np.column_stack([standardised(np.transpose(traits)), 3 * (degree == 1)])
    anchors = points[np.random.default_rng(0).permutation(network.n)[:_ANCHORS]]
    kernel, among = (
        np.exp(-cdist(some, anchors, "sqeuclidean") / _REACH) for some in (points, anchors)
    )
    values, vectors = np.linalg.eigh(among)
    return kernel @ (vectors / np.sqrt(np.maximum(values, 1e-9)))[:, values > 1e-3]
