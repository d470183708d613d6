"""How the cores are used: whole pieces of work side by side, each with one BLAS thread.

BLAS's own threads only slow many small products down, and change the last digits.
"""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache, wraps
from itertools import count
from typing import Any, ParamSpec, TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is found too)
from threadpoolctl import ThreadpoolController

from edgeflow_cli import progress
from edgeflow_cli.process import Shared

P = ParamSpec("P")
S = TypeVar("S")
T = TypeVar("T")

_MOST_THREADS = 4  # each holds a model in memory, and all share the interpreter
_controller = cache(ThreadpoolController)
sparing, _jobs = ContextVar("sparing", default=False), count()
_alone = ContextVar("alone", default=False)


def _limit() -> Any:
    """It holds for the whole process with some BLAS libraries, and for this thread with others."""
    return _controller().limit(limits=1, user_api="blas")


@Shared
@contextmanager
def _limit_for_all() -> Iterator[None]:
    """threadpoolctl lets only the thread that set a limit lift it, so one is kept for that."""
    with ThreadPoolExecutor(1) as keeper:
        limit = keeper.submit(lambda: _limit().__enter__()).result()
        try:
            yield
        finally:
            keeper.submit(limit.__exit__, None, None, None).result()


def single_threaded(function: Callable[P, T]) -> Callable[P, T]:
    @wraps(function)
    def limited(*args: P.args, **kwargs: P.kwargs) -> T:
        with _limit_for_all, _limit():
            return function(*args, **kwargs)

    return limited


def cores() -> int:
    """Those that are free here. Joblib and Dask give their workers a share by OMP_NUM_THREADS."""
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    present = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = int(allowed) if allowed.isdecimal() else _MOST_THREADS
    return 1 if _alone.get() else max(min(present or 1, limit, _MOST_THREADS), 1)


@contextmanager
def on_one_core(wanted: bool = True) -> Iterator[None]:
    token = _alone.set(wanted or _alone.get())
    try:
        yield
    finally:
        _alone.reset(token)


@contextmanager
def sparingly(small: bool) -> Iterator[None]:
    """A `small` job takes less time as plain Python than its loops would take to compile.

    So a process's first job compiles nothing, if it is small. Later ones would repay it.
    """
    token = sparing.set(next(_jobs) == 0 and small)
    try:
        yield
    finally:
        sparing.reset(token)


def side_by_side(function: Callable[[S], T], items: Sequence[S]) -> Generator[T, None, None]:
    """`map`, on every free core."""
    if (threads := min(cores(), len(items))) <= 1 or sparing.get():
        yield from map(function, items)
        return

    def run(item: S) -> T:
        with on_one_core(), progress.listening(None):
            return function(item)

    pool = ThreadPoolExecutor(threads)
    with _limit_for_all, _limit():
        try:
            for future in [pool.submit(copy_context().run, run, item) for item in items]:
                yield future.result()
        finally:
            pool.shutdown(cancel_futures=True)
