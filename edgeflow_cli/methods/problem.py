"""What estimators and selectors are given, and what they give back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from edgeflow_cli.errors import InputError, require_choice
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.survey import Survey

SOLVERS = ("lsqr", "auto")


@dataclass(frozen=True)
class Evidence:
    """All that is known of a flow. Hidden flows are not in it, so no method can see them."""

    readings: Floats  # per edge; NaN where unmeasured
    injection: Floats | None = None  # per node: its known net outflow, else NaN
    open_nodes: Mask | None = None  # nodes declared to have an unknown injection
    terminals: Mask | None = None  # nodes that a file format marks as likely sources or sinks
    features: Floats | None = None  # edges × attributes
    nonnegative: bool = False

    @classmethod
    def of(cls, survey: Survey) -> "Evidence":
        links, nodes = survey.links, survey.nodes
        nonnegative = links.bounds is not None and bool((links.bounds[:, 0] >= 0).all())
        return cls(
            survey.flow, nodes.injection, nodes.open, nodes.terminal, links.features, nonnegative
        )

    @property
    def measured(self) -> Mask:
        return ~np.isnan(self.readings)

    @property
    def zero_filled(self) -> Floats:
        return np.fmax(self.readings, 0) + np.fmin(self.readings, 0)  # far quicker than a mask

    @property
    def directed(self) -> bool:
        """One-way volumes and link attributes both speak of the direction as it is listed."""
        return self.nonnegative or self.features is not None

    @property
    def least_flow(self) -> float:
        return 0.0 if self.nonnegative else -np.inf

    def known_outflow(self, nodes: int) -> Floats:
        return np.zeros(nodes) if self.injection is None else np.nan_to_num(self.injection)

    def stated(self, nodes: int) -> Mask:
        return np.zeros(nodes, dtype=bool) if self.injection is None else ~np.isnan(self.injection)

    def unmet(self, outflow: Floats) -> Floats:
        """By how much each node's net outflow misses its stated injection."""
        return np.abs(outflow - self.known_outflow(len(outflow))) * self.stated(len(outflow))

    def interval(self, flow: Floats, half_width: Floats | float) -> tuple[Floats, Floats]:
        """Lower and upper bounds round a flow; they meet on measured edges."""
        half_width = half_width * ~self.measured
        return np.maximum(flow - half_width, self.least_flow), flow + half_width

    def showing(self, edges: Ints | Mask) -> "Evidence":
        """The same evidence with only the readings on `edges`."""
        readings = np.full(len(self.readings), np.nan)
        readings[edges] = self.readings[edges]
        return replace(self, readings=readings)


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
    fitted: dict[str, float] = field(default_factory=dict)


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
