"""The JACK back end as a DAW meets it, with the daemon's own threads in this process."""

import contextlib
import threading
import time
from unittest import mock

import numpy as np
import pytest

from scripts.rigs.jack import wait_until
from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.live.control import ControlThread
from smalti.daemon.ports import midi_inputs
from smalti.daemon.ports.audio_device import AudioDevice
from smalti.daemon.ports.base import DeviceConfig, DeviceError, Port, PortListener
from smalti.daemon.ports.jack_client import CAPTURE, PLAYBACK, latency_of, open_client
from smalti.daemon.ports.midi_watchers import JackWatcher
from tests.support.sines import RATE, load, sine_corpus


@pytest.fixture
def daw(jack_server, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", jack_server.name)
    monkeypatch.setattr(midi_inputs, "open_systems", lambda *_: {})
    with contextlib.closing(open_client("studio")) as client:
        client.set_process_callback(lambda frames: None)  # with none, those it feeds never run
        yield client


@pytest.fixture
def smalti(daw, sines, request):
    outputs, *preset = getattr(request, "param", (1,))
    sine_corpus(sines, {"chords": [(60,)]})
    rig = mock.Mock(said=[], gone=[])
    rig.device = device = AudioDevice(
        DeviceConfig("jack", outputs=outputs), PortListener(rig.said.append, rig.gone.append, print)
    )
    device.open()
    rig.control = control = ControlThread(
        Engine(Mixer(RATE, outputs=outputs), [load(sines, *preset)]), rig.said.append
    )
    control.on_answered = device.answered
    control.readers = (lambda: device.read(control.frame_now),)
    rig.description = device.start(control.engine.mixer, False)
    yield rig
    device.close()
    control.stop()


def test_a_freewheel_waits_for_a_slow_control_thread(daw, smalti):
    smalti.control.readers = (lambda: time.sleep(0.003) or [], *smalti.control.readers)
    strikes = 4800 + 14_481 * np.arange(6)
    cues = {at + 2000 * n: (0x90 - 0x10 * n, 60, 100) for at in strikes.tolist() for n in (0, 1)}
    keys, back = daw.midi_outports.register("keys"), daw.inports.register("back")
    blocks, rolling, done = [], threading.Event(), threading.Event()

    @daw.set_process_callback
    def process(frames):
        keys.clear_buffer()
        if rolling.is_set() and not done.is_set():
            first = len(blocks) * frames
            for at in (at for at in cues if first <= at < first + frames):
                keys.write_midi_event(at - first, cues[at])
            blocks.append(back.get_array().copy())
            if first > max(cues):
                done.set()

    daw.activate()
    daw.connect("smalti:out_left", back)
    daw.connect(keys, "smalti:midi_in")
    daw.set_freewheel(True)
    rolling.set()
    assert done.wait(60)
    daw.set_freewheel(False)
    sounding = np.flatnonzero(np.concatenate(blocks))
    onsets = sounding[np.diff(sounding, prepend=-RATE) > RATE // 100]
    assert (onsets - strikes).tolist() == [2 * daw.blocksize + 1] * len(strikes)


def test_the_ports_declare_one_period_of_latency(daw, smalti):
    def declared():
        smalti.device.tend()
        out, midi, card = map(
            daw.get_port_by_name, ("smalti:out_left", "smalti:midi_in", "system:playback_1")
        )
        to_card = latency_of(midi, PLAYBACK)[1] - latency_of(card, PLAYBACK)[1]
        return latency_of(out, CAPTURE)[1], to_card

    assert "ms of output latency" in smalti.description
    for period in (512, 1024):
        daw.blocksize = period
        wait_until(lambda period=period: declared() == (period, period), "the latencies", 10)


def test_a_change_of_rate_is_noticed(daw, smalti, monkeypatch):
    smalti.device.tend()
    monkeypatch.setattr(type(daw), "samplerate", 44100)
    with pytest.raises(DeviceError, match="the sample rate has changed to 44100 Hz"):
        smalti.device.tend()


def test_a_keyboard_replugged_between_two_scans_is_listened_to_again(daw, smalti):
    daw.activate()
    keys = daw.midi_outports.register("piano", is_physical=True)
    wait_until(lambda: smalti.device.tend() or keys.connections, "a listener", 10)
    keys.unregister()
    keys = daw.midi_outports.register("piano", is_physical=True)
    wait_until(lambda: smalti.device.tend() or len(smalti.said) == 3, "it to be noticed", 10)
    wait_until(lambda: keys.connections, "a listener", 10)
    assert smalti.said[1:] == ["studio:piano has gone", "Listening to studio:piano"]
    assert Port("keyboard", "keyboards") in smalti.gone


def test_rtmidi_is_told_of_a_replugged_port(daw):
    daw.activate()
    keys = daw.midi_outports.register("piano")
    with contextlib.closing(JackWatcher("smalti")) as watcher:
        keys.unregister()
        daw.midi_outports.register("piano")
        wait_until(
            lambda: watcher.changes(["studio:piano"]).replugged == {"studio:piano"}, "news", 10
        )


@pytest.mark.parametrize("smalti", [(2, "[[layer]]\noutput = 2")], indirect=True)
def test_a_layer_comes_back_on_its_own_pair(daw, smalti):
    keys, peaks = daw.midi_outports.register("keys"), np.zeros(4)
    names = ("out_left", "out_right", "out_2_left", "out_2_right")
    returns, cues = [daw.inports.register(name) for name in names], []

    @daw.set_process_callback
    def process(frames):
        keys.clear_buffer()
        if cues:
            keys.write_midi_event(0, cues.pop())
        np.maximum(peaks, [abs(port.get_array()).max() for port in returns], out=peaks)

    daw.activate()
    for name, port in zip(names, returns, strict=True):
        daw.connect(f"smalti:{name}", port)
    daw.connect(keys, "smalti:midi_in")
    wait_until(lambda: cues.append((0x90, 60, 100)) or peaks[2:].min() > 0.01, "a note")
    assert not peaks[:2].any()
