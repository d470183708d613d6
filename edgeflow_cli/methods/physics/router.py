"""Carries injections across a network by Kirchhoff's laws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edgeflow_cli.methods.linalg.triangular import Triangular
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats, Mask

HELD = 1e14  # a variance or precision that is infinite, to rounding


@dataclass(frozen=True)
class Router:
    workspace: Workspace
    conductances: Floats
    held: Mask  # nodes of fixed potential, which supply whatever is drawn

    @classmethod
    def of(cls, workspace: Workspace, conductances: Floats, held: Mask | None = None) -> "Router":
        return cls(
            workspace, conductances, np.zeros(workspace.network.n, bool) if held is None else held
        )

    def carry(self, injections: Floats, slack: Floats) -> Floats:
        """The flow of each column of injections. What they do not sum to is shared by `slack`."""
        network, part = self.workspace.network, self.workspace.network.component
        columns = injections.reshape(network.n, -1)
        totals = np.zeros((len(self._floating), columns.shape[1]))
        np.add.at(totals, part, columns)
        shares = slack * (self._floating / np.bincount(part, slack))[part]
        potentials = self._laplacian.solve(columns - shares[:, None] * totals[part])
        flows = self.conductances[:, None] * (network.incidence.T @ potentials)
        return flows.reshape(network.m, *injections.shape[1:])

    def log_determinant(self, slack: Floats) -> float:
        """Of a prior's system: with free potentials, it holds only each part's total slack."""
        totals = np.bincount(self.workspace.network.component, slack)[self._floating]
        return float(2 * self._laplacian.log_determinant + np.log(totals / HELD).sum())

    @cached_property
    def grounding(self) -> Floats:
        grounded = self.held.copy()
        grounded[self.workspace.network.roots[self._floating]] = True
        return HELD * grounded

    @cached_property
    def _floating(self) -> Mask:
        """The parts with no held node."""
        return np.bincount(self.workspace.network.component, self.held) == 0

    @cached_property
    def _laplacian(self) -> Triangular:
        return Triangular.of(self.workspace, self.conductances, self.grounding)
