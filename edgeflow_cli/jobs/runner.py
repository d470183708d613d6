"""Runs sweeps here, on every core or on a Dask cluster. The rows are the same whichever."""

import os
import signal
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, contextmanager
from functools import cache
from typing import Any

import joblib
import pandas as pd

from edgeflow_cli import progress
from edgeflow_cli.errors import EdgeflowError, InputError, warn
from edgeflow_cli.jobs.sweep import COLUMNS, Row, Sweep
from edgeflow_cli.methods.registry import Method

DECIMALS = 10  # further digits are rounding noise
CONNECT_SECONDS = 10
_TRIALS_PER_TASK = 5  # they share one ordering of the factor
_WORTH_WORKERS = 2e7  # edges × estimates; below this, starting workers costs more than it saves

Task = tuple[Sweep, Method, range]
Finished = Generator[list[Row], None, None]


def run_sweeps(
    sweeps: Sequence[Sweep], label: str, jobs: int | None = None, scheduler: str | None = None
) -> list[pd.DataFrame]:
    """One table per sweep. By default, large work uses every core."""
    tasks = [
        (sweep, selection, range(sweep.trials)[first : first + _TRIALS_PER_TASK])
        for sweep in sweeps
        for selection in sweep.plan
        for first in range(0, sweep.trials, _TRIALS_PER_TASK)
    ]
    if jobs == 0:
        raise InputError(
            "--jobs cannot be 0. Use a number of processes, or -1 for one on every core."
        )
    if jobs is None:
        jobs = -1 if sum(sweep.work for sweep in sweeps) > _WORTH_WORKERS else 1
    workers = min(len(tasks), joblib.effective_n_jobs(jobs))
    rows: dict[int, list[Row]] = {id(sweep): [] for sweep in sweeps}
    with closing(_on_cluster(tasks, scheduler) if scheduler else _locally(tasks, workers)) as done:
        for part, (sweep, *_) in zip(progress.track(done, label, len(tasks)), tasks, strict=True):
            rows[id(sweep)] += part
    return [pd.DataFrame(rows[id(sweep)], columns=COLUMNS).round(DECIMALS) for sweep in sweeps]


def _locally(tasks: Sequence[Task], workers: int) -> Finished:
    if workers == 1:
        yield from (Sweep.run(*task) for task in tasks)
        return
    with _deaf_children(), joblib.parallel_config("loky", inner_max_num_threads=1):
        parallel = joblib.Parallel(workers, return_as="generator", batch_size=1, max_nbytes=None)
        results = parallel(joblib.delayed(_work)(os.getpid(), task) for task in tasks)
    try:
        yield from results
    except BrokenExecutor:
        raise EdgeflowError("a worker was killed, probably for memory. Try --jobs 1.") from None


def _work(parent: int, task: Task) -> list[Row]:
    _die_with(parent)
    return Sweep.run(*task)


@cache
def _die_with(parent: int) -> None:
    """A killed parent cannot end its workers, so each watches for that itself."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix" and os.getpid() != parent:
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes started here ignore Ctrl-C, so that this one alone reports it and ends them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _on_cluster(tasks: Sequence[Task], address: str) -> Finished:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--scheduler needs Dask. In a clone, run: pip install ".[dask]"') from None
    try:
        client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise EdgeflowError(
            f"no Dask scheduler answers at {address}. Start one with `dask scheduler`, or drop "
            "--scheduler."
        ) from None
    with client:  # closing it cancels whatever is left
        if not client.nthreads():
            warn(f"the scheduler at {address} has no workers yet. Start them with `dask worker`.")
        try:
            for future in [client.submit(Sweep.run, *task, pure=False) for task in tasks]:
                yield future.result()
        except (KilledWorker, CancelledError, ImportError, RuntimeError) as error:
            raise EdgeflowError(
                f"the cluster failed ({type(error).__name__}). Check that every worker has this "
                "version of edgeflow and enough memory."
            ) from None
