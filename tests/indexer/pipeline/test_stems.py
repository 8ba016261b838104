"""The separate tracks of one take, and the folders that only look like them."""

import mido
import numpy as np
import pytest
import soundfile
import soxr

from smalti.corpus.corpus import Corpus
from smalti.indexer import index
from tests.support.music import RATE, compose, perform, sound
from tests.support.players import decibels_over

pytestmark = pytest.mark.usefixtures("worked")

SCORE = compose(1, chords=14)
PLAYED = perform(SCORE).labels
UNNAMED = ("Track 1", "Track 2", "Track 3")


def track(*parts, notes=PLAYED):
    return sound(notes[np.isin(notes["part"], parts)])


def write_score(path, names=UNNAMED, notes=SCORE):
    file = mido.MidiFile(ticks_per_beat=500)  # a tick is a millisecond
    for part, name in enumerate(names):
        own, messages, now = notes[notes["part"] == part], [], 0
        ends = [(round(1000 * n["offset"]), 0, n["key"]) for n in own]
        for tick, velocity, key in sorted(
            ends + [(round(1000 * n["onset"]), 80, n["key"]) for n in own]
        ):
            messages.append(
                mido.Message(
                    "note_on", channel=part, note=int(key), velocity=velocity, time=tick - now
                )
            )
            now = tick
        file.tracks.append(mido.MidiTrack([mido.MetaMessage("track_name", name=name), *messages]))
    path.parent.mkdir(parents=True, exist_ok=True)
    file.save(path)


def indexed(top, sounds, **options):
    for name, samples in sounds.items():
        (path := top / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, samples, RATE)
    summary = index(top / "in", top / "out.smalti", **options)
    assert summary.faults == []
    return summary, Corpus(top / "out.smalti")


def kinds(corpus):
    return {recording.name: recording.kind for recording in corpus.recordings}


def keys_by_instrument(corpus):
    owners, notes = corpus.arrays["traits"]["instrument"], corpus.notes
    return {i.name: notes["key"][owners == n].tolist() for n, i in enumerate(corpus.instruments)}


def line(part):
    return SCORE["key"][SCORE["part"] == part].tolist()


def test_each_track_is_an_instrument_and_their_notes_form_units_together(tmp_path):
    write_score(tmp_path / "in" / "Song.mid")
    sounds = {
        "Song_01_Flute.wav": track(2),
        "Song_02_Cello.wav": track(0),
        "Song_03_Viola.wav": track(1),
    }
    summary, corpus = indexed(tmp_path, sounds)
    assert kinds(corpus) == {"Song (stems)": "scored"} and summary.unpaired == []
    assert keys_by_instrument(corpus) == {"Cello": line(0), "Viola": line(1), "Flute": line(2)}
    assert np.count_nonzero(corpus.units["members"] == 3) >= 13
    whole = corpus.read(0)[:, 0]
    assert decibels_over(whole, whole - track(0, 1, 2)) > 55
    rebuilt = np.zeros((4, len(whole)))
    rebuilt[3] = corpus.read(corpus.recordings[0].facts["remainder"])[:, 0]
    for clip, part in zip(corpus.notes["clip"], corpus.arrays["traits"]["part"], strict=True):
        strand = corpus.read(clip)[:, 0]
        rebuilt[part, round(corpus.clips[clip]["start"] * RATE) :][: len(strand)] += strand
    assert decibels_over(whole, whole - rebuilt.sum(axis=0)) > 60
    assert min(decibels_over(track(n), track(n) - rebuilt[n]) for n in range(3)) > 20


def test_sibling_folders_with_bleed_and_a_track_of_two_parts(tmp_path):
    write_score(tmp_path / "in" / "Song.mid", ("Bassoon", "Clarinet", "Violin"))
    sounds = {
        "A/Song.flac": track(2) + 0.12 * track(0, 1),
        "B/Song.flac": track(0, 1) + 0.12 * track(2),
    }
    _, corpus = indexed(tmp_path, sounds)
    said = "A/Song.flac plays Violin, B/Song.flac plays Bassoon and Clarinet"
    assert [recording.remarks[0] for recording in corpus.recordings] == [said]


def test_the_sound_outranks_a_wrong_name_and_a_missing_part_is_left_out(tmp_path):
    write_score(tmp_path / "in" / "score.mid", ("Cello", "Viola", "Flute"))
    _, corpus = indexed(tmp_path, {"cello.wav": track(2), "flute.wav": track(0)})
    assert keys_by_instrument(corpus) == {"Cello": line(0), "Flute": line(2)}
    said = ["cello.wav plays Flute, flute.wav plays Cello", "no track plays Viola"]
    assert corpus.recordings[0].remarks[:2] == said


