"""The `synth` and `spectrum` experiments."""

from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.datasets.synthetic import synthetic_flow
from edgeflow_cli.experiments.config import Config, Synthetic
from edgeflow_cli.experiments.precision import DECIMALS
from edgeflow_cli.experiments.truth import load_network, load_truth
from edgeflow_cli.figures.spectra import spectra_figure, synthetic_figure
from edgeflow_cli.figures.style import render
from edgeflow_cli.formats.writers.results import Report
from edgeflow_cli.methods.flows.spectrum import (
    damped_inverse,
    gradient_part,
    singular_basis,
    spectral_ratio,
)
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network


def synth_report(config: Config) -> Report:
    survey, recipe = load_network(config), config.synthetic or Synthetic()
    flow, values = synthetic_flow(survey.network, **recipe.model_dump(), seed=config.seed)
    source, target = survey.network.ends()
    table = pd.DataFrame({"source": source, "target": target, "flow": flow})
    profile = None if values is None else damped_inverse(values[::-1], recipe.b, recipe.epsilon)
    settings = config.resolved("seed") | {"synthetic": recipe.model_dump()}
    extras = {".png": lambda: render(synthetic_figure, config.label, flow, profile)}
    summary = _describe(survey.network, flow)
    return Report("synth", config.name, table, summary, settings, survey.inputs, extras)


def spectrum_report(config: Config) -> Report:
    """Coefficients by rising singular value, beside those that a synthetic flow would have."""
    survey, recipe = load_truth(config), config.synthetic or Synthetic()
    network, flow = survey.network, survey.flow
    _, values, right = singular_basis(network)
    values, sizes = values[::-1], np.abs(right @ flow)[::-1]
    profile = damped_inverse(values, recipe.b, recipe.epsilon)
    # As in the paper, the cycle part is scaled to the synthetic level, b/ε in root mean square.
    level = np.sqrt(np.mean(sizes[: network.cycles] ** 2)) if network.cycles else 0
    table = pd.DataFrame(
        {
            "percentile": 100 * np.arange(1, network.m + 1) / network.m,
            "singular_value": values,
            "coefficient": sizes * (profile[0] / level if level > 1e-9 * sizes.max() else 1),
            "synthetic": profile,
        }
    ).round(DECIMALS)
    extras = {".png": lambda: render(spectra_figure, {config.label: table})}
    settings, summary = config.resolved("synthetic", "seed"), _describe(network, flow)
    return Report("spectrum", config.name, table, summary, settings, survey.inputs, extras)


def _describe(network: Network, flow: Floats) -> dict[str, Any]:
    ratio = spectral_ratio(flow, gradient_part(Workspace(network), flow))
    return {
        "nodes": network.n,
        "edges": network.m,
        "cycles": network.cycles,
        "spectral_ratio": round(ratio, DECIMALS),
    }
