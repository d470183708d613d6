"""Finds the physics that a network's file holds, or that the user asks for."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from edgeflow_cli.errors import InputError, plural, require_choice, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.readers.link_table import LinkTable, Unsolvable
from edgeflow_cli.formats.text.headers import chosen
from edgeflow_cli.jobs.surveying.plant import with_plant
from edgeflow_cli.jobs.surveying.roads import builds, travel_costs
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.survey import Survey

if TYPE_CHECKING:
    from edgeflow_cli.methods.physics.interface import Physics

_BACKWARDS = 0.05  # of all the flow; less than this running backwards is not worth a warning
_LONGEST_RUN = 24 * 366  # hours


def with_physics(
    survey: Survey, given: LinkTable | None, wanted: str, at: str | None, prior: str | None
) -> Survey:
    """With every model that its file holds, and the first physics that can use them."""
    if at is not None and not (given and given.timed and wanted in ("auto", given.physics)):
        raise InputError(
            f"{survey.origin}: --at is the hour of an EPANET run, and none is made here. Drop it."
        )
    if wanted == "none" and prior is None:
        return survey
    from edgeflow_cli.methods.physics.registry import PHYSICS  # slow to import

    options = dict.fromkeys(physics.option for physics in PHYSICS if physics.option)
    wanted = require_choice("physics", wanted, ["auto", *options])
    if given and given.circuit and wanted in ("auto", given.physics):
        try:
            survey = with_plant(survey, given.circuit, None if at is None else _seconds(at))
            _warn_of_missing_signs(survey, Evidence.of(survey))
            _warn_of_pressures_as_injections(survey)
        except Unsolvable as error:
            warn(f"{survey.origin}: {error}. Going on without its physical model.")
            wanted = "none"
    elif wanted != "none":
        survey = survey.with_links(conductance=_conductances(survey))
        if Evidence.of(survey).nonnegative and (
            survey.links.conductance is None or wanted != "auto"
        ):
            survey = survey.with_links(travel=travel_costs(survey), build=builds(survey))
    if survey.plant and survey.turns:
        raise InputError(
            f"{survey.origin}: is no road network, so it has no turning counts. Drop them."
        )
    if survey.plant is None and (unused := [k for k in survey.gauges if k != "pressure"]):
        warn(
            f"{survey.gauges[unused[0]].place.of(0)}: {unused[0]}s are not used without a water or "
            "power model."
        )
    offered = [physics for physics in PHYSICS if wanted in ("auto", physics.option)]
    if (found := _first_that_suits(survey, offered)) is None:
        needs = ", or ".join(physics.needs for physics in offered)
        raise InputError(f"{survey.origin}: --physics {wanted} needs {needs}.")
    if prior is None:
        return found
    offered = [physics for physics in PHYSICS if physics in offered or physics.option is None]
    return _first_that_suits(_with_prior(survey, prior), offered) or found


def _first_that_suits(survey: Survey, offered: "list[Physics]") -> Survey | None:
    attached = ((physics.name, physics.attach(survey)) for physics in offered)
    return next((replace(found, physics=name) for name, found in attached if found), None)


def _with_prior(survey: Survey, column: str) -> Survey:
    """The user's own model takes the place of the file's."""
    header = chosen(column).require(survey.links.attributes, survey.origin)
    attribute = survey.links.attributes[header]
    if not attribute.is_numeric or not np.nan_to_num(flow := attribute.as_numbers()).any():
        raise InputError(
            f"{survey.origin}: '{header}' holds no flows. --prior takes a column of numbers, "
            "such as another model's flows."
        )
    survey = survey.with_links(modelled=flow).with_nodes(supply=None, demand=None)
    return replace(survey, unit=None, plant=None, solution=None)


def _seconds(at: str) -> int:
    found = re.fullmatch(r"\s*([0-9]{1,4})(?::([0-5][0-9])(?::([0-5][0-9]))?)?\s*", str(at))
    if not found or int(found[1]) > _LONGEST_RUN:
        raise InputError(
            f"--at cannot be '{at}'. Give the time since the run's start, such as 07:30."
        )
    return sum(
        int(part or 0) * size for part, size in zip(found.groups(), (3600, 60, 1), strict=True)
    )


def _warn_of_pressures_as_injections(survey: Survey) -> None:
    nodes = survey.nodes
    if nodes.injection is None or survey.solution is None or survey.solution.pressure is None:
        return
    if (odd := (nodes.injection > 0) & (np.asarray(nodes.demand) > 0)).any():
        name = survey.network.names[int(odd.argmax())]
        warn(
            f"{survey.origin}: '{name}' has a demand, but --nodes is "
            f"read as saying that it supplies {nodes.injection[odd][0]:.3g} ({odd.sum():,} in "
            "all). A demand is negative. If these are pressures, pass them as --counts, and list "
            "each as sensor,measures,node in --sensors."
        )


def _warn_of_missing_signs(survey: Survey, evidence: Evidence) -> None:
    """Many meters give only a size. The model shows it if its own flows fit better as sizes."""
    model = np.nan_to_num(evidence.model.flow) * evidence.over_model  # type: ignore[arg-type]
    if evidence.nonnegative and -model[model < 0].sum() > _BACKWARDS * np.abs(model).sum():
        warn(
            f"{survey.origin}: --nonnegative forbids the negative flows that its model has on "
            f"{plural(int(np.sum(model < 0)), 'link')}. Drop it: here a flow has a sign."
        )
    model, readings = model * evidence.measured, evidence.zero_filled
    signed, as_sizes = (np.abs(flow - readings).sum() for flow in (model, np.abs(model)))
    if readings.min() >= 0 and signed > 2 * as_sizes + _BACKWARDS * readings.sum():
        warn(
            f"{survey.describe(model.argmin())}: this reading runs against the model's flow "
            f"({np.sum(model * readings < 0):,} in all), and none is negative. If the meters give "
            "only sizes, put a minus sign on those whose flow runs from target to source."
        )


def _conductances(survey: Survey) -> Floats | None:
    attributes = survey.links.attributes
    # PyPSA's lines have their reactance as `x`. A link has no position, so it can be little else.
    lines = "x" in attributes and not roles.Y.matches(attributes)
    reactance = replace(roles.REACTANCE, vague="x" * lines)
    for role, power in (reactance, -1), (roles.CONDUCTANCE, 1):
        if not (headers := role.matches(attributes)):
            continue
        values = attributes[headers[0]].numbers
        usable = np.zeros(survey.network.m, bool) if values is None else np.abs(values) > 0
        if values is not None and usable.all():
            conductance = np.abs(values) ** power
        elif values is not None and usable.any():
            conductance = (
                np.where(usable, np.abs(values), np.median(np.abs(values[usable]))) ** power
            )
            conductance[values == 0] = 1e3 * conductance.max() if power < 0 else 0
            if (blank := np.isnan(values)).any():
                warn(
                    f"{survey.links.place.of(blank.argmax())}: '{headers[0]}' is blank, so it is "
                    f"taken as the median ({blank.sum():,} in all). Fill it in."
                )
        else:
            problem = (
                attributes[headers[0]].remark
                or f"{survey.origin}: '{headers[0]}' holds no numbers."
            )
            warn(f"{problem} Going on without it.")
            continue
        return conductance
    return None
