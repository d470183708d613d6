"""Hostile surroundings give a clear message or the right result, and no damaged file."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import write

COMMAND = sys.executable, "-m", "edgeflow_cli"
LINKS = "source,target,flow\nZürich,北京,5\n北京,c,\n"
INFER = "infer", "--method", "flowssl"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and devices")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, None])
def test_a_write_that_fails_midway_keeps_the_earlier_results(code, edgeflow, monkeypatch):
    edgeflow(*INFER, write("a.csv", LINKS), "--out", "out")
    before, calls = contents("out"), []

    def fail_on_the_second_file(descriptor):
        calls.append(descriptor)
        if len(calls) == 2:
            raise OSError(code, os.strerror(code)) if code else KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", fail_on_the_second_file)
    said = edgeflow(*INFER, write("a.csv", LINKS + "c,d,1\n"), "--out", "out", status=1).stderr
    assert (os.strerror(code) if code else "interrupted") in said
    assert contents("out") == before


def test_paths_that_cannot_be_used(edgeflow):
    assert (
        "cannot write" in edgeflow(*INFER, write("a.csv", LINKS), "--out", "a.csv", status=1).stderr
    )
    assert "absent.csv: cannot read" in edgeflow(*INFER, "absent.csv", status=2).stderr
    assert "this is a folder" in edgeflow(*INFER, ".", status=2).stderr


def test_verify_leaves_a_readme_of_the_users_alone(edgeflow):
    readme = write("README.md", "# My project\n")
    assert "README.md" in edgeflow("verify", "--results", ".", status=2).stderr
    assert readme.read_text() == "# My project\n"


def test_spaces_accents_and_a_terminal_that_lacks_them():
    links = write("mes données/réseau été.csv", LINKS + "c,d,1\n".replace("c,d", "c,Zürich"))
    environment = os.environ | {"PYTHONIOENCODING": "ascii", "LC_ALL": "C"}
    for command in INFER, ("place", "--budget", "1", "--selection", "rb"):
        run = subprocess.run(
            [*COMMAND, *command, links],
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
        assert (run.returncode, run.stderr) == (0, b"")
    assert "北京" in Path("results/réseau été/infer.csv").read_text(encoding="utf-8")


@posix
def test_a_closed_pipe_is_quiet():
    links = write("a.csv", "from,to,flow\n" + "".join(f"{i},{i + 1},1\n" for i in range(20_000)))
    with subprocess.Popen(
        [*COMMAND, *INFER, links, "--out", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as run:
        assert run.stdout.readline().startswith(b"source,")
        run.stdout.close()
        assert (run.stderr.read(), run.wait()) == (b"", 0)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_standard_output():
    with Path("/dev/full").open("w") as full:
        command = [*COMMAND, *INFER, write("a.csv", LINKS), "--out", "-"]
        run = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert "No space left" in run.stderr


def test_two_runs_share_one_cache(papers_data):
    command = [*COMMAND, "synth", "--config", "balerma", "--out", "-"]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    first, second = (run.communicate()[0] for run in runs)
    assert first == second
    assert first.count(b"\n") == 455
    assert sorted(path.suffix for path in Path("cache").rglob("*.*")) == [".bin", ".inp"]
