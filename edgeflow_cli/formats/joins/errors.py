"""The readings' standard errors, from a column or from one rule for all."""

from dataclasses import replace

import numpy as np

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats.text import numbers
from edgeflow_cli.formats.text.headers import chosen
from edgeflow_cli.model.readings import Readings
from edgeflow_cli.model.survey import Survey


def with_errors(
    survey: Survey, rule: str | float | None, column: str | None, in_counts: bool
) -> Survey:
    """A count's own cell comes first, then its link's, then the rule."""
    if rule is None and column is None:
        return survey
    readings, attributes = survey.readings, survey.links.attributes
    errors = readings.error
    if column is not None and (not in_counts or chosen(column).matches(attributes)):
        header = chosen(column).require(attributes, survey.origin)
        if not attributes[header].is_numeric:
            raise InputError(
                f"{survey.origin}: '{header}' does not hold numbers. Give standard errors in the "
                "flows' own unit, or one share for all, such as --error 5%."
            )
        errors = np.where(np.isnan(errors), attributes[header].as_numbers()[readings.link], errors)
    if rule is not None:
        size, share = error_rule(rule)
        errors = _ruled(replace(readings, error=errors), size, share).error
        turns = {k: _ruled(v, size, share) for k, v in survey.gauges.items() if k == "turn"}
        sums = survey.screenlines and _ruled(survey.screenlines, size, share)
        survey = replace(survey, screenlines=sums, gauges={**survey.gauges, **turns})
    if (negative := errors < 0).any():
        raise InputError(
            f"{readings.place.of(negative.argmax())}: an error of {errors[negative][0]:g} is "
            "below zero. Give the reading's standard error."
        )
    if (blank := np.isnan(errors) & ~np.isnan(readings.value)).any():
        warn(
            f"{readings.place.of(blank.argmax())}: this reading has no '{column}', so it is taken "
            f"as exact ({blank.sum():,} in all). Fill it in, or add --error for such readings."
        )
    return replace(survey, readings=replace(readings, error=np.nan_to_num(errors)))


def _ruled(found: Readings, size: float, share: float) -> Readings:
    ruled = size + share * np.abs(found.value)
    return replace(found, error=np.where(np.isnan(found.error), ruled, found.error))


def error_rule(rule: str | float) -> tuple[float, float]:
    """The absolute error, and the share of each reading."""
    text = str(rule).strip()
    size = numbers.parse(text.removesuffix("%").strip())
    if size is None or not 0 <= size <= 1e100 or "," in text:
        raise InputError(
            f"--error cannot be '{rule}'. Give a standard error in the flows' unit, such as 10, "
            "or a share of each reading, such as 5%."
        )
    return (0.0, size / 100) if text.endswith("%") else (size, 0.0)
