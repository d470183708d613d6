"""Priors about expected flows that come from elsewhere: route loads, or the user's own model."""

from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.conservation import balanced, declared_terms
from edgeflow_cli.methods.physics.recipe import Means, Recipe, Term, sensor_noise
from edgeflow_cli.methods.physics.router import Router
from edgeflow_cli.methods.physics.routes import Loads
from edgeflow_cli.model.arrays import Floats

# A link's variance is (expected flow + floor)^power, in typical flows. These, and the deviations
# of the patterns' weights, were set on Roanoke, Anaheim, Barcelona and Winnipeg.
_FLOOR, _POWER = 0.1, 1.5
_ZONE_DEVIATIONS, _ATTRIBUTE_DEVIATIONS = (0.3, 1.0, 3.0), (0.0, 0.3)


def routes(workspace: Workspace, evidence: Evidence, loads: Loads, means: Means) -> Recipe:
    """Flow = a mix of the total loads + each zone's own load times a free weight + errors."""
    network, measured = workspace.network, evidence.measured
    readings, totals, guess = evidence.readings[measured], loads.totals, loads.totals.mean(axis=1)
    level = unit = 1.0
    if readings.any():
        level, unit = readings.mean(), readings.mean() / max(totals[measured].mean(), 1e-3)
        columns = np.column_stack([totals, means.trees])
        guess = columns @ nnls(columns[measured], readings)[0]
    size = level**2 * (np.maximum(guess, 0) / level + _FLOOR) ** _POWER
    local, zones = network.mean_at_nodes(size), evidence.sources(network.n) | evidence.ends(network)
    patterns = np.hstack([unit * totals, unit * loads.by_zone, means.both])
    if evidence.stated(network.n).any():
        patterns = balanced(workspace, patterns, size, ~evidence.stated(network.n))
    widths = [part.shape[1] for part in (totals, loads.by_zone, means.both)]
    return Recipe(
        "routes",
        Router.of(workspace, np.sqrt(size)),
        circulation=[Term.about("circulation", size, 0.3, 0.7)],
        injections=[
            Term.about("leak", local * ~evidence.stated(network.n), 1e-3, 1),
            Term.about("ends", local * zones, 0.1, 1),
            *declared_terms(network, evidence),
        ],
        noise=sensor_noise(0.3 * size, evidence),
        centre=np.zeros(network.m),
        patterns=patterns,
        mixes=[
            (np.repeat([1.0, zone, other], widths), 0.0)
            for zone in _ZONE_DEVIATIONS
            for other in _ATTRIBUTE_DEVIATIONS
        ],
        log_prior=1.0,
    )


def other_model(workspace: Workspace, evidence: Evidence, means: Means) -> list[Recipe]:
    """Flow = a multiple of the user's column, bent a little, with errors that grow with it.

    The column's own imbalances may be real, as a river's gains are, or be its errors, as in last
    year's counts. So it comes as it is and balanced, and the readings choose.
    """
    network, given = workspace.network, np.asarray(evidence.physics.flow) * evidence.over_model
    blank, stated = np.isnan(given), evidence.stated(network.n)
    free = evidence.ends(network) | evidence.sources(network.n)
    flow: Floats = np.nan_to_num(given)
    typical = np.nanmean(np.abs(given)) or 1.0
    if blank.any():
        flow = balanced(workspace, flow[:, None], blank + 1e-6, free)[:, 0]
    size = flow**2 + _FLOOR * typical * np.abs(flow) + (1e-4 + 30 * blank) * typical**2
    local, bent = network.mean_at_nodes(size), np.sign(flow) * np.sqrt(typical * np.abs(flow))
    patterns = np.column_stack([flow, bent, typical * means.linear])
    level = balanced(workspace, patterns, size, free)
    if stated.any():
        patterns = balanced(workspace, patterns, size, ~stated)
    as_given = Recipe(
        "prior",
        Router.of(workspace, np.sqrt(size)),
        circulation=[Term.about("circulation", size, 0.03, 1)],
        injections=[
            Term.about("gains", network.divergence(flow) ** 2 * ~stated, 0.1, 1),
            Term.about("leak", local * ~stated, 1e-4, 1.2),
            Term.fixed("ends", 0.1 * local * free),
            *declared_terms(network, evidence),
        ],
        noise=sensor_noise(0.05 * size, evidence),
        centre=patterns[:, 0],
        patterns=patterns,
        mixes=[
            (np.append([0.3, bend], np.full(means.linear.shape[1], bend / 3)), 0.0)
            for bend in (0.0, 0.3)
        ],
        log_prior=(odds := _log_odds(evidence, flow)),
        confidence=2.0,
    )
    if not evidence.measured.any():
        return [as_given]
    at_ends = [
        replace(as_given.injections[0], shape=as_given.injections[0].shape * free),
        *as_given.injections[1:],
    ]
    return [
        as_given,
        replace(
            as_given, centre=level[:, 0], patterns=level, injections=at_ends, log_prior=odds - 2
        ),
    ]


def _log_odds(evidence: Evidence, flow: Floats) -> float:
    """A few readings can favour any model by chance, so one unlike them starts behind."""
    read, modelled = evidence.readings[evidence.measured], flow[evidence.measured]
    if len(read) < 5 or not read.any() or not modelled.any():
        return 2.0
    likeness = read @ modelled / np.linalg.norm(read) / np.linalg.norm(modelled)
    return float(min(2.0, 10 * (likeness - 0.7)))
