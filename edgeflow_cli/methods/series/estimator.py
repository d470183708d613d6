"""`auto` over time. See docs/time.md."""

from dataclasses import replace
from typing import Any

import numpy as np

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.estimators.auto.estimator import auto
from edgeflow_cli.methods.estimators.auto.fitting import typical_flow
from edgeflow_cli.methods.linalg.hops import hops
from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.methods.scores import beside_baseline
from edgeflow_cli.methods.series.balancing import balance_times
from edgeflow_cli.methods.series.baselines import interpolation, time_factor
from edgeflow_cli.methods.series.faults import find_faults
from edgeflow_cli.methods.series.history import (
    Checks,
    Filled,
    History,
    Runner,
    Series,
    in_turn,
    mean_of,
)
from edgeflow_cli.methods.series.outages import fill_outages, outage_folds
from edgeflow_cli.methods.series.short_counts import expand_counts
from edgeflow_cli.methods.series.telemetry import follow
from edgeflow_cli.methods.series.uncounted import fill_uncounted, period_means
from edgeflow_cli.model.arrays import Ints, Mask
from edgeflow_cli.model.network import Network

# A link is permanent if it has this many readings, or this share of the most that any link has.
_ENOUGH, _SHARE, _FEWEST = 100, 0.3, 30
_GROUP = 600  # links that are filled together
_CHECKED_TIMES = 500


@single_threaded
def auto_series(workspace: Workspace, history: History, run: Runner = in_turn) -> Series:
    network, fixed = workspace.network, history.fixed
    suspect = find_faults(network, history)
    history = history.hiding(suspect)
    counts, filled = history.measured.sum(axis=0), Filled.exact(history.readings)
    lasting = permanent_links(history)
    permanent, short = np.flatnonzero(lasting), np.flatnonzero((counts > 0) & ~lasting)

    groups, calendar = _groups(network, permanent), history.calendar()
    site = sites_over_time(history)
    tasks = [(history.readings[:, g], calendar, history.steps, site[g]) for g in groups]
    for group, part in zip(groups, run(fill_outages, tasks, "Filling outages"), strict=True):
        filled.set(group, part)
    del tasks
    if len(short):
        grids = history.readings, filled.flow, history.steps
        filled.set(short, expand_counts(network, *grids, permanent, short))

    extrapolated, fitted, pressures = np.zeros(network.m, dtype=bool), {}, None
    if not counts.all() or fixed.totals is not None or history.pressures is not None:
        means = period_means(history, filled)
        period = auto(workspace, means, Settings())
        extrapolated, fitted = np.asarray(period.extrapolated), period.fitted
        # A model that the means overrule, or show to be in other units, is no guide to each time.
        sound = fitted.get("physics") == fixed.model.physics and not fitted["caution"]
        if history.solution is not None and sound:
            pressures = follow(workspace, history, filled, typical_flow(means), run)
        else:
            fill_uncounted(workspace, history, filled, means, period)
    determined = np.zeros_like(suspect)
    if fixed.stated(network.n).any():
        determined = balance_times(network, history, filled, run)
    for grid in (filled.flow, filled.lower, filled.upper) if fixed.bounds is not None else ():
        grid[:] = np.where(history.measured, grid, fixed.clipped(grid))
    fitted = fitted | {"permanent": len(permanent), "short_counts": len(short)}
    fitted["held_out_means"] = None if counts.all() else fitted.get("held_out")
    fitted["held_out"], checks = _held_out(history, groups[0], site) if groups else (None, None)
    return Series(filled, suspect, determined, extrapolated, fitted, pressures, checks)


def permanent_links(history: History) -> Mask:
    counts = history.measured.sum(axis=0)
    return counts >= max(np.clip(_SHARE * counts.max(), min(_FEWEST, counts.max()), _ENOUGH), 1)


def _held_out(
    history: History, links: Ints, site: Ints
) -> tuple[dict[str, Any] | None, Checks | None]:
    """Scores one group's outages, on a tenth of its first readings."""
    part = history.during(slice(_CHECKED_TIMES))
    part = replace(part, readings=part.readings[:, links], errors=None)
    seen = part.measured
    hidden = seen & (outage_folds(seen.shape, site[links], 10, seed=2) == 0)
    hidden &= hidden.sum(axis=0) < seen.sum(axis=0) / 2
    shown, used = part.hiding(hidden), seen.any(axis=0)
    if not hidden.any():
        return None, None
    filled = fill_outages(shown.readings[:, used], part.calendar(), part.steps, site[links][used])
    rivals = {"Interpolation": interpolation(shown), "Mean × time factor": time_factor(shown)}
    guesses = {name: flow[hidden] for name, flow in rivals.items()}
    time, link = hidden.nonzero()
    checks = Checks(links[link], time, part.readings[hidden], filled.flow[hidden[:, used]])
    return beside_baseline(checks.reading, checks.estimate, guesses), checks


def sites_over_time(history: History) -> Ints:
    """The same number for links with the same series, such as two halves of one count."""
    probe = np.random.default_rng(0).random((len(history.steps), 1))
    marks = np.nan_to_num(mean_of(probe * np.abs(history.readings)))
    _, first, site = np.unique(marks, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[site]  # numbered by link, whatever the readings are


def _groups(network: Network, links: Ints) -> list[Ints]:
    """Neighbourhoods: the links are halved, again and again, by distance from a far one."""
    parts, done = [links] * bool(len(links)), []
    while parts:
        part = parts.pop()
        for _ in range(2 * (len(part) > tuning.JOINT_LINKS)):
            far = hops(network.adjacency, network.tail[part[-1]])
            ends = network.tail[part], network.head[part]
            part = part[np.lexsort((far[ends[0]] + far[ends[1]], network.component[ends[0]]))]
        if len(part) <= _GROUP:
            done.append(part)
        else:
            parts += np.array_split(part, 2)
    return done
