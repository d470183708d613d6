"""The authors' curves, to compare against and nothing else."""

from functools import cache

import pandas as pd
import yaml

from edgeflow_cli.bundled import DATA
from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.readers.choose import read_table
from edgeflow_cli.formats.text.headers import Role, header_key
from edgeflow_cli.formats.text.input_file import InputFile

CURVE = ["dataset", "method", "selection"]


@cache
def quoted_curves() -> pd.DataFrame:
    """The published ρ at every 5 %."""
    rows = []
    for dataset, entry in yaml.safe_load((DATA / "published.yaml").read_bytes()).items():
        for key, values in entry.items():
            if not key.startswith("labeled"):
                method, selection = key.split()
                counts = entry.get(f"labeled {selection}", entry["labeled"])
                rows += [
                    (dataset, method, selection, step / 20, count, rho)
                    for step, (count, rho) in enumerate(zip(counts, values, strict=True), start=1)
                ]
    return pd.DataFrame(rows, columns=[*CURVE, "target_ratio", "labeled", "rho"])


def read_reference(file: InputFile) -> pd.DataFrame:
    """The authors' curves in full, from a CSV with the columns that `quoted_curves` has."""
    roles = {name: Role(name, (header_key(name),)) for name in quoted_curves().columns}
    table = read_table(file, list(roles.values()))
    curves = pd.DataFrame(
        {
            name: (table.names if name in CURVE else table.numbers)(table.require(role))
            for name, role in roles.items()
        }
    )
    if set(curves.groupby(CURVE).groups) != set(quoted_curves().groupby(CURVE).groups):
        raise InputError(f"{file}: does not hold the paper's 42 curves. Omit --reference.")
    return curves


def published_for(dataset: str | None) -> pd.DataFrame:
    curves = quoted_curves()
    return curves[curves["dataset"] == dataset]
