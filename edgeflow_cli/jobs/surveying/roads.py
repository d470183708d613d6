"""What a table of roads says of how quick each is, and of how busy it is likely to be."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from edgeflow_cli.formats import roles
from edgeflow_cli.formats.text.headers import Role
from edgeflow_cli.formats.text.table import cell_text, cells
from edgeflow_cli.jobs.surveying.features import loose_numbers
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.geography import flattened
from edgeflow_cli.model.survey import Survey

DAILY = "a day"  # ends the unit of daily counts
# In km/h, by the words of OpenStreetMap's classes and the FHWA's. The first that fits is taken.
_USUAL_SPEEDS = {
    "ramp|link": 50,
    "motorway|freeway|interstate": 105,
    "trunk|expressway": 85,
    "primary|principal|main": 65,
    "secondary|arterial": 55,
    "tertiary|collector|distributor": 45,
    "residential|local|unclassified|living|service|side|minor|lane": 30,
}


def travel_costs(survey: Survey) -> Floats | None:
    """Free-flow time; else length, over speed if that is known. A congested time is never used."""
    if (time := _filled(_numbers(survey, roles.FREE_FLOW_TIME))) is not None:
        return time
    length, speed = _filled(_numbers(survey, roles.LENGTH)), _filled(_speeds(survey))
    if length is None and (position := survey.nodes.position) is not None:
        points = flattened(position)
        length = _filled(np.hypot(*(points[survey.network.tail] - points[survey.network.head]).T))
    return length if length is None or speed is None else length / speed


def builds(survey: Survey) -> Floats | None:
    """Lanes × √speed, near enough what a regression gives in three counties.

    Without lanes, they are taken to grow as the usual speed of the road's class does.
    """
    lanes = _filled(_numbers(survey, roles.LANES))
    if lanes is None and (lanes := _filled(_usual_speeds(survey))) is None:
        return None
    build = np.maximum(lanes, 1)
    if (speed := _filled(_speeds(survey))) is not None:  # models write 99999 for a connector's
        build *= np.sqrt(np.where(speed > 5 * np.median(speed), np.median(speed), speed))
    return build / np.median(build)


def with_daily_unit(survey: Survey, headers: list[str]) -> Survey:
    """If one of the `headers` of its counts says so. A river has one-way volumes too."""
    said = " ".join(headers).lower()
    if survey.unit is not None or not re.search("a[aw]*dt|daily|day", said):
        return survey
    things = "vehicles" if re.search("a[aw]*dt|veh", said) else "units"
    return replace(survey, unit=f"{things} {DAILY}")


def road_columns(survey: Survey) -> list[str]:
    """The attributes that describe a road, and cannot have been computed from its flow."""
    kinds = roles.ROAD_CLASS, roles.LANES, roles.SPEED, roles.CAPACITY
    return [header for header in survey.links.attributes if any(k.matches([header]) for k in kinds)]


def connectors(survey: Survey) -> Mask:
    """The links by which a traffic model joins its zones to the roads. They exist only on paper."""
    network, zone = survey.network, survey.nodes.terminal
    found = np.zeros(network.m, dtype=bool)
    if survey.nodes.supply is not None or not Evidence.of(survey).nonnegative:
        return found
    if zone is not None and np.mean(touching := zone[network.tail] | zone[network.head]) < 0.5:
        found |= touching  # with more, the zones are real junctions, as in Sioux Falls
    for header in roles.ROAD_CLASS.matches(survey.links.attributes):
        found |= ["centroid" in str(v).lower() for v in survey.links.attributes[header].values]
    return found


def with_connectors(survey: Survey, features: Floats | None) -> Floats | None:
    """As a class of their own, since their other attributes are placeholders."""
    marks = connectors(survey)[:, None]
    if features is None or not marks.any() or (features == marks).all(axis=0).any():
        return features
    return np.hstack([features, marks])


def _speeds(survey: Survey) -> Floats:
    """Where none is given, that usual for the road's class, in the unit of those that are."""
    given, usual = _numbers(survey, roles.SPEED), _usual_speeds(survey)
    ratios = (given / usual)[given * usual > 0]
    return np.where(given > 0, given, usual * (np.median(ratios) if len(ratios) else 1))


def _usual_speeds(survey: Survey) -> Floats:
    if not (headers := roles.ROAD_CLASS.matches(survey.links.attributes)):
        return np.full(survey.network.m, np.nan)
    kind, names = pd.factorize(cells(map(cell_text, survey.links.attributes[headers[0]].values)))
    fits = ([v for k, v in _USUAL_SPEEDS.items() if re.search(k, name.lower())] for name in names)
    return np.array([[*speeds, np.nan][0] for speeds in fits], dtype=float)[kind]


def _numbers(survey: Survey, role: Role) -> Floats:
    if not (headers := role.matches(survey.links.attributes)):
        return np.full(survey.network.m, np.nan)
    return loose_numbers(survey.links.attributes[headers[0]])


def _filled(values: Floats) -> Floats | None:
    """Blanks take the median. A column that is mostly blank or zero is no use."""
    if np.mean(values > 0) < 0.5:
        return None
    return np.where(values >= 0, values, np.median(values[values > 0]))
