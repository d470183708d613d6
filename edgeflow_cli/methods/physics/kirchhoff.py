"""Conductances alone: Kirchhoff's voltage law holds, but nothing is known of the injections."""

import numpy as np
from scipy.spatial.distance import cdist

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.prior import Component, Prior
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.columns import standardised
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics import balance
from edgeflow_cli.methods.physics.circuit import relative
from edgeflow_cli.methods.physics.interface import Physics
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network


def priors(workspace: Workspace, evidence: Evidence) -> list[Prior]:
    """Injections are centred on zero, and nodes that look alike inject alike."""
    network = workspace.network
    conductances = relative(np.abs(np.asarray(evidence.model.conductance)))
    ends = evidence.gateways(network)
    # A generator's own line is sized to it, so a strong line to an end suggests a large one.
    at_ends = ends * np.sqrt(network.mean_at_nodes(conductances))
    likeness = _likeness(network, conductances) * np.sqrt(1 + 4 * at_ends)[:, None]
    expected = np.column_stack([np.zeros(network.n), likeness])
    # Nor can a few readings overrule the voltage law.
    stray = tuning.STRAY_FLOW._replace(
        spread=tuning.STRAY_FLOW.spread * balance.credibility(evidence)
    )
    return [
        Prior(
            PHYSICS.name,
            columns=np.zeros((network.m, expected.shape[1])),
            laws=network.incidence.tocsr(),
            targets=balance.injections(network, evidence, expected),
            errors=[Component("resistance", np.sqrt(conductances), stray)],
            slack=balance.slack(
                network,
                evidence,
                balance.leak(evidence, np.ones(network.n), tuning.BUS_INJECTIONS),
                Component("ends", at_ends, tuning.ENDS),
            ),
            weights=[
                balance.leak(evidence, np.ones(likeness.shape[1]), tuning.LIKENESS, "likeness")
            ],
            drops=balance.potential_drops(network, conductances),
            loops=True,
        )
    ]


def _likeness(network: Network, conductances: Floats) -> Floats:
    """Nodes × patterns, whose products approximate a Gaussian kernel on what each node is like."""
    neighbours = network.adjacency.sign()
    degree = np.maximum(neighbours.sum(axis=1), 1)
    strength = np.log(network.mean_at_nodes(conductances) + 1e-12)
    leaves = neighbours @ (degree == 1)
    around = neighbours @ np.column_stack([strength, leaves, degree]) / degree[:, None]
    traits = [strength, np.log(degree), np.log1p(leaves), around[:, 0], *np.log1p(around[:, 1:].T)]
    points = np.column_stack([standardised(np.transpose(traits)), 3 * (degree == 1)])
    anchors = points[np.random.default_rng(0).permutation(network.n)[: tuning.LIKENESS_RANK]]
    kernel, among = (
        np.exp(-cdist(some, anchors, "sqeuclidean") / tuning.LIKENESS_REACH)
        for some in (points, anchors)
    )
    values, vectors = np.linalg.eigh(among)
    return kernel @ (vectors / np.sqrt(np.maximum(values, 1e-9)))[:, values > 1e-3]


PHYSICS = Physics(
    name="kirchhoff",
    option="power",
    sentence="power, from the reactances or conductances alone",
    needs="a `reactance` or `conductance` column",
    attach=lambda survey: None if survey.links.conductance is None else survey,
    priors=priors,
    signed=True,
)
