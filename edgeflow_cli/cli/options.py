"""Flags that several commands share."""

from collections.abc import Callable
from typing import Any, ClassVar

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


class Grouped(click.Command):
    """Lists its flags under headings, in this order. The usual ones come first."""

    HEADINGS: ClassVar = {
        "Options": "counts nodes budget nonnegative two-way method methods split folds out",
        "The model": "physics prior features error error-column at net lambda solver",
        "Planning": "cost-column forbid junctions loggers selection",
        "Readings": "sensors combine missing step date-order",
        "Maps": "crs snap layer",
        "Columns and files": "column source-column target-column flow-column time-column encoding "
        "decimal sheet",
        "Running": "seed jobs scheduler help",
    }

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = {max(p.opts, key=len)[2:]: p.get_help_record(ctx) for p in self.get_params(ctx)}
        for heading, names in self.HEADINGS.items():
            if listed := [record for name in names.split() if (record := records.get(name))]:
                with formatter.section(heading):
                    formatter.write_dl(listed)


def example(*commands: str) -> str:
    """The end of a command's help."""
    return "\b\nExample:\n" + "\n".join(f"  edgeflow {command}" for command in commands)


def config(required: bool = True) -> Decorator:
    text = "A YAML file, or a built-in name such as chicago."
    return click.option("--config", metavar="CONFIG", required=required, help=text)


out = click.option(
    "--out", metavar="DIR", help="Folder for the results; - prints the CSV. [default: results/NAME]"
)


def jobs(default: str) -> Decorator:
    return click.option("--jobs", type=int, help=f"Processes. [default: {default}]")


def workers(default: str = "every core, for large work") -> Decorator:
    cluster = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
    return together(jobs(default), cluster)


reading = together(
    click.option("--encoding", metavar="NAME", help="Of text that is not Unicode, such as cp1251."),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"], case_sensitive=False),
        help="The decimal mark, where a file leaves it in doubt.",
    ),
    click.option("--sheet", metavar="NAME", help="The worksheet of an Excel workbook."),
)


def regularization(text: str, default: float | None = None) -> Decorator:
    return click.option(
        "--lambda", "regularization", type=float, default=default, show_default=True, help=text
    )


ESTIMATORS = "zerofill, linegraph, flowssl, auto, or your own module:function"
SELECTORS = "random, rrqr, rb, auto, or your own module:function"


def methods(default: str = "") -> Decorator:
    return click.option("--methods", metavar="A,B", help=f"From {ESTIMATORS}. {default}")
