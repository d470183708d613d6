"""Finds the physics that a network's file holds, or that the user asks for."""

import re
from dataclasses import replace

import numpy as np

from edgeflow_cli.errors import InputError, plural, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.readers.link_table import Circuit, LinkTable, Unsolvable
from edgeflow_cli.formats.text.headers import chosen
from edgeflow_cli.formats.text.names import node_indices
from edgeflow_cli.jobs.surveying.roads import travel_costs
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.physics.power import dc_flow
from edgeflow_cli.model.survey import Survey

PHYSICS = "auto", "none", "routes", "power", "water"
_NEEDS = {
    "water": "an EPANET .inp file",
    "power": "a MATPOWER case, or a `reactance` or `conductance` column",
    "routes": "--nonnegative, and a `length` or `free_flow_time` column or positions in --nodes",
}
_LITRES_A_SECOND = {
    "CFS": 28.317,
    "GPM": 0.06309,
    "MGD": 43.813,
    "LPS": 1.0,
    "LPM": 1 / 60,
    "MLD": 11.574,
    "CMH": 1 / 3.6,
    "CMD": 1 / 86.4,
    "CMS": 1000.0,
    "IMGD": 52.617,
    "AFD": 14.276,
}
_MEGAWATTS = {"MW": 1.0, "kW": 1e-3, "W": 1e-6, "GW": 1e3, "per unit": 100.0}
_BACKWARDS = 0.05  # of all the flow; less than this running backwards is not worth a warning
_LONGEST_RUN = 24 * 366  # hours


def with_physics(
    survey: Survey, given: LinkTable | None, wanted: str, at: str | None, nonnegative: bool
) -> Survey:
    offered = given.physics if given else None
    if at is not None and (offered != "water" or wanted not in ("auto", "water")):
        raise InputError(
            f"{survey.origin}: --at is the hour of an EPANET run, and none is made here. Drop it."
        )
    if wanted == "none":
        return survey
    if given and given.circuit and wanted in ("auto", offered):
        try:
            return _with_circuit(survey, given.circuit(_seconds(at)), str(offered))
        except Unsolvable as error:
            warn(f"{survey.origin}: {error}. Going on without its physical model.")
            return survey
    if wanted in ("auto", "power") and (found := _with_conductances(survey, wanted == "power")):
        return found
    if (
        wanted in ("auto", "routes")
        and nonnegative
        and (travel := travel_costs(survey)) is not None
    ):
        return replace(survey, physics="routes").with_links(travel=travel)
    if wanted != "auto":
        raise InputError(f"{survey.origin}: --physics {wanted} needs {_NEEDS[wanted]}.")
    return survey


def with_prior(survey: Survey, column: str) -> Survey:
    """The user's own model takes the place of the file's."""
    header = chosen(column).require(survey.links.attributes, survey.origin)
    attribute = survey.links.attributes[header]
    if not attribute.is_numeric or not np.nan_to_num(flow := attribute.as_numbers()).any():
        raise InputError(
            f"{survey.origin}: '{header}' holds no flows. --prior takes a column of numbers, "
            "such as another model's flows."
        )
    survey = survey.with_links(modelled=flow).with_nodes(supply=None, demand=None)
    return replace(survey, physics="routes" if survey.physics == "routes" else "prior")


def _seconds(at: str | None) -> int:
    found = re.fullmatch(r"\s*([0-9]{1,4})(?::([0-5][0-9])(?::([0-5][0-9]))?)?\s*", str(at or 0))
    if not found or int(found[1]) > _LONGEST_RUN:
        raise InputError(
            f"--at cannot be '{at}'. Give the time since the run's start, such as 07:30."
        )
    return sum(
        int(part or 0) * size for part, size in zip(found.groups(), (3600, 60, 1), strict=True)
    )


def _with_circuit(survey: Survey, circuit: Circuit, name: str) -> Survey:
    network = survey.network
    index = node_indices(network, circuit.nodes, exactly=True)
    supply, demand, held = (
        np.bincount(index[index >= 0], values[index >= 0], network.n).astype(float)
        for values in (circuit.supply, circuit.demand, circuit.held)
    )
    flow = circuit.flow
    if name == "power":
        try:
            flow, supply, demand = dc_flow(
                network, circuit.conductance, flow, supply, demand, held > 0
            )
        except RuntimeError:
            raise Unsolvable("its reactances cancel, so it has no DC flow") from None
    survey = replace(survey, physics=name).with_links(
        modelled=flow, conductance=circuit.conductance
    )
    survey = survey.with_nodes(supply=supply, demand=demand, held=(held > 0) & (name == "water"))
    evidence = Evidence.of(survey)
    _warn_of_missing_signs(survey, evidence)
    if (ratio := evidence.unit_factor) == 1:
        return replace(survey, unit=circuit.unit)
    _warn_of_other_units(survey, circuit.unit, ratio)
    return survey


def _warn_of_missing_signs(survey: Survey, evidence: Evidence) -> None:
    """Many meters give only a size. The model shows it if its own flows fit better as sizes."""
    model = np.nan_to_num(evidence.physics.flow) * evidence.over_model  # type: ignore[arg-type]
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


def _warn_of_other_units(survey: Survey, unit: str, ratio: float) -> None:
    sizes = _MEGAWATTS if unit in _MEGAWATTS else _LITRES_A_SECOND
    misses = {name: abs(np.log(ratio * size / sizes[unit])) for name, size in sizes.items()}
    likely = [name for name in sorted(misses, key=misses.__getitem__) if misses[name] < np.log(1.8)]
    warn(
        f"{survey.origin}: the readings are about {ratio:.3g} times the model's flows, which are "
        f"in {unit}. {f'They look like {likely[0]}' if likely else 'They may be in other units'}. "
        f"The model is scaled to fit them; better, convert them to {unit}."
    )


def _with_conductances(survey: Survey, required: bool) -> Survey | None:
    attributes = survey.links.attributes
    for role, power in (roles.REACTANCE, -1), (roles.CONDUCTANCE, 1):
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
            if required:
                raise InputError(problem)
            warn(f"{problem} Going on without it.")
            continue
        return replace(survey, physics="kirchhoff").with_links(conductance=conductance)
    return None
