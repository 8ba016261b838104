"""The real daemon on a real JACK server, played by a separate client."""

import contextlib
import signal

import mido
import numpy as np
import pytest
import soundfile

from scripts.benchmarks.kit import SMALTI
from scripts.rigs.jack import wait_until
from tests.support.backends import BACKENDS, MIDI_OVER_JACK
from tests.support.sines import (
    CHORDS,
    DRY,
    RATE,
    between,
    control,
    decibels,
    keys,
    notes,
    sine_corpus,
)


@pytest.fixture
def start(jack_server, sines):
    preset = sines.with_name("dry.toml")
    preset.write_text(DRY)
    command = (*SMALTI, "play", sines, "--preset", preset, "--osc", "off")
    return lambda *options: jack_server.instrument(*command, *options, ready="Ctrl-C stops")


def chord_heard(instrument, *chord):
    return keys(instrument.play(notes(0, 1.5, *chord), 1.4), 0.7, 1.4)


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_pitches_played_come_out(start, backend):
    with start("--backend", backend, "--buffer", "512") as smalti:
        cues = notes(0, 1, *CHORDS[0]) + notes(1, 2, 62, 77) + notes(2, 9, 55) + control(3, 120, 0)
        audio = smalti.play(cues, 4)
    assert [keys(audio, n + 0.5, n + 0.95) for n in range(4)] == [[*CHORDS[0]], [62, 77], [55], []]


@contextlib.contextmanager
def xruns_reported(server):
    """A list that grows with each xrun, as the server tells a client that does nothing else."""
    import jack

    xruns = []
    client = jack.Client("xruns", no_start_server=True, servername=server.name)
    client.set_xrun_callback(xruns.append)
    with client:
        yield xruns


