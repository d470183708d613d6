"""The `auto` estimator."""

from dataclasses import replace
from typing import Any

import numpy as np

from edgeflow_cli.methods.balances.determined import determined
from edgeflow_cli.methods.balances.regions import Regions
from edgeflow_cli.methods.engine.calibration import REACH
from edgeflow_cli.methods.estimators.auto.extrapolation import extrapolated
from edgeflow_cli.methods.estimators.auto.fallback import tuned_flowssl
from edgeflow_cli.methods.estimators.auto.fitting import is_tractable, typical_flow
from edgeflow_cli.methods.estimators.auto.intervals import intervals, widened
from edgeflow_cli.methods.estimators.auto.parts import Part
from edgeflow_cli.methods.estimators.auto.prediction import Prediction, predict
from edgeflow_cli.methods.estimators.baselines import trees
from edgeflow_cli.methods.evidence import Evidence, PhysicalModel
from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics import user_model
from edgeflow_cli.methods.physics.turning import turns_of
from edgeflow_cli.methods.problem import Estimate, Settings
from edgeflow_cli.methods.scores import beside_baseline
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.turns import TurnFlows

_DIGITS = 12  # beyond these, a flow is rounding error


@single_threaded
def auto(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """The posterior of a model that is fitted to the readings. See docs/auto.md.

    The parts that no reading reaches are answered apart, so that they can move nothing else.
    """
    network = workspace.network
    logged = (
        np.zeros(network.n) if evidence.pressures is None else ~np.isnan(evidence.pressures[:, 0])
    )
    reached = network.reached_by(
        evidence.covered | (logged[network.tail] + logged[network.head] > 0)
    )[network.tail]
    unreached = evidence.unreached(network)
    fields: dict[str, Any] = {}
    for edges in ~reached, reached:
        if not edges.any():
            continue
        known = evidence if edges is reached else _for_unread(workspace, evidence)
        part = Part.of(workspace, known, edges)
        own = known.take(part.nodes, part.edges)
        found = _answer(part.workspace, own, typical_flow(own, evidence), unreached[part.edges])
        for name, values in vars(found).items():
            if name == "pressures" and values is not None:
                fields.setdefault(name, np.full((3, network.n), np.nan))[:, part.nodes] = values
            elif isinstance(values, np.ndarray):
                fields.setdefault(name, np.empty(network.m, values.dtype))[part.edges] = values
            else:
                fields[name] = (
                    values.renumbered(part.edges) if isinstance(values, TurnFlows) else values
                )
    return Estimate(**fields)


def _for_unread(workspace: Workspace, evidence: Evidence) -> Evidence:
    """With what the readings elsewhere suggest as its model. A full model speaks for itself."""
    model = evidence.model
    if (
        model.complete
        or not evidence.measured.any()
        or (model.flow is None and not evidence.directed)
    ):
        return evidence
    guess = (
        np.full(workspace.network.m, np.nan)
        if model.flow is None
        else model.flow * evidence.over_model
    )
    if evidence.directed:
        unrouted = replace(evidence, model=replace(model, travel=None))  # no route leads there
        guess = np.where(np.isnan(guess), trees(workspace, unrouted, Settings()).flow, guess)
    return replace(evidence, model=PhysicalModel(user_model.PHYSICS.name, guess))


def _answer(workspace: Workspace, evidence: Evidence, unit: float, unreached: Mask) -> Estimate:
    network, scaled = workspace.network, evidence.in_units_of(unit)
    prediction = (predict if is_tractable(workspace) else tuned_flowssl)(workspace, scaled)
    mean = np.round(unit * prediction.flow, _DIGITS - int(np.log10(unit)))
    trusted = evidence.showing(~prediction.suspect)
    regions = Regions.of(network, trusted.showing(~trusted.sharing))
    flow, ends = _as_read(evidence, mean), unit * intervals(prediction, scaled)

    guessed = extrapolated(network, evidence) | unreached
    own = evidence.read_alone
    fixed = _fixed(workspace, trusted, regions, mean) & ~own
    # A reading's interval is its own error, and a fixed flow's comes of those of the readings.
    rounded = regions.stated & (np.abs(regions.imbalance) > 10.0**-_DIGITS * regions.throughput)
    errors = (
        unit * prediction.deviation * (rounded[regions.network.tail] | trusted.rows.variance.any())
    )
    errors = np.where(own, np.sqrt(evidence.error_variances), errors)
    ends = np.where(guessed, widened(flow, *ends), ends)
    lower, upper = evidence.clipped(
        np.where(own | fixed, flow + np.outer([-REACH, REACH], errors), ends)
    )
    fitted = prediction.fitted | {"sensor_noise": 0.0, "held_out": _held_out(prediction, scaled)}
    if evidence.nonnegative and (totals := evidence.totals):  # no share exceeds its total
        most = totals.terms.T @ (totals.value + REACH * np.sqrt(totals.variance))
        upper = np.where(evidence.sharing, np.minimum(upper, most), upper)
    lower, upper = np.minimum(lower, flow), np.maximum(upper, flow)
    turns = pressures = None
    if (others := prediction.others) and evidence.model.pressure is not None:
        pressures = evidence.model.pressure + np.array([others.flow, *intervals(others, scaled)])
    elif others:
        turns = _turns(workspace, trusted, others, unit)
    return Estimate(
        flow,
        lower,
        upper,
        prediction.suspect,
        fitted,
        fixed,
        guessed & ~fixed,
        mean,
        turns,
        pressures,
        np.where(prediction.suspect, mean, unit * _left_out(prediction, scaled)),
    )


def _turns(
    workspace: Workspace, trusted: Evidence, prediction: Prediction, unit: float
) -> TurnFlows:
    """At junctions, and wherever one was counted."""
    turns, counted = turns_of(workspace, trusted), trusted.turns
    assert counted is not None
    flow, ends = unit * np.maximum(prediction.flow, 0), unit * intervals(prediction, trusted)
    measured = np.isin(np.arange(len(turns)), read := counted.among(turns))
    flow[read] = counted.value
    ends[:, read] = counted.value + np.outer([-REACH, REACH], np.sqrt(counted.variance))
    lower, upper = np.clip(ends[0], 0, flow), np.maximum(ends[1], flow)
    found = TurnFlows(turns.arriving, turns.leaving, flow, measured, lower, upper)
    return found[measured | ~turns.only_way]


def _as_read(evidence: Evidence, mean: Floats) -> Floats:
    """Each reading as it came. A noisy total is shared out as the posterior shares it."""
    flow = np.where(evidence.read_alone, evidence.readings, mean)
    if (totals := evidence.totals) is not None:
        terms, weights = totals.terms, evidence.sharing * (np.abs(flow) + 1e-300)
        left = (totals.value - terms @ flow) / (abs(terms) @ weights + 1e-300)
        flow += weights * (terms.T @ np.where(abs(terms) @ weights > 0, left, 0))
    return flow


def _fixed(workspace: Workspace, evidence: Evidence, regions: Regions, flow: Floats) -> Mask:
    """Where the data contradict each other, or a bound, they fix nothing."""
    network = workspace.network
    if not is_tractable(workspace) or not (found := determined(workspace, evidence)).any():
        return np.zeros(network.m, dtype=bool)
    unmet = np.abs(evidence.unmet(network.divergence(flow)))
    broken = np.bincount(regions.of_node, unmet) > regions.tolerance + 1e-9 * np.abs(flow).max()
    return found & ~(broken | regions.contradicted)[regions.network.tail]


def _left_out(prediction: Prediction, evidence: Evidence) -> Floats:
    """Each checked link's flow as the other readings have it. A total's miss is shared evenly."""
    rows, found = prediction.held_out, np.full(len(evidence.readings), np.nan)
    own = ~evidence.are_screenlines(rows)
    misses = rows.terms[own].T @ (prediction.misses / np.diff(rows.terms.indptr))[own]
    links = rows.link[own]
    found[links] = (evidence.readings - misses)[links]
    return evidence.clipped(found)


def _held_out(prediction: Prediction, evidence: Evidence) -> dict[str, Any] | None:
    rows = prediction.held_out
    truth, rivals = rows.value, {"Guessing zero": np.zeros(len(rows.value))}
    if evidence.directed:
        rivals["The other readings' mean"] = (truth.sum() - truth) / max(len(truth) - 1, 1)
    if evidence.model.flow is not None:
        rivals["The uncorrected model"] = rows.terms @ np.nan_to_num(evidence.model.flow)
    return beside_baseline(truth, truth - prediction.misses, rivals)
