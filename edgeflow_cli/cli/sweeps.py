"""`edgeflow ssl` and `edgeflow active`."""

from typing import TYPE_CHECKING, Any

import click

from edgeflow_cli.cli import options, terminal
from edgeflow_cli.errors import counted

if TYPE_CHECKING:
    from edgeflow_cli.formats.writers.results import Report

_sweep_options = options.together(
    options.config(),
    options.methods(),
    click.option("--selections", metavar="A,B", help=f"From {options.SELECTORS}."),
    click.option("--ratios", metavar="R,S", help="Shares of edges to label, from 0 to 1."),
    click.option("--trials", type=int, help="Label draws; the first is the authors' own."),
    click.option("--seed", type=int, help="Seed of the other draws."),
    click.option("--solver", metavar="lsqr|auto", help="The paper's solver, or the quickest."),
    options.workers(),
    options.out,
)


@click.command(epilog=options.example("ssl --config chicago --ratios 0.1,0.4 --trials 5"))
@_sweep_options
def ssl(**flags: Any) -> None:
    """Score the estimators as more edges are labelled."""
    _run("ssl", **flags)


@click.command(epilog=options.example("active --config chicago --selections random,rb"))
@_sweep_options
def active(**flags: Any) -> None:
    """Score ways of choosing which edges to label.

    ZeroFill on random labels is always included, as the paper's baseline.
    """
    _run("active", **flags)


def _run(
    command: str,
    config: str,
    out: str | None,
    jobs: int | None,
    scheduler: str | None,
    **flags: Any,
) -> None:
    from edgeflow_cli.experiments.config import load_config
    from edgeflow_cli.experiments.curves import Experiment
    from edgeflow_cli.jobs.running.sweep_pool import run_sweeps

    for key in "methods", "selections":
        flags[f"{command}.{key}"] = flags.pop(key)
    experiment = Experiment.of(command, load_config(config, flags))
    (curves,) = run_sweeps(
        [experiment.sweep], f"Sweeping {experiment.config.label}", jobs, scheduler
    )
    terminal.deliver(experiment.report(curves), out, _summarise)


def _summarise(report: "Report") -> None:
    summary, curves = report.summary, report.summary["curves"]
    size = counted(summary, nodes="node", edges="edge")
    terminal.say(f"{report.name}: {size}. Numbers of labels are in brackets.")
    terminal.show_table(
        [
            "method",
            "selection",
            *(f"ρ at {at}" for at in curves[0]["rho"]),
            "gap to paper",
        ],
        ([c["method"], c["selection"], *_scores(c), c["mean_gap_to_published"]] for c in curves),
    )
    for column, why in summary["blank"].items():
        terminal.say(f"{column} is undefined, and left blank, where {why}.")


def _scores(curve: dict[str, Any]) -> list[str]:
    pairs = zip(curve["rho"].values(), curve["labeled"].values(), strict=True)
    return [f"{rho:.3f} ({labels})".replace("nan ", "") for rho, labels in pairs]
