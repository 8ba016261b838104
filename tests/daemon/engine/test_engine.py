"""Set lists, learning, and senders that go away."""

import numpy as np
import pytest

from smalti.base.errors import SmaltiError
from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.patch import Loader
from tests.support.sines import DRY, RATE, between, click_decibels, decibels, keys, levels


class Stage:
    """A set list whose presets transpose by 0, 7 and 12."""

    def __init__(self, corpus):
        for shift in (0, 7, 12):
            corpus.with_name(f"{shift}.toml").write_text(f"{DRY}[[layer]]\ntranspose = {shift}")
        path = corpus.with_name("set.toml")
        switches = "next.cc = 80\nprevious.key = 21\npanic = {cc = 81, channel = 2}"
        path.write_text(f'presets = ["0.toml", "7.toml", "12.toml"]\n{switches}')
        set_list, patches = Loader(corpus).load_set_list(path)
        self.engine = Engine(Mixer(RATE), patches, set_list)

    def send(self, *messages, port=None, seconds=0.5):
        """Returns the sound that follows."""
        engine, frames = self.engine, round(seconds * RATE)
        engine.handle(map(bytes, messages), port)
        engine.advance(engine.now + frames)
        engine.mixer.flush()
        return engine.mixer.render(frames)

    def hear(self, *messages, **options):
        return keys(self.send(*messages, **options), 0.25, 0.5)


@pytest.fixture
def stage(sines):
    return Stage(sines)


def test_held_and_pedalled_notes_ring_on_in_the_old_sound(stage):
    stage.send((0xB0, 64, 127), (0x90, 48, 99), (0x90, 52, 99))
    assert stage.hear((0x80, 52, 0), (0xC0, 1), (0x90, 60, 99)) == [48, 52, 67]
    assert stage.hear((0xB0, 64, 0)) == [48, 67]
    assert stage.hear((0x80, 48, 0), (0x80, 60, 0)) == []


@pytest.mark.parametrize("bank", [(0, 0), (1, 0), (121, 0), (87, 64)])
def test_a_bank_or_a_program_past_the_end_is_ignored(stage, bank):
    stage.send((0xB0, 0, bank[0]), (0xB0, 32, bank[1]), (0xC0, 2), (0xC0, 3))
    assert stage.engine.place == 2


def test_a_pedal_steps_once_a_press_and_a_key_steps_back_in_silence(stage):
    stage.send((0xB0, 80, 100), (0xB0, 80, 127), (0xB0, 80, 0))
    assert stage.engine.place == 1
    assert stage.hear((0x90, 21, 99)) == [] and stage.engine.place == 0


def test_panic_silences_and_lifts_the_pedals(stage):
    assert stage.hear((0xB0, 64, 127), (0x90, 60, 99), (0xB0, 81, 127)) == [60]
    assert not between(stage.send((0xB1, 81, 127)), 0.02, 0.5).any()
    stage.send((0x90, 64, 99))
    assert stage.hear((0x80, 64, 0)) == []


def test_500_changes_under_a_held_chord_leave_no_gap_or_click(stage):
    stage.send((0x90, 60, 99), (0x90, 67, 99))
    audio = np.concatenate([stage.send((0xC0, n % 3), seconds=0.01) for n in range(500)])
    assert np.ptp(levels(audio)) < 1.5 and click_decibels(audio) < -70


def test_a_sender_that_goes_takes_only_its_own_notes_and_its_pedal(stage):
    stage.send((0xB0, 64, 127), (0xE0, 127, 127), (0x90, 48, 99), port="gone")
    stage.send((0x90, 72, 99), port="here")
    stage.engine.let_go("gone")
    assert stage.hear() == [72]
    assert stage.hear((0x80, 72, 0)) == []


def test_midi_learn_takes_the_next_controller(stage):
    loud = decibels(stage.send((0x90, 60, 99)))
    stage.engine.learn("layer.1.gain_db")
    assert loud - decibels(between(stage.send((0xB0, 21, 60)), 0.2, 0.5)) == pytest.approx(
        20, abs=1
    )
    assert [(c.cc, c.parameter) for c in stage.engine.patch.preset.control] == [
        (21, "layer.1.gain_db")
    ]


def test_a_wrong_parameter_is_refused_with_the_likely_one(stage):
    with pytest.raises(SmaltiError, match=r'did you mean "layer\.1\.gain_db"'):
        stage.engine.set("layer.1.gain", 0)
    with pytest.raises(SmaltiError, match="from -1 to 1"):
        stage.engine.set("layer.1.pan", float("nan"))
