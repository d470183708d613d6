"""Shares sweeps out among workers."""

from collections.abc import Sequence

import pandas as pd

from edgeflow_cli.jobs.running.sweep import COLUMNS, Row, Sweep
from edgeflow_cli.jobs.running.workers import Workers

_TRIALS_PER_TASK = 5  # they share one ordering of the factor
_WORTH_WORKERS = 2e7  # edges × estimates; below this, starting workers costs more than it saves


def run_sweeps(
    sweeps: Sequence[Sweep], label: str, jobs: int | None = None, scheduler: str | None = None
) -> list[pd.DataFrame]:
    """One table per sweep."""
    tasks = [
        (sweep, selection, range(sweep.trials)[first : first + _TRIALS_PER_TASK])
        for sweep in sweeps
        for selection in sweep.plan
        for first in range(0, sweep.trials, _TRIALS_PER_TASK)
    ]
    run = Workers(jobs, scheduler, sum(sweep.work for sweep in sweeps) > _WORTH_WORKERS)
    rows: dict[int, list[Row]] = {id(sweep): [] for sweep in sweeps}
    for part, (sweep, *_) in zip(run(Sweep.run, tasks, label), tasks, strict=True):
        rows[id(sweep)] += part
    return [pd.DataFrame(rows[id(sweep)], columns=COLUMNS) for sweep in sweeps]
