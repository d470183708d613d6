import os
import shutil
from pathlib import Path
from unittest import mock

import pytest
from click.testing import CliRunner
from hypothesis import settings

from edgeflow_cli import EdgeflowError
from edgeflow_cli.cli import main
from edgeflow_cli.datasets.catalogue import cache_folder, catalogue
from edgeflow_cli.datasets.download import fetch
from edgeflow_cli.experiments.paper.store import ALL

USERS_SETTINGS = dict(os.environ)
settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def sandbox(tmp_path, monkeypatch):
    """Every test works in its own folder and cache, and can reach no outside source."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EDGEFLOW_DATA", str(tmp_path / "cache"))
    monkeypatch.setenv("EDGEFLOW_SOURCES", "mirror")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("EDGEFLOW_MIRROR", raising=False)


def pytest_configure(config):
    if folder := os.environ.get("EDGEFLOW_SHARED"):
        os.environ["EDGEFLOW_SHARED"] = str(Path(folder).resolve())


@pytest.fixture
def shared(monkeypatch, sandbox):
    """The reference folder, which also serves as the mirror."""
    folder = os.environ.get("EDGEFLOW_SHARED")
    if not folder or not Path(folder, "datasets").is_dir():
        stop = pytest.fail if os.environ.get("EDGEFLOW_REQUIRE_DATA") else pytest.skip
        stop("EDGEFLOW_SHARED does not name the folder of reference data")
    monkeypatch.setenv("EDGEFLOW_MIRROR", str(Path(folder, "datasets")))
    return Path(folder)


@pytest.fixture(scope="session")
def mirror():
    """A folder of the paper's datasets: the reference folder's, or else the user's own cache."""
    folder = Path(os.environ.get("EDGEFLOW_SHARED", ""), "datasets")
    if folder.is_absolute() and folder.is_dir():
        return folder
    with mock.patch.dict(os.environ, USERS_SETTINGS, clear=True):
        try:
            for name in (*ALL, "oanda"):
                fetch(catalogue()[name])
        except EdgeflowError:
            pytest.skip(f"the paper's dataset '{name}' cannot be fetched; is there a connection?")
        return cache_folder().absolute()


@pytest.fixture
def papers_data(mirror, monkeypatch, sandbox):
    monkeypatch.setenv("EDGEFLOW_MIRROR", str(mirror))


@pytest.fixture
def edgeflow():
    """Run the command; check its exit status and that it raised nothing."""

    def run(*args, status=0):
        result = CliRunner().invoke(main, [str(arg) for arg in args], catch_exceptions=False)
        assert status is None or result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def case(edgeflow):
    """Run a command on a copy of one of the small inputs in `cases`."""

    def run(name, command, out="-", status=0):
        shutil.copytree(Path(__file__).with_name("cases") / name, ".", dirs_exist_ok=True)
        return edgeflow(*command.split(), "--out", out, status=status)

    return run
