"""Moves the filled flows of each time towards the stated injections."""

from dataclasses import dataclass, replace

import numpy as np

from edgeflow_cli.methods.balances.determined import determined
from edgeflow_cli.methods.engine.calibration import REACH
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.conditioning import System
from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.series.history import Filled, History, Runner
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network

_TIMES_AT_ONCE = 250
_FREE, _EXACT = 1e6, 1e-9  # a node's slack, over the variance of the flows around it


@dataclass(frozen=True)
class _Meters:
    """How far each node's readings miss its injection: on average, and the variance about that."""

    bias: Floats
    variance: Floats


def balance_times(network: Network, history: History, filled: Filled, run: Runner) -> Mask:
    """Changes `filled` in place, and gives the flows that are determined."""
    if history.injections is None:
        shape = len(history.steps), network.n
        history = replace(history, injections=np.broadcast_to(history.fixed.injection, shape))  # type: ignore[arg-type]
    meters, fixed = _meters(network, history, filled), np.zeros(filled.flow.shape, dtype=bool)
    blocks = [slice(t, t + _TIMES_AT_ONCE) for t in range(0, len(history.steps), _TIMES_AT_ONCE)]
    grids = filled.flow, filled.lower, filled.upper
    tasks = [(network, history.during(b), meters, *(grid[b] for grid in grids)) for b in blocks]
    for block, found in zip(blocks, run(_balance, tasks, "Balancing the times"), strict=True):
        for grid, part in zip((*grids, fixed), found, strict=True):
            grid[block] = part
    return fixed


def _meters(network: Network, history: History, filled: Filled) -> _Meters:
    """By maximum likelihood, in which a time counts for less the more of its flows are filled."""
    touching = abs(network.incidence)
    misses = (network.incidence @ filled.flow.T).T - history.injections
    doubt = (touching @ filled.variance.T).T
    # Beside a link that is never counted, a miss cannot be told from that link's flow.
    checked = ~np.isnan(misses) & (touching @ (1.0 * ~history.measured.any(axis=0)) == 0)
    misses = np.where(checked, misses, 0)
    rounding = _EXACT * (touching @ np.abs(filled.flow).mean(axis=0)) ** 2 * _EXACT + 1e-60
    bias, variance = np.zeros(network.n), np.zeros(network.n)
    for _ in range(5):
        weights = checked / (variance + doubt + rounding)
        weights /= weights.sum(axis=0) + 1e-300
        bias, weights = (weights * misses).sum(axis=0), weights**2
        excess = (weights * ((misses - bias) ** 2 - doubt)).sum(axis=0)
        variance = np.maximum(excess / (weights.sum(axis=0) + 1e-300), 0)
    return _Meters(bias * (bias**2 > 1e6 * rounding), variance * (variance > 1e6 * rounding))


@single_threaded
def _balance(
    network: Network, history: History, meters: _Meters, *grids: Floats
) -> tuple[Floats, Floats, Floats, Mask]:
    assert history.injections is not None
    workspace, sound = Workspace(network), (meters.variance == 0) & (meters.bias == 0)
    flows, lowers, uppers = (grid.copy() for grid in grids)
    fixed, system = np.zeros(flows.shape, dtype=bool), System(workspace, network.incidence)
    for time, injection in enumerate(history.injections):
        flow, lower, upper = flows[time], lowers[time], uppers[time]
        variances = ((upper - lower) / (2 * REACH)) ** 2
        if not (unit := variances.max()):
            continue
        variances /= unit
        local = network.sum_at_nodes(variances) + _EXACT
        slack = np.where(
            np.isnan(injection), _FREE * local, meters.variance / unit + _EXACT * local
        )
        conditioner, moved = system.given(variances, slack), flow.copy()
        unmet = np.nan_to_num(injection + meters.bias - network.divergence(flow))[:, None]
        solution = conditioner.solve(unmet)
        solution += conditioner.solve((_EXACT * local)[:, None] * solution[system.place])  # refined
        moved += conditioner.change(solution)[:, 0]
        exact = Evidence(history.readings[time], np.where(sound, injection, np.nan))
        fixed[time] = determined(workspace, exact) & (history.fixed.clipped(moved) == moved)
        left = np.sqrt(conditioner.variance() / (variances + 1e-300)) * ~fixed[time]
        lower[:], upper[:] = moved + left * (lower - flow), moved + left * (upper - flow)
        flow[:] = moved
    return flows, lowers, uppers, fixed
