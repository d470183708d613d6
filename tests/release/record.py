"""Records what a release offers and prints, for test_release.py to hold later versions to.

Usage, with the release first on the path: python record.py > promises.json
"""

import inspect
import json
import os
import tarfile
import tempfile
from pathlib import Path

from click.testing import CliRunner

import edgeflow_cli
from edgeflow_cli.cli import main

TOWN, POWER = "data/examples/town.csv", "data/examples/power.csv"
WATER = "data/examples/water.inp --counts data/examples/water_meters.csv"
FILES = {
    "study.yaml": f"format_version: 1\nfile: {POWER}\nreading: {{flow_column: flow, net: true}}\n"
    "lambda: 1e-2\nsolver: lsqr\nratios: {start: 0.2, stop: 0.8, step: 0.3}\ntrials: 2\nseed: 3\n"
    "ssl: {methods: [zerofill, linegraph, flowssl], selections: [random]}\n"
    "active: {methods: [flowssl], selections: [rrqr]}\nsnapshot: {selection: random, ratio: 0.5}\n",
    "noise.yaml": f"file: {POWER}\nsynthetic: {{b: 1, epsilon: 0.2, basis: noise}}\n",
    "rates.yaml": "file: data/examples/quotes.csv\nfx: {round_trip: [EUR, GBP, USD]}\n",
    "kept.csv": "Von;Nach;Menge;cost;time;sigma;code\na;b;1,5;9;07:00;0.50;007\nb;c;;1;08:00;2;8\n",
}
SAME_NUMBERS = [
    *(f"infer {TOWN} --method {method}" for method in ("zerofill", "linegraph", "flowssl")),
    f"infer {TOWN} --method flowssl --nonnegative --lambda 0.5",
    f"infer {TOWN} --method flowssl --solver lsqr --nodes data/examples/town_nodes.csv",
    f"infer {WATER} --nodes data/examples/water_demands.csv --method flowssl",
    "infer kept.csv --source-column Von --target-column Nach --flow-column Menge --decimal comma "
    "--encoding utf-8 --method flowssl",
    f"evaluate {POWER} --methods zerofill,linegraph,flowssl --folds 3 --seed 2",
    *(
        f"place {TOWN} --budget 15% --selection {name} --forbid data/examples/town_closed.csv"
        for name in ("random", "rrqr")
    ),
    f"decompose {POWER}",
    f"decompose {POWER} --net",
    "fx data/examples/quotes.csv --round-trip EUR,GBP,USD --lambda 0.01",
    "fx --config rates.yaml",
    *(f"{command} --config study.yaml" for command in ("ssl", "active", "snapshot", "draws")),
    "synth --config noise.yaml",
]
SAME_COLUMNS = [  # `auto` improves, and an eigenvector's sign is the machine's choice
    f"infer {TOWN} --nonnegative --features road,lanes",
    f"infer {WATER}",
    f"evaluate {TOWN} --nonnegative --features all",
    f"place {TOWN} --budget 3",
    f"place {TOWN} --budget 3 --selection rb",
    "spectrum --config study.yaml",
]


def unpack():
    """The release's configs, examples and results, and the files above, in the working folder."""
    with tarfile.open(Path(__file__).with_name("stored.tar.xz")) as archive:
        archive.extractall(filter="data")
    for name, text in FILES.items():
        Path(name).write_text(text)


def signature(name):
    parameters = inspect.signature(getattr(edgeflow_cli, name)).parameters.values()
    return [[each.name, each.kind.name, repr(each.default)] for each in parameters]


def outputs(command):
    with tempfile.TemporaryDirectory() as folder:
        CliRunner().invoke(main, [*command.split(), "--out", folder], catch_exceptions=False)
        stem = Path(folder, command.split()[0])
        return {
            "files": sorted(path.name for path in Path(folder).iterdir()),
            "csv": stem.with_suffix(".csv").read_text().splitlines(),
            "summary": sorted(json.loads(stem.with_suffix(".json").read_text())["summary"]),
        }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.chdir(home)
        unpack()
        promises = {
            "names": edgeflow_cli.__all__,
            "signatures": {n: signature(n) for n in edgeflow_cli.__all__ if n.islower()},
            "flags": {n: [p.opts[0] for p in c.params] for n, c in main.commands.items()},
            "outputs": {command: outputs(command) for command in SAME_NUMBERS + SAME_COLUMNS},
        }
    print(json.dumps(promises, indent=1))
