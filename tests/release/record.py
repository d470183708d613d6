"""Records what a release offers and prints, for test_release.py to hold later versions to.

Usage, with the release first on the path and its `stored.tar.xz` in the folder COMMIT:
python record.py COMMIT > COMMIT/promises.json
"""

import inspect
import json
import operator
import os
import sys
import tarfile
import tempfile
from pathlib import Path

from click.testing import CliRunner

import edgeflow_cli
from edgeflow_cli.cli import main

TOWN, POWER = "data/examples/town.csv", "data/examples/power.csv"
WATER = "data/examples/water.inp --counts data/examples/water_meters.csv"
GRID = "data/examples/grid.m --counts data/examples/grid_meters.csv"
HOURS = "data/examples/town_links.csv --counts data/examples/town_hours.csv --nonnegative"
PLACES = "--nodes data/examples/town_nodes.csv"
_MOST_LINES = 200  # of a table
FILES = {
    "study.yaml": f"format_version: 1\nfile: {POWER}\nreading: {{flow_column: flow, net: true}}\n"
    "lambda: 1e-2\nsolver: lsqr\nratios: {start: 0.2, stop: 0.8, step: 0.3}\ntrials: 2\nseed: 3\n"
    "ssl: {methods: [zerofill, linegraph, flowssl], selections: [random]}\n"
    "active: {methods: [flowssl], selections: [rrqr]}\nsnapshot: {selection: random, ratio: 0.5}\n",
    "noise.yaml": f"file: {POWER}\nsynthetic: {{b: 1, epsilon: 0.2, basis: noise}}\n",
    "rates.yaml": "file: data/examples/quotes.csv\nfx: {round_trip: [EUR, GBP, USD]}\n",
    "kept.csv": "Von;Nach;Menge;cost;time;sigma;code\na;b;1,5;9;07:00;0.50;007\nb;c;;1;08:00;2;8\n",
    "totals.csv": "source,target,flow,model,cost\na,b,900,800,1\nb,c,,500,2\nb,d,300,350,1\n",
    "points.csv": "x,y,flow\n350,975,640\n9000,9000,5\n",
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
    f"infer {HOURS} --method flowssl",
    f"evaluate {HOURS} --methods mean,interpolation,time-factor --split outage --folds 3",
    f"evaluate {TOWN} {PLACES} --nonnegative --methods flowssl,mean --split region --folds 3",
    f"evaluate {GRID} --methods flowssl,physics",
    "infer totals.csv --two-way --method flowssl",
    "fx data/examples/quotes.csv --fee 0.1%",
]
SAME_COLUMNS = [  # `auto` improves, and an eigenvector's sign is the machine's choice
    f"infer {TOWN} --nonnegative --features road,lanes",
    f"infer {WATER}",
    f"evaluate {TOWN} --nonnegative --features all",
    f"place {TOWN} --budget 3",
    f"place {TOWN} --budget 3 --selection rb",
    "spectrum --config study.yaml",
    f"infer {WATER} --nodes data/examples/water_demands.csv --error 2% --at 07:00",
    f"infer {GRID}",
    f"infer {HOURS} {PLACES}",
    f"infer data/examples/town_links.csv {PLACES} --counts points.csv --snap 50 --two-way",
    "infer totals.csv --two-way --prior model",
    f"evaluate {GRID}",
    f"evaluate {HOURS} --split outage --folds 3",
    f"place {GRID} --budget 2",
    "place totals.csv --two-way --cost-column cost --budget 2",
]


def unpack(release):
    """The release's configs, examples and results, and the files above, in the working folder."""
    with tarfile.open(Path(__file__).with_name(release) / "stored.tar.xz") as archive:
        archive.extractall(filter="data")
    for name, text in FILES.items():
        Path(name).write_text(text)


def signature(name):
    function = operator.attrgetter(name)(edgeflow_cli)
    parameters = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, repr(each.default)] for each in parameters]


def members(name):
    """A class's public attributes and methods."""
    cls = getattr(edgeflow_cli, name)
    return sorted(each for each in {*dir(cls), *cls.__annotations__} if not each.startswith("_"))


def outputs(command):
    with tempfile.TemporaryDirectory() as folder:
        run = CliRunner().invoke(main, [*command.split(), "--out", folder], catch_exceptions=False)
        assert run.exit_code == 0, run.output
        stem = Path(folder, command.split()[0])
        summary = json.loads(stem.with_suffix(".json").read_text())["summary"]
        return {
            "files": sorted(path.name for path in Path(folder).iterdir()),
            "csv": stem.with_suffix(".csv").read_text().splitlines()[:_MOST_LINES],
            "summary": sorted(summary),
            "headers": {
                path.name: path.read_text().splitlines()[0].split(",")
                for path in sorted(Path(folder).glob("*_*.csv"))
            },
        }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.chdir(home)
        unpack(sys.argv[1])
        classes = {name: members(name) for name in ("Network", "Result")}
        callables = [name for name in edgeflow_cli.__all__ if name.islower()]
        callables += [
            f"{name}.{member}"
            for name in classes
            for member in classes[name]
            if callable(getattr(getattr(edgeflow_cli, name), member, None))
        ]
        promises = {
            "names": edgeflow_cli.__all__,
            "members": classes,
            "signatures": {name: signature(name) for name in callables},
            "flags": {n: [p.opts[0] for p in c.params] for n, c in main.commands.items()},
            "outputs": {command: outputs(command) for command in SAME_NUMBERS + SAME_COLUMNS},
        }
    print(json.dumps(promises, indent=1))
