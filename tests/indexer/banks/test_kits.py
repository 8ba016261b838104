"""Index drum kits, and listen to which drum each key plays."""

import mido
import numpy as np
import pytest
import soundfile

from smalti.corpus.corpus import Corpus
from smalti.indexer import index
from smalti.studio.export import export
from smalti.studio.render import render
from tests.support.libraries import library, stroke, tone
from tests.support.sines import DRY, RATE, between, decibels, keys, levels, notes, play

KICK, SNARE, CLOSED, OPEN, CRASH = 40, 55, 90, 95, 100  # the pitches at which they ring
KIT = {
    "Kit/Big Kick.wav": stroke(KICK),
    "Kit/SnareDrum_01.wav": stroke(SNARE),
    "Kit/hh closed.wav": stroke(CLOSED, 0.3),
    "Kit/Open Hi-Hat.wav": stroke(OPEN, 2),
    "Kit/crash.wav": stroke(CRASH, 4),
}


def taps(*keys, apart=3.0, **options):
    return [c for n, k in enumerate(keys) for c in notes(n * apart, n * apart + 0.01, k, **options)]


def rings(corpus, *struck, **options):
    audio = play(corpus, taps(*struck, **options))
    return [keys(audio, 3 * n + 0.06, 3 * n + 0.28, 6) for n in range(len(struck))]


@pytest.fixture(scope="module")
def kit(tmp_path_factory):
    return library(tmp_path_factory.mktemp("kit"), KIT)[0]


@pytest.fixture(scope="module")
def band(tmp_path_factory):
    return library(tmp_path_factory.mktemp("band"), KIT | {"Reed/Reed D2.wav": tone(38, 2)})[0]


def test_drums_go_to_general_midis_keys_by_name(kit):
    assert [(own.name, own.is_kit) for own in Corpus(kit).instruments] == [("Kit", True)]
    assert len(Corpus(kit).units) == len(KIT)
    assert rings(kit, 36, 38, 42, 46, 49) == [[KICK], [SNARE], [CLOSED], [OPEN], [CRASH]]


def test_a_drum_of_the_same_kind_stands_in_on_channel_10(kit):
    assert rings(kit, 35, 40, 75, channel=9) == [[KICK], [SNARE], []]


def test_a_one_shot_rings_out_however_briefly_it_is_tapped(kit):
    tapped, held = (play(kit, notes(0, end, 49), seconds=4) for end in (0.005, 3.9))
    assert np.array_equal(tapped, held)
    fall = decibels(between(tapped, 0.1, 0.3)) - decibels(between(tapped, 3.1, 3.3))
    assert fall == pytest.approx(15, abs=1)


@pytest.mark.parametrize(("second", "left"), [(42, []), (38, [OPEN])])
def test_only_a_closed_hat_chokes_the_open_one(kit, second, left):
    audio = play(kit, taps(46, second, apart=0.2), seconds=2)
    assert keys(audio, 1.3, 1.8) == left


def test_a_map_gives_keys_and_chokes(tmp_path):
    sfz = """<global> loop_mode=one_shot <region> sample=kick.wav key=60 group=1
    <region> sample=crash.wav key=36 off_by=1"""
    files = {"kick.wav": stroke(KICK, 0.5), "crash.wav": stroke(CRASH, 2), "Kit.sfz": sfz}
    corpus, _ = library(tmp_path, files)
    assert rings(corpus, 36, 60) == [[CRASH], [KICK]]
    assert not keys(play(corpus, taps(36, 60, apart=0.2), seconds=2), 1, 1.5)


def test_numbers_in_names_are_keys_and_layers(tmp_path):
    drums = {"61-Kick": KICK, "62-Snare": SNARE, "63-Cowbell": 70, "64-Paiste": CRASH}
    files = {
        f"{name}-{layer}.wav": stroke(ring + layer, level=0.2 + 0.03 * layer)
        for name, ring in drums.items()
        for layer in (1, 2, 3)
    }
    corpus, _ = library(tmp_path, files)
    for layer, velocity in enumerate((20, 72, 120), 1):
        expected = [[ring + layer] for ring in (SNARE, SNARE, CRASH)]
        assert rings(corpus, 62, 62, 64, velocity=velocity) == expected


def test_takes_of_one_strength_are_a_round_robin(tmp_path):
    files = {f"{n} {take}.wav": stroke(ring + take) for n, ring in (("kick", KICK), ("snare", 80))
             for take in (1, 2)}  # fmt: skip
    assert rings(library(tmp_path, files)[0], 38, 38, 38) == [[81], [82], [81]]


def test_channel_10_plays_the_kit_and_other_channels_the_notes(band):
    assert rings(band, 38, channel=9) == [[SNARE]]
    assert keys(play(band, notes(0, 0.5, 38)), 0.1, 0.4, 6) == [38]


def rendered(corpus, folder, *drums):
    track = mido.MidiTrack([mido.Message("note_on", note=60), mido.Message("note_off", note=60)])
    for key in drums:
        track.append(mido.Message("note_on", channel=9, note=key, velocity=100, time=960))
        track.append(mido.Message("note_off", channel=9, note=key, time=10))
    (preset := folder / "dry.toml").write_text(DRY)
    said = []
    render(mido.MidiFile(tracks=[track]), corpus, folder / "out.wav", preset=preset, rate=RATE,
           say=said.append)  # fmt: skip
    return soundfile.read(folder / "out.wav")[0], " ".join(said)


def test_render_plays_the_kit_and_names_the_drums_that_it_lacks(band, tmp_path):
    audio, said = rendered(band, tmp_path, 38, 75)
    assert keys(audio, 1.1, 1.4, 6) == [SNARE]
    assert "no drum for these keys, which were left out: 75" in said


def test_render_says_so_if_there_is_no_kit(sines, tmp_path):
    audio, said = rendered(sines, tmp_path, 38)
    assert decibels(between(audio, 1, 1.5)) < -80
    assert "The drums were left out, since the corpus has no kit" in said


@pytest.mark.parametrize("suffix", [".sfz", ".dspreset"])
def test_an_exported_kit_is_the_same_kit(kit, tmp_path, suffix):
    (exported,) = export(kit, tmp_path / "out")
    index([exported.sfz.with_suffix(suffix)], again := tmp_path / "again.smalti", jobs=1)
    cues = taps(36, 38, 46, 42, 49, apart=0.5)
    before, after = (levels(play(corpus, cues, seconds=3), 0.25) for corpus in (kit, again))
    assert after == pytest.approx(before, abs=1)
