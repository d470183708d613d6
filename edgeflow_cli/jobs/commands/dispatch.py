"""Runs a job from its flags or keywords, so that the commands and the API cannot differ."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, replace
from importlib import import_module
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from edgeflow_cli.errors import noting_warnings, warn
from edgeflow_cli.formats.choices import column_choices
from edgeflow_cli.formats.text.headers import choosing
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.jobs.reporting.result import Result, Run, with_run
from edgeflow_cli.jobs.running.method_names import listed
from edgeflow_cli.jobs.surveying.inputs import Inputs, is_several, opened
from edgeflow_cli.methods.linalg.threads import on_one_core, sparingly
from edgeflow_cli.methods.registry import USE_A_MODEL

_MODULES = {
    "infer": "inference",
    "evaluate": "evaluation",
    "place": "placement",
    "decompose": "decomposition",
}
_FEW_LINKS = 150  # at this size, uncompiled loops take about half as long as compiling them
_READING = {field.name for field in fields(Inputs)}


def run_job(command: str, options: Mapping[str, Any]) -> Result:
    named = choosing(column_choices(options["column"]))  # results go by roles too
    with noting_warnings() as said, on_one_core(options.get("jobs") == 1), named:
        result = _run_job(command, options)
    return with_run(result, replace(result._run, warnings=tuple(said)))


def _run_job(command: str, options: Mapping[str, Any]) -> Result:
    """Options that say what to read go to `Inputs`, and the rest to the job."""
    job: Callable[..., Result]
    job = getattr(import_module(f"edgeflow_cli.jobs.commands.{_MODULES[command]}"), command)
    options = {key: list(v) if isinstance(v, Iterator) else v for key, v in options.items()}
    reading = {key: value for key, value in options.items() if key in _READING}
    if "physics" in reading and not _uses_physics(options):
        if reading["physics"] not in ("auto", "none") or reading["prior"] or reading["at"]:
            warn("only auto uses --physics, --prior and --at.")
        reading |= {"physics": "none", "prior": None, "at": None}
    survey = Inputs(
        **reading, trust_estimates=command == "decompose", sensors_only=command == "place"
    ).load()
    if survey.timeline is not None and command == "decompose":
        warn(f"{command} uses each link's mean over the {len(survey.timeline):,} times.")
        survey = survey.over_period()
    shared = ("two_way", "error") if command == "place" else ()  # they describe new sensors too
    small = survey.network.m <= _FEW_LINKS and survey.timeline is None and command == "infer"
    with sparingly(small):
        result = job(
            survey, **{k: v for k, v in options.items() if k not in reading or k in shared}
        )
    read = {"directions": survey.ways, "columns": survey.columns}
    result = replace(result, summary=result.summary | {k: v for k, v in read.items() if v})
    network = options["network"]
    if not _is_path(network):
        table = result.table.infer_objects()
        if (
            isinstance(network, pd.DataFrame)
            and "source" in table
            and not options["net"]
            and result.means is None
        ):
            table.index = network.index[survey.links.place.number[table.index]]
        tables = {name: other.infer_objects() for name, other in result._tables.items()}
        result = replace(result, table=table, _tables=tables)
    return with_run(result, Run(command, _name(network), _settings(options), survey.inputs))


def run_fx(
    quotes: Any,
    regularization: float | None,
    round_trip: Any,
    fee: str | float | None,
    encoding: str | None,
    decimal: str | None,
    sheet: str | None,
) -> Result:
    from edgeflow_cli.formats.readers.choose import read_quotes
    from edgeflow_cli.formats.readers.quotes import parse_quotes
    from edgeflow_cli.jobs.commands.pricing import REGULARIZATION, price

    given, stops = opened(quotes, "quotes", encoding, decimal, sheet), listed(round_trip)
    if isinstance(given, InputFile):
        parsed, inputs = read_quotes(given), given.digest
    else:
        parsed, inputs = parse_quotes(given.table), {}
    settings = {"lambda": regularization or REGULARIZATION, "round_trip": stops}
    settings |= {"fee": fee, "encoding": encoding, "decimal": decimal, "sheet": sheet}
    return with_run(
        price(parsed, regularization, stops, fee=fee), Run("fx", _name(quotes), settings, inputs)
    )


def _uses_physics(options: Mapping[str, Any]) -> bool:
    given = next(options[key] for key in ("method", "selection", "methods") if key in options)
    names = (
        given.values()
        if isinstance(given, Mapping)
        else [given]
        if callable(given)
        else listed(given)
    )
    return any(str(name).strip().lower() in USE_A_MODEL for name in names or ["auto"])


def _is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def _name(given: Any) -> str:
    return InputFile(Path(given)).name if _is_path(given) else "network"


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """For the JSON: files by name alone, and data in memory by its type."""

    def recorded(key: str, value: Any) -> Any:
        if key in ("network", "counts", "nodes", "forbid", "sensors") and value is not None:
            if is_several(value):
                return [recorded(key, one) for one in value]
            return Path(value).name if _is_path(value) else type(value).__name__
        if key == "column":
            return {role: list(headers) for role, headers in column_choices(value).items()}
        if isinstance(value, list | tuple | Mapping | pd.Index):
            return [recorded(key, item) for item in value]
        if value is None or isinstance(value, str | Real):
            return value
        return getattr(value, "__name__", type(value).__name__)

    return {
        k.replace("regularization", "lambda"): recorded(k, v)
        for k, v in sorted(options.items())
        if k not in ("jobs", "scheduler")
    }
