"""A daemon with no sound card, in this process, and an OSC sender to drive it."""

import contextlib
import json
import socket
from unittest import mock

from pythonosc.osc_message import OscMessage
from pythonosc.udp_client import SimpleUDPClient

from scripts.rigs.jack import wait_until
from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.patch import Loader
from smalti.daemon.live.control import ControlThread
from smalti.daemon.live.preset_store import PresetStore
from smalti.daemon.live.status import StatusMeter
from smalti.daemon.panel.process import Panel
from smalti.daemon.remote.osc import OscServer, open_socket
from smalti.daemon.remote.requests import Remote
from smalti.daemon.remote.wire import BUFFER_BYTES
from tests.support.sines import RATE, keys


class Sender(SimpleUDPClient):
    def tell(self, name, *values):
        self.send_message("/smalti/" + name, list(values))

    def hear(self):
        data = self.receive(30)
        assert data, "no answer came"
        return OscMessage(data)

    def ask(self, name, *values):
        self.tell(name, *values)
        answer = self.hear()
        assert answer.address == "/smalti/" + name, answer.params
        return answer.params

    def ask_json(self, name):
        text, more = self.ask(name)
        while more:
            piece, more = self.hear().params
            text += piece
        return json.loads(text)

    def do(self, name, *values):
        """Returns once it has been done, and fails if it was refused."""
        self.tell(name, *values)
        self.ask("gain_db")

    def refused(self, name, *values):
        self.tell(name, *values)
        answer = self.hear()
        assert answer.address == "/smalti/error", answer.params
        return answer.params[1]


class Daemon(contextlib.ExitStack):
    """Plays a set list of preset files."""

    def __init__(self, corpus, *presets):
        super().__init__()
        self.said, loader = [], Loader(corpus)
        self.engine = Engine(Mixer(RATE), [loader.load(path) for path in presets])
        self.engine.mixer.render(0)
        control = ControlThread(self.engine, self.said.append)
        self.callback(control.stop)
        control.keep_time(alone=True)
        self.store = PresetStore(loader, control, self.said.append)
        server = self.enter_context(open_socket("127.0.0.1:0"))
        self.address = server.getsockname()
        remote = Remote(control, self.store, StatusMeter(self.engine).read)
        self.callback(OscServer(server, remote, self.said.append).close)
        self.osc = self.sender()

    def sender(self):
        sender = Sender(*self.address, family=socket.AF_INET)
        self.callback(sender._sock.close)
        sender._sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
        return sender

    @property
    def keys(self):
        return sorted(key for _, key in list(self.engine.receiver.keys.notes))

    def wait_for_keys(self, *wanted):
        wait_until(lambda: self.keys == list(wanted), f"the keys {wanted}")

    def heard(self, seconds=0.4, since=None):
        """The keys in the sound that comes next, or after the frame `since`."""
        mixer = self.engine.mixer
        first = mixer.frame if since is None else since
        stop = first + round(seconds * RATE)
        wait_until(lambda: mixer.frame >= stop, "the sound")
        return keys(mixer.tape(first, stop), 0.1, seconds)


def preset_file(folder, name, text=""):
    path = folder / f"{name}.toml"
    path.write_text(text + ("" if "[reverb]" in text else "\n[reverb]\nmix = 0\n"), "utf-8")
    return path


@contextlib.contextmanager
def served(daemon, where="127.0.0.1:0"):
    """Yields the address of a panel on the daemon."""
    with Panel(where, daemon.address) as panel:
        with mock.patch("webbrowser.open"):
            panel.present(daemon.said.append)
        yield [line.split()[-1] for line in daemon.said if line.startswith("Panel at")][-1]
