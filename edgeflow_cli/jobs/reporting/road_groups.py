"""Held-out errors as road agencies report them: by road class and by volume band."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.steps import HOUR
from edgeflow_cli.formats.text.table import cells
from edgeflow_cli.jobs.surveying.roads import DAILY
from edgeflow_cli.methods.scores import held_out_scores
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.survey import Survey

_GOOD_GEH = 5
_MOST_IN_AN_HOUR = 12_000  # five full lanes


def scores_by_group(
    survey: Survey, links: Ints, counts: Floats, answers: Mapping[str, Floats]
) -> pd.DataFrame:
    """Each count is on one of `links`, and each method's answer is its flows and their bounds."""
    rows, hourly = [], _may_be_hourly(survey, counts)
    for by, group, chosen in _groups(survey, links, counts):
        for method, answer in answers.items():
            count, flow = counts[chosen], answer[0, chosen]
            scores = held_out_scores(count, *answer[:, chosen])
            row = {"by": by, "group": group, "method": method, "readings": len(count)}
            row |= {name: scores[name] for name in ("rmse", "percent_rmse", "coverage")}
            row["flow_over_count"] = flow.sum() / (count.sum() or np.nan)
            if hourly:  # GEH has a unit, and its threshold is for vehicles an hour
                row["geh_under_5"] = np.mean(geh(flow, count) < _GOOD_GEH)
            rows.append(row)
    return pd.DataFrame(rows)


def geh(flow: Floats, count: Floats) -> Floats:
    """√(2(flow − count)² / (flow + count)).

    >>> geh(np.array([150.0, 0.0]), np.array([50.0, 0.0])).tolist()
    [10.0, 0.0]
    """
    total = np.abs(flow) + np.abs(count)
    return np.sqrt(2 * (flow - count) ** 2 / np.where(total > 0, total, 1))


def _groups(survey: Survey, links: Ints, counts: Floats) -> Iterator[tuple[str, str, Mask]]:
    yield "all", "all", np.ones(len(counts), dtype=bool)
    for header in roles.ROAD_CLASS.matches(survey.links.attributes)[:1]:
        classes = cells(survey.links.attributes[header].values[links])
        for name in sorted(set(classes), key=lambda name: -counts[classes == name].mean()):
            yield "class", name, classes == name
    for low, high in pairwise(_band_edges(counts.max())):
        if (inside := (low <= counts) & (counts < high)).any():
            yield "volume", f"{low:,.12g} to {high:,.12g}", inside


def _band_edges(largest: float) -> list[float]:
    """Zero, then 1, 2, 5, 10, 20… from a fiftieth of the largest count until past it."""
    power = np.floor(np.log10(largest or 1))
    edges = np.outer(10 ** (power + np.arange(-2, 2)), [1, 2, 5]).ravel()
    first, last = np.searchsorted(edges, [largest / 50, largest], side="right")
    return [0.0, *edges[first : last + 1]]


def _may_be_hourly(survey: Survey, counts: Floats) -> bool:
    if (times := survey.timeline) is None:
        return not str(survey.unit).endswith(DAILY) and counts.max() < _MOST_IN_AN_HOUR
    return times.in_seconds and times.usual_step == HOUR
