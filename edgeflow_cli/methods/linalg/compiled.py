"""Numba compiles a loop on its first use and then keeps it, so installing needs no compiler."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

from edgeflow_cli.methods.linalg.threads import sparing

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
}


class _OptionalCache(FunctionCache):
    """If it is full or damaged, the loop is just compiled again."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def compiled(function: F) -> F:
    """Its cache is renewed only when its own file changes, so keep what it calls in that file."""
    loop: Any = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder can be written to, so compile in every run
        loop._cache = _OptionalCache(function)

    @cache
    def plain() -> Any:
        """None if the loop is in the cache already."""
        with suppress(Exception):
            if loop._cache._cache_file._load_index():
                return None
        names = {k: getattr(v, "py_func", v) for k, v in function.__globals__.items()}
        return np.errstate(all="ignore")(FunctionType(function.__code__, names))

    @wraps(function)
    def run(*arguments: Any) -> Any:
        return ((sparing.get() and plain()) or loop)(*arguments)

    return cast(F, run)


def inlined(function: F) -> F:
    """A small step of compiled loops."""
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return numba.njit(**options)(function)
