"""What was stored with release 6ad3445, or written against it, still works.

The folder `6ad3445` was made with that commit's code. Never make it again with a later one.

`sines.smalti` is from its `smalti index`, given these mono 16-bit WAV files at 4 kHz. Each tone is
a sine of amplitude 0.2, with linear fades of 15 ms.

    trio/chords.wav   CHORDS, 0.4 s each, with a MIDI score
    solo/line.wav     LINE, 0.3 s each, with a MIDI score
    bank/C3.wav       0.6 s of C3, 20 cents sharp
    bank/A3.wav       0.4 s of E3, so that its name is wrong
    drums/hit.wav     0.3 s of white noise that dies away

`info.json` is what its `smalti info --json` printed. `presets` holds the presets that it shipped,
and `concert.toml` is a set list that its `smalti presets check` passed. The other files are what
the functions of `interface.py` gave for its commands, its settings and each name in an `__all__`.
"""

import json
import pkgutil
import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from smalti.cli.main import smalti
from smalti.corpus import Corpus, SmaltiError
from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.patch import Loader
from smalti.dsp.pitch import to_hertz
from smalti.presets.schema import Preset, SetList
from smalti.studio.mosaic import mosaic
from tests.released.interface import command_lines, key_lines, parameters_of
from tests.support.sines import DRY, RATE, between, decibels, keys, notes, pitches, play

RELEASE = Path(__file__).parent / "6ad3445"
STORED_RATE = 4000
CHORDS = ((60, 64, 67), (57, 65, 72), (55, 62, 71), (57, 64, 72), (62, 65, 69), (59, 62, 67))
LINE = (67, 69, 71, 74, 72, 76, 74, 79)
PYTHON_NAMES = json.loads((RELEASE / "python.json").read_text())

# The keys that each preset sounds for a C major triad.
TRIAD = [60, 64, 67]
KEYS_HEARD = {
    **dict.fromkeys(("default", "field", "moments", "paper", "split"), TRIAD),
    "lead": [67],
    "pad": [*TRIAD, 72, 76, 79],
}
WITH_SYNTHESIZER = ("melody-synth", "tide")
MOSAICS = ("mosaic", "mosaic-dissolve", "mosaic-hits", "mosaic-paper", "mosaic-transcribe")


@pytest.fixture
def corpus(tmp_path, monkeypatch):
    """A copy, since playing writes a preset beside it."""
    monkeypatch.setenv("SMALTI_CACHE", str(tmp_path))
    return Path(shutil.copy(RELEASE / "sines.smalti", tmp_path))


def tone(key, seconds):
    time = np.arange(round(seconds * STORED_RATE)) / STORED_RATE
    fades = np.clip(np.minimum(time, seconds - time) / 0.015, 0, 1)
    return 0.2 * fades * np.sin(2 * np.pi * to_hertz(key) * time)


def preset_text(name):
    return (RELEASE / "presets" / f"{name}.toml").read_text(encoding="utf-8")


def lines_of(name):
    return set((RELEASE / name).read_text().splitlines())


def test_every_stored_column_is_read(corpus):
    data, arrays = corpus.read_bytes(), Corpus(corpus).arrays
    offset, size = struct.unpack_from("<QQ", data, 16)
    entries = json.loads(data[offset : offset + size])["arrays"]
    assert len(entries) == 10 and all(entry["rows"] for entry in entries.values())
    for name, entry in entries.items():
        stored = np.frombuffer(data, np.dtype(entry["dtype"]), entry["rows"], entry["offset"])
        for column in stored.dtype.names or [slice(None)]:
            np.testing.assert_array_equal(arrays[name][column], stored[column], f"{name} {column}")


def test_its_recordings_and_chords_are_those_that_were_indexed(corpus):
    opened = Corpus(corpus)
    numbers = {recording.name: n for n, recording in enumerate(opened.recordings)}
    pieces = {"trio/chords.wav": (CHORDS, 0.4), "solo/line.wav": ([(key,) for key in LINE], 0.3)}
    for name, (chords, seconds) in pieces.items():
        recorded = np.concatenate([sum(tone(key, seconds) for key in chord) for chord in chords])
        audio = opened.read(opened.recording_clips[numbers[name]])[:, 0]
        np.testing.assert_allclose(audio, recorded, atol=1e-3, err_msg=name)
        units = range(*opened.rows_of("units", numbers[name]))
        found = [opened.notes["pitch"][opened.notes_of(unit)].tolist() for unit in units]
        assert found == [pytest.approx(chord, abs=0.01) for chord in chords]


def fields(value, path=""):
    """Each plain value of some JSON, with the path to it."""
    if isinstance(value, dict | list) and value:
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from fields(inner, f"{path}/{name}")
    else:
        yield path, value


def test_info_gives_every_field_that_it_gave(corpus):
    printed = CliRunner().invoke(smalti, ["info", str(corpus), "--json"]).output
    then = dict(fields(json.loads((RELEASE / "info.json").read_text())))
    now = dict(fields(json.loads(printed)))
    assert {path: now.get(path, "missing") for path in then} == then


def test_info_describes_it(corpus):
    printed = CliRunner().invoke(smalti, ["info", str(corpus)]).output
    for fact in ("17 units", "C3 to G5", "trio/chords.wav", "drums/hit.wav", "disagree"):
        assert fact in printed


