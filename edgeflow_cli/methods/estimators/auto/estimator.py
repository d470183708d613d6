"""The `auto` estimator."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from edgeflow_cli.methods.balances.determined import determined_flows
from edgeflow_cli.methods.balances.reconciliation import adjusted_readings
from edgeflow_cli.methods.balances.regions import Regions
from edgeflow_cli.methods.balances.suspects import SLIPS, find_suspects
from edgeflow_cli.methods.estimators.auto.extrapolation import extrapolated
from edgeflow_cli.methods.estimators.auto.fallback import tuned_flowssl
from edgeflow_cli.methods.estimators.auto.fitting import fit_model
from edgeflow_cli.methods.estimators.auto.intervals import REACH, Prediction, intervals
from edgeflow_cli.methods.estimators.auto.prediction import predict
from edgeflow_cli.methods.estimators.auto.totals import shared_out
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Estimate, Settings
from edgeflow_cli.methods.scores import beside_baseline
from edgeflow_cli.methods.sites import validation_groups
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network

MAX_EDGES = 1_500_000
# A slip lies this far out, and mending it brings it within this share of the prediction. These
# were set so that no exact reading of Net3, ky4 or the ACTIVSg cases is marked.
_SLIP_DEVIATIONS, _MENDED, _READINGS_FOR_SLIPS = 8.0, 0.3, 10


def is_tractable(workspace: Workspace) -> bool:
    return workspace.network.m <= MAX_EDGES and workspace.can_factor


def typical_flow(evidence: Evidence) -> float:
    values = evidence.readings[evidence.measured]
    if evidence.physics.flow is not None and (evidence.physics.complete or not values.any()):
        values = np.nan_to_num(evidence.physics.flow) * evidence.unit_factor
    if not values.any() and evidence.injection is not None:
        values = evidence.injection[np.abs(evidence.injection) > 0]
    return float(np.sqrt(np.mean(values**2))) if values.any() else 1.0


@single_threaded
def auto(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """The average of many Gaussian models, with 90 % intervals. See docs/auto.md."""
    network, measured = workspace.network, evidence.measured
    uneven: Floats = np.zeros(network.m)
    if evidence.sharing.any():
        evidence, uneven = shared_out(evidence, partial(_posterior, workspace))
    loosened = replace(evidence, errors=np.sqrt(evidence.error_variances + uneven**2))
    suspect = find_suspects(network, loosened)
    prediction, scaled, unit = _predict(workspace, evidence.showing(~suspect))
    if (
        prediction.fitted.get("physics") in ("water", "power")
        and (slips := _slips(prediction, scaled)).any()
    ):
        suspect |= slips
        prediction, scaled, unit = _predict(workspace, evidence.showing(~suspect))
    trusted = evidence.showing(~suspect)
    answer = evidence.clipped(unit * np.array([prediction.flow, *intervals(prediction, scaled)]))

    exact, reach = _determined(network, trusted, unit * prediction.certainty)
    determined = ~np.isnan(exact) & ~measured
    guessed = (extrapolated(network, evidence) | evidence.unreached(network)) & ~determined
    answer[1:] = np.where(guessed, evidence.clipped(_widened(*answer)), answer[1:])
    answer = np.where(determined, _about(exact, reach, evidence), answer)
    errors = REACH * np.sqrt(loosened.error_variances)
    flow, lower, upper = np.where(measured, _about(evidence.readings, errors, evidence), answer)
    fitted = {k: unit * v if k == "sensor_noise" else v for k, v in prediction.fitted.items()}
    fitted["held_out"] = _held_out(prediction, scaled)
    return Estimate(flow, lower, upper, suspect, fitted, determined, guessed)


def _predict(workspace: Workspace, evidence: Evidence) -> tuple[Prediction, Evidence, float]:
    """The prediction and its evidence, in the unit of a typical flow; and that unit."""
    scaled = evidence.in_units_of(unit := typical_flow(evidence))
    return (predict if is_tractable(workspace) else tuned_flowssl)(workspace, scaled), scaled, unit


def _held_out(prediction: Prediction, evidence: Evidence) -> dict[str, Any] | None:
    edges = prediction.held_out & evidence.measured
    truth, rivals = evidence.readings[edges], {"Guessing zero": np.zeros(edges.sum())}
    if evidence.directed:
        rivals["The other readings' mean"] = (truth.sum() - truth) / max(len(truth) - 1, 1)
    if evidence.physics.flow is not None:
        rivals["The uncorrected model"] = np.nan_to_num(evidence.physics.flow[edges])
    return beside_baseline(truth, prediction.flow[edges], rivals)


def _posterior(workspace: Workspace, evidence: Evidence) -> tuple[Floats, Floats]:
    """Each edge's mean and standard deviation, given its own reading too."""
    if not is_tractable(workspace):
        return evidence.zero_filled, np.sqrt(evidence.error_variances)
    scaled = evidence.in_units_of(unit := typical_flow(evidence))
    found = fit_model(workspace, scaled, validation_groups(workspace.network, scaled))
    posterior = found.model.given(scaled, found.scale)
    variances = found.scale * posterior.variance(posterior.weights(found.deviations))
    return unit * found.flow, unit * np.sqrt(variances + found.disagreement)


def _slips(prediction: Prediction, evidence: Evidence) -> Mask:
    """Readings far from what a physical model and the others pin down, by a sign or a tenfold."""
    measured, flow, readings = evidence.measured, prediction.flow, evidence.zero_filled
    if measured.sum() < _READINGS_FOR_SLIPS:
        return np.zeros(len(flow), dtype=bool)
    # The bulk of the misses sets their scale, since a slip inflates the model's own.
    misses = np.abs(readings - flow) / prediction.deviation
    deviation = prediction.deviation * np.quantile(misses[measured], 0.6) / ndtri(0.8)
    mended = np.abs(np.outer(SLIPS, readings) - flow).min(axis=0)
    far = np.abs(readings - flow) > _SLIP_DEVIATIONS * deviation
    return measured & far & (mended < _MENDED * np.abs(flow)) & (deviation < _MENDED * np.abs(flow))


def _determined(network: Network, evidence: Evidence, certainty: Floats) -> tuple[Floats, Floats]:
    """The flows that are fixed, else NaN, and the half-widths of their intervals."""
    regions = Regions.of(network, evidence)
    noisy = evidence.error_variances.any()
    if noisy:
        evidence = replace(evidence, readings=adjusted_readings(regions, evidence, ~regions.stated))
    exact = determined_flows(network, evidence)
    # Where the data contradict each other, or a bound, they fix nothing.
    beyond = np.abs(exact - evidence.clipped(exact)) > 1e-9 * typical_flow(evidence)
    exact[regions.contradicted[regions.network.tail] | beyond] = np.nan
    if noisy or regions.contradicted.any():
        return evidence.clipped(exact), REACH * certainty
    rounding = np.abs(regions.imbalance * regions.stated)
    return evidence.clipped(exact), rounding[regions.network.tail] + 1e-9 * np.abs(exact)


def _about(flow: Floats, reach: Floats, evidence: Evidence) -> Floats:
    lower, upper = evidence.clipped(np.array([flow - reach, flow + reach]))
    return np.array([flow, np.minimum(lower, flow), np.maximum(upper, flow)])


def _widened(flow: Floats, lower: Floats, upper: Floats) -> Floats:
    """Nothing here was checked, so allow half as much again, and anything from idle to double."""
    ends = [flow + 1.5 * (lower - flow), flow + 1.5 * (upper - flow), 0 * flow, 2 * flow]
    return np.array([np.min(ends, axis=0), np.max(ends, axis=0)])
