"""What each link is expected to carry, from the counts on links like it and near it."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import nnls
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.forest import forest
from edgeflow_cli.methods.kriging import Kernels, kriged
from edgeflow_cli.methods.linalg.columns import directions, standardised
from edgeflow_cli.methods.linalg.hops import nearest_start
from edgeflow_cli.methods.sites import sites
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.network import Network


def guesses(
    network: Network, evidence: Evidence, hints: Floats, by_zone: Floats, model: Floats
) -> Floats:
    """A blend of trees, kriging and a `model`, stacked as in Breiman (1996). It has two rows.

    The first is blind to each link's nearest count, so a model can be fitted and checked on it.
    """
    site, edges = _nearest_site(network, evidence), np.flatnonzero(evidence.measured)
    edges = edges[np.unique(np.column_stack([site, evidence.readings])[edges], True, axis=0)[1]]
    # In square roots, one wild count does less to the guesses for links like it.
    rooted = replace(evidence, readings=signed_power(evidence.readings, 0.5))
    inputs, kernels = _inputs(network, evidence, hints), _kernels(network, evidence, hints, by_zone)
    trees = np.array([forest(inputs, rooted, site), forest(inputs, rooted)])
    field = kriged(kernels, edges, rooted.readings[edges], site)
    members = np.array([*signed_power(np.array([trees, field]), 2), [model, model]])
    members = evidence.clipped(members)
    return np.tensordot(_blend(members[:, 0, edges].T, evidence.readings[edges]), members, 1)


def likeness(network: Network, evidence: Evidence) -> Floats:
    """Near 1 where some count is on a link with much the same attributes, and 0 where none is."""
    if evidence.features is None or not (traits := standardised(evidence.features)).size:
        return np.ones(network.m)
    counted = traits[evidence.measured]
    apart = counted[np.unique(sites(network, evidence)[evidence.measured], True)[1]]
    # With many attributes, no two links are close. Counts show how far apart is usual.
    usual = np.median(_nearest(apart, apart, 2)) if len(apart) > 1 else 0
    return np.exp(-((_nearest(counted, traits, 1) / np.hypot(tuning.UNLIKE, 2 * usual)) ** 4))


def signed_power(flow: Floats, exponent: float) -> Floats:
    return np.sign(flow) * np.abs(flow) ** exponent


def _nearest(known: Floats, points: Floats, nth: int) -> Floats:
    rows = np.ascontiguousarray(points).view(f"V{points[0].nbytes}").ravel()  # quick to sort
    _, kinds, kind = np.unique(rows, return_index=True, return_inverse=True)
    return KDTree(known).query(points[kinds], [nth])[0][kind, 0]


def _blend(members: Floats, counts: Floats) -> Floats:
    """Shares that add up to 1, and leave the usual ones as far as the counts bear out."""
    usual = np.array(tuning.BLEND)
    ridge = np.sqrt(tuning.TRUST_IN_BLEND * np.mean((members @ usual - counts) ** 2)) + 1e-9
    pulls = ridge * np.vstack([np.eye(len(usual)), np.full(len(usual), 100)])
    shares = nnls(np.vstack([members, pulls]), np.append(counts, pulls @ usual))[0]
    return shares / shares.sum()


def _inputs(network: Network, evidence: Evidence, hints: Floats) -> Floats:
    """For the trees: the attributes, where each link is, and the ways in and out of its ends."""
    ends = network.tail, network.head
    ways = [np.bincount(side, minlength=network.n)[end] for side in ends for end in ends]
    given = [part for part in (evidence.features, evidence.middles(network)) if part is not None]
    return np.column_stack([*given, np.sqrt(np.abs(hints)), *ways])


def _kernels(network: Network, evidence: Evidence, hints: Floats, by_zone: Floats) -> Kernels:
    """Links are alike in their attributes, in where they are, and in whose trips they carry."""
    ends = network.degree[network.tail], network.degree[network.head]
    columns = [np.sqrt(np.abs(hints)), np.add(*ends), np.minimum(*ends), network.has_reverse]
    columns += [] if evidence.features is None else [evidence.features]
    traits = standardised(np.column_stack(columns))
    traits /= np.sqrt(max(traits.shape[1], 1))
    if (places := evidence.middles(network)) is not None:
        places /= np.sqrt(places.var(axis=0).sum()) or 1
    trips, loads = directions(by_zone), np.sqrt(by_zone)
    loads /= np.sqrt(by_zone[evidence.measured].sum(axis=1).mean()) or 1

    def kernels(these: Ints, those: Ints) -> list[Floats]:
        unlike = np.sqrt(3) * cdist(traits[these], traits[those])
        alike = (1 + unlike) * np.exp(-unlike)  # Matérn's, of order 3/2
        found = [1 + traits[these] @ traits[those].T, alike]
        if places is not None:
            apart = cdist(places[these], places[those])
            found += [np.exp(-apart / reach) * alike for reach in tuning.KRIGING_REACHES]
        if by_zone.size:
            shared = np.square(np.square(trips[these] @ trips[those].T))
            same_road = np.square(np.square(np.square(np.square(shared))))
            found += [loads[these] @ loads[those].T, shared * alike, same_road]
        return found

    return kernels


def _nearest_site(network: Network, evidence: Evidence) -> Ints:
    """Balancing mixes a link's guess with its neighbours', so all must be blind to its reading."""
    touching = abs(network.incidence)
    links_and_nodes = sparse.block_array([[None, touching.T], [touching, None]], format="csr")
    nearest = nearest_start(links_and_nodes, np.flatnonzero(evidence.measured))
    return np.append(sites(network, evidence), -1)[nearest[: network.m]]