def test_tracks_may_differ_in_rate_channels_and_length(tmp_path):
    write_score(tmp_path / "in" / "midi" / "score.mid")
    (tmp_path / "in" / "audio").mkdir()
    soundfile.write(tmp_path / "in/audio/1.wav", soxr.resample(track(0), RATE, 22_050), 22_050)
    sounds = {
        "audio/2.L.wav": track(1),
        "audio/2.R.wav": track(1) / 2,
        "audio/3.wav": track(2)[:-6000],
    }
    _, corpus = indexed(tmp_path, sounds)
    assert kinds(corpus) == {"audio/score (stems)": "scored"} and len(corpus.notes) == len(SCORE)
    assert set(corpus.clips[["rate", "channels"]].tolist()) == {(22_050, 2)}


def test_a_mix_and_drums_beside_the_stems_are_indexed_apart(tmp_path):
    write_score(tmp_path / "in" / "Song.mid")
    time = np.arange(len(track(0))) / RATE
    drums = np.random.default_rng(0).normal(0, 0.2, len(time)) * np.exp(-(time % 0.5) * 25)
    drums += 0.02 * np.sin(2 * np.pi * 311 * time) * np.exp(-(time % 0.5) * 12)  # the shell's ring
    sounds = {f"{n}.wav": track(n) for n in range(3)}
    _, corpus = indexed(tmp_path, sounds | {"Song.wav": track(0, 1, 2), "drums.wav": drums})
    assert kinds(corpus) == {
        "Song (stems)": "scored",
        "Song.wav": "scored",
        "drums.wav": "unpitched",
    }
    assert decibels_over(corpus.read(0), corpus.read(0) - track(0, 1, 2)[:, None]) > 55


def test_tracks_divide_a_score_that_has_one_part_for_all(tmp_path):
    merged = SCORE.copy()
    merged["part"] = 0
    write_score(tmp_path / "in" / "hymn.mid", ["Choir"], merged)
    _, corpus = indexed(
        tmp_path, {"bass.wav": track(0), "tenor.wav": track(1), "alto.wav": track(2)}
    )
    assert keys_by_instrument(corpus) == {"Bass": line(0), "Tenor": line(1), "Alto": line(2)}


@pytest.mark.parametrize("pace", [1.0, 1.03], ids=["in step", "drifting"])
def test_two_takes_are_not_stems(tmp_path, pace):
    write_score(tmp_path / "in" / "Song.mid")
    other = PLAYED.copy()
    other["onset"], other["offset"] = pace * PLAYED["onset"], pace * PLAYED["offset"]
    second = track(0, 1, notes=other) + 0.7 * track(2, notes=other)
    _, corpus = indexed(tmp_path, {"a/Song.wav": track(0, 1, 2), "b/Song.wav": second})
    assert kinds(corpus) == {"a/Song.wav": "scored", "b/Song.wav": "scored"}


def test_an_album_is_not_stems_and_is_not_heard_again(tmp_path, worked):
    write_score(tmp_path / "in" / "score.mid")
    sounds = {"1.wav": perform(compose(2, chords=12)).samples, "2.wav": track(0, 1, 2)}
    _, corpus = indexed(tmp_path, sounds)
    assert kinds(corpus) == {"1.wav": "transcribed", "2.wav": "scored"}
    worked.clear()
    assert indexed(tmp_path, {})[0].reused == 2 and worked == []


def test_a_changed_track_is_noticed_and_a_broken_one_costs_only_itself(tmp_path, worked):
    write_score(tmp_path / "scores" / "17.mid")
    scores = tmp_path / "scores"
    indexed(tmp_path, {f"{n}.wav": track(n) for n in range(3)}, scores=scores)
    assert indexed(tmp_path, {}, scores=scores)[0].reused == 1 and worked == ["in (stems)"]
    summary, corpus = indexed(tmp_path, {"1.wav": track(1) / 2}, scores=scores)
    whole = track(0, 2) + track(1) / 2
    assert summary.reused == 0 and decibels_over(whole, whole - corpus.read(0)[:, 0]) > 55
    soundfile.write(tmp_path / "in" / "1.wav", 0 * whole, RATE)
    summary = index(tmp_path / "in", tmp_path / "other.smalti", scores)
    assert [fault.split("/")[-1] for fault in summary.faults] == ["1.wav: it is silent"]
    assert len(Corpus(tmp_path / "other.smalti").notes) == 2 * len(line(0))
