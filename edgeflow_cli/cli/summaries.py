"""The few lines that each command for a user's network prints."""

from typing import TYPE_CHECKING

from edgeflow_cli.cli import terminal
from edgeflow_cli.errors import counted, plural
from edgeflow_cli.jobs.reporting import sentences

if TYPE_CHECKING:
    from edgeflow_cli.formats.writers.results import Report

_ROWS_SHOWN = 10


def infer(report: "Report") -> None:
    summary, table = report.summary, report.table
    _say_size(report)
    if "times" in summary:
        terminal.say(counted(summary, times="time", counted_links="link") + " with readings.")
    terminal.say(
        f"{plural(summary['measured'], 'flow')} measured, {len(table) - summary['measured']:,} "
        f"inferred by {summary['method']}."
    )
    if counts := [f"{summary[k]:,} {k}" for k in ("determined", "extrapolated") if summary.get(k)]:
        terminal.say(f"Of those inferred: {', '.join(counts)}.")
    inferred = table.loc[~table["measured"], ["lower", "upper"]]
    if inferred["lower"].notna().any():
        reach = (inferred["upper"] - inferred["lower"]).median() / 2
        reach = sentences.with_unit(terminal.cell(float(reach)), summary)
        terminal.say(f"A typical 90 % interval is ± {reach}.")
    for sentence in sentences.doubts(summary) + sentences.draws(summary):
        terminal.say(sentence)
    readings = table["flow"][table["measured"]]
    if (
        len(readings) >= 5
        and readings.min() >= 0 > table["flow"].min()
        and not sentences.signed(summary)
    ):
        terminal.say("No reading is negative. If these are one-way volumes, add --nonnegative.")


def evaluate(report: "Report") -> None:
    summary = report.summary
    size = f"{plural(summary['measured'], 'reading')} at {plural(summary['sites'], 'site')}"
    terminal.say(f"{size}, hidden in turn in {summary['folds']} folds by {summary['split']}")
    _say_setting(report)
    terminal.show_table(list(report.table.columns), report.table.to_numpy().tolist())
    terminal.say("Blank: ρ of a constant estimate, or coverage of a method with no intervals.")
    terminal.say(summary["verdict"])


def place(report: "Report") -> None:
    from edgeflow_cli.formats.roles import LINK_ID

    _say_size(report)
    for sentence in sentences.plan(report.summary):
        terminal.say(sentence)
    columns = [*report.table.columns[:4], *LINK_ID.matches(report.table.columns[4:])]
    columns = ["rank", "junction", "gain"] if "junctions" in report.summary else columns
    columns = ["rank", "node", "gain"] if "loggers" in report.summary else columns
    shown = report.table[columns].head(_ROWS_SHOWN)
    terminal.show_table(list(shown.columns), shown.to_numpy().tolist())


def decompose(report: "Report") -> None:
    summary = report.summary
    _say_size(report)
    if report.table["flow"].any():
        shares = ", ".join(f"{name} {share:.1%}" for name, share in summary["shares"].items())
        terminal.say(f"Shares of the sum of squares: {shares}.")
    terminal.say_spectral_ratio(summary["spectral_ratio"])
    for kind in "sources", "sinks":
        nodes = (f"{n['node']} ({terminal.cell(abs(n['net_outflow']))})" for n in summary[kind])
        terminal.say(f"Largest {kind}: {', '.join(nodes) or 'none'}")


def _say_setting(report: "Report") -> None:
    if "directions" in report.summary:
        terminal.say(report.summary["directions"])
    if "physics" in report.summary:
        terminal.say(sentences.physics(report.summary))


def _say_size(report: "Report") -> None:
    terminal.say(f"{report.name}: " + counted(report.summary, nodes="node", edges="link"))
    _say_setting(report)
