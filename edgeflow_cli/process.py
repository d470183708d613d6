"""What belongs to the whole process, borrowed so that any thread leaves it as it was found."""

import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any


class Shared:
    """A global setting that the first thread in makes, and the last one out undoes."""

    def __init__(self, setting: Callable[[], AbstractContextManager[Any]]) -> None:
        self._setting = setting
        self._lock = threading.Lock()
        self._users = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._undo.enter_context(self._setting())
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


@Shared
@contextmanager
def own_filters() -> Iterator[None]:
    """Libraries swap the list of warning filters, and on two threads can leave the wrong one."""
    filters = warnings.filters
    try:
        yield
    finally:
        warnings.filters = filters


class _OnThisThread:
    """Stands for a filter's pattern."""

    def __init__(self, pattern: str) -> None:
        self.pattern, self.thread = pattern, threading.get_ident()

    def match(self, text: str) -> bool:
        return threading.get_ident() == self.thread and bool(re.match(self.pattern, text))


@contextmanager
def muted(pattern: str = "", category: type[Warning] = Warning) -> Iterator[None]:
    """Ignores these warnings, on this thread alone. `catch_warnings` would do so on all."""
    filters: Any = warnings.filters
    filters.insert(0, entry := ("ignore", mine := _OnThisThread(pattern), category, None, 0))
    try:
        yield
    finally:
        mine.thread = 0  # for any copy of the list
        with suppress(ValueError):
            filters.remove(entry)
