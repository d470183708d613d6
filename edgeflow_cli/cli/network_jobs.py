"""`edgeflow infer`, `evaluate`, `place` and `decompose`: the commands for a user's network."""

from pathlib import Path
from typing import Any

import click

from edgeflow_cli.cli import options, summaries, terminal
from edgeflow_cli.errors import warn
from edgeflow_cli.jobs.reporting import sentences

_FILE = click.Path(path_type=Path, readable=False)  # the readers explain what is wrong with it


def _last(_: click.Context, option: click.Parameter, files: tuple[Path, ...]) -> Path | None:
    if len(set(files)) > 1:
        warn(f"--{option.name} takes one file, so only {files[-1]} is read. Join them into one.")
    return files[-1] if files else None


def _all(_: click.Context, __: click.Parameter, files: tuple[Path, ...]) -> Any:
    distinct = list(dict.fromkeys(files))
    return distinct if len(distinct) > 1 else next(iter(distinct), None)


_ONE_FILE: dict[str, Any] = {"type": _FILE, "multiple": True, "callback": _last}
_network = options.together(
    click.argument("network", type=_FILE),
    click.option(
        "--counts",
        **_ONE_FILE | {"callback": _all},
        help="Flows, turns, pressures, levels or states, maybe with times; repeatable.",
    ),
    click.option(
        "--sensors", **_ONE_FILE, help="What each tag in the readings measures, and where."
    ),
    click.option(
        "--nodes",
        **_ONE_FILE | {"callback": _all},
        help="node,x,y,injection; a blank injection is unknown. Repeat it for a file of each.",
    ),
    click.option("--net", is_flag=True, help="Merge links between the same nodes into net flows."),
    click.option(
        "--combine", metavar="sum|mean", help="Several readings of one link are lanes, or repeats."
    ),
    click.option(
        "--crs", metavar="CODE", help="Of coordinates that do not state theirs, such as EPSG:27700."
    ),
    click.option(
        "--snap",
        type=float,
        metavar="METRES",
        help="Joins line ends [default: 0.02], and points to links [default: 30].",
    ),
    click.option("--layer", metavar="NAME", help="One of several GIS layers."),
)
_model = options.together(
    click.option("--features", metavar="A,B|all", help="Link attributes for auto to learn from."),
    click.option("--nonnegative", is_flag=True, help="Flows are one-way volumes, never below 0."),
    click.option("--two-way", is_flag=True, help="Counts are totals of both directions."),
    click.option(
        "--physics",
        metavar="NAME",
        default="auto",
        help="none, routes, power, water, or auto (the default) to go by what the file holds.",
    ),
    click.option(
        "--prior", metavar="COLUMN", help="Another model's flows, or what flow grows with."
    ),
    click.option("--at", metavar="HH:MM", help="The first reading's time into an EPANET run."),
    click.option("--error", metavar="N|P%", help="Each reading's standard error."),
    click.option("--error-column", metavar="NAME", help="The column that gives it."),
)
_files = options.together(
    click.option(
        "--column",
        metavar="ROLE=HEADER",
        multiple=True,
        help="Names any role's column, as link_id=Tag or time=Date+Hour; repeatable.",
    ),
    click.option(
        "--missing",
        metavar="CODES",
        multiple=True,
        help="Values that mean no reading, as -9999,Ice; or rows, as Flag=E.",
    ),
    click.option("--date-order", metavar="dmy|mdy", help="Where the dates leave it in doubt."),
    click.option(
        "--step", metavar="15min", help="Puts all sensors on one clock; or 1h,sum or 1h,mean."
    ),
    *(
        click.option(f"--{role}-column", metavar="NAME", help=f"The header of the {role} column.")
        for role in ("source", "target", "flow", "time")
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
_workers = options.workers("one, with a thread on each core")
_seed = click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)


@click.command(
    cls=options.Grouped,
    epilog=options.example(
        "infer data/examples/town.csv --nodes data/examples/town_nodes.csv",
        "infer data/examples/water.inp --counts data/examples/water_meters.csv --method flowssl",
    ),
)
@_network
@click.option("--method", default="auto", help=f"{options.ESTIMATORS}. [default: auto]")
@options.together(_model, _lambda, _solver, _files, _workers)
def infer(**flags: Any) -> None:
    """Fill in the unmeasured flows, and map them.

    NETWORK is a source,target,flow table in which a blank flow is unmeasured; a GIS layer of lines;
    an OpenStreetMap, EPANET, MATPOWER, PyPSA, pandapower, SUMO, TNTP, GMNS, GraphML or Matrix
    Market file; or the name of a dataset.
    """
    _run("infer", **flags)


@click.command(
    cls=options.Grouped,
    epilog=options.example("evaluate data/examples/town.csv --features all --nonnegative"),
)
@_network
@options.methods(
    "Also the baselines mean, trees, physics and wls; with times, interpolation, time-factor "
    "and regression. "
    "[default: all that apply]"
)
@click.option("--folds", type=click.IntRange(min=2), default=10, show_default=True)
@click.option(
    "--split",
    metavar="site|region|outage",
    default="site",
    show_default=True,
    help="What is hidden together.",
)
@options.together(_seed, _model, _lambda, _solver, _files, _workers)
def evaluate(**flags: Any) -> None:
    """Cross-validate the methods on your own readings."""
    _run("evaluate", **flags)


@click.command(
    cls=options.Grouped,
    epilog=options.example(
        "place data/examples/town.csv --budget 5 --forbid data/examples/town_closed.csv"
    ),
)
@_network
@click.option(
    "--budget", metavar="N|P%", required=True, help="Sensors, a share of all links, or money."
)
@click.option("--cost-column", metavar="NAME", help="Each site's cost; the budget is then money.")
@click.option("--junctions", is_flag=True, help="Each site is a count of a junction's turns.")
@click.option("--loggers", is_flag=True, help="Each site is a pressure logger at a junction.")
@click.option("--selection", default="auto", help=f"{options.SELECTORS}. [default: auto]")
@click.option("--forbid", **_ONE_FILE, help="source,target pairs that cannot have a sensor.")
@options.together(_seed, _model, _files)
def place(**flags: Any) -> None:
    """Rank where to put the next sensors.

    Links with a flow count as measured already. With auto, a few small rounds, each with the
    readings so far, do better than one large one.
    """
    _run("place", **flags)


@click.command(cls=options.Grouped, epilog=options.example("decompose data/examples/power.csv"))
@options.together(_network, _files)
def decompose(**flags: Any) -> None:
    """Split a flow into gradient, curl and harmonic parts."""
    _run("decompose", **flags)


def _run(command: str, out: str | None, **flags: Any) -> None:
    from edgeflow_cli.jobs.commands.dispatch import run_job
    from edgeflow_cli.jobs.reporting.result import as_report

    report = as_report(run_job(command, flags))
    for sentence in sentences.unused(report.summary):
        click.echo(terminal.printable(sentence), err=out == "-")
    terminal.deliver(report, out, getattr(summaries, command))
