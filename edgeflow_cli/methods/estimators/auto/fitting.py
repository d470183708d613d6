"""Gathers the recipes that the evidence allows, and fits them against each other."""

import numpy as np

from edgeflow_cli import progress
from edgeflow_cli.methods.estimators.auto.attributes import mean_columns
from edgeflow_cli.methods.estimators.auto.averaging import Fit, fit
from edgeflow_cli.methods.estimators.auto.family import Family
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.circuit import circuit
from edgeflow_cli.methods.physics.conservation import conservation
from edgeflow_cli.methods.physics.kirchhoff import beyond_doubt, kirchhoff
from edgeflow_cli.methods.physics.recipe import Recipe
from edgeflow_cli.methods.physics.routes import route_loads
from edgeflow_cli.methods.physics.volumes import other_model, routes
from edgeflow_cli.model.arrays import Ints


def fit_model(workspace: Workspace, evidence: Evidence, groups: Ints) -> Fit:
    """The evidence is in units of a typical flow."""
    with progress.task("Fitting the model"):
        recipes = _recipes(workspace, evidence, groups)
        found = fit([Family(workspace, evidence, recipe) for recipe in recipes], groups)
        nonlinear = found.family.recipe.name == "water" and evidence.measured.any()
        if nonlinear:  # head loss is not linear, so go again with its slope towards this answer
            recipes[0] = circuit(workspace, evidence, found.flow)
        # Stated errors are absolute, so they too can be weighed only after a first fit.
        if nonlinear or evidence.error_variances.any():
            return fit(
                [Family(workspace, evidence, recipe) for recipe in recipes], groups, found.scale
            )
        return found


def _recipes(workspace: Workspace, evidence: Evidence, groups: Ints) -> list[Recipe]:
    """Conservation alone competes with any physics, so a wrong model cannot beat the readings."""
    physics, means = evidence.physics, mean_columns(workspace, evidence, groups)
    recipes = []
    if physics.complete:
        recipes.append(circuit(workspace, evidence))
    elif physics.flow is not None:
        recipes += other_model(workspace, evidence, means)
    if (
        physics.flow is not None
        and np.nan_to_num(physics.flow).any()
        and not evidence.measured.any()
    ):
        return recipes
    if physics.conductance is not None and physics.name not in ("water", "prior"):
        recipes.append(kirchhoff(workspace, evidence))
        if beyond_doubt(workspace.network, evidence):
            return recipes
    if physics.travel is not None:
        recipes.append(routes(workspace, evidence, route_loads(workspace, evidence), means))
    return recipes + conservation(workspace, evidence, means)
