"""Downloads, against a server on loopback that holds a made-up file."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from stochpop import data
from stochpop.data import archives

CONTENT = b"made-up,content\n" * 100


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    (tmp_path / "data/claims").mkdir(parents=True)
    (tmp_path / "_toc.yml").touch()
    checksum = hashlib.sha256(CONTENT).hexdigest()
    (tmp_path / "data/archives.toml").write_text(f'["a.csv"]\npath = "a b"\nsha256 = "{checksum}"')
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.status, server.body = 0, 200, CONTENT
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setattr(archives, "ADDRESS", f"http://127.0.0.1:{server.server_port}/{{path}}")
        monkeypatch.setattr(archives, "_unreachable", set())
        monkeypatch.chdir(tmp_path)
        monkeypatch.setenv("STOCHPOP_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("STOCHPOP_OFFLINE")
        monkeypatch.delenv("STOCHPOP_ARCHIVES", raising=False)
        yield server
        server.shutdown()


def test_downloads_once_and_replaces_a_damaged_copy(server):
    path = archives.fetch("a.csv")
    assert (archives.fetch("a.csv").read_bytes(), server.requests) == (CONTENT, 1)
    path.write_bytes(CONTENT[:50])
    assert (archives.fetch("a.csv").read_bytes(), server.requests) == (CONTENT, 2)


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (200, CONTENT[:50], "failed"),
        (200, CONTENT.upper(), "wrong checksum"),
        (404, CONTENT, "failed"),
    ],
)
def test_a_bad_download_is_not_kept(server, tmp_path, status, body, cause):
    server.status, server.body = status, body
    with pytest.raises(data.ArchiveError, match=f"{cause}.*set STOCHPOP_ARCHIVES"):
        archives.fetch("a.csv")
    assert list((tmp_path / "cache").iterdir()) == []


def test_a_silent_server_is_given_up_on(server, monkeypatch):
    server.shutdown()
    monkeypatch.setattr(archives, "TIMEOUT", 0.1)
    assert "did not answer" in archives.why_missing("a.csv")


def test_offline_never_asks(server, monkeypatch):
    monkeypatch.setenv("STOCHPOP_OFFLINE", "1")
    assert "forbids downloads" in archives.why_missing("a.csv")
    assert server.requests == 0


def test_a_local_folder_is_verified_and_left_alone(server, tmp_path, monkeypatch):
    monkeypatch.setenv("STOCHPOP_ARCHIVES", str(tmp_path))
    (tmp_path / "a.csv").write_bytes(CONTENT)
    assert archives.fetch("a.csv") == tmp_path / "a.csv"
    (tmp_path / "a.csv").write_bytes(b"half")
    assert "is damaged (wrong checksum): delete it" in archives.why_missing("a.csv")
    assert ((tmp_path / "a.csv").read_bytes(), server.requests) == (b"half", 0)


def test_real_archives_have_their_documented_shapes():
    try:
        beetles, cultures = data.flour_beetles(), [data.utida_1957(culture) for culture in "ab"]
        weevils, loopers = data.gpdd(9517), data.gpdd(2728)
    except data.ArchiveError as error:
        pytest.skip(str(error))
    assert [len(s) for s in (beetles, *cultures, weevils)] == [60, 15, 30, 68]
    assert (loopers.index[0], len(loopers), loopers.isna().sum()) == (1950, 15, 1)
