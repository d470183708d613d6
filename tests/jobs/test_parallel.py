import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster
from support import grid, printed, write

from edgeflow_cli.jobs.running import workers

COMMAND = sys.executable, "-m", "edgeflow_cli"


@pytest.fixture
def config():
    network = grid(12)
    write(
        "grid.txt", "".join(f"{a} {b}\n" for a, b in zip(network.tail, network.head, strict=True))
    )
    return write(
        "grid.yaml", "file: grid.txt\nsynthetic: {basis: noise}\nratios: [0.1, 0.3, 0.6]\n"
    )


def test_the_csv_is_the_same_however_it_is_run(config, edgeflow):
    args = "active", "--config", config, "--trials", 7, "--out", "-"
    serial = edgeflow(*args, "--jobs", 1).stdout
    assert serial.count("\n") == 1 + 4 * 7 * 3
    assert edgeflow(*args, "--jobs", 2).stdout == serial
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        assert edgeflow(*args, "--scheduler", cluster.scheduler_address).stdout == serial
        assert cluster.scheduler.n_tasks == 6


def test_a_scheduler_that_does_not_answer(config, edgeflow, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        said = edgeflow("ssl", "--config", config, "--scheduler", address, status=1).stderr
    assert "no Dask scheduler answers" in said


def test_a_lost_scheduler_gets_one_line(config):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        port = ours.getsockname()[1]
    serve = f"scheduler --host 127.0.0.1 --port {port} --dashboard-address 127.0.0.1:0"
    scheduler = subprocess.Popen(
        [sys.executable, "-m", "dask", *serve.split()], stderr=subprocess.PIPE, text=True
    )
    try:
        assert any("Scheduler at" in line for line in scheduler.stderr)
        args = "ssl", "--config", config, "--scheduler", f"tcp://127.0.0.1:{port}"
        run = subprocess.Popen(
            [sys.executable, "-m", "edgeflow_cli", *args], stderr=subprocess.PIPE, text=True
        )
        assert "no workers yet" in run.stderr.readline()
    finally:
        scheduler.kill()
        scheduler.communicate()
    (said,) = run.communicate(timeout=120)[1].splitlines()
    assert (run.returncode, "scheduler" in said, "was lost" in said) == (1, True, True)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return True
        time.sleep(0.05)
    return False


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["ctrl-c", "terminate", "kill"])
def test_stopping_a_run_ends_its_workers_and_leaves_no_file(how, config):
    args = "ssl", "--config", config, "--trials", "9000", "--jobs", "2"
    run = subprocess.Popen(
        [*COMMAND, *args],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    parent = psutil.Process(run.pid)
    assert wait_until(lambda: sum(c.cpu_times().user > 1.5 for c in parent.children()) >= 2)
    workers = parent.children()
    if how == "ctrl-c":
        os.killpg(run.pid, signal.SIGINT)
    else:
        getattr(run, how)()
    assert wait_until(lambda: not any(map(is_alive, workers)))
    said = run.communicate()[1]
    assert not Path("results").exists()
    if how != "kill":
        assert (run.returncode, said) == (1, "Error: interrupted. No file was left half-written.\n")


def test_draws_gives_bands_around_the_mean(config, edgeflow):
    table = printed(edgeflow("draws", "--config", config, "--out", "-"))
    assert len(table) == 3 * 19
    assert ((table["rho_low"] < table["rho_mean"]) & (table["rho_mean"] < table["rho_high"])).all()


def test_help_imports_nothing_heavy():
    traced = [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"]
    log = subprocess.run(traced, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "pandas", "matplotlib", "scipy"}
