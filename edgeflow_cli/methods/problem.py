"""What estimators and selectors are asked, and what they give back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edgeflow_cli.errors import InputError, require_choice
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.turns import TurnFlows

SOLVERS = ("lsqr", "auto")


@dataclass(frozen=True)
class Settings:
    regularization: float = 0.1  # the paper's λ
    solver: str = "auto"

    @classmethod
    def of(cls, regularization: float | None, solver: str = "auto") -> "Settings":
        solver = require_choice("solver", solver, SOLVERS)
        if regularization is None:
            return cls(solver=solver)
        return cls(checked_positive("--lambda", regularization), solver)


def checked_seed(value: int) -> int:
    if not isinstance(value, int | np.integer) or value < 0:
        raise InputError(f"the seed cannot be {value!r}. Use a whole number from 0.")
    return value


def checked_positive(name: str, value: float) -> float:
    if not isinstance(value, float | int | np.number) or not 1e-6 <= value <= 1e6:
        raise InputError(f"{name} cannot be {value!r}. Use a value from 1e-6 to 1e6.")
    return float(value)


@dataclass(frozen=True)
class Estimate:
    """A flow on every edge; measured edges keep their readings."""

    flow: Floats
    lower: Floats | None = None  # bounds of the 90 % interval
    upper: Floats | None = None
    suspect: Mask | None = None  # readings that the others contradict
    fitted: dict[str, Any] = field(default_factory=dict)
    determined: Mask | None = None  # unmeasured flows that the readings and injections fix
    extrapolated: Mask | None = None  # those unlike, or far from, every sensor
    reconciled: Floats | None = None  # the posterior mean, which moves noisy readings too
    turns: TurnFlows | None = None  # if any turn was counted
    pressures: Floats | None = None  # 3 × nodes, if they are wanted: each, and its interval
    held_out: Floats | None = None  # what the other readings say of each; NaN where unchecked


@dataclass(frozen=True)
class Request:
    """Asks a selector for `budget` more edges, from those that are `allowed` and unmeasured."""

    budget: int
    evidence: Evidence
    allowed: Mask | None = None
    seed: int = 0
    trial: int = 0
    read: Callable[[Ints], Floats] | None = None  # installs sensors and returns their readings

    @property
    def candidates(self) -> Mask:
        unmeasured = ~self.evidence.measured
        return unmeasured if self.allowed is None else unmeasured & self.allowed

    def rng(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.trial])


@dataclass(frozen=True)
class Ranking:
    """Edges, best first. Where they come in groups, `stops` lists the counts that end one."""

    order: Ints
    stops: Ints | None = None

    def whole_groups(self, count: int) -> Ints:
        """The first `count` edges, and the rest of the last one's group."""
        if self.stops is not None and count > 0:
            count = int(self.stops[np.searchsorted(self.stops, count)])
        return self.order[:count]


Estimator = Callable[[Workspace, Evidence, Settings], Estimate]
Selector = Callable[[Workspace, Request], Ranking]
