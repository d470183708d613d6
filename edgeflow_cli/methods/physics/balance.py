"""What every physics shares: each node balances, as far as nothing enters or leaves there."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.balances.regions import Regions
from edgeflow_cli.methods.engine.prior import Component, grounded
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.columns import standardised
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network


def injections(network: Network, evidence: Evidence, expected: Floats) -> Floats:
    """The `expected` net outflow of the centre and each pattern, but the user's where stated."""
    targets = expected * ~evidence.stated(network.n)[:, None]
    targets[:, 0] += evidence.known_outflow(network.n)
    return targets


def slack(network: Network, evidence: Evidence, *doubts: Component) -> list[Component]:
    """A physics' doubts of the injections, where the user has said nothing of them.

    A blank injection is free, and a stated one exact unless the readings contradict some.
    """
    stated, blank = evidence.stated(network.n), evidence.open_nodes
    return [
        *(replace(part, shape=part.shape * ~stated) for part in doubts),
        *([] if blank is None else [Component("open", tuning.OPEN * blank)]),
        *([Component("misstated", _misstated(network, evidence))] if stated.any() else []),
    ]


def _misstated(network: Network, evidence: Evidence) -> Floats:
    """Where all of a region's injections are stated, they err as much as such regions show."""
    regions = Regions.of(network, evidence.showing(~evidence.sharing))
    excess = np.maximum(regions.imbalance**2 - 16 * regions.variance, 0) / np.bincount(
        regions.of_node
    )
    return (regions.stated * (regions.stated @ excess) / max(regions.stated.sum(), 1))[
        regions.of_node
    ]


def credibility(evidence: Evidence) -> float:
    """From 0 to 1. A few readings cannot show a leak, so theirs is taken for a textbook network."""
    return float(1 / (1 + (tuning.FEW_READINGS / (1 + evidence.measured.sum())) ** 3))


def leak(evidence: Evidence, shape: Floats, level: tuning.Level, name: str = "leak") -> Component:
    return Component(name, shape, level._replace(median=level.median * credibility(evidence)))


def potential_drops(
    network: Network, conductances: Floats, held: Mask | None = None
) -> sparse.csr_array:
    """What each node's potential makes flow along each link."""
    return grounded((sparse.diags_array(conductances) @ network.incidence.T).tocsr(), held)


def covariates(traits: Floats) -> Floats:
    """Traits with which a variance may grow."""
    return tuning.SLOPE * np.clip(standardised(traits), -4, 4)
