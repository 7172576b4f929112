"""Downloads come from a server on this machine; no test reaches the network."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skspec.datasets import _reservoir, fetch_reservoir

pytest.importorskip("pooch")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.server.failures:
            status = self.server.failures.pop(0)
            return self.send_error(status) if status else None  # 0 hangs up
        content = self.server.files.get(self.path[1:])
        if content is None:
            return self.send_error(404)
        self.send_response(200)
        self.send_header("Content-Length", str(len(content) + self.server.withheld))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.withheld = {}, 0
        server.failures, server.requests, server.pauses = [], [], []
        monkeypatch.setattr(_reservoir, "sleep", server.pauses.append)
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_the_source_files_give_the_paired_set(server, data_dir, measured, tmp_path):
    server.files = {path.name: path.read_bytes() for path in data_dir.glob("reservoir_source/*")}
    X, wavelengths, samples = fetch_reservoir(data_home=tmp_path, url=server.url)
    labels, expected = measured("water_fcr_mux")
    assert_allclose(X, expected, rtol=1e-12)
    assert_allclose(wavelengths, np.arange(200, 735, 2.5))
    pd.testing.assert_frame_equal(samples, labels[samples.columns], check_dtype=False)
    valves = pd.read_csv(tmp_path / "MUX_FP_Overlaps.csv")["Valve"]
    assert_allclose(samples["depth_m"], np.take([0.1, 1.6, 3.8, 5, 6.2, 8, 9], valves - 1))

    (tmp_path / "Metals_2014_2021.csv").write_text("damaged on disk")
    assert fetch_reservoir(data_home=tmp_path, url=server.url)[2].equals(samples)
    server.files = {}
    assert fetch_reservoir(data_home=tmp_path, url=server.url)[2].equals(samples)


@pytest.mark.parametrize(
    ("withheld", "message"), [(0, "checksum is wrong"), (500, "broke|cut off")]
)
def test_a_corrupt_or_cut_off_download_is_not_kept(server, tmp_path, withheld, message):
    server.files, server.withheld = {"MUX_FP_Overlaps.csv": b"DateTime,200\n1,2\n"}, withheld
    with pytest.raises(OSError, match=message):
        fetch_reservoir(data_home=tmp_path, url=server.url)
    assert not list(tmp_path.iterdir())


def test_offline_is_said_clearly(server, tmp_path):
    server.shutdown()
    server.server_close()
    with pytest.raises(OSError, match=r"Could not download.*offline"):
        fetch_reservoir(data_home=tmp_path, url=server.url)


@pytest.mark.parametrize("failures", [[503], [0, 429]])
def test_a_passing_failure_is_tried_again(server, tmp_path, monkeypatch, failures):
    server.files, server.failures = {"a.csv": b"1,2"}, list(failures)
    monkeypatch.setitem(_reservoir._CHECKSUMS, "a.csv", hashlib.sha256(b"1,2").hexdigest())
    _reservoir._download("a.csv", tmp_path, server.url)
    assert (tmp_path / "a.csv").read_bytes() == b"1,2"
    assert len(server.pauses) == len(failures)


@pytest.mark.parametrize(("status", "n_requests"), [(404, 1), (403, 1), (503, 3)])
def test_a_servers_refusal_is_not_blamed_on_the_network(server, tmp_path, status, n_requests):
    server.failures = [status] * 9
    with pytest.raises(OSError, match=f"server answered {status}") as caught:
        fetch_reservoir(data_home=tmp_path, url=server.url)
    assert "offline" not in str(caught.value) and len(server.requests) == n_requests


def test_an_address_without_a_protocol_is_not_blamed_on_the_checksum(server, tmp_path):
    with pytest.raises(OSError, match="protocol"):
        fetch_reservoir(data_home=tmp_path, url=server.url.removeprefix("http://"))
    assert not server.pauses
