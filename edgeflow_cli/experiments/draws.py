"""Do the paper's conclusions survive other label draws?"""

from dataclasses import replace

import pandas as pd

from edgeflow_cli.experiments.curves import Experiment
from edgeflow_cli.figures.bands import bands_figure
from edgeflow_cli.figures.style import render
from edgeflow_cli.formats.writers.results import Report
from edgeflow_cli.jobs.running.method_names import choose_several
from edgeflow_cli.jobs.running.sweep import PAPER_METHODS, Sweep
from edgeflow_cli.methods.registry import ESTIMATORS

DRAWS = 100
_RATIOS = [step / 20 for step in range(1, 20)]


def draws_sweep(experiment: Experiment, methods: str | None = None) -> Sweep:
    """The authors' draw and then a hundred seeded ones, at every 5 %."""
    sweep = experiment.sweep
    settings = replace(sweep.settings, solver="auto")
    chosen = choose_several("method", methods or PAPER_METHODS, ESTIMATORS)
    return replace(
        sweep, plan={"random": chosen}, ratios=_RATIOS, settings=settings, trials=1 + DRAWS
    )


def draws_report(experiment: Experiment, curves: pd.DataFrame) -> Report:
    """The band at each ratio, and for each draw the mean ρ of each method's curve."""
    authors, seeded = curves[curves["trial"] == 0], curves[curves["trial"] > 0]
    keys = ["dataset", "method", "target_ratio"]
    rho = seeded.groupby(keys, sort=False)["rho"]
    bands = {"rho_low": rho.quantile(0.05), "rho_mean": rho.mean(), "rho_high": rho.quantile(0.95)}
    table = pd.DataFrame(bands | {"rho_authors_draw": authors.set_index(keys)["rho"]})
    table = table.reset_index().round(6)
    by_draw = seeded.pivot_table("rho", "trial", "method").round(6)
    config = experiment.config
    return Report(
        "draws",
        config.name,
        table,
        {"draws": len(by_draw), "mean_rho": by_draw.to_dict("list")},
        config.resolved("synthetic", "seed") | {"lambda": experiment.sweep.settings.regularization},
        experiment.survey.inputs,
        {".png": lambda: render(bands_figure, {config.label: table}, dpi=100)},
    )
