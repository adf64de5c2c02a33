"""Downloads, from a server on loopback only."""

import csv
import hashlib
import io
import socket
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import quote

import pytest

from jaxsched.formats import ReadingNote, catalogue, fetch, fetching, load
from jaxsched.model.errors import InputError

TINY = b"1 1 1\n1 1 1 5\n"
REGISTRY = f"""
[toys]
credit = "A toy maker"
bounds = "by inspection"
[[toys.folders]]
address = "owner/commit"
licence = "MIT"
files.tiny = ["Tiny%231.fjs", "{hashlib.sha256(TINY).hexdigest()}", 4, 5]
[boxed]
credit = "A toy maker"
[[boxed.folders]]
address = "owner/commit"
licence = "MIT"
archive = "box.zip"
files.inner = ["data/tiny.fjs", "{hashlib.sha256(TINY).hexdigest()}"]
"""


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """Serves `server.files` in place of the real host, and records `server.asked`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            content = server.files.get(self.path)
            self.send_response(404 if content is None else 200)
            self.end_headers()
            self.wfile.write(content or b"")

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked = {"/owner/commit/Tiny%231.fjs": TINY}, []
        server.address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(fetching, "HOST", server.address)
        monkeypatch.delenv("JAXSCHED_MIRROR", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("JAXSCHED_CACHE", str(tmp_path))
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def toys(tmp_path, monkeypatch):
    """A registry of two files. Gives the path that the first is fetched to."""
    (tmp_path / "registry.toml").write_text(REGISTRY)
    monkeypatch.setattr(catalogue, "_REGISTRY", tmp_path / "registry.toml")
    catalogue.benchmarks.cache_clear()
    yield tmp_path / "instances" / "toys" / "tiny.fjs"
    catalogue.benchmarks.cache_clear()


def test_a_fetched_instance_loads_by_name_with_credit_and_bounds(cli, server, toys):
    with pytest.raises(InputError, match="not been fetched; run `jaxsched fetch toys`"):
        load("tiny")
    status, out, err = cli("fetch", "Toys")
    assert (status, err) == (0, "") and "A toy maker" in out and "MIT" in out
    notes = load("TINY").notes
    assert (notes["lower_bound_makespan"], notes["best_known_makespan"]) == (4, 5)
    assert fetch("tiny") == ("tiny",) and len(server.asked) == 1
    assert "1 of 1 fetched" in cli("fetch")[1]


def test_a_damaged_copy_is_noticed_and_fetched_again(toys):
    fetch("toys")
    toys.write_bytes(TINY.replace(b"5", b"6"))
    with pytest.raises(InputError, match="damaged"):
        load("tiny")
    fetch("toys")
    assert toys.read_bytes() == TINY


@pytest.mark.parametrize(("content", "message"), [(b"other", "checksum"), (None, "status 404")])
def test_a_bad_download_leaves_nothing(cli, server, toys, content, message):
    server.files = dict.fromkeys(server.files, content)
    status, _, err = cli("fetch", "toys")
    assert status == 2 and message in err
    assert not list(toys.parent.iterdir())


def test_a_member_of_an_archive_has_its_own_checksum(server, toys):
    for box in (b"no archive", zipped({"other.fjs": TINY}), zipped({"data/tiny.fjs": b"other"})):
        server.files["/owner/commit/box.zip"] = box
        with pytest.raises(InputError, match=r"box\.zip: data/tiny\.fjs: .*checksum"):
            fetch("boxed")
    server.files["/owner/commit/box.zip"] = zipped({"code.m": b"", "data/tiny.fjs": TINY})
    assert fetch("boxed") == ("inner",) and load("inner").operation_count == 1
    assert [path.name for path in toys.parents[1].rglob("*.*")] == ["inner.fjs"]


def test_offline_it_says_what_to_do(cli, toys):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        mirror = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        status, _, err = cli("fetch", "toys", "--mirror", mirror)
    assert status == 2 and f"{mirror}/owner/commit/" in err and f"save it as {toys}" in err
    toys.write_bytes(TINY)
    assert load("tiny").name == "tiny"


def test_an_unknown_name_stops_before_any_download(cli, server):
    status, _, err = cli("fetch", "kacem", "brandimart")
    assert status == 2 and "did you mean 'brandimarte'" in err and not server.asked


def test_the_registry_matches_the_public_files(server, data):
    with open(data / "SOURCES.csv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["url"]]
    server.files = {
        "/" + row["url"].split("/", 3)[3]: (data / row["file"]).read_bytes() for row in rows
    }
    with open(data / "variants/SOURCES.csv", encoding="utf-8") as file:
        members = {}
        for row in csv.DictReader(file):
            address, _, member = "/{repository}/{commit}/{path}".format(**row).partition("!")
            content = (data / "variants" / row["file"]).read_bytes()
            if member:
                members[member] = content
            server.files[quote(address)] = zipped(members) if member else content
    assert sum(len(fetch(name)) for name in fetching.collections()) == 287
    assert sum(address.endswith("-code.zip") for address in server.asked) == 1
    assert load("no-wait-ta001").buffers == "no-wait" and load("distributed-ta011-4").factories == 4
    assert load("blocking-ta001", buffers="blocking").notes["best_known_makespan"] == 1374
    assert "best_known_makespan" not in load("blocking-ta001", buffers="no-wait").notes
    assert len(load("hybrid-0011").machines) == 15
    with pytest.warns(ReadingNote, match="taken by ranking.*--fuzzy-maximum component"):
        assert load("fuzzy-lei3").notes["best_known_expected_makespan"] == 43.25
    assert set(load("fuzzy-remanu01", fuzzy_maximum="component").notes) == {"source", "licence"}
    assert len(load("workers-mk1").resources) == 9 and load("vehicles-ex11").vehicles.count == 2
    assert len(load("distributed-la11-3").machines) == 15 and len(load("tariff-1").jobs) == 6
    assert load("operators-la01", operators=4).notes["best_known_makespan"] == 713
    assert "best_known_makespan" not in load("operators-la01", operators=3).notes
    assert load("tfs051").shop == "flow" and load("tfs051", shop="flexible").shop == "flexible"
    assert load("tfs051").notes["best_known_total_flow_time"] == 125831
    assert load("dafjs01").operation_count == 26 and load("tai_100_100_2").operation_count == 10**4
    assert load("mk10").notes["best_known_makespan"] == 193
    assert load("mk10").jobs == load(data / "fjsp/brandimarte/Mk10.fjs").jobs
    assert load("cell-43").notes["max_evaluations"] == 67000
