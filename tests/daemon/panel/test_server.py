"""The panel's own process, asked as a browser would ask it."""

import asyncio
import contextlib
import http.client
import json
import socket
import sys
from urllib.parse import urlsplit

import aiohttp
import numpy as np
import pytest

from smalti.base.errors import SmaltiError
from smalti.daemon.panel.process import Panel
from smalti.presets.parameters import parameters
from smalti.presets.schema import LayerSettings
from tests.support.remote_rig import Daemon, preset_file, served
from tests.support.sines import CHORDS, sine_corpus


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("panel")


@pytest.fixture(scope="module")
def daemon(folder):
    layers = '[[layer]]\n[[layer]]\nmethod = "synth"\n[[layer]]\ncorpus = "other.smalti"\n'
    corpus = sine_corpus(folder / "sines.smalti")
    sine_corpus(folder / "other.smalti", {"chords": [[60]]})
    with Daemon(corpus, preset_file(folder, "three", layers)) as daemon:
        sine_corpus(folder / "other.smalti", {"chords": [[62]]})
        yield daemon


@pytest.fixture(scope="module")
def address(daemon):
    with served(daemon) as address:
        yield address


def get(address, path, **headers):
    with contextlib.closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)) as to:
        to.request("GET", path, headers=headers)
        answer = to.getresponse()
        answer.body = answer.read()
    return answer


def talk(address, *texts, until, **options):
    """Sends texts over the WebSocket, and returns the first news that `until` accepts."""

    async def run():
        async with (
            asyncio.timeout(60),
            aiohttp.ClientSession() as session,
            session.ws_connect(address.partition("?")[0] + "socket", **options) as page,
        ):
            for text in texts:
                await page.send_str(text)
            while not until(*(news := await page.receive_json())):
                pass
            return news[1]

    return asyncio.run(run())


def outline(address, **options):
    return talk(address, until=lambda kind, news: kind == "outline", **options)


def test_it_serves_its_own_files_and_no_others(address):
    page = get(address, "/")
    assert (page.status, page.headers.get_content_type()) == (200, "text/html")
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert get(address, "/static/main.js").headers.get_content_type() == "text/javascript"
    for path in ("/static/../server.py", "/static/..%2Fserver.py", "/corpus/..%2Fsines.smalti"):
        assert get(address, path).status == 404


def test_a_foreign_host_or_origin_is_refused(address):
    port = urlsplit(address).port
    assert get(address, "/", Host=f"localhost:{port}").status == 200
    for host in ("other.example", f"other.example:{port}", f"localhost.other.example:{port}", ""):
        assert get(address, "/parameters", Host=host).status == 403
    for origin in ("http://other.example", "null", f"http://127.0.0.1:{port + 1}"):
        assert get(address, "/parameters", Origin=origin).status == 403
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            outline(address, origin=origin)
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        outline(address, headers={"Host": "other.example", "Origin": "http://other.example"})
    assert outline(address, origin=address.rstrip("/"))["presets"] == ["three"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")
def test_any_other_address_needs_the_token(daemon):
    with served(daemon, "127.0.0.2:0") as address:
        for path in ("/", "/static/main.js", "/parameters", "/?token=", "/?token=caf%C3%A9"):
            assert get(address, path).status == 403
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            outline(address)
        welcome = get(address, "/?" + urlsplit(address).query)
        assert (welcome.status, welcome.headers["Location"]) == (303, "/")
        cookie = welcome.headers["Set-Cookie"].partition(";")[0]
        assert get(address, "/", Cookie=cookie).status == 200
        assert get(address, "/", Cookie=cookie, Origin="http://other.example").status == 403
        assert outline(address, headers={"Cookie": cookie})["preset"] == 1


def test_a_port_that_is_taken_gets_one_line(daemon, address):
    with pytest.raises(
        SmaltiError, match=r"^cannot serve the panel on .* in use\); choose another$"
    ):
        Panel(urlsplit(address).netloc, daemon.address).__enter__()
    with pytest.raises(SmaltiError, match="--panel-address takes PORT or HOST:PORT"):
        Panel("tablet", daemon.address)


def test_it_stops_listening_when_it_is_closed(daemon):
    with served(daemon) as address:
        pass
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", urlsplit(address).port))


def test_the_parameter_table_is_the_daemons(address):
    table = json.loads(get(address, "/parameters").body)
    assert [row["name"] for row in table["layer"]] == list(parameters(LayerSettings))


def test_a_corpus_is_drawn_from_its_file(address):
    sines, synth, changed = (f"/corpus/{one['id']}" for one in outline(address)["corpora"])
    overview = json.loads(get(address, sines).body)
    assert [1 << 0 | 1 << 4 | 1 << 7, 1, 0] in overview["chords"]
    assert (overview["recordings"][0]["seconds"], max(overview["recordings"][0]["wave"])) == (5, 99)
    units = np.frombuffer(get(address, sines + "/units").body, "<f4").reshape(-1, len(CHORDS))
    assert units[overview["columns"].index("pitch")].tolist() == [chord[-1] for chord in CHORDS]
    assert json.loads(get(address, sines + "/recordings/0").body)["notes"][5] == [1, 2, 60]
    assert get(address, sines + "/recordings/1").status == 404
    assert json.loads(get(address, synth).body)["sets"] == ["synth"]
    assert b"other.smalti: it has changed" in get(address, changed).body


def test_a_note_is_traced_to_its_piece_and_ends_with_its_page(daemon, address):
    def ours(news):
        return [piece for piece in news["pieces"] if piece["layer"] == 1]

    news = talk(address, '["note", 59]', until=lambda kind, n: kind == "activity" and n and ours(n))
    [piece] = ours(news)
    assert [piece[key] for key in ("unit", "start", "end", "keys")] == [2, 2, 3, [59]]
    daemon.wait_for_keys()


@pytest.mark.parametrize(
    "text", ["", "{}", "[1]", '["note", {}]', '["note", 1e99]', '["\\ud800"]', "[" * 2000]
)
def test_a_bad_message_is_answered(address, text):
    assert talk(address, text, until=lambda kind, news: kind == "answer")[0] == "error"
