"""A function of the user's, as an estimator or a selector.

It is handed copies, so it cannot change what any other method is given, and its answer is checked.
"""

import inspect
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeflow_cli.errors import InputError, plural
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Estimate, Ranking, Request, Settings
from edgeflow_cli.model.network import Network


@dataclass(frozen=True, eq=False)
class OwnFunction:
    name: str
    function: Callable[..., Any]

    def __str__(self) -> str:
        return self.name

    def estimate(self, workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
        """Call `function(network, flow)`. Measured edges keep their readings."""
        edges = workspace.network.m
        wanted = f"Return an array of shape ({edges},), with a flow for every edge."
        flow = self._call(workspace.network, evidence, wanted)
        if flow.shape != (edges,):
            raise self._fault(f"returned shape {flow.shape}. {wanted}")
        if (bad := ~np.isfinite(flow)).any():
            found = f"{flow[bad][0]}".replace("nan", "NaN")
            raise self._fault(
                f"returned {found} for edge {bad.argmax()} ({bad.sum():,} in all). {wanted}"
            )
        return Estimate(np.where(evidence.measured, evidence.readings, flow).astype(float))

    def select(self, workspace: Workspace, request: Request) -> Ranking:
        """Call `function(network, flow, budget)`, asking for enough to skip forbidden edges."""
        edges, evidence, candidates = workspace.network.m, request.evidence, request.candidates
        budget = request.budget + int((~evidence.measured & ~candidates).sum())
        if not request.budget:
            return Ranking(np.zeros(0, dtype=np.intp))
        wanted = f"Return {plural(budget, 'unmeasured edge')} by index, each once, best first."
        order = self._call(workspace.network, evidence, wanted, budget)
        if order.ndim != 1:
            raise self._fault(f"returned shape {order.shape}. {wanted}")
        if (bad := ~np.isin(order, range(edges)) | (order.dtype == bool)).any():
            found = f"{order[bad][0]}".replace("nan", "NaN")
            raise self._fault(f"returned {found}, and edges run from 0 to {edges - 1}. {wanted}")
        order = order.astype(np.intp)
        if (repeats := np.bincount(order, minlength=1)).max() > 1:
            raise self._fault(f"returned edge {repeats.argmax()} twice. {wanted}")
        if len(order := order[candidates[order]]) < request.budget:
            usable = plural(len(order), "edge")
            raise self._fault(f"returned only {usable} that can be chosen. {wanted}")
        return Ranking(order)

    def _call(self, network: Network, evidence: Evidence, wanted: str, *more: int) -> np.ndarray:
        copy = Network(list(network.names), network.tail.copy(), network.head.copy())
        try:
            answer = self.function(copy, evidence.readings.copy(), *more)
        except (Exception, SystemExit) as error:
            call = f"(network, flow{', budget' * len(more)})"
            raise self._fault(
                f"raised {described(error)}. It is called with {call}.", error
            ) from error
        try:
            array = np.ma.asarray(answer)
        except (TypeError, ValueError):
            array = np.ma.asarray(None)
        if array.dtype.kind not in "biuf":
            kind = f"{type(answer).__name__} of {array.dtype}" if array.ndim else repr(answer)[:40]
            raise self._fault(f"returned {kind}, not real numbers. {wanted}")
        return (
            np.ma.filled(array.astype(float), np.nan) if np.ma.is_masked(array) else np.array(array)
        )

    def _fault(self, what: str, error: BaseException | None = None) -> InputError:
        """Names the line that raised `error`, or else the one on which the function starts."""
        inner = inspect.unwrap(getattr(self.function, "func", self.function))
        code = getattr(inner, "__code__", None) or getattr(type(inner).__call__, "__code__", None)
        if code is None:
            return InputError(f"{self.name} {what}")
        line = line_within(code.co_filename, error) or code.co_firstlineno
        return InputError(f"{code.co_filename}, line {line}: {self.name} {what}")


def described(error: BaseException) -> str:
    return ": ".join([type(error).__name__, *str(error).splitlines()[:1]]).rstrip(".")


def line_within(file: str, error: BaseException | None) -> int | None:
    """The last line of `file` that the error passed through."""
    frames = traceback.extract_tb(error.__traceback__ if error else None)
    return next((frame.lineno for frame in reversed(frames) if frame.filename == file), None)