def onsets(audio):
    """The first frame of each sound that follows 10 ms of silence."""
    sounding = np.flatnonzero(audio[:, 0])
    return sounding[np.diff(sounding, prepend=-RATE) > RATE // 100]


def test_notes_keep_their_spacing_to_the_frame(start, jack_server, sines):
    """Every note is exactly two periods late, one of which is the probe's own.

    A note's sound must be chosen within a period, so a long one keeps a busy machine from making
    it late. A take that is wrong is played again only if the server reported an xrun during it.
    """
    period = 4096
    sine_corpus(sines, {"chords": [(60,)]})  # one sound, so that all the notes begin alike
    frames = 4800 + 14_481 * np.arange(12)  # each falls at another place in its period
    cues = [cue for at in frames / RATE for cue in notes(at, at + 0.05, 60)]
    expected = (frames + 2 * period + 1).tolist()  # the sine's first frame is 0
    with start("--buffer", str(period)) as smalti, xruns_reported(jack_server) as xruns:
        for _ in range(5):
            with smalti.playing(cues, 4) as take:
                xruns.clear()
                heard = onsets(take.audio()).tolist()
            if heard == expected or not xruns:
                break
    assert heard == expected, f"the server reported {len(xruns)} xruns"


def test_a_flood_leaves_no_note_stuck(start):
    rng, cues = np.random.default_rng(0), []
    for at in np.arange(0, 2, 1 / 1000):
        cues += notes(at, at + 0.03, int(rng.integers(36, 96))) + control(at, 11, 100)
    with start() as smalti:
        assert decibels(between(smalti.play(cues, 2.2), 1, 2)) > -40
        wait_until(lambda: not smalti.play([], 0.2).any(), "silence", 20)
        assert chord_heard(smalti, 60) == [60]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_fades_out(start, tmp_path, ending):
    with start("--record", tmp_path / "take.wav") as smalti:
        with smalti.playing(notes(0, 30, 72), 30):
            wait_until(lambda: abs(soundfile.read(tmp_path / "take.wav")[0]).sum() > 1000, "sound")
            smalti.process.send_signal(ending)
            assert smalti.process.wait(20) == 0
        assert "Traceback" not in smalti.log and "\r" not in smalti.log
    audio = soundfile.read(tmp_path / "take.wav")[0]
    end = np.flatnonzero(audio[:, 0])[-1] / RATE
    before = decibels(between(audio, end - 0.45, end - 0.3))
    assert before - 40 < decibels(between(audio, end - 0.06, end - 0.04)) < before - 8


def test_a_kill_leaves_a_recording_that_opens(start, tmp_path):
    with start("--record", tmp_path / "take.wav") as smalti:
        smalti.play(notes(0, 1, 64), 2.5)
        smalti.process.kill()
    clock, played = 0, []
    for message in mido.MidiFile(tmp_path / "take.mid"):
        clock += message.time
        played += [] if message.is_meta else [(clock, message.note)]
    assert played == [(pytest.approx(played[0][0] + n, abs=0.1), 64) for n in (0, 1)]
    audio = soundfile.read(tmp_path / "take.wav")[0]
    assert keys(audio, played[0][0] + 0.2, played[1][0]) == [64]


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_sender_killed_mid_chord_leaves_silence(start, backend):
    with (
        start("--backend", backend, "--buffer", "512") as smalti,
        smalti.playing(control(0, 64, 127) + notes(0, 99, 60), 99) as sender,
    ):
        assert keys(smalti.play([], 1), 0.5, 1) == [60]
        sender.process.kill()
        wait_until(lambda: not smalti.play([], 0.2).any(), "silence", 20)


@pytest.mark.parametrize(
    ("backend", "rate"),
    [("jack", 48000), ("jack", 96000), pytest.param("portaudio", 48000, marks=MIDI_OVER_JACK)],
)
def test_it_plays_again_when_the_server_is_back(start, jack_server, backend, rate):
    with start("--backend", backend, "--buffer", "512") as smalti:
        jack_server.process.kill()
        jack_server.process.wait()
        smalti.wait_for("Sound has stopped")
        jack_server.rate = rate
        jack_server.start()
        wait_until(lambda: smalti.log.count("Playing through") == 2, "the daemon to resume")
        smalti.ports = jack_server.instrument_ports()
        audio = smalti.play(notes(0, 1.5, 60), 1.4)[:: rate // RATE]
        assert keys(audio, 0.7, 1.4) == [60]


def test_the_buffer_size_can_change_under_a_note(start, jack_server):
    with start() as smalti, smalti.playing(notes(0, 99, 60), 99):
        jack_server.run("jack_bufsize", "2048")
        assert jack_server.run("jack_bufsize").strip() == "2048"
        assert chord_heard(smalti, 67) == [60, 67]


def test_a_keyboard_is_picked_up_dropped_and_heard_beside_a_daw(start):
    with start() as smalti:
        for _ in range(2):
            with smalti.playing(notes(0, 99, 60), 1.2, hardware=True) as keyboard:
                assert keys(keyboard.audio(), 0.6, 1.2) == [60]
            wait_until(lambda: not smalti.play([], 0.2).any(), "its note to end", 20)
        assert "probe:keys has gone" in smalti.log
        with smalti.playing(notes(0, 99, 60), 99, hardware=True):
            assert chord_heard(smalti, 67) == [60, 67]


def test_it_plays_on_when_its_corpus_is_written_over(start, sines):
    with start() as smalti:
        sines.write_bytes(b"")
        assert chord_heard(smalti, *CHORDS[1]) == [*CHORDS[1]]


def test_a_saved_preset_is_reloaded_and_a_broken_one_is_not(start, sines):
    preset = sines.with_name("dry.toml")
    with start() as smalti:
        preset.write_text(DRY + "[[layer]]\ntranspose = 7")
        wait_until(lambda: chord_heard(smalti, 60) == [67], "the new preset")
        preset.write_text(DRY + "[[layer]]\ntranspos = 2")
        smalti.wait_for('did you mean "transpose"')
        assert chord_heard(smalti, 60) == [67]


def test_a_wrong_port_name_lists_the_right_ones(start):
    with pytest.raises(RuntimeError, match=r'no MIDI port matches "Nord".*smalti devices'):
        start("--midi", "Nord").__enter__()
