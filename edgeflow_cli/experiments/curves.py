"""The `ssl` and `active` experiments: from a config to a sweep, and from its rows to a report."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from edgeflow_cli.experiments.config import Config
from edgeflow_cli.experiments.precision import DECIMALS
from edgeflow_cli.experiments.published import CURVE, published_for
from edgeflow_cli.experiments.truth import load_truth
from edgeflow_cli.formats.writers.results import Report
from edgeflow_cli.jobs.running.method_names import choose_several
from edgeflow_cli.jobs.running.sweep import Sweep
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.methods.registry import ESTIMATORS, SELECTORS
from edgeflow_cli.model.survey import Survey

_WHY_BLANK = {
    "rho": "the estimate or the truth is constant, as with no labels",
    "rho_unlabeled": "the estimate or the truth is constant on the unlabelled edges (ZeroFill's "
    "always is), or fewer than two are left",
    "rel_l2": "the true flow is zero everywhere",
}


@dataclass(frozen=True)
class Experiment:
    command: str
    config: Config
    survey: Survey

    @classmethod
    def of(cls, command: str, config: Config) -> "Experiment":
        return cls(command, config, load_truth(config))

    @cached_property
    def sweep(self) -> Sweep:
        config = self.config
        section = config.ssl if self.command == "ssl" else config.active
        methods = choose_several("method", section.methods, ESTIMATORS)
        plan = dict.fromkeys(choose_several("selection", section.selections, SELECTORS), methods)
        if self.command == "active":  # the paper's baseline
            plan["random"] = list(dict.fromkeys(["zerofill", *plan.get("random", [])]))
        settings = Settings.of(config.regularization, config.solver)
        network, truth = self.survey.network, self.survey.flow
        return Sweep(
            config.label, network, truth, plan, config.ratios, settings, config.trials, config.seed
        )

    def report(self, curves: pd.DataFrame) -> Report:
        config, network = self.config, self.survey.network
        curves, published = curves.round(DECIMALS), published_for(config.dataset)
        summary: dict[str, Any] = {
            "nodes": network.n,
            "edges": network.m,
            "components": len(network.roots),
            "cycles": network.cycles,
            "curves": _summarise(curves, published),
            "blank": {name: why for name, why in _WHY_BLANK.items() if curves[name].isna().any()},
        }
        settings = config.resolved("synthetic", "solver", "ratios", "trials", "seed", self.command)
        settings["lambda"] = self.sweep.settings.regularization

        def picture() -> bytes:
            from edgeflow_cli.figures.curves import curves_figure
            from edgeflow_cli.figures.style import render

            return render(curves_figure, {config.label: (curves, published)})

        return Report(
            self.command,
            config.name,
            curves,
            summary,
            settings,
            self.survey.inputs,
            {".png": picture},
        )


def _summarise(curves: pd.DataFrame, published: pd.DataFrame) -> list[dict[str, Any]]:
    """Per curve: ρ at three ratios, and how far trial 0 lies from the published points."""
    ratios = sorted(set(curves["target_ratio"]))
    shown = sorted({min(ratios, key=lambda r: abs(r - wanted)) for wanted in (0.1, 0.4, 0.8)})
    summaries = []
    for (_, method, selection), curve in curves.groupby(CURVE, sort=False):
        mean = curve.groupby("target_ratio")["rho"].mean().round(DECIMALS)
        labeled = curve.groupby("target_ratio")["labeled"].first()
        both = curve[curve["trial"] == 0].merge(published, on=[*CURVE, "target_ratio"])
        summaries.append(
            {
                "method": method,
                "selection": selection,
                "rho": {f"{100 * ratio:g}%": mean[ratio] for ratio in shown},
                "labeled": {f"{100 * ratio:g}%": labeled[ratio] for ratio in shown},
                "mean_gap_to_published": round(
                    (both["rho_x"] - both["rho_y"]).abs().mean(), DECIMALS
                ),
            }
        )
    return summaries
