"""A mosaic layer that follows the audio input, with its process of analysis."""

import gc
import multiprocessing

import numpy as np
import pytest

from scripts.benchmarks.kit import SMALTI
from scripts.rigs.jack import wait_until
from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.mixer.compiled import hear
from smalti.daemon.engine.mixer.mixer import Mixer
from tests.support.mosaics import load, noise, palette, preset, rest, tone
from tests.support.sines import RATE, between, decibels, keys, notes, pitches

PERIOD = 128


class Stage:
    """A device of 128 frames on a machine so fast that each answer is ready in time."""

    def __init__(self, corpus, text):
        self.engine = Engine(Mixer(RATE), [load(corpus, text)])
        self.engine.mixer.state["block_frames"] = PERIOD

    @property
    def worker(self):
        return self.engine.layers[0].player._worker

    def feed(self, *sounds):
        engine, mixer, blocks = self.engine, self.engine.mixer, []
        samples = np.concatenate(sounds).astype(np.float32)
        for first in range(0, len(samples) - PERIOD, PERIOD):
            if self.worker and self.worker.busy:
                assert self.worker._pipe.poll(60)
            engine.advance(mixer.frame + PERIOD)
            mixer.flush()
            hear(mixer.address, samples[first:].ctypes.data, PERIOD)
            blocks.append(mixer.render(PERIOD))
        return np.concatenate(blocks)


def test_it_answers_within_40_ms_obeys_changes_and_outlives_its_process(tmp_path):
    others = multiprocessing.active_children()
    stage = Stage(palette(tmp_path), preset("retune = true"))
    audio = stage.feed(rest(), tone(62.4), rest(), noise(0.1), rest())
    for onset in (0.2, 0.8):
        assert not between(audio, onset - 0.1, onset).any()
        assert 0 < np.argmax(abs(between(audio, onset, onset + 0.1)[:, 0]) > 0.05) < 0.03 * RATE
    assert pitches(audio, 0.3, 0.6) == pytest.approx([62.4], abs=0.03)
    assert decibels(between(audio, 0.3, 0.6)) == pytest.approx(decibels(tone(62)), abs=1)

    stage.engine.set("layer.1.transpose", 12.0)
    stage.engine.set("layer.1.mosaic.corpus.size", 0.05)
    assert pitches(stage.feed(tone(62.4)), 0.1, 0.35) == pytest.approx([74.4], abs=0.03)

    first = stage.worker.process
    first.kill()
    first.join()
    stage.feed(rest(0.02))
    wait_until(lambda: stage.worker, "another process", 240)
    assert pitches(stage.feed(tone(60)), 0.1, 0.35) == pytest.approx([72], abs=0.03)

    stage.engine = None
    gc.collect()
    wait_until(lambda: set(multiprocessing.active_children()) <= set(others), "it to end")


def test_through_jack_a_voice_plays_the_corpus_beside_a_keyboard(jack_server, tmp_path, sines):
    path = tmp_path / "both.toml"
    keyboard = f'[[layer]]\ncorpus = "{sines.name}"\npan = 1.0\n'
    path.write_text(preset("", "pan = -1.0") + keyboard)
    command = (*SMALTI, "play", palette(tmp_path), "--preset", path, "--backend", "jack")
    feed = np.concatenate([rest(0.5), tone(63.6, 1.5), tone(76.3, 1.5)])
    with jack_server.instrument(*command, "--osc", "off") as smalti:
        smalti.wait_for("Ctrl-C")
        audio = smalti.play(notes(1.0, 3.0, 60), 4.5, ("smalti:audio_in", feed))
        assert "error" not in smalti.log.lower()
    voice, keyed = audio.T
    assert keys(voice, 0.8, 1.9, within=6) == [64] and keys(voice, 2.3, 3.4, within=6) == [76]
    assert not between(voice, 0, 0.5).any() and not between(voice, 4.2, 4.5).any()
    assert keys(keyed, 1.3, 2.9) == [60]
