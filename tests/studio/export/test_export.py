"""Libraries made from sine tones, read back as a player would read them."""

import re
import struct
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from smalti.base.errors import SmaltiError
from smalti.cli.main import smalti
from smalti.studio.export import export, exporter
from tests.support.sines import RATE, click_decibels, decibels, levels, pitches, sine_corpus

ODD_NAME = 'Flûte <1> & "2"\n<region> sample=x'
HELD = {"sound_set": ODD_NAME, "chords": [(60,), (61,)], "octave": 0.3}
STRUCK = {"sound_set": "harp", "chords": [(72,)], "decay": 30.0}


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    quiet, loud = {"cents": 30, "level": 0.02}, {"cents": -20, "level": 0.3}
    path = tmp_path_factory.mktemp("export") / "sines.smalti"
    return sine_corpus(path, HELD | quiet, HELD | loud, STRUCK)


@pytest.fixture(scope="module")
def libraries(corpus):
    return export(corpus, corpus.with_name("library"))


def regions(library):
    """Each region's opcodes, with those of its group."""
    found, text = [], re.sub(r"//.*", "", library.sfz.read_text(encoding="utf-8"))
    for header, body in re.findall(r"<(\w+)>([^<]*)", text):
        pairs = (word.split("=") for word in body.split())
        opcodes = {name: int(value) if value.isdigit() else value for name, value in pairs}
        if header == "group":
            group = opcodes
        else:
            found.append(group | opcodes)
    return found


def audio_of(library, region):
    return soundfile.read(library.sfz.parent / region["sample"], always_2d=True)[0]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_every_key_and_velocity_has_one_round_robin(libraries):
    held, zones = libraries[0], regions(libraries[0])
    assert held.keys == (53, 68)
    for key in range(53, 69):
        own = [zone for zone in zones if zone["lokey"] <= key <= zone["hikey"]]
        assert len({zone["lovel"] for zone in own}) == 3
        for velocity in range(1, 128):
            takes = [zone for zone in own if zone["lovel"] <= velocity <= zone["hivel"]]
            assert [zone["seq_position"] for zone in takes] == [1, 2]
            assert takes[0]["sample"] != takes[1]["sample"]


def test_samples_are_in_tune_and_even(libraries):
    for library in libraries:
        heard = [(zone, audio_of(library, zone)) for zone in regions(library)]
        for zone, audio in heard:
            assert pitches(audio, 0.1, 0.9)[0] == pytest.approx(zone["pitch_keycenter"], abs=0.05)
        assert np.ptp([decibels(audio[: RATE // 3]) for _, audio in heard]) < 1


def test_loops_are_long_and_have_no_seam(libraries):
    for zone in regions(libraries[0]):
        loop = audio_of(libraries[0], zone)[zone["loop_start"] : zone["loop_end"] + 1]
        assert len(loop) / RATE / 2 ** ((zone["hikey"] - zone["pitch_keycenter"]) / 12) >= 2
        seam = np.concatenate([loop[-RATE // 4 :], loop[: RATE // 4]])
        assert click_decibels(seam) < -70
        assert np.ptp(levels(seam)) < 0.5


def test_a_struck_note_dies_away_with_no_loop(libraries):
    for zone in regions(libraries[1]):
        fall = levels(audio_of(libraries[1], zone), 0.1)
        assert zone["loop_mode"] == "no_loop"
        assert fall[5] < fall[0] - 6
        assert fall[-1] < fall[0] - 55


def test_each_wav_holds_its_root_and_loop(libraries):
    for library in libraries:
        for zone in regions(library):
            data = (library.sfz.parent / zone["sample"]).read_bytes()
            words = struct.unpack_from("<9I", data, at := data.rindex(b"smpl") + 8)
            assert (words[3], words[7]) == (zone["pitch_keycenter"], "loop_end" in zone)
            if words[7]:
                loop = struct.unpack_from("<2I", data, at + 44)
                assert loop == (zone["loop_start"], zone["loop_end"])


def test_both_formats_map_the_samples_alike(libraries):
    sfz = ("sample", "pitch_keycenter", "lokey", "hikey", "lovel", "hivel", "loop_end")
    decent = ("path", "rootNote", "loNote", "hiNote", "loVel", "hiVel", "loopEnd")
    for library in libraries:
        samples = ElementTree.parse(library.dspreset).findall("groups/group/sample")
        assert [[str(sample.get(name)) for name in decent] for sample in samples] == [
            [str(zone.get(name)) for name in sfz] for zone in regions(library)
        ]


def test_a_name_stays_text(libraries):
    held = libraries[0]
    assert held.sfz.name == "Flute 1 2 region sample x.sfz"
    assert all((held.sfz.parent / zone["sample"]).is_file() for zone in regions(held))
    group = ElementTree.parse(held.dspreset).find("groups/group")
    assert group.get("name").startswith('Flûte <1> & "2"')


def test_the_command_says_what_it_wrote(corpus, tmp_path):
    arguments = ["export", str(corpus), "-o", str(tmp_path), "--instrument", "harp"]
    done = CliRunner().invoke(smalti, arguments, catch_exceptions=False)
    assert re.search(r"harp.sfz and .dspreset: F4 to G5, 5 samples, [\d.]+ MB", done.output)
    assert [path.name for path in tmp_path.glob("*.sfz")] == ["harp.sfz"]


def test_exporting_again_replaces_only_its_own_files(corpus, tmp_path):
    folder = tmp_path / "library"
    export(corpus, folder, instrument="harp")
    (folder / "samples/harp/mine.wav").write_text("mine")
    lower = sine_corpus(tmp_path / "lower.smalti", STRUCK | {"chords": [(50,)]})
    (library,) = export(lower, folder)
    kept = {path.relative_to(folder).as_posix() for path in folder.rglob("*.wav")}
    assert kept == {zone["sample"] for zone in regions(library)} | {"samples/harp/mine.wav"}


def test_a_failed_export_leaves_the_earlier_one_whole(corpus, tmp_path, monkeypatch):
    def full_disk(library):
        raise OSError(28, "No space left on device")

    export(corpus, tmp_path, instrument="harp")
    before = contents(tmp_path)
    monkeypatch.setattr(exporter, "decent_text", full_disk)
    with pytest.raises(SmaltiError, match="no space left"):
        export(corpus, tmp_path, instrument="harp", seed=1)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("output", "instrument", "cause"),
    [
        (".", None, "not an earlier export"),
        ("song.txt", None, "is a file"),
        ("no/such", None, "does not exist"),
        ("new", "tuba", 'no instrument "tuba"'),
    ],
)
def test_refusals_change_nothing(corpus, tmp_path, output, instrument, cause):
    (tmp_path / "song.txt").write_text("mine")
    with pytest.raises(SmaltiError, match=cause):
        export(corpus, tmp_path / output, instrument=instrument)
    assert [path.name for path in tmp_path.iterdir()] == ["song.txt"]


def test_a_users_own_sfz_in_an_export_is_not_replaced(corpus, libraries, tmp_path):
    export(corpus, tmp_path, instrument="harp")
    (mine := tmp_path / libraries[0].sfz.name).write_text("mine")
    with pytest.raises(SmaltiError, match="no export wrote it"):
        export(corpus, tmp_path)
    assert mine.read_text() == "mine"
