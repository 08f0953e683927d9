"""The benchmark's downloads, from a server that the test starts on loopback."""

import hashlib
import re
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from benchmarks.public.cache import default_cache, fetch, read_manifest
from sfdl.errors import SfdlError

CONTENT = bytes(range(256)) * 40
SERVED = {
    "/shot.su": CONTENT,
    "/changed.su": CONTENT[::-1],
    "/longer.su": CONTENT * 2,
    "/cut.su": CONTENT[:100],
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.path not in SERVED:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(max(len(SERVED[self.path]), len(CONTENT))))
        self.end_headers()
        self.wfile.write(SERVED[self.path])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as started:
        started.asked = []
        threading.Thread(target=started.serve_forever, args=[0.01], daemon=True).start()
        yield started
        started.shutdown()


@pytest.fixture
def file(server, folder):
    digest = hashlib.sha256(CONTENT).hexdigest()
    (folder / "manifest.toml").write_text(f"""
        [records]
        credit = "Simulated"
        folder = "http://127.0.0.1:{server.server_port}/"
        files."shot.su" = {{ bytes = {len(CONTENT)}, sha256 = "{digest}" }}
    """)
    return read_manifest(folder / "manifest.toml")["records"][0]


def test_a_file_is_downloaded_once_and_again_if_its_copy_is_damaged(file, server, folder):
    for _ in range(2):
        (path,) = fetch([file], folder / "new/cache")
    assert (path.read_bytes(), server.asked) == (CONTENT, ["/shot.su"])
    path.write_bytes(CONTENT[::-1])
    fetch([file], folder / "new/cache")
    assert (path.read_bytes(), len(server.asked)) == (CONTENT, 2)


@pytest.mark.parametrize(
    ("name", "message"),
    [("changed", "checksum"), ("longer", "checksum"), ("cut", "checksum"), ("absent", "404")],
)
def test_a_bad_download_is_refused_and_leaves_nothing(file, folder, name, message):
    with pytest.raises(SfdlError, match=message):
        fetch([replace(file, address=file.address.replace("shot", name))], folder / "cache")
    assert not list((folder / "cache").iterdir())


def test_copies_are_found_by_checksum_and_nothing_is_downloaded(file, server, folder):
    (folder / "copies/deep").mkdir(parents=True)
    (folder / "copies/shot.su").write_bytes(CONTENT[::-1])
    with pytest.raises(SfdlError, match=r"has the checksum of shot\.su"):
        fetch([file], folder / "cache", folder / "copies")
    (folder / "copies/deep/renamed").write_bytes(CONTENT)
    (path,) = fetch([file], folder / "cache", folder / "copies")
    assert (path.read_bytes(), server.asked) == (CONTENT, [])


def test_the_cache_is_the_users_own(monkeypatch, folder):
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder))
    assert default_cache() == folder / "sfdl/benchmark"


def test_every_address_names_a_commit_and_every_file_has_a_credit():
    files = [file for section in read_manifest().values() for file in section]
    assert len({file.name for file in files}) == len({file.sha256 for file in files}) == 21
    assert all(re.match(r"https://.*/[0-9a-f]{40}/", file.address) for file in files)
    assert all(file.credit for file in files)
