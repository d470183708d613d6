"""A survey with times, as a method is shown it."""

from dataclasses import dataclass, replace

import numpy as np

from edgeflow_cli.jobs.surveying.numbering import Numbering
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.methods.registry import Method, estimator
from edgeflow_cli.methods.series.baselines import OVER_TIME, time_by_time
from edgeflow_cli.methods.series.estimator import auto_series
from edgeflow_cli.methods.series.history import Checks, Filled, History, Runner, Series, in_turn
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.survey import Survey

_TIMES_AT_ONCE = 100


@dataclass(frozen=True)
class SeriesView:
    shown: Numbering  # of the period's means
    history: History

    @classmethod
    def of(cls, survey: Survey, method: Method) -> "SeriesView":
        assert survey.timeline is not None
        shown = Numbering.suiting(method, survey.over_period())
        evidence, injections = shown.evidence, shown.survey.nodes.injections
        fixed = replace(evidence, readings=np.full(len(shown.rows), np.nan), errors=None)
        if turns := fixed.turns:  # the others are in the links' series, which may be hidden
            unread = ~evidence.measured
            fixed = replace(fixed, turns=turns[unread[turns.arriving] & unread[turns.leaving]])
        history = History(
            np.ascontiguousarray(survey.grid()[:, shown.rows] * shown.sign),
            survey.timeline.steps,
            fixed,
            survey.timeline.clock,
            None if injections is None else injections.T,
            shown.survey.solution,
            None
            if evidence.pressures is None
            else survey.grid("pressure")[:, slice(None) if shown.nodes is None else shown.nodes],
            _sums(survey, evidence),
            _errors(survey, shown) if shown.survey.solution else None,
        )
        return cls(shown, history)

    def fill(
        self, method: Method, settings: Settings, hidden: Mask | None = None, run: Runner = in_turn
    ) -> Series:
        """Without the `hidden` readings. Both they and the answer are in the user's order."""
        history = self.history
        if hidden is not None:
            history = history.hiding(hidden[:, self.shown.rows])
        if method == "auto":
            return self._restore(auto_series(self.shown.workspace, history, run))
        if method == "zerofill":
            flow = np.nan_to_num(history.readings)
        elif isinstance(method, str) and method in OVER_TIME:
            flow = OVER_TIME[method](history)
        else:
            tasks = [
                (
                    self.shown.survey.network,
                    history.during(slice(t, t + _TIMES_AT_ONCE)),
                    estimator(method),
                    settings,
                )
                for t in range(0, len(history.steps), _TIMES_AT_ONCE)
            ]
            flow = np.vstack(list(run(time_by_time, tasks, f"Running {method} at each time")))
        blank = np.broadcast_to(np.nan, flow.shape)
        return self._restore(Series(Filled(flow, blank, blank, np.ones(flow.shape[1]))))

    def _restore(self, series: Series) -> Series:
        shown, filled = self.shown, series.filled
        placed = shown.placed
        along = shown.sign > 0
        restored = Filled(
            placed(shown.sign * filled.flow, 0.0),
            placed(np.where(along, filled.lower, -filled.upper), 0.0),
            placed(np.where(along, filled.upper, -filled.lower), 0.0),
            placed(filled.coherence, 1.0),
        )
        if checks := series.checks:
            sign = shown.sign[checks.link]
            checks = Checks(
                shown.rows[checks.link], checks.time, sign * checks.reading, sign * checks.estimate
            )
        return Series(
            restored,
            placed(series.suspect, False),
            placed(series.determined, True),
            placed(series.extrapolated, False),
            series.fitted,
            series.pressures and Filled(*map(shown.by_node, vars(series.pressures).values())),
            checks,
        )


def _errors(survey: Survey, shown: Numbering) -> Floats | None:
    errors = survey.readings.unrolled(len(survey.timeline or ())).error_by_link()
    return None if errors is None else np.nan_to_num(errors).reshape(-1, shown.size)[:, shown.rows]


def _sums(survey: Survey, period: Evidence) -> Floats | None:
    """Times × screenlines, in the order of their means. None if closed links have cost some."""
    if not (sums := survey.screenlines) or period.screenlines is None:
        return None
    subjects, column = np.unique(sums.subject, return_inverse=True)
    grid = np.full((len(survey.timeline or ()), len(subjects)), np.nan)
    grid[sums.time, column] = sums.value
    return grid if len(subjects) == len(period.screenlines.value) else None
