"""`edgeflow infer`, `evaluate`, `place` and `decompose`: the commands for a user's network."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from edgeflow_cli.cli import options, summaries, terminal

if TYPE_CHECKING:
    from edgeflow_cli.formats.joins.links import Survey
    from edgeflow_cli.jobs.result import Result

_FILE = click.Path(path_type=Path, readable=False)  # the readers explain what is wrong with it

_network = options.together(
    click.argument("network", type=_FILE),
    click.option("--counts", type=_FILE, help="Measured flows, by source,target or by link_id."),
    click.option("--nodes", type=_FILE, help="node,x,y,injection; a blank injection is unknown."),
    click.option("--net", is_flag=True, help="Merge links between the same nodes into net flows."),
)
_model = options.together(
    click.option("--features", metavar="A,B|all", help="Link attributes for auto to learn from."),
    click.option("--nonnegative", is_flag=True, help="Flows are one-way volumes, never below 0."),
)
_files = options.together(
    *(
        click.option(f"--{role}-column", metavar="NAME", help=f"The header of the {role} column.")
        for role in ("source", "target", "flow")
    ),
    options.reading,
    options.out,
)
_lambda = options.regularization("FlowSSL's weight on the size of the flow.", 0.1)
_solver = click.option(
    "--solver",
    type=click.Choice(["auto", "lsqr"], case_sensitive=False),
    default="auto",
    help="FlowSSL's solver: the quickest, or the paper's.",
)
_seed = click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)


@click.command(
    epilog=options.example(
        "infer data/examples/town.csv --nodes data/examples/town_nodes.csv",
        "infer data/examples/water.inp --counts data/examples/water_meters.csv --method flowssl",
    )
)
@_network
@click.option(
    "--method", default="auto", help="zerofill, linegraph, flowssl or auto (the default)."
)
@options.together(_model, _lambda, _solver, _files)
def infer(**flags: Any) -> None:
    """Fill in the unmeasured flows, and map them.

    NETWORK is a source,target,flow table in which a blank flow is unmeasured; a TNTP, EPANET,
    MATPOWER, GMNS or Matrix Market file; or the name of a dataset.
    """
    from edgeflow_cli.jobs.inference import infer
    from edgeflow_cli.methods.problem import Settings

    settings = Settings.of(flags["regularization"], flags["solver"])
    _run("infer", flags, lambda survey: infer(survey, flags["method"], settings))


@click.command(
    epilog=options.example("evaluate data/examples/town.csv --features all --nonnegative")
)
@_network
@click.option("--methods", metavar="A,B", help="The methods to compare. [default: all]")
@click.option("--folds", type=click.IntRange(min=2), default=10, show_default=True)
@options.together(_seed, _model, _lambda, _solver, _files)
def evaluate(**flags: Any) -> None:
    """Cross-validate the methods on your own readings."""
    from edgeflow_cli.jobs.evaluation import evaluate
    from edgeflow_cli.methods.problem import Settings

    methods = options.split(flags["methods"])
    settings = Settings.of(flags["regularization"], flags["solver"])
    _run("evaluate", flags, lambda s: evaluate(s, methods, flags["folds"], flags["seed"], settings))


@click.command(
    epilog=options.example(
        "place data/examples/town.csv --budget 5 --forbid data/examples/town_closed.csv"
    )
)
@_network
@click.option("--budget", metavar="N|P%", required=True, help="Sensors, or a share of all links.")
@click.option("--selection", default="auto", help="random, rrqr, rb or auto (the default).")
@click.option("--forbid", type=_FILE, help="source,target pairs that cannot have a sensor.")
@options.together(_seed, _model, _files)
def place(**flags: Any) -> None:
    """Rank where to put the next sensors.

    Links with a flow count as measured already. With auto, a few small rounds, each with the
    readings so far, do better than one large one.
    """
    from edgeflow_cli.jobs.placement import place

    _run("place", flags, lambda s: place(s, flags["budget"], flags["selection"], flags["seed"]))


@click.command(epilog=options.example("decompose data/examples/power.csv"))
@options.together(_network, _files)
def decompose(**flags: Any) -> None:
    """Split a flow into gradient, curl and harmonic parts."""
    from edgeflow_cli.jobs.decomposition import decompose

    _run("decompose", flags, decompose)


def _run(command: str, flags: dict[str, Any], job: Callable[["Survey"], "Result"]) -> None:
    from edgeflow_cli.formats.joins.links import Columns
    from edgeflow_cli.formats.text.input_file import InputFile
    from edgeflow_cli.jobs.inputs import Inputs
    from edgeflow_cli.jobs.result import as_report

    def file(flag: str) -> InputFile | None:
        path = flags.get(flag)
        return InputFile(path, flags["encoding"], flags["decimal"]) if path else None

    network = InputFile(flags["network"], flags["encoding"], flags["decimal"], flags["sheet"])
    name, out = network.name, flags.pop("out")
    survey = Inputs(
        network,
        file("counts"),
        file("nodes"),
        file("forbid"),
        Columns(flags["source_column"], flags["target_column"], flags["flow_column"]),
        options.split(flags.get("features")),
        flags.get("nonnegative", False),
        flags["net"],
        trust_estimates=command == "decompose",
    ).load()
    del network  # with its copies of the file's text
    settings = {
        key.replace("regularization", "lambda"): value.name if isinstance(value, Path) else value
        for key, value in sorted(flags.items())
    }
    report = as_report(job(survey), command, name, settings, survey.inputs)
    terminal.deliver(report, out, getattr(summaries, command))
