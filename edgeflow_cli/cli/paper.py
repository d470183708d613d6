"""`edgeflow plot`, `verify` and `reproduce`: the commands that work on a folder of results."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edgeflow_cli.cli import options, terminal
from edgeflow_cli.errors import EdgeflowError, plural, require_choice

if TYPE_CHECKING:
    from edgeflow_cli.formats.writers.results import Report

_results = click.option(
    "--results",
    metavar="DIR",
    type=click.Path(path_type=Path, file_okay=False),
    default="results",
    show_default=True,
    help="The folder of results.",
)
_reference = click.option(
    "--reference",
    metavar="CSV",
    type=click.Path(path_type=Path),
    help="The authors' full curves, in place of the points quoted at every 5 %.",
)


@click.command(epilog=options.example("plot --config chicago --format png,pdf"))
@options.config(required=False)
@_results
@click.option("--format", "kinds", metavar="A,B", default="png", help="From png, pdf, svg.")
@click.option("--out", metavar="DIR", help="Holds the new figures/ folder. [default: the results]")
@options.jobs("1")
def plot(config: str | None, results: Path, kinds: str, out: str | None, jobs: int | None) -> None:
    """Draw the paper's figures from stored results.

    With --config, draw that config's panels alone, in its own folder of results.
    """
    from edgeflow_cli.experiments.config import load_config
    from edgeflow_cli.experiments.paper.plates import PLATES, draw_plates, plates_of
    from edgeflow_cli.experiments.paper.store import Store
    from edgeflow_cli.jobs.running.workers import Workers

    if out == "-":
        raise click.UsageError("plot makes no CSV to print. Give --out a folder.")
    chosen = [require_choice("format", kind, ("png", "pdf", "svg")) for kind in kinds.split(",")]
    store, plates, home = Store(results), PLATES, results
    if config:
        name = load_config(config).name
        store, plates, home = Store(results, {name: config}), plates_of(name), results / name
    folder = Path(out or home, "figures")
    written, missing = draw_plates(store, plates, folder, chosen, Workers(jobs))
    if written:
        terminal.say(f"Wrote {plural(len(written), 'file')} in {folder}")
    if missing and not (config and written):
        raise EdgeflowError("some figures lack their results.\n" + "\n".join(missing))
    for message in missing:
        terminal.say(f"Not drawn: {message}")


@click.command(epilog=options.example("verify --results results"))
@_results
@_reference
@click.option("--out", metavar="DIR", help="- prints the CSV. [default: the results]")
def verify(results: Path, reference: Path | None, out: str | None) -> None:
    """Score stored results against the paper.

    Exits with 1 if a claim fails or a result is missing.
    """
    from edgeflow_cli.experiments.paper.scorecard import failures, scorecard

    report, page = scorecard(results, reference)
    terminal.deliver(report, out or str(results), _summarise, page(Path(out or results)))
    if problems := failures(report):
        raise EdgeflowError("the results do not bear the paper out.\n" + "\n".join(problems))


@click.command(epilog=options.example("reproduce --results build/results"))
@_results
@_reference
@options.workers()
@click.pass_context
def reproduce(
    ctx: click.Context,
    results: Path,
    reference: Path | None,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Run every experiment of the paper, then plot and verify."""
    from edgeflow_cli.experiments.paper import reproduce

    for report in reproduce.reproduce(jobs, scheduler):
        terminal.say(f"Wrote {report.save(results / report.name)[0]}")
    ctx.invoke(plot, results=results, jobs=jobs or -1)
    ctx.invoke(verify, results=results, reference=reference)


def _summarise(report: "Report") -> None:
    terminal.show_table(list(report.table.columns), report.table.to_numpy().tolist())
    counts = Counter(report.table["verdict"])
    terminal.say(", ".join(f"{count} {verdict}" for verdict, count in counts.most_common()))
