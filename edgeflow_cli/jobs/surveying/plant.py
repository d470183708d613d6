"""Solves a water or power model at each time, with the levels and states that were read."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from edgeflow_cli.errors import warn
from edgeflow_cli.formats.text.names import as_text
from edgeflow_cli.formats.text.table import Cells
from edgeflow_cli.model.arrays import Mask
from edgeflow_cli.model.plant import Conditions, Solution
from edgeflow_cli.model.survey import Survey

Circuit = Callable[[Cells, Conditions], Solution]


def with_plant(survey: Survey, circuit: Circuit, start: float | None) -> Survey:
    """`start` is the model's time at the first reading, if the user has said."""
    names = as_text(survey.network.names)
    survey = solved(replace(survey, plant=partial(_solve, circuit, names, start)))
    for remark in survey.solution.remarks if survey.solution else ():
        warn(f"{survey.origin}: {remark}.")
    return survey


def solved(survey: Survey) -> Survey:
    """Its links and nodes hold the means over time. Solve it again whenever readings are hidden."""
    if survey.plant is None:
        return survey
    timeline, seconds, clock = survey.timeline, np.zeros(len(survey.timeline or [0])), None
    if timeline is not None and timeline.in_seconds:
        seconds = timeline.instants - timeline.instants[0]
        clock = float(timeline.local[0])
    grids = (survey.grid(kind).T for kind in ("level", "state", "flow"))
    found = survey.plant(Conditions(seconds, None, clock, *grids))
    flow, conductance, supply, demand = (
        grid.mean(axis=1) for grid in (found.flow, found.conductance, found.supply, found.demand)
    )
    survey = survey.with_links(modelled=flow, conductance=conductance)
    survey = survey.with_nodes(supply=supply, demand=demand, held=found.held)
    return replace(survey, unit=found.unit, solution=found)


def _solve(circuit: Circuit, names: Cells, start: float | None, conditions: Conditions) -> Solution:
    return circuit(names, replace(conditions, start=start))


def unaware_of(survey: Survey, hidden: Mask) -> Survey:
    """A pump's meter gives its state, so the model must forget those that are `hidden`.

    They are times × links, and stay among the readings.
    """
    kinds = survey.links.attributes.get("link_type")
    if survey.plant is None or kinds is None or not hidden[:, kinds.values == "pump"].any():
        return survey
    readings = survey.readings
    blind = solved(replace(survey, readings=readings[~hidden[readings.time, readings.link]]))
    return replace(blind, readings=readings)
