"""`place --loggers`: rank the junctions whose pressures would say most of the flows."""

from dataclasses import replace
from functools import partial

import numpy as np

from edgeflow_cli.errors import InputError, plural
from edgeflow_cli.jobs.reporting.link_results import node_table
from edgeflow_cli.jobs.reporting.pages import place_page
from edgeflow_cli.jobs.reporting.result import Result, drawn_by
from edgeflow_cli.jobs.surveying.numbering import Numbering
from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.selectors.design import Design
from edgeflow_cli.methods.selectors.greedy import loggers
from edgeflow_cli.model.arrays import Mask
from edgeflow_cli.model.survey import Survey


@single_threaded
def place_loggers(survey: Survey, count: int, forbidden: Mask, seed: int) -> Result:
    """No logger goes at either end of a `forbidden` link."""
    shown, network = Numbering.canonical(survey), survey.network
    evidence, names = shown.evidence, np.asarray(shown.nodes)
    if evidence.pressures is None:
        evidence = replace(evidence, pressures=np.tile([np.nan, 0], (network.n, 1)))
    design = None if evidence.model.pressure is None else Design.of(shown.workspace, evidence)
    if design is None or design.loggers is None:
        raise InputError(
            f"{survey.origin}: --loggers needs an EPANET model that any flows bear out. Drop it."
        )
    logged = ~np.isnan(survey.grid("pressure")[0])
    free = ~(logged | np.asarray(survey.nodes.held) | (abs(network.incidence) @ forbidden > 0))
    if count > free.sum():
        raise InputError(
            f"the budget is {count:,}, but {survey.origin} has only "
            f"{plural(int(free.sum()), 'junction')} neither logged nor forbidden. Lower --budget."
        )
    picks = loggers(design, evidence.measured, free[names], count, np.random.default_rng(seed))
    taken = np.append(evidence.measured, np.zeros_like(free))
    removed, total = design.removed(taken, len(evidence.measured) + picks)
    left = np.maximum(total - np.append(0, removed.cumsum()), 0)
    errors, nodes = design.unit * np.sqrt(left / network.m), names[picks]

    table = node_table(survey, {}).iloc[nodes].assign(gain=removed / (total or 1))
    table.insert(0, "rank", np.arange(1, count + 1))
    if survey.nodes.position is not None:
        table[["x", "y"]] = survey.nodes.position[nodes]
    summary = {
        "nodes": network.n,
        "edges": network.m,
        "selection": "auto",
        "physics": survey.physics,
        "placed": count,
        "loggers": int(logged.sum()),
        "measured": int(evidence.measured.sum()),
        "cost": None,
        "expected_rmse_before": float(errors[0]),
        "expected_rmse_after": float(errors[-1]),
    }
    measured, curve = ~np.isnan(survey.flow), (np.arange(count + 1), errors, "new loggers")
    draw = drawn_by("maps.sensor_map", survey, None, nodes, measured, forbidden, *curve)
    return Result(
        table, summary, draw, _page=partial(place_page, survey, None, nodes, measured, curve)
    )
