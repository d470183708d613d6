"""Water and power, from a full model: flow runs down a potential, so loops balance too.

The model's flow f₀ errs by Hδ, where H carries errors δ in the supplies and demands, and by a
circulation that comes of errors in the conductances. The levels below are where the search starts.
They were set on Net3, ky4 and the ACTIVSg cases, where a factor of 3 in any changes little.
"""

import numpy as np

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.hops import hops
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.conservation import declared_terms
from edgeflow_cli.methods.physics.recipe import Recipe, Term, sensor_noise
from edgeflow_cli.methods.physics.router import Router
from edgeflow_cli.methods.physics.water import linearised
from edgeflow_cli.model.arrays import Floats

PHYSICS_LOG_ODDS = 3.0  # against conservation alone
# Conductances over their median, for links that are shut, weak or strong. More contrast would cost
# the solver its digits.
_SHUT, _WEAK, _STRONG = 1e-5, 1e-3, 1e3
_DISTRICTS = 24
# The deviations of a factor on every flow, of one on every demand, and of one in each district.
_OVERALL, _DEMAND, _REGIONAL = {0.05: 0.0, 0.3: 0.0, 1.0: -2.0}, 0.3, (0.05, 0.3)


def circuit(workspace: Workspace, evidence: Evidence, towards: Floats | None = None) -> Recipe:
    """Pipes are linearised between the model's flow and `towards`, if that is given."""
    network, physics = workspace.network, evidence.physics.times(evidence.unit_factor)
    assert physics.flow is not None and physics.supply is not None and physics.demand is not None
    flow, conductances = physics.flow, np.abs(np.asarray(physics.conductance))
    if physics.name == "water":
        conductances = linearised(network, conductances, flow, flow if towards is None else towards)
    router, unstated = (
        circuit_router(workspace, evidence, conductances),
        ~evidence.stated(network.n),
    )
    supply, demand, typical = (
        physics.supply * unstated,
        physics.demand * unstated,
        np.abs(flow).mean() or 1.0,
    )
    anywhere = unstated * (np.abs(physics.demand).mean() or typical) ** 2

    sharing = supply**2 + 1e-4 * demand**2 + 1e-6 * anywhere + 1e-12 * typical**2
    districts = workspace.cached(_districts)
    shifts = -demand[:, None] * np.column_stack([np.ones(network.n), districts])
    whole = flow - router.carry(network.divergence(flow) * ~unstated, sharing)
    local = network.mean_at_nodes(flow**2)
    drop = np.median(np.abs(flow) / router.conductances)
    floor = (local[network.tail] + local[network.head]) / 2e3 + 1e-5 * typical**2
    floor += (0.003 * drop * router.conductances) ** 2
    at_held = router.held[network.tail] | router.held[network.head]
    return Recipe(
        physics.name,
        router,
        circulation=[
            Term.about("resistance", flow**2, 0.01, 1),
            Term.about("levels", at_held * (flow**2 + typical**2), 0.003, 1),
            Term.fixed("floor", floor),
        ],
        injections=[
            Term.about("demands", demand**2, 0.15, 0.7),
            Term.about("supplies", supply**2, 0.1, 0.7),
            Term.about("leak", anywhere, 3e-3, 1.2),
            *declared_terms(network, evidence),
        ],
        noise=sensor_noise(0.05 * (flow**2 + floor), evidence),
        centre=flow,
        patterns=np.column_stack([whole, router.carry(shifts, sharing)]),
        mixes=[
            (np.repeat([overall, _DEMAND, regional], [1, 1, districts.shape[1]]), log_prior)
            for overall, log_prior in _OVERALL.items()
            for regional in _REGIONAL
        ],
        log_prior=PHYSICS_LOG_ODDS,
        confidence=4.0,
    )


def circuit_router(workspace: Workspace, evidence: Evidence, conductances: Floats) -> Router:
    held = evidence.physics.held
    held = None if held is None else held & ~evidence.stated(len(held))
    live = conductances[conductances > 0]
    relative = np.clip(conductances / (np.median(live) if len(live) else 1), _WEAK, _STRONG)
    return Router.of(workspace, np.where(conductances > 0, relative, _SHUT), held)


def _districts(workspace: Workspace) -> Floats:
    """Overlapping bumps round nodes that are far apart; their squares sum to 1 at each node."""
    network = workspace.network
    distances = np.empty((min(_DISTRICTS, 1 + network.n // 10), network.n))
    nearest, sizes = np.full(network.n, np.inf), np.bincount(network.component)[network.component]
    for row in distances:
        start = int((np.minimum(nearest, network.n) * sizes).argmax())
        row[:] = hops(network.adjacency, start)
        nearest = np.minimum(nearest, row)
    bumps = np.exp(-((distances.T / (1 + nearest[np.isfinite(nearest)].max())) ** 2))
    return bumps / np.maximum(np.linalg.norm(bumps, axis=1, keepdims=True), 1e-9)
