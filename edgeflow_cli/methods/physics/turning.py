"""Roads: conservation on turns. Drivers do not turn back, so a count carries along its road.

Equal flows each way balance at every node, whatever their size, so nodes alone say little of
two-way roads. Here each turn has a flow, and each link's is the sum of its turns at either end.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.prior import Component, Prior
from edgeflow_cli.methods.evidence import Evidence, Rows
from edgeflow_cli.methods.linalg.columns import directions
from edgeflow_cli.methods.linalg.workspace import MAX_FILL, Workspace
from edgeflow_cli.methods.physics.route_loads import route_loads
from edgeflow_cli.methods.physics.volumes import usual_variance
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.readings import selecting
from edgeflow_cli.model.turns import Turns

_MOST_TURNS = 100  # at one node; a larger hub is no junction
_MOST_FILL = MAX_FILL / 8  # beyond this, only roads with no junction, and merges, can be afforded
_FITTING_ROUNDS = 10


def turns_of(workspace: Workspace, evidence: Evidence) -> Turns:
    """Those that have a flow of their own: none unless these are roads."""
    network, model = workspace.network, evidence.model
    other_way, most = evidence.other_way(network), _MOST_TURNS if workspace.fill < _MOST_FILL else 4
    roads = evidence.nonnegative and model.conductance is None
    roads &= model.travel is not None or bool((other_way >= 0).any())
    ways_in, ways_out = (np.bincount(end, None, network.n) for end in (network.head, network.tail))
    junctions = ~evidence.gateways(network) & (evidence.known_outflow(network.n) == 0)
    junctions &= (roads or bool(evidence.turns)) & (ways_in * ways_out <= most)
    if not (counted := evidence.turns):
        return Turns.at(network, junctions, other_way)
    junctions[network.head[counted.arriving]] = True
    return Turns.at(network, junctions, other_way).including(counted)


def turn_rows(workspace: Workspace, evidence: Evidence) -> Rows | None:
    """The turning counts. The links' readings come of them, so they play no part in a fit."""
    if not (counted := evidence.turns):
        return None
    turns, network = turns_of(workspace, evidence), workspace.network
    unknowns = network.m + counted.among(turns)
    return Rows.of_links(unknowns, network.m + len(turns), counted.value, counted.variance)


def with_turns(workspace: Workspace, evidence: Evidence, priors: list[Prior]) -> list[Prior]:
    """The turns' flows follow the links' among the unknowns."""
    if not len(turns := turns_of(workspace, evidence)):
        return priors
    appeal, exact = _appeal(workspace, evidence, turns), np.zeros((2, workspace.network.m), bool)
    if counted := evidence.turns:  # a link with no reading is counted where its turns are
        exact[0, counted.arriving] = exact[1, counted.leaving] = True
    return [
        _extended(prior, turns, appeal, (exact & ~evidence.measured).ravel()) for prior in priors
    ]


def _extended(prior: Prior, turns: Turns, appeal: Floats, exact: Mask) -> Prior:
    """`exact` marks the links' heads, and then their tails, that have no slack."""
    links, laws, through = len(prior.columns), len(prior.targets), turns.only_way
    level = np.abs(prior.columns[:, 0]).mean() or 1.0
    expected = np.maximum(prior.columns[:, 0], 0)
    flow = _furnessed(turns, appeal, expected + level * tuning.TURN_FLOOR / 2)
    # A turn takes its share of each link, and the two opinions are averaged.
    sides = turns.arriving, turns.leaving
    first, second = (selecting(s, links, flow / np.bincount(s, flow)[s]) for s in sides)
    shares = (first + second) / 2
    sums = sparse.vstack([selecting(side, links).T for side in sides], format="csr")
    ends = np.flatnonzero(np.diff(sums.indptr))
    sums, link = sums[ends], ends % links
    matrix = sparse.block_array([[prior.laws, None], [selecting(link, links), -sums]], format="csr")

    def of_turns_too(of_links: Floats) -> Floats:
        return np.concatenate([of_links, shares @ of_links])

    # The pieces of one road err together, and so must not vouch for each other.
    road = Network(range(links), turns.arriving[through], turns.leaving[through]).component
    pieces = np.bincount(road).astype(float)[road]
    size = usual_variance(flow, level, tuning.TURN_FLOOR)
    errors = [replace(part, shape=part.shape * pieces) for part in prior.errors]
    own = Component("turns", size * np.where(through, pieces[turns.arriving], 1), tuning.TURNS)

    columns, on_a_road = of_turns_too(prior.columns), sums @ (1.0 * through) > 0
    size = usual_variance(expected[link], level) * ~exact[ends]
    # Where a layer leaves out side roads, what the guesses leave unbalanced is real.
    gaps = (matrix @ columns[:, 0])[laws:] ** 2 * ~exact[ends]
    slack = [
        Component("along_roads", size * on_a_road, tuning.ALONG_ROADS),
        Component("at_junctions", size * ~on_a_road, tuning.AT_JUNCTIONS),
        Component("side_roads", gaps * np.where(on_a_road, tuning.ON_A_ROAD, 1), tuning.SIDE_ROADS),
    ]
    drops, hindsight, planned = prior.drops, prior.hindsight, prior.planned_patterns
    if drops is not None:
        drops = sparse.vstack([drops, sparse.csr_array((len(turns), drops.shape[1]))], format="csr")
    return replace(
        prior,
        columns=columns,
        laws=matrix,
        targets=np.pad(prior.targets, ((0, len(ends)), (0, 0))),
        errors=[*(part.padded(0, len(turns)) for part in errors), own.padded(links, 0)],
        slack=[
            *(part.padded(0, len(ends)) for part in prior.slack),
            *(part.padded(laws, 0) for part in slack),
        ],
        drops=drops,
        hindsight=None if hindsight is None else of_turns_too(hindsight),
        planned_patterns=None if planned is None else of_turns_too(planned),
    )


def _appeal(workspace: Workspace, evidence: Evidence, turns: Turns) -> Floats:
    """Drivers mostly go straight on, and between links that carry the same zones' trips."""

    def cosines(rows: Floats) -> Floats:
        return sum(column[turns.arriving] * column[turns.leaving] for column in directions(rows).T)

    network, appeal = workspace.network, np.ones(len(turns))
    if (at := evidence.positions) is not None:
        appeal *= np.exp(cosines(np.nan_to_num(at[network.head] - at[network.tail])))
    if evidence.model.travel is not None:
        appeal *= tuning.UNROUTED + cosines(route_loads(workspace, evidence).by_zone) ** 4
    return appeal


def _furnessed(turns: Turns, appeal: Floats, volume: Floats) -> Floats:
    """Furness's (1965) proportional fitting to the links' volumes, halfway where they disagree."""
    flow = appeal * volume[turns.arriving] * volume[turns.leaving]
    for _ in range(_FITTING_ROUNDS):
        ratios = [volume[s] / np.bincount(s, flow)[s] for s in (turns.arriving, turns.leaving)]
        flow *= np.sqrt(ratios[0] * ratios[1])
    return flow
