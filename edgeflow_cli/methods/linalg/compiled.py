"""Numba compiles a loop on its first use and then keeps it, so installing needs no compiler."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
}


def compiled(function: F) -> F:
    """Its cache is renewed only when its own file changes, so keep what it calls in that file."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written to, so compile in every run
        return numba.njit(**_OPTIONS)(function)


def inlined(function: F) -> F:
    """A small step of compiled loops."""
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return numba.njit(**options)(function)
