import numpy as np
import pytest
from scipy.signal import oaconvolve

from smalti.corpus.corpus import Corpus
from smalti.corpus.tables import Recording
from smalti.corpus.writer import write_corpus
from smalti.indexer.audio.decode import Audio
from smalti.indexer.strands.storing import Share, store_shares
from tests.support.players import RATE, Played, decibels_over, mix, score_of, track

TRIO = [
    Played(0.3, 2.3, 48.1, part=0, pan=0.1),
    Played(0.3, 1.3, 63.8, part=1, pan=0.5, loudness=-28),
    Played(0.3, 2.3, 70.25, part=2, pan=0.9, vibrato=0.3),
    Played(1.3, 2.3, 65.0, part=1, pan=0.5, loudness=-22),
]


@pytest.fixture(scope="module")
def separated(tmp_path_factory):
    def separate(sound, score, rate=RATE, tuning_cents=0.0):
        audio, path = Audio.from_array(sound, rate), tmp_path_factory.mktemp("c") / "c.smalti"
        with write_corpus(path) as writer:
            writer.add_long_clip(audio.blocks(), rate, audio.peak)
            whole = Share(audio, np.arange(len(score)), np.ones(len(score)))
            notes, traits, facts = store_shares(writer, audio, score, tuning_cents, [whole])
            recording = Recording("take", "", "scored", facts=facts)
            writer.add_recording(recording, {"notes": notes, "traits": traits})
        return Corpus(path)

    return separate


@pytest.fixture(scope="module")
def trio(separated):
    return separated(mix(TRIO, 3), score_of(TRIO))


def strand(corpus, note):
    """On the recording's clock."""
    number = corpus.notes["clip"][note]
    clip, placed = corpus.clips[number], np.zeros_like(corpus.read(0))
    placed[round(clip["start"] * clip["rate"]) :][: clip["frames"]] = corpus.read(number)
    return placed


def remainder(corpus):
    return corpus.read(corpus.recordings[0].facts["remainder"])


def test_strands_and_a_small_remainder_sum_to_the_recording(trio):
    whole, strands = trio.read(0), sum(strand(trio, n) for n in range(len(TRIO)))
    assert decibels_over(whole, whole - strands - remainder(trio)) > 70
    assert decibels_over(whole, remainder(trio)) > 20


def test_hiss_drums_and_an_unwritten_note_go_to_no_strand(separated):
    note, rng = Played(0.3, 2.3, 60), np.random.default_rng(0)
    noise = rng.normal(0, 0.01, (3 * RATE, 2))
    noise[RATE : RATE + 2000] *= 15
    others = noise + track(Played(1.2, 2.0, 66, loudness=-28), 3)
    corpus, truth = separated(track(note, 3) + others, score_of([note])), track(note, 3)
    assert decibels_over(truth, strand(corpus, 0) - truth) > decibels_over(truth, others) + 10
    assert decibels_over(others, remainder(corpus) - others) > 10


def test_an_octave_is_taken_out_of_the_partials_that_it_lies_on(separated):
    low, high = Played(0.3, 2.3, 55), Played(0.3, 2.3, 67, part=1, vibrato=0.15, loudness=-30)
    corpus = separated(mix([low, high], 3), score_of([low, high]))
    assert decibels_over(track(high, 3), strand(corpus, 0) - track(low, 3)) > 5
    assert corpus.arrays["traits"]["blend"][1] > 0.3 > corpus.arrays["traits"]["blend"][0]


