import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smalti.base.errors import SmaltiError
from smalti.daemon.mosaic.tile import FEATURES, SHAPES
from tests.support.mosaics import (
    LAYER,
    corpus_of,
    dying,
    envelope,
    make,
    noise,
    palette,
    preset,
    rest,
    tone,
)
from tests.support.sines import RATE, between, decibels, keys, levels, pitches, sine_corpus

SWITCHES = ("random_match", "force_rms", "reverse", "convolve", "retune", "in_phase")
BY_PITCH = 'match = "criteria"\npitch = { within = 1.0 }\n'


@pytest.fixture
def corpus(tmp_path):
    return palette(tmp_path)


def test_each_moment_is_answered_by_the_likest_sound_at_its_level(corpus):
    made = make(corpus, [tone(64.3, level=0.02), noise(seed=1), rest(), tone(75.8, level=0.3)])
    assert keys(made.audio, 0.05, 0.35) == [64] and keys(made.audio, 1.05, 1.35) == [76]
    assert made.clips(0.45, 0.75) == {3}
    for start, level in ((0.05, 0.02 / 2**0.5), (0.45, 0.05), (1.05, 0.3 / 2**0.5)):
        heard = decibels(between(made.audio, start, start + 0.3))
        assert heard == pytest.approx(20 * np.log10(level), abs=1)
    assert not between(made.audio, 0.85, 0.95).any()
    assert 1.4 <= len(made.audio) / RATE < 1.45


@pytest.mark.parametrize(
    ("rate", "settings"),
    [
        (48000, ""),
        (22050, "target = { hop = 0.03 }\ncorpus = { hop = 0.01 }"),
        (44100, 'synthesis = { shape = "triangle" }'),
        (8000, "synthesis = { size = 0.064 }"),
        (48000, 'match = "criteria"\ncentroid = { within = 10.0 }\nrms = { within = 5.0 }'),
    ],
)
def test_a_corpus_that_holds_the_target_gives_it_back_even_at_full_scale(tmp_path, rate, settings):
    sound = np.concatenate(
        [dying(noise(level=0.2), 0.2), rest(), tone(60, level=0.9) + noise(level=0.02)]
    )
    corpus = corpus_of(tmp_path / "own.smalti", {"a/other": noise(seed=5), "a/own": sound}, rate)
    result = make(corpus, [sound], preset(settings), rate=rate).audio[: len(sound), 0]
    assert decibels(sound) - decibels(result - sound) > 25


def test_a_longer_hop_for_the_synthesis_stretches_time_and_keeps_pitch(tmp_path):
    corpus = corpus_of(tmp_path / "c.smalti", {"a/57": tone(57, 3), "a/76": tone(76, 3)})
    made = make(corpus, [tone(57), tone(76)], preset("synthesis = { hop = 0.048 }"))
    assert len(made.audio) / RATE == pytest.approx(2.4, abs=0.1)
    assert keys(made.audio, 0.1, 1.1) == [57] and keys(made.audio, 1.3, 2.3) == [76]
    assert np.ptp(levels(between(made.audio, 0.1, 1.1))) < 2


def test_criteria_narrow_the_candidates_in_their_order(corpus):
    text = 'match = "criteria"\npitch = {{ within = 1.0, order = {} }}\n'
    text += "rms = {{ within = 20.0, order = {} }}"
    first, second = (
        make(corpus, [tone(64)], preset(text.format(*o))).steps[10].left for o in ((1, 2), (2, 1))
    )
    assert list(first) == ["candidates", "pitch", "rms"] and list(second)[1] == "rms"
    assert first["candidates"] > second["rms"] > 2 * first["pitch"] > 0
    assert first["rms"] == second["pitch"]


