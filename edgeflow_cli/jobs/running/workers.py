"""Runs tasks here, on every core or on a Dask cluster. The answers are the same whichever."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from numbers import Integral
from typing import Any

from edgeflow_cli import progress
from edgeflow_cli.errors import EdgeflowError, InputError, warn
from edgeflow_cli.methods.linalg.threads import side_by_side
from edgeflow_cli.process import Shared, muted

CONNECT_SECONDS = 10

Function = Callable[..., Any]
Task = tuple[Any, ...]
Finished = Generator[Any, None, None]


@dataclass(frozen=True)
class Workers:
    """By default, `large` work gets a process on every core, and compiled work `threads`."""

    jobs: int | None = None
    scheduler: str | None = None
    large: bool = False
    threads: bool = False

    def __post_init__(self) -> None:
        if self.jobs == 0 or not isinstance(self.jobs, Integral | None):
            raise InputError(
                f"--jobs cannot be {self.jobs}. Use a number of processes, or -1 for one on every "
                "core."
            )

    def __call__(self, function: Function, tasks: Sequence[Task], label: str) -> Iterator[Any]:
        """`function(*task)` for each task, in order."""
        if self.scheduler:
            running = _on_cluster(function, tasks, self.scheduler)
        elif self.threads and self.jobs is None:
            running = side_by_side(lambda task: function(*task), tasks)
        else:
            running = _locally(function, tasks, self.jobs or (-1 if self.large else 1))
        with closing(running):
            yield from progress.track(running, label, len(tasks))


def _locally(function: Function, tasks: Sequence[Task], jobs: int) -> Finished:
    import joblib

    if (workers := min(len(tasks), joblib.effective_n_jobs(jobs))) <= 1:
        yield from (function(*task) for task in tasks)
        return
    with _deaf_children(), joblib.parallel_config("loky", inner_max_num_threads=1):
        parallel = joblib.Parallel(workers, return_as="generator", batch_size=1, max_nbytes=None)
        results = parallel(joblib.delayed(_work)(os.getpid(), function, task) for task in tasks)
    try:
        yield from results
    except BrokenExecutor:
        raise EdgeflowError("a worker was killed, probably for memory. Try --jobs 1.") from None


def _work(parent: int, function: Function, task: Task) -> Any:
    _die_with(parent)
    return function(*task)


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


@Shared
@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs a lost connection with its traceback, before we can say it in a line."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _on_cluster(function: Function, tasks: Sequence[Task], address: str) -> Finished:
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
    with _quiet_dask, client:  # closing it cancels whatever is left
        try:
            if not client.nthreads():
                warn(
                    f"the scheduler at {address} has no workers yet. Start them with `dask worker`."
                )
            with muted("Sending large graph"):
                futures = [client.submit(function, *task, pure=False) for task in tasks]
            for future in futures:
                yield future.result()
        except (KilledWorker, CancelledError, ImportError, RuntimeError, OSError) as error:
            if client.status != "running" or isinstance(error, CancelledError | OSError):
                raise EdgeflowError(
                    f"the connection to the Dask scheduler at {address} was lost. Start it again, "
                    "or drop --scheduler."
                ) from None
            raise EdgeflowError(
                f"the cluster failed ({type(error).__name__}). Check that every worker has this "
                "version of edgeflow and enough memory."
            ) from None
