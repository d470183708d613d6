"""As a guest in another program's process, and on a machine that is short of room."""

import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas
import matplotlib
import pandas as pd
import pytest
import shapely
import threadpoolctl
from support import ROOT, write

import edgeflow_cli as ef
from edgeflow_cli.process import muted

CAPPED = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({0}, {0}))\n"
posix = pytest.mark.skipif(os.name != "posix", reason="it caps the size of files")


@pytest.fixture
def layer():
    lines = [shapely.LineString([(x, 0), (x + 99, 0)]) for x in (0, 99)]
    geopandas.GeoDataFrame({"flow": [5, None]}, geometry=lines, crs=27700).to_file("n.gpkg")
    return "n.gpkg"


def test_threads_leave_the_process_as_it_was(layer):
    def state():
        blas = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        return (
            list(warnings.filters),
            blas,
            dict(matplotlib.rcParams.items()),
            list(sys.path),
            sys.stdout,
        )

    def job(number):
        result = ef.infer(layer, method="mine:fill" if number % 3 else "auto")
        return result.save(f"out{number}") if number % 6 == 0 else result.png()

    write(
        "mine.py", "import time\ndef fill(network, flow):\n    time.sleep(0.02)\n    return [5, 5]"
    )
    job(0)
    before = state()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(job, range(16)))
    assert state() == before


def test_muting_is_for_one_thread():
    with warnings.catch_warnings(record=True, action="always") as said, muted():
        warnings.warn("ours", stacklevel=1)
        other = threading.Thread(target=warnings.warn, args=["theirs"])
        other.start()
        other.join()
    assert [str(warning.message) for warning in said] == ["theirs"]


@posix
def test_a_full_or_damaged_compile_cache_costs_only_time():
    write(
        "loop.py",
        "from edgeflow_cli.methods.linalg.compiled import compiled\n@compiled\ndef twice(x): "
        "return 2 * x",
    )

    def hits(before=""):
        command = [sys.executable, "-c", before + "from loop import twice; assert twice(4) == 8"]
        settings = os.environ | {"NUMBA_CACHE_DIR": "cache", "NUMBA_DEBUG_CACHE": "1"}
        return subprocess.check_output(command, env=settings).count(b"data loaded")

    assert [hits(CAPPED.format(2000)), hits(), hits()] == [0, 0, 1]
    for ending in "nbi", "nbc":
        for path in Path("cache").rglob(f"*.{ending}"):
            path.write_bytes(path.read_bytes()[: 99 * (ending == "nbc")])
        assert [hits(), hits()] == [0, 1]


@posix
def test_a_full_disk_gives_one_message_and_loses_nothing(layer):
    kept = {path: path.read_bytes() for path in ef.infer(layer, method="zerofill").save("out")}
    code = CAPPED.format(20_000) + "from edgeflow_cli.cli import main; main()"
    arguments = "infer", layer, "--method", "flowssl", "--out", "out"
    run = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert "cannot write it" in run.stderr
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == kept


def test_a_small_first_job_compiles_nothing_and_agrees_with_one_that_does():
    links, nodes = (ROOT / f"data/examples/{name}.csv" for name in ("town", "town_nodes"))
    command = "infer", links, "--nodes", nodes, "--nonnegative", "--out", "out"
    settings = os.environ | {"NUMBA_CACHE_DIR": "cache"}
    subprocess.run([sys.executable, "-m", "edgeflow_cli", *command], env=settings, check=True)
    assert not list(Path("cache").rglob("*.nbc"))
    _, compiled = (ef.infer(links, nodes=nodes, nonnegative=True).table for _ in range(2))
    assert pd.read_csv("out/infer.csv")["flow"].tolist() == pytest.approx(
        compiled["flow"], rel=1e-5
    )
