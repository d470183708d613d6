"""Numba compiles a loop on its first use and then keeps it, so installing needs no compiler."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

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
    return loop


def inlined(function: F) -> F:
    """A small step of compiled loops."""
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return numba.njit(**options)(function)
