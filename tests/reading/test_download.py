"""Every address here belongs to a server that the test itself starts on the loopback interface."""

import hashlib
import shutil
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from hfcast.core.errors import HfcastError, InputError
from hfcast.reading.datasets import download
from hfcast.reading.datasets.catalogue import DATASETS, DataFile, Dataset
from hfcast.reading.datasets.download import fetch, is_present

TABLE = b"date,load\n" + b"2020-01-01,1\n" * 20_000
GOOD, CUT_OFF = (200, TABLE, len(TABLE)), (200, TABLE[:99], len(TABLE))
ERROR_PAGE, BUSY = (200, b"<html>date,load</html>", 22), (503, b"", 0)


class Site(HTTPServer):
    """Gives each path's replies in turn, and then 404."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.replies, self.asked, self.scheme = {}, [], "http"

    def get_request(self):
        connection, address = super().get_request()
        if self.scheme == "https":
            connection = self.tls.wrap_socket(connection, server_side=True)
        return connection, address

    def dataset(self, publisher=(), copy=(), name="load.csv"):
        self.replies = {"/publisher": list(publisher), "/copy": list(copy)}
        root = f"{self.scheme}://127.0.0.1:{self.server_port}"
        digest = hashlib.sha256(TABLE).hexdigest()
        file = DataFile(name, f"{root}/publisher", f"{root}/copy", digest, "date,load")
        return Dataset("load", "", "", (file,))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        replies = self.server.replies[self.path]
        status, body, length = replies.pop(0) if replies else (404, b"", 0)
        self.send_response(status)
        self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HFCAST_DATA", raising=False)
    monkeypatch.setenv("HFCAST_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "data"


@pytest.fixture
def site(cache, monkeypatch):
    monkeypatch.delenv("HFCAST_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "PAUSE_SECONDS", 0)
    with Site() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_download_reports_progress_and_happens_once(site, cache):
    dataset, reports = site.dataset([GOOD]), []
    assert not is_present(dataset)
    assert fetch(dataset, lambda *report: reports.append(report)) == fetch(dataset)
    assert (cache / "load.csv").read_bytes() == TABLE
    assert is_present(dataset)
    assert site.asked == ["/publisher"]
    assert reports[0][1] < len(TABLE)
    assert reports[-1] == ("load.csv", len(TABLE), len(TABLE))


def test_passing_faults_are_retried(site):
    assert fetch(site.dataset([BUSY, CUT_OFF, GOOD]))[0].read_bytes() == TABLE
    assert site.asked == ["/publisher"] * 3


@pytest.mark.parametrize("replies", [[], [ERROR_PAGE]])
def test_the_copy_stands_in_for_the_publisher(site, replies):
    assert fetch(site.dataset(replies, [GOOD]))[0].read_bytes() == TABLE
    assert site.asked == ["/publisher", "/copy"]


def test_a_failed_download_leaves_nothing_and_says_why(site, cache):
    altered = (200, TABLE + b"x", len(TABLE) + 1)
    with pytest.raises(InputError, match=r"(?s)publisher \(no connection.*wrong checksum"):
        fetch(site.dataset([CUT_OFF] * 3, [altered]))
    with pytest.raises(InputError, match="not a workbook"):
        fetch(site.dataset([ERROR_PAGE], name="load.xlsx"))
    assert list(cache.iterdir()) == []


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_an_untrusted_certificate_is_named_and_the_cure_works(site, tmp_path, monkeypatch):
    request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out own.pem -subj /CN=own"
    words = ["openssl", *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(words, check=True, capture_output=True)
    site.scheme, site.tls = "https", ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    site.tls.load_cert_chain("own.pem", "key.pem")
    with pytest.raises(InputError, match=r"not trusted: self.signed.*REQUESTS_CA_BUNDLE"):
        fetch(site.dataset([GOOD]))
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "mistyped.pem"))
    with pytest.raises(InputError, match=r"invalid path: .*mistyped\.pem"):
        fetch(site.dataset([GOOD]))
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "own.pem"))
    assert fetch(site.dataset([GOOD]))[0].read_bytes() == TABLE


def test_an_interrupted_download_leaves_nothing(site, cache):
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fetch(site.dataset([GOOD]), interrupt)
    assert list(cache.iterdir()) == []


def test_a_cache_that_cannot_be_written_is_explained(site, cache):
    cache.parent.touch()
    with pytest.raises(HfcastError, match="HFCAST_CACHE"):
        fetch(site.dataset([GOOD]))


def test_offline_the_message_gives_addresses_folder_and_the_bundled_example(site, monkeypatch):
    monkeypatch.setenv("HFCAST_OFFLINE", "1")
    dataset = site.dataset([GOOD])
    with pytest.raises(InputError) as caught:
        fetch(dataset)
    assert site.asked == []
    for part in (*dataset.files[0].addresses, "HFCAST_DATA", "eia_state_generation"):
        assert part in str(caught.value)


def test_files_are_looked_for_in_order(cache, tmp_path, monkeypatch):
    dataset = DATASETS["dublin_temperature"]
    monkeypatch.setenv("HFCAST_DATA", str(tmp_path / "chosen"))
    for folder in (cache, tmp_path / "data", tmp_path / "chosen"):
        folder.mkdir(parents=True)
        (folder / "mly532.csv").touch()
        assert fetch(dataset)[0].resolve().parent == folder.resolve()
