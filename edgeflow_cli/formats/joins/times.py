"""Puts the rows of a table on a survey's timeline."""

import heapq
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, plural, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.steps import DAY, HOUR
from edgeflow_cli.formats.text.headers import header_key, spelt
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.formats.text.times import Stamps, read_times
from edgeflow_cli.formats.time_columns import time_columns
from edgeflow_cli.model.arrays import Ints
from edgeflow_cli.model.survey import Survey
from edgeflow_cli.model.timeline import Timeline

_AUTUMNS = 3, 4, 9, 10, 11  # the months in which clocks go back, north or south


def times_of(table: Table, sensor: Ints, series: bool = False) -> Stamps | None:
    """None for a snapshot. A `date` that only says when each link was counted makes no series."""
    if not len(table) or not (headers := time_columns(table)):
        return None
    table.note("time", *headers)
    meant = "time" in map(header_key, headers) or spelt(roles.TIME.chosen, headers)
    code = table.codes(*headers)
    first_rows = 0 if meant else np.unique(sensor, return_index=True)[1][sensor]
    return read_times(table, *headers) if series or (code != code[first_rows]).any() else None


def on_timeline(survey: Survey, table: Table, stamps: Stamps, sensor: Ints) -> tuple[Survey, Ints]:
    """The survey with these times among its own, and each row's step."""
    if stamps.kind == "dates":
        stamps = _unfolded(table, stamps, sensor)
    old = survey.timeline
    if old is not None and old.kind != stamps.kind:
        raise InputError(
            f"{table.origin}: its times are {stamps.kind}, but the readings' are {old.kind}. "
            "Write both alike."
        )
    instants = stamps.instants
    if instants is None:
        instants = _ranks(stamps, sensor) if old is None else _ranks_among(table, stamps, old)
    new = Timeline(stamps.labels, stamps.kind, instants, stamps.clock)
    parts = [new] if old is None else [old, new]
    distinct, first, step = np.unique(np.concatenate([p.instants for p in parts]), True, True)
    labels = np.concatenate([part.labels for part in parts])[first]
    clocks = [part.clock for part in parts if part.clock is not None]
    timeline = Timeline(
        labels, new.kind, distinct, np.concatenate(clocks)[first] if clocks else None
    )
    if old is not None:
        survey = survey.with_each(lambda readings: replace(readings, time=step[readings.time]))
    elif (
        untimed := survey.readings or survey.screenlines or next(iter(survey.gauges.values()), None)
    ):
        warn(
            f"{untimed.place.of(0)}: these readings have no time, so they are not used beside the "
            f"series in {table.origin}. If they are typical, rename their column and pass it as "
            "--prior."
        )
        survey = replace(survey, readings=survey.readings[:0], screenlines=None, gauges={})
    return replace(survey, timeline=timeline), step[-len(new) :][stamps.code]


def warn_of_gaps(survey: Survey) -> None:
    if (timeline := survey.timeline) is None or timeline.kind == "labels":
        return
    if (gaps := np.diff(timeline.steps) > 1.5).any():
        before, after = timeline.labels[gaps.argmax() :][:2]
        warn(
            f"no row has a time between {before} and {after} ({plural(gaps.sum(), 'such gap')}). "
            "Flows and means are for the listed times; add blank rows to have others filled."
        )


def _unfolded(table: Table, stamps: Stamps, sensor: Ints) -> Stamps:
    """When clocks go back, a sensor's second row for a time is an hour later than its first."""
    assert stamps.clock is not None
    if not (stamps.clock % DAY).any():  # whole days
        return stamps
    local = pd.DatetimeIndex(stamps.clock.astype("datetime64[s]"))
    possible = np.asarray((local.day_of_week == 6) & (local.hour <= 3) & local.month.isin(_AUTUMNS))
    rows = np.flatnonzero(possible[stamps.code])
    pairs = pd.DataFrame({"sensor": sensor[rows], "code": stamps.code[rows]})
    if not (again := pairs.duplicated().to_numpy()).any():
        return stamps
    usual = len(sensor) - len(rows)
    listed = len(np.unique((sensor * np.int64(len(local)) + stamps.code)[~possible[stamps.code]]))
    if usual > 1.01 * listed:  # lanes or repeats, so the order of rows settles nothing
        sizes = pairs.groupby(["sensor", "code"]).size()
        day = (stamps.clock // DAY)[sizes.index.get_level_values("code")]
        that_night = sizes.groupby([sizes.index.get_level_values("sensor"), day]).transform("min")
        usually = np.maximum(sizes.groupby("sensor").transform("median"), that_night)
        if (doubled := sizes >= 2 * usually).any():
            raise table.error(
                rows[(pairs["code"] == doubled.idxmax()[1]).argmax()],
                "this hour comes twice, as at a clock change. Give the times their UTC offsets.",
            )
        return stamps
    repeated, copy = np.unique(stamps.code[rows[again]], return_inverse=True)
    warn(
        f"{table.place(rows[again][0])}: {stamps.labels[repeated[0]]} comes twice, so it is read "
        "as the hour that a clock change repeats. To be sure, give the times their UTC offsets."
    )
    code = stamps.code.copy()
    code[rows[again]] = len(stamps.labels) + copy
    # The second pass is fitted in before the next hour, so that other files' times still match.
    start = stamps.clock[repeated] // HOUR * HOUR
    last = np.array([stamps.clock[stamps.clock < hour + HOUR].max() for hour in start])
    later = last + (start + HOUR - last) * (0.5 + (stamps.clock[repeated] - start) / (2 * HOUR))
    return Stamps(
        np.append(stamps.labels, stamps.labels[repeated] + " (repeated)"),
        code,
        stamps.kind,
        np.append(stamps.clock, later),
        np.append(stamps.clock, stamps.clock[repeated]),
    )


def _ranks(stamps: Stamps, sensor: Ints) -> np.ndarray:
    """Labels go in file order. One that the first sensor lacks goes where the others have it."""
    size, order = len(stamps.labels), np.argsort(sensor, kind="stable")
    code, same = stamps.code[order], np.diff(sensor[order]) == 0
    later, waiting = defaultdict(list), [0] * size
    for pair in pd.unique((code[:-1] * size + code[1:])[same & (np.diff(code) != 0)]).tolist():
        later[pair // size].append(pair % size)
        waiting[pair % size] += 1
    ready, done = [label for label in range(size) if not waiting[label]], []
    while ready:
        done.append(label := heapq.heappop(ready))
        for follower in later[label]:
            waiting[follower] -= 1
            if not waiting[follower]:
                heapq.heappush(ready, follower)
    return np.argsort(done if len(done) == size else range(size)).astype(float)


def _ranks_among(table: Table, stamps: Stamps, old: Timeline) -> np.ndarray:
    known = pd.Index(old.labels).get_indexer(pd.Index(stamps.labels))
    if (unknown := known[stamps.code] < 0).any():
        label = stamps.labels[stamps.code[unknown.argmax()]]
        raise table.error(
            unknown.argmax(),
            f"the readings have no time '{label}'. Correct it, or add a blank reading for it.",
        )
    return old.instants[known]