@pytest.mark.parametrize("seconds", [0.7, 1.8])
def test_the_room_is_measured_and_a_ring_stays_with_its_note(separated, seconds):
    line = [Played(0.2 + 1.1 * n, 1.0 + 1.1 * n, 55 + (n * 5) % 13, vibrato=0.2) for n in range(10)]
    time = np.arange(round(seconds * RATE))[:, None] / RATE
    hall = np.random.default_rng(0).normal(0, 0.02, (len(time), 2)) * 10 ** (-3 * time / seconds)
    wet = [oaconvolve(track(note, 13), hall, axes=0)[: 13 * RATE] for note in line]
    corpus = separated(sum(wet), score_of(line))
    assert corpus.recordings[0].facts["reverb_seconds"] == pytest.approx(seconds, rel=0.3)
    assert (
        np.median([decibels_over(own, strand(corpus, n) - own) for n, own in enumerate(wet)]) > 14
    )


def test_an_orchestra_in_unison_is_kept_once_as_a_blend(separated):
    tutti = [Played(0.2, 1.2, 64 + 0.02 * part, part=part) for part in range(6)]
    solo = Played(1.6, 2.6, 69, part=2)
    corpus = separated(mix([*tutti, solo], 3), score_of([*tutti, solo]))
    assert len(set(corpus.notes["clip"][:6])) == 1
    assert corpus.arrays["traits"]["blend"] == pytest.approx([5 / 6] * 6 + [0], abs=0.02)


@pytest.mark.parametrize("note", range(len(TRIO)))
def test_a_strand_is_its_note_in_its_place_between_the_speakers(trio, note):
    truth = track(TRIO[note], 3)
    assert decibels_over(truth, strand(trio, note) - truth) > 11


def test_pitch_and_loudness_are_as_played(trio):
    assert trio.notes["pitch"] == pytest.approx([note.pitch for note in TRIO], abs=0.03)
    assert trio.notes["loudness"] == pytest.approx([note.loudness for note in TRIO], abs=1)
    assert trio.notes["dynamic"][3] > trio.notes["dynamic"][1] + 0.1


def test_held_notes_have_a_long_sustain_clear_of_both_ends(trio):
    notes = trio.notes
    assert (notes["decay"] == 0).all()
    assert (notes["sustain_start"] > notes["onset"] + 0.04).all()
    assert (notes["sustain_end"] < notes["offset"] - 0.02).all()
    assert (notes["sustain_end"] - notes["sustain_start"] > 0.7 * notes["duration"]).all()


def test_a_slurred_note_has_no_attack_and_one_after_a_rest_has(separated):
    line = [Played(0.2, 0.82, 60), Played(0.8, 1.4, 62), Played(1.8, 2.4, 64)]
    attacks = separated(mix(line, 3), score_of(line)).notes["attack"]
    assert attacks == pytest.approx([1, 0, 1], abs=0.2)


def test_struck_notes_decay_and_are_found_though_the_score_is_late(separated):
    line = [Played(0.3 + n, 1.25 + n, key, decay=14) for n, key in enumerate([55, 62, 71, 59])]
    score = score_of(line)
    score["onset"] += 0.04
    notes = separated(mix(line, 5), score).notes
    assert notes["decay"] == pytest.approx(6.5, rel=0.3)  # held on, a string falls more slowly
    assert notes["onset"] == pytest.approx([note.onset for note in line], abs=0.012)
    assert (notes["attack"] > 0.8).all()


def test_a_singer_holds_while_the_piano_decays(separated):
    piano = [Played(0.2 + n, 1.1 + n, 48 + 2 * n, part=0, decay=15) for n in range(5)]
    voice = [Played(0.2 + n, 1.1 + n, 73 - 3 * n, part=1, vibrato=0.3) for n in range(5)]
    both = sorted(piano + voice)
    notes = separated(mix(both, 6), score_of(both)).notes
    assert list(notes["decay"] > 0) == [note.decay > 0 for note in both]


def test_the_sustain_ends_before_a_strike_that_the_score_lacks(separated):
    written = Played(0.2, 2.8, 60, decay=12)
    sound = mix([written, Played(1.5, 2.8, 60, decay=12, loudness=-28)], 3)
    assert 1.2 < separated(sound, score_of([written])).notes["sustain_end"][0] < 1.5


