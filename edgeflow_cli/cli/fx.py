"""`edgeflow fx`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from edgeflow_cli.cli import options, terminal
from edgeflow_cli.errors import counted

if TYPE_CHECKING:
    from edgeflow_cli.formats.writers.results import Report


@click.command(epilog=options.example("fx --config oanda", "fx data/examples/quotes.csv"))
@click.argument("quotes", required=False, type=click.Path(path_type=Path, readable=False))
@options.config(required=False)
@click.option("--round-trip", metavar="A,B,C", help="Show this cycle's return before and after.")
@options.regularization("Pull of the fair rates towards mid. [default: 0.001]")
@click.option("--fee", metavar="P%", help="Charged on each trade, when looking for arbitrage.")
@options.reading
@options.out
def fx(
    quotes: Path | None,
    config: str | None,
    round_trip: str | None,
    regularization: float | None,
    fee: str | None,
    out: str | None,
    **reading: Any,
) -> None:
    """Find fair exchange rates, and any arbitrage.

    QUOTES is a table of base,quote,bid,ask, or of symbol,bid,ask.
    """
    if quotes and not config:
        from edgeflow_cli.jobs.commands.dispatch import run_fx
        from edgeflow_cli.jobs.reporting.result import as_report

        report = as_report(run_fx(quotes, regularization, round_trip, fee, **reading))
    elif config and not quotes:
        from edgeflow_cli.experiments.config import load_config
        from edgeflow_cli.experiments.exchange import fx_report

        flags = {f"reading.{key}": value for key, value in reading.items()}
        flags |= {"lambda": regularization, "fx.round_trip": round_trip}
        report = fx_report(load_config(config, flags), fee)
    else:
        raise click.UsageError("Give a file of QUOTES or --config, and not both.")
    if out == "-" and report.summary["arbitrage"]:
        terminal.show_warning(_arbitrage(report.summary["arbitrage"]))
    terminal.deliver(report, out, _summarise)


def _arbitrage(found: dict[str, Any]) -> str:
    return (
        f"The quotes hold an arbitrage: {' → '.join(found['cycle'])} returns {found['return']:.6f} "
        f"at the quoted prices, a gain of {100 * (found['return'] - 1):.3g} %. No rates fit every "
        "spread and balance every cycle."
    )


def _summarise(report: "Report") -> None:
    summary = report.summary
    terminal.say(counted(summary, currencies="currency", pairs="pair", triangles="triangle"))
    if trip := summary["round_trip"]:
        rows = [[leg["pair"], f"{leg['mid']:.7g}", f"{leg['fair']:.7g}"] for leg in trip["legs"]]
        rows.append([" → ".join(trip["cycle"]), f"{trip['mid']:.6f}", f"{trip['fair']:.6f}"])
        terminal.show_table(["", "mid", "fair"], rows)
    kind = "curl" if summary["triangles"] else "circulation"
    before_and_after = "{mid:.2g} at mid rates, {fair:.2g} at fair rates"
    terminal.say(f"Largest {kind}: {before_and_after.format_map(summary[f'largest_{kind}'])}.")
    if summary["arbitrage"]:
        terminal.say(_arbitrage(summary["arbitrage"]))
    elif summary["arbitrage_free"]:
        terminal.say("The fair rates lie between bid and ask, and are arbitrage-free.")
    elif summary["fee"]:
        terminal.say(
            f"After a fee of {100 * summary['fee']:g} % a trade, no cycle of trades gains."
        )
    else:
        terminal.say("The fair rates leave some circulation. Lower --lambda to remove it.")
