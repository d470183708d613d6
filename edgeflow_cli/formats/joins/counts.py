"""Joins a table of counts onto a survey."""

from dataclasses import replace

import numpy as np

from edgeflow_cli.errors import warn
from edgeflow_cli.formats.joins.links import readings_in
from edgeflow_cli.formats.joins.matching import matches
from edgeflow_cli.formats.roles import Columns
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.model.readings import Readings, selecting
from edgeflow_cli.model.survey import Survey


def with_counts(survey: Survey, counts: Table, columns: Columns, nonnegative: bool) -> Survey:
    """A count written against its link's direction changes sign."""
    counts = _link_counts(counts)
    values = readings_in(counts, counts.require(columns.flow_role), nonnegative)
    counts, values = counts.take(~np.isnan(values)), values[~np.isnan(values)]
    links, signs = np.zeros(len(counts), dtype=np.intp), np.ones(len(counts))
    labels = []
    for row, edges, sign, label in matches(survey, counts, columns):
        if len(edges) > 1:
            raise counts.error(
                row,
                f"{len(edges)} links fit {label}. Give both files a link_id that tells them apart.",
            )
        if sign < 0 and nonnegative:
            raise counts.error(row, f"{label} runs against a one-way link. Correct the row.")
        links[row], signs[row] = edges[0], sign
        labels.append(label)
    if (turned := signs < 0).any():
        warn(
            f"{counts.place(turned.argmax())}: the network lists this link the other way round, "
            f"so the count changes sign ({turned.sum():,} in all)."
        )
    added = Readings.of(selecting(links, survey.network.m, signs), values, counts.places)
    if errors := counts.find(columns.error_role):
        added = replace(added, error=counts.numbers(errors))
    readings = survey.readings + added
    _, first, group = np.unique(readings.link, return_index=True, return_inverse=True)
    rival = first[group][len(survey.readings) :]
    if (differs := added.along != readings.along[rival]).any():
        row = differs.argmax()
        raise counts.error(
            row,
            f"{values[row]:g} on {labels[row]} conflicts with "
            f"{signs[row] * readings.along[rival[row]]:g} at {readings.place.of(rival[row])}. "
            "Keep one, or their mean.",
        )
    return replace(survey, readings=readings[first])


def _link_counts(counts: Table) -> Table:
    """GMNS measurement files mix counts with zone totals and upper bounds."""
    kept = np.ones(len(counts), dtype=bool)
    if "measurement_type" in counts.columns:
        kept &= [kind.lower() == "link" for kind in counts.text("measurement_type")]
    if "upper_bound_flag" in counts.columns:
        kept &= [flag.lower() not in ("1", "true") for flag in counts.text("upper_bound_flag")]
    if not kept.all():
        warn(
            f"{counts.place(kept.argmin())}: not a link count; {(~kept).sum():,} rows are left out."
        )
    return counts.take(kept)