def test_what_has_no_match_is_silent_or_forced_or_extended(tmp_path):
    corpus = corpus_of(tmp_path / "c.smalti", {"a/57": tone(57, 3), "a/72": tone(72)})
    target = [tone(57, 0.2, level=0.1), tone(71, 0.3)]
    assert not between(make(corpus, target, preset(BY_PITCH)).audio, 0.25, 0.5).any()
    forced = make(corpus, target, preset(BY_PITCH + "force_match = true"))
    assert keys(forced.audio, 0.25, 0.45, within=6) == [72]
    extended = make(corpus, target, preset(BY_PITCH + "extend_matches = true"))
    assert keys(extended.audio, 0.25, 0.45, within=40) == [57]
    assert {step.action for step in forced.during(0.25, 0.45)} == {"forced"}
    assert {step.action for step in extended.during(0.25, 0.45)} == {"extended"}


def test_without_force_rms_a_frame_keeps_its_own_level(corpus):
    made = make(corpus, [tone(64, level=0.005)], preset("force_rms = false"))
    assert decibels(between(made.audio, 0.1, 0.3)) == pytest.approx(decibels(tone(64)), abs=3)


@pytest.mark.parametrize("manner", ["", 'match = "criteria"\nrms = { within = 30.0 }\n'])
def test_the_seed_decides_random_matches(corpus, manner):
    text = preset(manner + "random_match = true")
    one, again, other = (make(corpus, [noise(seed=3)], text, seed).audio for seed in (1, 1, 2))
    assert np.array_equal(one, again) and not np.array_equal(one[: RATE // 3], other[: RATE // 3])


def test_reverse_plays_the_corpus_backwards(tmp_path):
    ramps = np.tile(np.linspace(-0.2, 0.2, 240), 200)
    corpus = corpus_of(tmp_path / "saw.smalti", {"a/saw": ramps})
    for setting, slope in (("false", 1), ("true", -1)):
        audio = between(make(corpus, [tone(55)], preset(f"reverse = {setting}")).audio, 0.1, 0.3)
        assert np.sign(np.median(audio[8:, 0] - audio[:-8, 0])) == slope


@pytest.mark.parametrize("more", ["", "reverse = true"])
def test_convolving_keeps_what_target_and_corpus_share(tmp_path, more):
    corpus = corpus_of(tmp_path / "two.smalti", {"a/two": tone(60, 2) + tone(81, 2)})
    assert keys(make(corpus, [tone(81)], preset(more)).audio, 0.1, 0.3, within=6) == [60, 81]
    made = make(corpus, [tone(81)], preset("convolve = true\n" + more), rate=RATE)
    heard = pitches(made.audio, 0.1, 0.3, within=30)
    assert min(heard) > 75
    assert decibels(between(made.audio, 0.1, 0.3)) == pytest.approx(decibels(tone(81)), abs=3)


def test_continuity_makes_longer_runs_and_the_penalty_fewer_repeats(tmp_path):
    corpus, target = corpus_of(tmp_path / "c.smalti", {"a/a": noise(3)}), [tone(70, 1)]

    def steps(settings):
        return make(corpus, target, preset(settings + "\nin_phase = false")).steps

    def sources(settings):
        return len(
            {round(step.tile.time / 0.016) for step in steps("continuity = 0.0\n" + settings)}
        )

    assert sum(step.action == "continued" for step in steps("continuity = 0.0")) < 10
    assert sum(step.action == "continued" for step in steps("continuity = 50.0")) > 55
    assert sources("repeat_penalty = 0.0") < 10
    assert sources("repeat_penalty = 1000.0\nmemory = 100.0") >= 63


def test_weights_decide_which_likeness_counts(tmp_path):
    corpus = corpus_of(tmp_path / "c.smalti", {"a/octave": tone(84), "a/near": tone(74)})
    names = ("rms", "centroid", "rolloff", "harmonicity", "pitch", "mfcc", "chroma")
    for name, clip in (("chroma", 0), ("pitch", 1), ("centroid", 1), ("mfcc", 1)):
        text = "".join(f"{n} = {{ weight = {float(n == name)} }}\n" for n in names)
        assert make(corpus, [tone(72)], preset(text)).clips(0.1, 0.3) == {clip}, name


def test_cut_at_onsets_each_stroke_starts_one_sound_from_its_attack(tmp_path):
    sounds = {"kit/tom": dying(tone(50, 0.6, 0.4)), "kit/hat": dying(noise(0.6, 0.2))}
    strokes = [dying(tone(53, 0.3, 0.3)), dying(noise(0.3, seed=2)), dying(tone(48, 0.3, 0.2))]
    made = make(
        corpus_of(tmp_path / "kit.smalti", sounds), [rest(0.1), *strokes], preset('cut = "onsets"')
    )
    tiles = [step.tile for step in made.steps if step.onset and step.target_time < 0.95]
    assert [tile.clip for tile in tiles] == [0, 1, 0]
    assert [tile.start for tile in tiles] == pytest.approx([0.1, 0.4, 0.7], abs=0.007)
    assert [tile.time for tile in tiles] == pytest.approx([0, 0, 0], abs=0.001)
    assert {step.action for step in made.during(0.13, 0.39)} == {"continued"}
    assert decibels(between(made.audio, 0, 0.09)) < -80


@pytest.mark.parametrize("cut", ["frames", "onsets"])
def test_retuning_gives_the_exact_pitch_plus_the_layers_transposition(corpus, cut):
    text = preset(f'retune = true\ncut = "{cut}"', "transpose = 2.0")
    made = make(corpus, [tone(58.37), tone(70.6)], text)
    assert pitches(made.audio, 0.08, 0.35) == pytest.approx([60.37], abs=0.03)
    assert pitches(made.audio, 0.48, 0.75) == pytest.approx([72.6], abs=0.03)


def test_past_the_limit_of_transposition_a_frame_may_be_silent(corpus):
    limit, target = "max_transposition = 2.0\n", [tone(65), tone(70)]
    made = make(corpus, target, preset("retune = true", limit + 'beyond_limit = "silent"'))
    assert keys(made.audio, 0.08, 0.35) == [65] and made.clips(0.45, 0.75) == {None}
    assert keys(make(corpus, target, preset("retune = true", limit)).audio, 0.45, 0.75) == [70]


def test_notes_as_material_take_one_strand_from_a_chord(tmp_path):
    corpus = sine_corpus(tmp_path / "chords.smalti")
    assert len(keys(make(corpus, [tone(64)]).audio, 0.1, 0.3, within=10)) > 2
    assert keys(make(corpus, [tone(64)], preset('material = "notes"')).audio, 0.1, 0.3) == [64]


def test_sound_sets_and_ranges_apply(corpus):
    for layer in ("sets.high.on = false", "pitch.max = 70.0"):
        assert 2 not in make(corpus, [tone(76)], preset("", layer)).clips(0, 1)
    plain, soft = (
        make(corpus, [tone(76)], preset("", s)) for s in ("", "sets.high.gain_db = -12.0")
    )
    drop = decibels(between(plain.audio, 0.1, 0.3)) - decibels(between(soft.audio, 0.1, 0.3))
    assert drop == pytest.approx(12, abs=0.1)


def test_envelopes_relax_a_threshold_slow_time_and_pan(corpus):
    relaxing = BY_PITCH + envelope("mosaic.pitch.within", [0, 1], [0, 20])
    made = make(corpus, [tone(66, 1)], preset(relaxing))
    assert made.clips(0.1, 0.5) == {None} and made.clips(0.6, 0.95) == {1}
    slowing = envelope("mosaic.synthesis.hop", [0.5, 0.5], [0.016, 0.064])
    audio = make(
        corpus, [tone(64, 1)], preset(slowing + envelope("pan", [0.2, 0.8], [-1, 1]))
    ).audio
    assert len(audio) / RATE == pytest.approx(2.5, abs=0.15)
    assert not between(audio, 0, 0.15)[:, 1].any() and not between(audio, 2, 2.4)[:, 0].any()


def test_two_layers_fade_from_one_corpus_to_another_with_no_dip(tmp_path):
    text = "[reverb]\nmix = 0.0\n"
    for pitch, gains in ((60, [0, -60]), (67, [-60, 0])):
        corpus = corpus_of(tmp_path / f"{pitch}.smalti", {"a/a": tone(pitch, 1)})
        text += f'{LAYER}corpus = "{corpus.name}"\n' + envelope("gain_db", [0.3, 1.2], gains)
    audio = make(corpus, [tone(64, 1.5)], text).audio
    assert [keys(audio, at, at + 0.2) for at in (0.05, 0.65, 1.25)] == [[60], [60, 67], [67]]
    assert np.ptp(levels(between(audio, 0.1, 1.4), 0.1)) < 1


@pytest.mark.parametrize(
    ("target", "text", "message"),
    [
        (rest(1), preset(), "it is silent"),
        (tone(60, 0.004), preset(), "too short to rebuild: it lasts 4 ms"),
        (tone(60), preset("gate_db = -21.0"), "all of it is under mosaic.gate_db"),
        (tone(90), preset(BY_PITCH + "rms = { within = 900.0 }"), "widen mosaic.pitch.within"),
        (tone(60), preset("", "loudness.min = -1.0"), "ranges leave no frame"),
        (tone(60), "[[layer]]\n", "no layer follows a sound"),
        (tone(60), preset(envelope("gain", [0], [0])), 'did you mean "gain_db"'),
        (tone(60), preset(envelope("mosaic.reverse", [0], [0])), "is not a number"),
        (tone(60), preset(envelope("mosaic.corpus.hop", [0], [0.1])), "analysed once"),
        (tone(60), preset(envelope("pan", [0, 1], [0])), "2 times but 1 values"),
        (tone(60), preset(envelope("pan", [1, 0], [0, 0])), "rising order"),
        (tone(60), preset(envelope("pan", [0], [3])), "from -1 to 1, not 3"),
        (tone(60), preset(2 * envelope("pan", [0], [0])), "envelope.2: pan has an envelope"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "",
)
def test_what_cannot_give_a_mosaic_is_told_in_one_line(corpus, target, text, message):
    with pytest.raises(SmaltiError, match=message) as caught:
        make(corpus, [target], text)
    assert "\n" not in str(caught.value)


def test_at_its_own_level_a_short_sound_is_not_struck_again_before_the_next_onset(tmp_path):
    corpus = corpus_of(tmp_path / "kit.smalti", {"kit/hat": dying(noise(0.1), 0.02)})
    made = make(corpus, [noise(0.6, seed=1)], preset('cut = "onsets"\nforce_rms = false'))
    assert made.clips(0, 0.08) == {0} and made.clips(0.15, 0.6) == {None}


@st.composite
def any_settings(draw):
    def pick(*values):
        return draw(st.sampled_from(values))

    lines = [f"{name} = {pick('true', 'false')}" for name in SWITCHES]
    lines += [f'match = "{pick("nearest", "criteria")}"', f'cut = "{pick("frames", "onsets")}"']
    lines += [f"{pick(*FEATURES)} = {{ within = {pick(0.0, 30.0, 1000.0)} }}", "force_match = true"]
    for part in ("target", "corpus", "synthesis"):
        size, hop = pick(0.005, 0.03, 0.25), pick(0.01, 0.04, 2.0 if part == "corpus" else 0.1)
        lines.append(f'{part} = {{ size = {size}, hop = {hop}, shape = "{pick(*SHAPES)}" }}')
    return preset("\n".join(lines), f"transpose = {pick(0.0, -48.0, 48.0)}")


@settings(max_examples=40)
@given(text=any_settings(), rate=st.sampled_from([4000, 22050, 48000]))
def test_any_settings_give_a_sound(tmp_path, text, rate):
    sounds = {"a/tone": tone(60), "a/click": noise(0.001), "b/hiss": noise(), "b/nothing": rest()}
    corpus = corpus_of(tmp_path / "c.smalti", sounds, 22050)
    target = [sound[:: RATE // rate] for sound in (tone(65, 0.2), rest(0.1), noise(0.2))]
    made = make(corpus, target, text, rate=rate)
    assert np.isfinite(made.audio).all() and made.audio.any()
    assert all(one.time < later.time for one, later in itertools.pairwise(made.steps))
