"""What the user sees: summaries on standard output; progress and warnings on standard error."""

import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from edgeflow_cli.errors import amount
from edgeflow_cli.progress import Advance

if TYPE_CHECKING:
    from rich.progress import Progress

    from edgeflow_cli.formats.writers.results import Report


def printable(text: object) -> str:
    """Text from a file, made unable to drive the terminal."""
    safe = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return safe.encode(encoding, "replace").decode(encoding)


def say(text: str) -> None:
    click.echo(printable(text))


def say_spectral_ratio(ratio: float) -> None:
    if math.isnan(ratio):
        say("The spectral ratio is undefined: no part of the flow circulates.")
    else:
        verdict = "mostly conserved" if ratio < 1 else "mostly between sources and sinks"
        say(f"Spectral ratio (cut part / cycle part): {ratio:.5f}; the flow is {verdict}.")


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {printable(message)}", file=sys.stderr)


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    columns = (Column(printable(name), overflow="fold") for name in header)
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*map(cell, row))
    width = None if sys.stdout.isatty() else 200
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


def cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else amount(value)
    return printable(value)


def deliver(
    report: "Report",
    out: str | None,
    summarise: Callable[["Report"], None],
    others: dict[Path, bytes] | None = None,
) -> None:
    """Write the report's files and summarise it; or, for `-`, print only its CSV."""
    from edgeflow_cli.formats.writers.output import csv_chunks

    if out == "-":
        sys.stdout.buffer.writelines(csv_chunks(report.table))
        sys.stdout.buffer.flush()
        return
    paths = report.save(Path(out) if out else Path("results", report.name), others)
    summarise(report)
    say(f"Wrote {paths[0]}, {', '.join(path.name for path in paths[1:])}")


@cache
def _display() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    label = TextColumn("{task.description}", markup=False)
    return Progress(
        label, BarColumn(), TimeElapsedColumn(), console=Console(stderr=True), transient=True
    )


@contextmanager
def progress_bar(label: str, total: float | None) -> Iterator[Advance]:
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    display = _display()
    display.start()
    task = display.add_task(printable(label), total=total)
    try:
        yield lambda step: display.advance(task, step)
    finally:
        display.remove_task(task)
        if not display.tasks:
            display.stop()