def test_absent_notes_are_poor_and_unisons_are_known_as_blends(separated):
    clean, absent = Played(0.2, 1.2, 60), Played(0.2, 1.2, 66, part=1)
    unison = [Played(1.6, 2.6, 64), Played(1.6, 2.6, 64.1, part=1)]
    sound = mix([clean, *unison], 3) + np.random.default_rng(0).normal(0, 1e-3, (3 * RATE, 2))
    corpus = separated(sound, score_of([clean, absent, *unison]))
    quality = corpus.notes["quality"]
    assert quality[0] > 0.8
    assert quality[1] < 0.1
    assert quality[2:].mean() < quality[0] - 0.1
    assert corpus.arrays["traits"]["blend"][2:].mean() > 0.4


def test_dense_music_stays_in_budget_and_keeps_every_key(separated):
    keys = [43, 50, 54, 57, 61, 64, 68, 71, 75, 78]
    cluster = [Played(0.1 + n, 1.05 + n, key, loudness=-36) for n in range(5) for key in keys]
    sound = mix(cluster, 5.2)
    corpus = separated(sound, score_of(cluster))
    kept = corpus.notes[corpus.notes["clip"] >= 0]
    assert corpus.path.stat().st_size <= 8 * 2 * sound.size
    assert len(kept) < len(cluster)
    assert set(kept["key"]) == set(keys)


def test_a_note_is_steady_across_the_passages_of_a_long_recording(separated):
    drone = [Played(0.2, 39.0, 57.1), Played(34.0, 36.0, 65, part=1)]
    corpus = separated(mix(drone, 40, 8000), score_of(drone), 8000)
    truth = track(drone[0], 40, 8000)
    assert decibels_over(truth, strand(corpus, 0) - truth) > 25
    assert corpus.notes["sustain_end"][0] > 38


@pytest.mark.parametrize("rate", [8000, 48_000])
def test_notes_at_the_limits_of_time_and_pitch_give_sound_rows(separated, rate):
    sound = mix([Played(0, 1, 60)], 1, rate)[:, 0]
    odd = [Played(0, 1, 0), Played(0, 1, 60), Played(0, 0.001, 127), Played(0.999, 1, 60)]
    notes = separated(sound, score_of(odd), rate).notes
    times = np.array([notes[name] for name in ("onset", "sustain_start", "sustain_end", "offset")])
    assert (np.diff(times, axis=0, prepend=0, append=1) >= 0).all()
    assert notes["quality"].argmax() == 1


def test_a_dc_offset_is_in_no_strand(separated):
    note = Played(0.5, 1.5, 45)
    corpus = separated(mix([note], 2) + 0.3, score_of([note]))
    truth = track(note, 2)
    assert decibels_over(truth[: 8 * RATE // 5], (strand(corpus, 0) - truth)[: 8 * RATE // 5]) > 30
    assert corpus.notes["loudness"][0] == pytest.approx(note.loudness, abs=0.5)


def test_echoes_taken_for_notes_are_poor_and_do_not_make_a_wind_player_decay(separated):
    line = [Played(0.1 + n / 4, 0.33 + n / 4, 60 + n, vibrato=0.2) for n in range(6)]
    echoes = [Played(1.7 + n, 2.6 + n, 65 - n, loudness=-62, decay=20) for n in range(2)]
    notes = separated(mix(line + echoes, 4), score_of(line + echoes)).notes
    assert (notes["decay"] == 0).all()
    assert notes["quality"][6:].max() < notes["quality"][:6].min()


@pytest.mark.parametrize(("cents", "is_struck"), [(0.5, True), (2.8, False)])
def test_notes_that_only_ease_off_decay_if_their_pitch_is_fixed(separated, cents, is_struck):
    line = [Played(0.1 + n, 1.0 + n, 58 + n * cents / 100, decay=4) for n in range(12)]
    notes = separated(mix(line, 12.2, 8000), score_of(line), 8000).notes
    assert ((notes["decay"] > 0) == is_struck).all()