@pytest.mark.parametrize("live", [True, False], ids=["live", "looking ahead"])
def test_notes_sound_at_their_pitches(corpus, live):
    """Chords that it holds, one shifted, one that it lacks, and notes in and out of its range."""
    played = (*CHORDS[:2], (61, 65, 68), (50, 61, 66, 75), (48,), (52,), (79,), (40,), (88,))
    cues = [cue for n, chord in enumerate(played) for cue in notes(2 * n, 2 * n + 1.5, *chord)]
    audio = play(corpus, cues, live=live)
    heard = [pitches(audio, 2 * n + 0.3, 2 * n + 1.4, 12) for n in range(len(played))]
    assert heard == [pytest.approx(chord, abs=0.05) for chord in played]


@pytest.mark.parametrize("sound_set", ["bank", "solo", "trio"])
def test_each_pitched_sound_set_plays_alone(corpus, sound_set):
    others = {"bank", "drums", "solo", "trio"} - {sound_set}
    preset = DRY + "[[layer]]\n" + "".join(f"sets.{name}.on = false\n" for name in others)
    choices = []
    assert keys(play(corpus, notes(0, 1, 62), preset, choices=choices), 0.2, 1) == [62]
    assert {choice.recording.partition("/")[0] for choice in choices} == {sound_set}


def test_no_preset_is_left_untried():
    stored = {path.stem for path in (RELEASE / "presets").iterdir()}
    assert stored == {*KEYS_HEARD, *WITH_SYNTHESIZER, "hits", *MOSAICS}


@pytest.mark.parametrize("name", KEYS_HEARD)
def test_a_preset_sounds_its_notes(corpus, name):
    audio = play(corpus, notes(0, 3, *TRIAD), preset_text(name))
    assert decibels(between(audio, 1.5, 3)) > -40
    assert keys(audio, 1.5, 3) == KEYS_HEARD[name]


@pytest.mark.parametrize("name", WITH_SYNTHESIZER)
def test_a_preset_sounds_its_synthesizer_and_the_corpus(corpus, name):
    choices = []
    audio = play(corpus, notes(0, 3, *TRIAD), preset_text(name), choices=choices)
    heard = keys(audio, 1.5, 3)
    assert heard[:3] == TRIAD and heard[3] >= 72  # the synthesizer's overtones
    assert {choice.layer for choice in choices} == {1, 2}


def test_the_hits_preset_sounds_every_recording(corpus):
    cues = [cue for n in range(61) for cue in notes(n / 4, n / 4 + 0.2, 36 + n)]
    choices = []
    audio = play(corpus, cues, preset_text("hits"), choices=choices)
    assert {choice.recording for choice in choices} == {r.name for r in Corpus(corpus).recordings}
    assert min(decibels(between(audio, n / 4, n / 4 + 0.2)) for n in range(61)) > -40


@pytest.mark.parametrize("name", MOSAICS)
def test_a_mosaic_preset_follows_a_line(corpus, name):
    target, result = corpus.with_name("target.wav"), corpus.with_name("result.wav")
    soundfile.write(target, np.concatenate([tone(key, 0.3) for key in LINE]), STORED_RATE)
    mosaic(target, corpus, result, preset=RELEASE / "presets" / f"{name}.toml", rate=RATE)
    audio = soundfile.read(result)[0]
    heard = [keys(audio, 0.3 * n + 0.08, 0.3 * n + 0.22, 1) for n in range(len(LINE))]
    assert heard == [[key] for key in LINE]


def test_the_set_list_steps_through_its_presets_and_panics(corpus):
    set_list, patches = Loader(corpus).load_set_list(RELEASE / "concert.toml")
    mixer = Mixer(RATE)
    engine = Engine(mixer, patches, set_list)

    def heard_after(*messages):
        for message in messages:
            engine.handle([bytes(message)])
        engine.advance(engine.now + 2 * RATE)
        mixer.flush()
        return keys(mixer.render(2 * RATE), 1, 2)

    chord = (0x80, 52, 0), (0x80, 67, 0), (0x90, 52, 100), (0x90, 67, 100)
    forward, back = ((0xB0, 80, 127), (0xB0, 80, 0)), ((0x90, 21, 100), (0x80, 21, 0))
    assert heard_after(*chord) == [52, 67]
    assert heard_after(*forward, *chord) == [40, 67]
    assert heard_after(*forward, *chord) == [67]
    assert heard_after(*back, *chord) == [40, 67]
    assert heard_after((0xB0, 81, 127)) == []


@pytest.mark.parametrize("name", PYTHON_NAMES)
def test_a_python_name_imports_and_takes_its_arguments(name):
    module, _, attribute = name.partition(":")
    assert attribute in pkgutil.resolve_name(module).__all__
    found = pkgutil.resolve_name(name)
    if then := PYTHON_NAMES[name]:
        now = parameters_of(found)
        assert now["positional"][: len(then["positional"])] == then["positional"]
        assert set(then["keyword"]) <= {*now["positional"], *now["keyword"]}
        assert set(now["required"]) <= set(then["required"])


def test_the_error_still_takes_just_a_message():
    assert str(SmaltiError("it is broken")) == "it is broken"


def test_every_command_and_option_is_still_there():
    assert lines_of("commands.txt") - set(command_lines(smalti)) == set()


@pytest.mark.parametrize(
    ("name", "model"), [("preset-keys.txt", Preset), ("set-list-keys.txt", SetList)]
)
def test_every_key_is_still_there(name, model):
    assert lines_of(name) - set(key_lines(model)) == set()
