"""The compiled mixer, driven by its commands."""

import numpy as np
import pytest

from smalti.corpus.corpus import Corpus
from smalti.daemon.engine.mixer.clips import Clips
from smalti.daemon.engine.mixer.layout import COMMANDS, PLAIN_STRIP
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.mixer.sending import AmpEnvelope, Routing
from tests.support.sines import RATE, between, click_decibels, decibels, keys, sine_corpus

KEYS = (48, 60, 72, 84, 123)


@pytest.fixture
def tone(tmp_path):
    """Starts a voice on one of KEYS."""
    path = sine_corpus(tmp_path / "c.smalti", {"chords": [KEYS], "seconds": 3.0})
    clips = Clips.of(Corpus(path), RATE)

    def start(mixer, frame, key, speed=1.0, gain=1.0, time=0.1):
        source = clips.source(1 + KEYS.index(key), time, speed, gain)
        return mixer.start(frame, source, Routing(0, PLAIN_STRIP), AmpEnvelope(0.005))

    return start


def mixed(mixer, seconds, block=None):
    mixer.flush()
    frames = round(seconds * RATE)
    return np.concatenate(
        [mixer.render(block or frames) for _ in range(0, frames, block or frames)]
    )


def test_a_voice_begins_on_its_frame_whatever_the_block(tone):
    takes = []
    for block in (128, 384, 4800):
        mixer = Mixer(RATE)
        mixer.release(5000, tone(mixer, 1001, 60, 1.3), 0.05)
        takes.append(mixed(mixer, 0.2, block))
    assert np.flatnonzero(takes[0][:, 0])[0] == 1001
    assert np.array_equal(takes[0], takes[1])
    assert abs(takes[0] - takes[2]).max() < 1e-3


@pytest.mark.parametrize("speed", [0.26, 0.919, 1.06, 1.5, 3.7])
def test_resampling_adds_nothing(tone, speed):
    mixer = Mixer(RATE)
    tone(mixer, 0, 84, speed)
    audio = between(mixed(mixer, 0.6), 0.1, 0.6)[:, 0]
    power = abs(np.fft.rfft(audio * np.kaiser(len(audio), 14))) ** 2
    peak = power.argmax()
    rest = power.sum() - power[peak - 8 : peak + 9].sum()
    assert 10 * np.log10(rest / power.sum()) < -65


@pytest.mark.parametrize("speed", [2.7, 3.5, 4.4])
def test_what_is_shifted_past_the_top_does_not_fold_back(tone, speed):
    mixer = Mixer(RATE)
    tone(mixer, 0, 123, speed)
    assert decibels(between(mixed(mixer, 0.3), 0.1, 0.3)) < -23 - 65


def test_the_output_never_clips(tone):
    mixer = Mixer(RATE)
    for key in KEYS[:4]:
        tone(mixer, 0, key, gain=300)
    audio = mixed(mixer, 1)
    assert 0.7 < abs(audio).max() < 1
    assert keys(audio, 0.3, 1, within=35) == list(KEYS[:4])


def test_out_of_voices_the_least_audible_fades_and_the_newest_sounds(tone):
    mixer = Mixer(RATE, polyphony=3)
    for key, gain in ((48, 1), (60, 0.4), (72, 1)):
        tone(mixer, 0, key, gain=gain)
    tone(mixer, RATE // 2, 84, gain=0.2)
    audio = mixed(mixer, 1)
    assert (keys(audio, 0.1, 0.5), keys(audio, 0.55, 1)) == ([48, 60, 72], [48, 72, 84])
    assert click_decibels(audio) < -55


@pytest.mark.parametrize(("time", "speed"), [(-50, 1), (1e6, 1), (2.999, 1000), (0.001, -30)])
def test_outside_a_clip_there_is_only_silence(tone, time, speed):
    mixer = Mixer(RATE)
    tone(mixer, 0, 60, speed, time=time)
    assert not mixed(mixer, 0.2)[256:].any()


def test_a_full_ring_loses_the_newest_commands_and_counts_them(tone):
    mixer = Mixer(RATE)
    tone(mixer, 0, 60)
    for _ in range(COMMANDS + 4):
        mixer.set_reverb(0, 1.0, 0.5)
    assert mixer.commands_lost == 5
    assert keys(mixed(mixer, 0.3), 0.05, 0.3) == [60]
