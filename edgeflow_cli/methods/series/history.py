"""What a method is told of a series, and what it answers. Every grid is times × links."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from edgeflow_cli import progress
from edgeflow_cli.methods.engine.calibration import REACH
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.plant import Solution

_DAY = 86_400

# Calls a function with each tuple of arguments, under a label for its progress.
Runner = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]], str], Iterable[Any]]


def in_turn(
    function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], label: str
) -> Iterable[Any]:
    return (function(*task) for task in progress.track(tasks, label, len(tasks)))


@dataclass(frozen=True)
class History:
    readings: Floats  # NaN where unmeasured
    steps: Floats  # each time since the first, in usual steps
    fixed: Evidence  # what does not change with time; it holds no readings
    clock: Floats | None = None  # seconds since 1970 on the local clock
    injections: Floats | None = None  # times × nodes, NaN where unknown
    solution: Solution | None = None  # of the plant's own model
    pressures: Floats | None = None  # times × nodes, if they are wanted
    sums: Floats | None = None  # times × the screenlines of `fixed`
    errors: Floats | None = None  # of the readings, where they differ from time to time

    @property
    def measured(self) -> Mask:
        return ~np.isnan(self.readings)

    def hiding(self, cells: Mask) -> "History":
        errors = None if self.errors is None else self.errors * ~cells  # a share would tell
        return replace(self, readings=np.where(cells, np.nan, self.readings), errors=errors)

    def at(self, time: int) -> Evidence:
        evidence = replace(self.fixed, readings=self.readings[time], totals=None, shares=None)
        if self.errors is not None:
            evidence = replace(evidence, errors=self.errors[time])
        if self.solution is not None:
            evidence = replace(evidence, model=evidence.model.at(self.solution, time))
        if self.pressures is not None and evidence.pressures is not None:
            now = np.column_stack([self.pressures[time], evidence.pressures[:, 1]])
            evidence = replace(evidence, pressures=now)
        if self.sums is not None and evidence.screenlines is not None:
            sums = replace(evidence.screenlines, value=self.sums[time])
            evidence = replace(evidence, screenlines=sums[~np.isnan(sums.value)])
        if self.injections is None:
            return evidence
        lapsed = np.isnan(self.injections[time]) & self.fixed.stated(self.injections.shape[1])
        unknown = lapsed if self.fixed.open_nodes is None else lapsed | self.fixed.open_nodes
        return replace(evidence, injection=self.injections[time], open_nodes=unknown)

    def during(self, times: slice) -> "History":
        timed = {
            name: getattr(self, name)[times]
            for name in ("readings", "steps", "clock", "injections", "pressures", "sums", "errors")
            if getattr(self, name) is not None
        }
        return replace(self, solution=self.solution and self.solution.during(times), **timed)

    def calendar(self) -> Floats:
        """Columns for the time of day and the weekend, as far as the period shows them."""
        if self.clock is None or np.ptp(self.clock) < 2 * _DAY:
            return np.zeros((len(self.steps), 0))
        angle = np.outer(self.clock % _DAY * 2 * np.pi / _DAY, [1, 2, 3, 4])
        daily = np.stack([np.sin(angle), np.cos(angle)], axis=2).reshape(len(angle), -1)
        weekend = 1.0 * ((self.clock // _DAY + 3)[:, None] % 7 == [5, 6])
        columns = np.hstack([daily, weekend, daily[:, :6] * weekend.sum(axis=1, keepdims=True)])
        return columns[:, columns.std(axis=0) > 1e-6]


@dataclass(frozen=True)
class Filled:
    """Flows with their 90 % intervals. The grids are filled in place, a few links at a time."""

    flow: Floats
    lower: Floats
    upper: Floats
    coherence: Floats  # per link: the share of its intervals' width that a mean over time keeps

    @classmethod
    def exact(cls, flow: Floats) -> "Filled":
        return cls(flow.copy(), flow.copy(), flow.copy(), np.ones(flow.shape[1]))

    def set(self, links: Any, part: "Filled") -> None:
        for name, values in vars(part).items():
            getattr(self, name)[..., links] = values

    @property
    def ends(self) -> Floats:
        """With the flow before them."""
        return np.array([self.flow, self.lower, self.upper])

    @property
    def variance(self) -> Floats:
        return ((self.upper - self.lower) / (2 * REACH)) ** 2

    def means(self) -> Floats:
        """Each link's mean over the period, and the ends of its interval, as three rows."""
        flow, lower, upper = (grid.mean(axis=0) for grid in (self.flow, self.lower, self.upper))
        return flow + self.coherence * (np.array([flow, lower, upper]) - flow)


class Checks(NamedTuple):
    """Readings that were hidden, and what they were then estimated to be."""

    link: Ints
    time: Ints  # −1 in a snapshot
    reading: Floats
    estimate: Floats


@dataclass(frozen=True)
class Series:
    """An answer. Its flows are the repaired ones, where a reading is suspect."""

    filled: Filled
    suspect: Mask | None = None
    determined: Mask | None = None
    extrapolated: Mask | None = None  # per link
    fitted: dict[str, Any] = field(default_factory=dict)
    pressures: Filled | None = None  # times × nodes
    checks: Checks | None = None


def mean_of(grid: Floats, axis: int = 0) -> Floats:
    """Over the cells that are not NaN; NaN where there is none."""
    count = (~np.isnan(grid)).sum(axis=axis)
    return np.where(count, np.nansum(grid, axis=axis) / np.maximum(count, 1), np.nan)
