"""Readings that belong together: a road's two directions, its lanes, or repeats of one count."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.model.arrays import Ints, Mask
from edgeflow_cli.model.readings import Readings, selecting
from edgeflow_cli.model.survey import Survey

COMBINE = "sum", "mean"
_REMEDY = "If they are lanes, add --combine sum; if they are repeats, --combine mean."
_IN_BOTH_FILES = "Keep the readings in one of the two files, or add --combine mean."


def both_ways(survey: Survey, terms: sparse.csr_array, totals: Mask) -> sparse.csr_array:
    """With the opposite directions of the links in each of the `totals`."""
    reverse = survey.other_way
    turning = selecting(np.maximum(reverse, 0), survey.network.m, 1.0 * (reverse >= 0))
    terms = (terms + sparse.diags_array(1.0 * totals) @ terms @ turning).sign().tocsr()
    terms.eliminate_zeros()
    terms.sort_indices()
    return terms


def as_totals(survey: Survey, readings: Readings, totals: Mask) -> Readings:
    if not totals.any():
        return readings
    both = replace(readings, terms=both_ways(survey, readings.terms, totals))
    # A total that is written against each of its two directions is one reading.
    keys = pd.DataFrame(
        {"link": both.link, "time": both.time, "value": both.value, "listed": readings.link}
    )
    first_listed = keys.groupby(["link", "time", "value"])["listed"].transform("first")
    return both[~totals | (keys["listed"] == first_listed).to_numpy()]


def combined(survey: Survey, how: str | None) -> Survey:
    """One reading for each link, or total, and time."""
    sums = survey.screenlines and _combined(survey, survey.screenlines, how)
    return replace(survey, readings=_combined(survey, survey.readings, how), screenlines=sums)


def _combined(survey: Survey, readings: Readings, how: str | None) -> Readings:
    subject = readings.subject if readings.single.all() else pd.factorize(readings.subject)[0]
    keys = readings.time * np.int64(subject.max(initial=0) + 1) + subject
    if (np.diff(keys) > 0).all() or not (repeated := pd.Series(keys).duplicated().to_numpy()).any():
        return readings
    group, first = pd.factorize(keys)[0], np.flatnonzero(~repeated)
    if how is None:
        _object(survey, readings, first[group], repeated)
    sign = readings.terms.data[readings.terms.indptr[first]]
    share = 1 / np.bincount(group) if how != "sum" else 1.0
    value = sign * share * np.bincount(group, readings.along)
    error = share * np.sqrt(np.bincount(group, readings.error**2))
    return replace(readings[first], value=value, error=error)


def _object(survey: Survey, readings: Readings, first: Ints, repeated: Mask) -> None:
    """Rows that name one link and differ are an error. Points on one link did not name it."""
    network = survey.network
    differs = readings.along != readings.along[first]
    row = (differs if differs.any() else repeated).argmax()
    link, place = readings.link[row], readings.place
    label = f"{network.names[network.tail[link]]} → {network.names[network.head[link]]}"
    remedy = _REMEDY if place.prefix[row] == place.prefix[first[row]] else _IN_BOTH_FILES
    if differs.any() and survey.points is None:
        raise InputError(
            f"{place.of(row)}: {readings.along[row]:g} on {label} conflicts with "
            f"{readings.along[first[row]]:g} at {place.of(first[row])}. {remedy}"
        )
    warn(
        f"{place.of(row)}: {label} also has a reading at {place.of(first[row])} "
        f"({repeated.sum():,} in all), so their mean is used. {remedy}"
    )
