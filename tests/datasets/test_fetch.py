import csv
import hashlib
import threading
import zipfile
from contextlib import suppress
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest
from support import write

from edgeflow_cli.datasets import download
from edgeflow_cli.datasets.catalogue import Dataset, File, catalogue
from edgeflow_cli.datasets.lastfm import lastfm
from edgeflow_cli.errors import EdgeflowError, EdgeflowWarning

CONTENT = b"1 2\n2 3\n" * 100
FILE = File("toy.txt", len(CONTENT), hashlib.sha256(CONTENT).hexdigest())


def toy(**changes):
    return Dataset("toy", "", "", "", (replace(FILE, **changes),))


@pytest.fixture
def server(monkeypatch):
    """Answers on loopback with each of `server.replies` in turn."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = httpd.replies.pop(0)
            self.send_response(status)
            self.send_header("Content-Length", str(max(len(CONTENT), len(body))))
            self.end_headers()
            with suppress(ConnectionError):
                self.wfile.write(body)
                httpd.finished = True

        def log_message(self, *args):
            pass

    httpd = HTTPServer(("127.0.0.1", 0), Handler)
    httpd.url = f"http://127.0.0.1:{httpd.server_port}"
    threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setattr(download, "PAUSE_SECONDS", 0)
    monkeypatch.setenv("EDGEFLOW_MIRROR", httpd.url)
    yield httpd
    httpd.shutdown()
    httpd.server_close()


@pytest.mark.parametrize("fault", [(503, CONTENT), (200, CONTENT[:50]), (200, CONTENT[::-1])])
def test_a_bad_download_is_retried_and_never_kept(fault, server):
    server.replies = [fault] * download.ATTEMPTS
    with pytest.raises(EdgeflowError, match=r"(?s)Tried:.*mirror: http.*by hand"):
        download.fetch(toy())
    assert not list(Path("cache").glob("*"))
    server.replies = [fault, (200, CONTENT)]
    assert download.fetch(toy())[0].read_bytes() == CONTENT


def test_a_download_stops_at_its_pinned_size(server):
    server.replies, server.finished = [(200, bytes(100 << 20))], False
    with pytest.raises(EdgeflowError, match="longer than the 800 bytes"):
        download.fetch(toy())
    assert not server.finished


def test_upstream_follows_a_mirror_that_lacks_the_file(server, monkeypatch):
    monkeypatch.setenv("EDGEFLOW_SOURCES", "mirror,upstream")
    server.replies = [(404, b""), (200, CONTENT)]
    assert download.fetch(toy(url=f"{server.url}/up"))[0].read_bytes() == CONTENT


def test_a_damaged_cache_file_is_replaced_and_a_sound_one_reused(server):
    write("cache/toy.txt", CONTENT[:-1])
    server.replies = [(200, CONTENT)]
    with pytest.warns(EdgeflowWarning, match="does not match"):
        download.fetch(toy())
    assert download.fetch(toy())[0].read_bytes() == CONTENT


def test_a_wheel_is_checked_and_read_as_a_zip(monkeypatch, tmp_path):
    wheel = tmp_path / "toy-1-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        archive.writestr("toy/toy.txt", CONTENT)
        archive.writestr("toy-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: toy\nVersion: 1")
        archive.writestr("toy-1.dist-info/WHEEL", "Wheel-Version: 1.0\nTag: py3-none-any")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", tmp_path.as_uri())
    monkeypatch.setenv("EDGEFLOW_SOURCES", "index")
    pinned = {"wheel": "toy==1", "member": "toy/toy.txt"}
    with pytest.raises(EdgeflowError, match="wrong SHA-256"):
        download.fetch(toy(**pinned, wheel_sha256="0" * 64))
    digest = hashlib.sha256(wheel.read_bytes()).hexdigest()
    assert download.fetch(toy(**pinned, wheel_sha256=digest))[0].read_bytes() == CONTENT


def test_both_editions_of_a_play_log_give_one_network():
    plays = "".join(f"u\tt\t\tartist\t\t{song}\n" for song in ['c"', "a", "b", "b", "a", 'c"', "b"])
    from_log = lastfm(write("log.tsv", plays), column=5)
    matrix = write("B1.csv", "1,1,0\n-1,0,1\n0,-1,-1\n")
    from_matrix = lastfm(matrix, write("flow.csv", "0\n-1\n0\n"), column=5)
    assert np.array_equal(from_log.network.ends(), from_matrix.network.ends())
    assert from_log.flow.tolist() == from_matrix.flow.tolist()


def test_the_catalogue_pins_every_listed_source(shared):
    with (shared / "datasets" / "SOURCES.csv").open() as listing:
        for row in csv.DictReader(listing):
            for name in row["dataset"].split():
                dataset = catalogue()[name]
                pins = {(f.url or "", f.sha256) for f in dataset.files + dataset.substitutes}
                assert (row["url"], row["sha256"] or row["member_sha256"]) in pins


def test_fetch_all_then_list(edgeflow, shared):
    assert " yes " not in edgeflow("fetch", "--list").stdout
    edgeflow("fetch", "--all")
    assert edgeflow("fetch", "--list").stdout.count(" yes ") == len(catalogue())


def test_messages(edgeflow):
    assert "Did you mean 'chicago'" in edgeflow("fetch", "chicgo", status=2).stderr
    assert "EDGEFLOW_MIRROR is not set" in edgeflow("fetch", "chicago", status=1).stderr
