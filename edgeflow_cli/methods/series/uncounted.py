"""Gives a series to the links that are never counted, by the network and its physics."""

from dataclasses import replace

import numpy as np

from edgeflow_cli.methods.engine.calibration import REACH
from edgeflow_cli.methods.estimators.auto.fitting import fit_model, is_tractable, typical_flow
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Estimate
from edgeflow_cli.methods.series.history import Filled, History, mean_of
from edgeflow_cli.model.arrays import Floats

_CELLS_AT_ONCE = 1_000_000


def period_means(history: History, filled: Filled) -> Evidence:
    """The counted links' means, each with what its gaps leave in doubt as its error."""
    mean, lower, upper = filled.means()
    doubt = (upper - lower) / (2 * REACH)
    errors = np.where(doubt > 1e-3 * np.abs(mean), doubt, 0)
    return replace(history.fixed.reading(mean), errors=errors if errors.any() else None)


def fill_uncounted(
    workspace: Workspace, history: History, filled: Filled, evidence: Evidence, period: Estimate
) -> None:
    """Fills their columns in, from the `evidence` of the period's means and its estimate.

    Each flow is its mean times the network's factor for that time, plus what the model of the
    means makes of the counted links' and the injections' departures from that.
    """
    network, counted = workspace.network, history.measured.any(axis=0)
    supplied = evidence.known_outflow(network.n)
    supplies = np.broadcast_to(supplied, (len(history.steps), network.n))
    if history.injections is not None:
        supplies = np.where(np.isnan(history.injections), supplied, history.injections)
    read = filled.flow[:, counted]
    if history.sums is not None and evidence.screenlines is not None:
        sums = history.sums[:, evidence.are_screenlines(evidence.screenlines)]
        read = np.hstack([read, np.where(np.isnan(sums), mean_of(sums), sums)])
    known = read if read.size else supplies
    usual = known.mean(axis=0)
    # Flows that reverse have means near zero, which say nothing of a time's factor.
    size = usual @ usual if known.min() >= 0 else np.mean(known**2, axis=0).sum()
    factor = (1 + (known - usual) @ usual / (size or 1))[:, None]
    departures = known - factor * usual
    restless = REACH * 1.25 * np.abs(departures).mean() / (np.abs(usual).mean() or 1)

    flow = factor * period.flow[~counted]
    if is_tractable(workspace) and not counted.all():
        _add_response(workspace, evidence, departures[:, : read.shape[1]], supplies, factor, flow)
    assert period.lower is not None and period.upper is not None
    ends = np.array([period.lower, period.upper])[:, ~counted]
    moving = restless * np.abs(ends).mean(axis=0)
    below, above = (np.hypot(factor * (end - period.flow[~counted]), moving) for end in ends)
    lasting = (ends[1] - ends[0]) / ((below + above).mean(axis=0) + 1e-300)
    filled.set(~counted, Filled(flow, flow - below, flow + above, lasting))
    _share_totals(filled, period, evidence)


def _add_response(
    workspace: Workspace,
    evidence: Evidence,
    departures: Floats,
    supplies: Floats,
    factor: Floats,
    flow: Floats,
) -> None:
    """The `departures` are of the counted links, and then of any screenlines."""
    counted, stated = evidence.measured, evidence.stated(workspace.network.n)
    scaled = replace(evidence, errors=None, pressures=None).in_units_of(typical_flow(evidence))
    rows, size = scaled.rows, 1 + _CELLS_AT_ONCE // len(counted)
    for found in fit_model(workspace, scaled):
        posterior = found.given(rows)
        for times in (slice(first, first + size) for first in range(0, len(flow), size)):
            extra = (supplies[times] - factor[times] * mean_of(supplies)) * stated
            extra = np.pad(extra.T, ((0, len(found.prior.targets) - len(stated)), (0, 0)))
            of_links, of_sums = np.split(departures[times].T, [counted.sum()])
            changes = rows.terms[:, counted] @ of_links
            changes[len(changes) - len(of_sums) :] = of_sums
            moved = posterior.response(changes, extra)
            flow[times] += found.share * moved[: len(counted)][~counted].T


def _share_totals(filled: Filled, period: Estimate, evidence: Evidence) -> None:
    """Even shares of a total become the shares that fit the period's means."""
    links = np.flatnonzero(evidence.sharing & (evidence.zero_filled != 0))
    for name in "flow", "lower", "upper":
        getattr(filled, name)[:, links] *= getattr(period, name)[links] / evidence.readings[links]
    filled.coherence[links] = 1
