"""`edgeflow synth`, `spectrum`, `snapshot` and `draws`: one config in, one result out."""

from typing import TYPE_CHECKING, Any

import click

from edgeflow_cli.cli import options, terminal
from edgeflow_cli.errors import counted, plural

if TYPE_CHECKING:
    from edgeflow_cli.formats.writers.results import Report

_options = options.together(
    options.config(), click.option("--seed", type=int, help="Overrides the config's."), options.out
)


@click.command(epilog=options.example("synth --config balerma"))
@_options
def synth(config: str, out: str | None, **flags: Any) -> None:
    """Make the paper's synthetic flows on a network."""
    from edgeflow_cli.experiments.config import load_config
    from edgeflow_cli.experiments.spectra import synth_report

    terminal.deliver(synth_report(load_config(config, flags)), out, _summarise_flow)


@click.command(epilog=options.example("spectrum --config chicago"))
@_options
def spectrum(config: str, out: str | None, **flags: Any) -> None:
    """Give a flow's spectrum and its cut-to-cycle ratio."""
    from edgeflow_cli.experiments.config import load_config
    from edgeflow_cli.experiments.spectra import spectrum_report

    terminal.deliver(spectrum_report(load_config(config, flags)), out, _summarise_flow)


@click.command(epilog=options.example("snapshot --config chicago"))
@_options
def snapshot(config: str, out: str | None, **flags: Any) -> None:
    """Map one FlowSSL estimate of an experiment."""
    from edgeflow_cli.experiments.config import load_config
    from edgeflow_cli.experiments.snapshot import snapshot_report

    terminal.deliver(snapshot_report(load_config(config, flags)), out, _summarise_snapshot)


@click.command(epilog=options.example("draws --config balerma"))
@_options
@options.methods("[default: the paper's three]")
@options.workers()
def draws(
    config: str,
    methods: str | None,
    out: str | None,
    jobs: int | None,
    scheduler: str | None,
    **flags: Any,
) -> None:
    """Repeat an experiment on 100 other label draws."""
    from edgeflow_cli.experiments.config import load_config
    from edgeflow_cli.experiments.curves import Experiment
    from edgeflow_cli.experiments.draws import draws_report, draws_sweep
    from edgeflow_cli.jobs.running.sweep_pool import run_sweeps

    experiment = Experiment.of("ssl", load_config(config, flags))
    (curves,) = run_sweeps([draws_sweep(experiment, methods)], "Label draws", jobs, scheduler)
    terminal.deliver(draws_report(experiment, curves), out, _summarise_draws)


def _summarise_draws(report: "Report") -> None:
    means = report.summary["mean_rho"].items()
    rows = ([method, min(rho), sum(rho) / len(rho), max(rho)] for method, rho in means)
    terminal.show_table(["mean ρ of a curve", "worst draw", "mean", "best draw"], rows)


def _summarise_flow(report: "Report") -> None:
    text = counted(report.summary, nodes="node", edges="edge", cycles="independent cycle")
    terminal.say(f"{report.name}: {text}")
    terminal.say_spectral_ratio(report.summary["spectral_ratio"])


def _summarise_snapshot(report: "Report") -> None:
    labels = plural(report.summary["labeled"], "label")
    terminal.say(f"{report.name}: ρ = {report.summary['rho']:.3f} with {labels}")
