"""Standard networks by name, from a server on localhost."""

import hashlib
import http.server
import os
import subprocess
import sys
import threading
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest

import metahub
from metahub.networks.standard import Part, standard_networks
from metahub.networks.writing import write_ap
from metahub.reading.sources import downloads


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if (content := self.server.files.get(self.path)) is None:
            return self.send_error(404)
        self.server.gate.wait(60)
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: self.server.breaks_after])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """It is the mirror. The cache is empty, and there is no other copy of a network."""
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.files, server.asked, server.breaks_after, server.gate = (
        {},
        [],
        None,
        threading.Barrier(1),
    )
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setenv("METAHUB_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("METAHUB_DATA", raising=False)
    monkeypatch.setattr(downloads, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.chdir(tmp_path)
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def published(server, monkeypatch):
    """A generated network in the place of ap10, as two files."""
    write_ap(network := metahub.generate(10), "whole")
    lines = Path("whole").read_bytes().splitlines(keepends=True)
    server.files = {"/a/10.3": b"".join(lines[:-5]), "/b/rest": b"".join(lines[-5:])}
    parts = [
        Part(f"https://example.invalid{path}", hashlib.sha256(content).hexdigest())
        for path, content in server.files.items()
    ]
    monkeypatch.setitem(standard_networks(), "ap10", parts)
    return network


def test_a_network_is_downloaded_once(server, published, cli):
    assert cli("download AP10")[0] == 0 and server.asked == ["/a/10.3", "/b/rest"]
    network = metahub.load("ap10")
    assert network.name == "ap10" and np.allclose(network.capacities, published.capacities)
    assert len(server.asked) == 2
    Path("cache/rest").write_text("damaged")
    assert metahub.load("ap10").digest == network.digest and len(server.asked) == 3


def test_a_wrong_mirror_matters_only_for_a_download(server, published, cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("METAHUB_MIRROR", "nowhere")
        assert "must start with http" in cli("download ap10")[2]
    assert cli("download ap10")[0] == 0
    monkeypatch.setenv("METAHUB_MIRROR", "nowhere")
    assert metahub.load("ap10").n == 10


def test_names_that_need_no_download_or_lack_their_letters(server, cli):
    assert cli("download median-cab")[::2] == (0, "cab25: it is bundled\n")
    assert "did you mean 'ap200ll'" in cli("download ap200")[2]
    assert "did you mean 'ap100ll'" in cli("solve median ap100 --p 3")[2]
    assert not server.asked


def test_no_two_published_files_share_a_name_in_the_cache():
    parts = {part for it in standard_networks().values() for part in it}
    assert len({part.address.rpartition("/")[2] for part in parts}) == len(parts)


def test_a_local_file_wins_and_then_the_data_folder(server, monkeypatch):
    Path("data/ap").mkdir(parents=True)
    monkeypatch.setenv("METAHUB_DATA", "data")
    for size, path in enumerate(("data/ap/ap10.txt", "ap10.txt", "ap10"), 4):
        write_ap(metahub.generate(size), path)
        assert metahub.load("ap10").n == size
    assert not server.asked


def test_a_study_and_a_saved_model_name_it(server, published, cli):
    Path("far").mkdir()
    Path("far/study.toml").write_text(
        "seeds = 1\nmax_evaluations = 100\nalgorithms = [{name = 'vns'}]\n"
        "cases = [{problem = 'median', network = 'ap10', p = 2}]"
    )
    assert cli("compare far/study.toml --workers 1")[0] == 0
    assert cli("solve median ap10 --p 2 --save-model far/model.toml")[0] == 0
    assert "median on ap10" in cli("solve far/model.toml")[1]


@pytest.mark.parametrize("fault", ["hash differs", "it broke", "status 404", "no connection"])
def test_a_failed_download_says_what_to_do(fault, server, published, cli):
    good = dict(server.files)
    if fault == "hash differs":
        server.files["/a/10.3"] += b" "
    elif fault == "it broke":
        server.breaks_after = 100
    elif fault == "status 404":
        server.files.clear()
    else:
        server.shutdown()
        server.server_close()
    code, _, error = cli("solve median ap10 --p 2")
    assert code == 2 and fault in error and f"{os.environ['METAHUB_MIRROR']}/a/10.3" in error
    assert "Get https://example.invalid/a/10.3" in error
    assert str(Path("cache/10.3").resolve()) in error and not os.listdir("cache")
    for path, content in good.items():
        Path("cache", path.rpartition("/")[2]).write_bytes(content)
    assert metahub.load("ap10").n == 10


@pytest.mark.slow
def test_two_processes_download_at_once(server, published):
    server.gate = threading.Barrier(2)
    script = (
        "import metahub, pathlib; from metahub.networks.standard import *\n"
        "from metahub.reading.sources import downloads\n"
        "downloads.cache_folder = lambda: pathlib.Path('cache')\n"
        f"standard_networks()['ap10'] = {standard_networks()['ap10'][:1]}\n"
        "downloads.downloaded('ap10')"
    )
    processes = [subprocess.Popen([sys.executable, "-c", script]) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0] and len(server.asked) == 2
    assert sorted(os.listdir("cache")) == ["10.3", "ap10.txt"]
    assert Path("cache/ap10.txt").read_bytes() == server.files["/a/10.3"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::metahub.Notice")
def test_the_published_files_give_the_standard_networks(request, monkeypatch):
    if not (folder := os.environ.get("METAHUB_DATA")) or not Path(folder, "parts").is_dir():
        pytest.skip("needs METAHUB_DATA, with the published files in parts/")
    wanted = {name: metahub.load(name) for name in standard_networks()}
    contents = (path.read_bytes() for path in Path(folder).glob("*/*"))
    by_hash = {hashlib.sha256(content).hexdigest(): content for content in contents}
    parts = (part for it in standard_networks().values() for part in it)
    files = {urlsplit(part.address).path: by_hash[part.sha256] for part in parts}
    request.getfixturevalue("server").files = files
    for name, network in wanted.items():
        found = metahub.load(name)
        assert np.allclose(found.flows, network.flows), name
        assert np.allclose(found.distances, network.distances), name
        assert name == "tr81" or found.digest == network.digest
