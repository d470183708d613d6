"""What a table of roads says of how quick each is, and of how busy it is likely to be."""

import numpy as np

from edgeflow_cli.formats import roles
from edgeflow_cli.formats.text.headers import Role
from edgeflow_cli.jobs.surveying.features import loose_numbers
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.geography import flattened
from edgeflow_cli.model.survey import Survey


def travel_costs(survey: Survey) -> Floats | None:
    """Free-flow time; else length, over speed if that is given. A congested time is never used."""
    if (time := _positive(survey, roles.FREE_FLOW_TIME)) is not None:
        return time
    length, speed = _positive(survey, roles.LENGTH), _positive(survey, roles.SPEED)
    if length is None and (position := survey.nodes.position) is not None:
        points = flattened(position)
        length = _filled(np.hypot(*(points[survey.network.tail] - points[survey.network.head]).T))
    return (
        length
        if length is None or speed is None
        else length / np.where(speed, speed, np.median(speed[speed > 0]))
    )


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


def _positive(survey: Survey, role: Role) -> Floats | None:
    headers = role.matches(survey.links.attributes)
    return _filled(loose_numbers(survey.links.attributes[headers[0]])) if headers else None


def _filled(values: Floats) -> Floats | None:
    """Blanks take the median. A column that is mostly blank or zero is no use."""
    if np.mean(values > 0) < 0.5:
        return None
    return np.where(values >= 0, values, np.median(values[values > 0]))
