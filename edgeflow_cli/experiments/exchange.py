"""The `fx` experiment: fair rates for the quotes that a config names."""

from dataclasses import replace

from edgeflow_cli.datasets.catalogue import catalogue
from edgeflow_cli.datasets.download import fetch
from edgeflow_cli.datasets.networks import BUILDERS
from edgeflow_cli.errors import InputError
from edgeflow_cli.experiments.config import Config
from edgeflow_cli.formats.readers.choose import read_quotes
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.writers.results import Report
from edgeflow_cli.jobs.commands.pricing import REGULARIZATION, price, spread_positions
from edgeflow_cli.jobs.reporting.result import Run, as_report, with_run


def fx_report(config: Config, fee: str | None = None) -> Report:
    if config.dataset in BUILDERS:
        raise InputError(f"the dataset '{config.dataset}' holds no quotes. Try --config oanda.")
    file = InputFile(fetch(catalogue()[config.dataset])[0]) if config.dataset else config.data_file
    regularization = config.regularization or REGULARIZATION
    result = price(
        read_quotes(file), regularization, config.fx.round_trip, bool(config.dataset), fee
    )
    # Figure 11 is drawn from these, so it needs no stored copy of the quotes.
    positions = {"spread_positions": spread_positions(result.table).round(6)}
    result = replace(result, summary=result.summary | positions)
    settings = config.resolved("fx") | {"lambda": regularization}
    inputs = config.inputs | file.digest
    return as_report(with_run(result, Run("fx", config.name, settings, inputs)))
