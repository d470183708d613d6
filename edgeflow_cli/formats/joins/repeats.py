"""Readings that belong together: a road's two directions, its lanes, or repeats of one count."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.formats.unused_columns import telling_apart
from edgeflow_cli.model.arrays import Ints, Mask
from edgeflow_cli.model.readings import Readings, selecting
from edgeflow_cli.model.survey import Survey

COMBINE = "sum", "mean"
_SURELY_SOME = 20  # vehicles that a lane should have had; the chance of none is 2e-9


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
    first_listed = keys.groupby(["link", "time", "value"], dropna=False)["listed"].transform(
        "first"
    )
    return both[~totals | (keys["listed"] == first_listed).to_numpy()]


def combined(survey: Survey, how: str | None, tables: Sequence[Table], volumes: bool) -> Survey:
    """One reading for each subject and time. `tables` are those that the readings came from."""
    merging = _Merging(survey, how, tables, volumes)
    sums = survey.screenlines and merging.of(survey.screenlines, "flow")
    gauges = {kind: merging.of(found, kind) for kind, found in survey.gauges.items()}
    readings = merging.of(survey.readings, "flow")
    return replace(survey, readings=readings, screenlines=sums or None, gauges=gauges)


@dataclass(frozen=True)
class _Merging:
    survey: Survey
    how: str | None
    tables: Sequence[Table]
    volumes: bool

    def of(self, readings: Readings, kind: str) -> Readings:
        subject = pd.factorize(readings.subject)[0]
        group = pd.factorize(readings.time * np.int64(len(readings)) + subject)[0]
        if group.max(initial=-1) + 1 == len(readings):
            return readings[~np.isnan(readings.value)]
        first = np.unique(group, return_index=True)[1]
        # Pressures, levels and states never add up.
        how = None if self.how == "sum" and kind in roles.GAUGES else self.how
        if kind == "flow" and how != "sum" and self._each_way(readings, group):
            how = how or "sum"
        elif how is None:
            self._object(readings, first[group], kind)
        sign = readings.sign[first]
        share = 1 / np.bincount(group) if how != "sum" else 1.0
        value = sign * share * np.bincount(group, readings.along)
        error = share * np.sqrt(np.bincount(group, readings.error**2))
        merged = replace(readings[first], value=value, error=error)
        if how != "sum":
            return merged
        whole = _whole(readings, subject, group, first, self.volumes)
        names = pd.Series(merged.sensor, dtype=object).str.replace(" ?lane .*", "", regex=True)
        return replace(merged, sensor=names.to_numpy())[whole]

    def _each_way(self, readings: Readings, group: Ints) -> bool:
        """Whether the repeats are pairs of what went each way, and not one flow from both ends."""
        sign = readings.sign
        paired = np.bincount(group)[group] > 1
        values = readings.value[paired]
        if np.bincount(group, sign * paired).any() or (values < 0).any() or not values.any():
            return False
        halved = "--combine mean halves their difference. For the net flow, drop it."
        warn(
            f"{readings.place.of(paired.argmax())}: this link has a reading for each direction, "
            f"and none is negative, so {halved if self.how else 'its flow is their difference.'}"
        )
        return True

    def _object(self, readings: Readings, first: Ints, kind: str) -> None:
        """Rows that name one link and differ are an error. Points on one link did not name it."""
        differs, repeated = readings.along != readings.along[first], first != np.arange(len(first))
        row, place = (differs if differs.any() else repeated).argmax(), readings.place
        label = f"this {kind}"
        if kind == "flow":
            label = " → ".join(str(end[readings.link[row]]) for end in self.survey.network.ends())
        remedy = "Keep one, or add --combine mean."
        if place.prefix[row] != place.prefix[first[row]]:
            remedy = "Keep the readings in one of the two files, or add --combine mean."
        elif tables := [
            t for t in self.tables if len(t) and t.places.prefix[0] == place.prefix[row]
        ]:
            lines = place.number[[first[row], row]]
            remedy = telling_apart(tables[0], lines, kind not in roles.GAUGES)
        if differs.any() and (self.survey.points is None or kind != "flow"):
            raise InputError(
                f"{place.of(row)}: {readings.along[row]:g} on {label} conflicts with "
                f"{readings.along[first[row]]:g} at {place.of(first[row])}. {remedy}"
            )
        warn(
            f"{place.of(row)}: {label} also has a reading at {place.of(first[row])} "
            f"({repeated.sum():,} in all), so their mean is used. {remedy}"
        )


def _whole(parts: Readings, subject: Ints, group: Ints, first: Ints, volumes: bool) -> Mask:
    """The sums that lack no lane. One is lacking if it is blank, absent, or dead at zero."""
    sizes, named = pd.Series(np.bincount(group)), pd.factorize(parts.sensor)
    lane = np.where(["lane " in name for name in named[1]], np.arange(len(named[1])), -1)[named[0]]
    lanes = pd.Series(lane).groupby(subject).nunique().to_numpy()[subject[first]]
    usual = np.maximum(sizes.groupby(subject[first]).transform("quantile", 0.5, "higher"), lanes)
    lacking = np.isnan(parts.value)
    if volumes:
        lane = np.where(lane < 0, -1 - pd.Series(group).groupby(group).cumcount(), lane)
        total, live = np.bincount(group, parts.value)[group], parts.value > 0
        shares = pd.Series(np.where(live, parts.value / np.where(live, total, 1), np.nan))
        share = shares.groupby([subject, lane]).transform("median").to_numpy()
        lacking |= (parts.value == 0) & (share * total > _SURELY_SOME * (1 - share))
    short = (np.bincount(group, lacking) > 0) | (sizes < usual).to_numpy()
    read = np.bincount(group, ~np.isnan(parts.value)) > 0
    for odd, fault in (
        (short & read, "fewer lanes than usual here, or one that is dead, so its sum is a gap"),
        ((sizes > usual).to_numpy(), "more rows than usual here, and all are added up"),
    ):
        if odd.any():
            warn(
                f"{parts.place.of(first[odd.argmax()])}: this link has {fault} ({odd.sum():,} in "
                "all)."
            )
    return ~short
