"""Solvers for (B W Bᵀ + diag(shift)) y = r, the n × n system behind every sparse method here."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from edgeflow_cli.methods.linalg.factor import Factor, NarrowFactor
from edgeflow_cli.methods.linalg.fill import estimate_fill
from edgeflow_cli.methods.linalg.reduction import Solve, reduced_solver
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network

T = TypeVar("T")

MAX_FILL = 60_000_000  # entries of a factor; about 1 GB
CHEAP_FILL = 3_000_000  # up to here a factor beats iterating, however it is used
_MAX_EDGES_TO_FACTOR = 100_000  # for a well-conditioned system


def grounding(network: Network) -> Floats:
    """A shift that ties each component to the ground at one node.

    It makes L definite, and changes no potential difference when r sums to zero on components.
    """
    shift = np.zeros(network.n)
    shift[network.roots] = 1.0
    return shift


class Workspace:
    """A network with the costly things that methods reuse from one call to the next.

    Threads may share one: each has its own factors, since those are updated in place.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self._own, self._lock = threading.local(), threading.RLock()
        self._memory: dict[object, Any] = {}

    def cached(self, compute: Callable[..., T], *arrays: np.ndarray) -> T:
        """`compute(self, *arrays)`, worked out once."""
        key = compute, *(array.tobytes() for array in arrays)
        with self._lock:
            if key not in self._memory:
                self._memory[key] = compute(self, *arrays)
            return self._memory[key]

    @cached_property
    def fill(self) -> float:
        return estimate_fill(self.network)

    @property
    def can_factor(self) -> bool:
        return self.fill <= MAX_FILL

    @property
    def factor(self) -> Factor:
        if not hasattr(self._own, "factor"):
            self._own.factor = Factor(self.network)
        return self._own.factor

    def solver(self, weights: Floats, shift: Floats) -> Solve:
        """A solver for a well-conditioned system, valid until the next one is asked for."""
        if self.network.m > _MAX_EDGES_TO_FACTOR or self.fill > CHEAP_FILL:
            return self._iterative(weights, shift, 1e-8)
        live = weights != 0  # these dwindle as a sweep labels more edges
        if not hasattr(self._own, "narrow") or not self._own.narrow.suits(live):
            self._own.narrow = NarrowFactor(self.network, live)
        return self._own.narrow.solver(weights, shift)

    def stiff_solver(self, weights: Floats, shift: Floats) -> Solve:
        """As `solver`, for nearly singular systems, where any factor that fits is worth it."""
        if self.can_factor:
            return self.factor.update(weights, shift).solve
        return self._iterative(weights, shift, 1e-11)

    def _iterative(self, weights: Floats, shift: Floats, tolerance: float) -> Solve:
        network = self.network
        live = np.flatnonzero((weights != 0) & (network.tail != network.head))
        tail, head = network.tail[live].astype(np.int32), network.head[live].astype(np.int32)
        return reduced_solver(tail, head, weights[live], shift, tolerance)
