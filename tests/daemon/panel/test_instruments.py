"""Instruments in the panel: what the server says of them, and choosing one on the page."""

import numpy as np
import pytest
from playwright.sync_api import expect

from scripts.rigs.browser import PATIENCE_MS, open_page
from scripts.rigs.jack import wait_until
from smalti.corpus.corpus import Corpus
from smalti.corpus.tables import TRAIT, Instrument
from smalti.corpus.writer import write_corpus
from smalti.daemon.panel.portrait import Portrait
from tests.support.remote_rig import Daemon, preset_file, served
from tests.support.sines import CHORDS, RATE, sine_corpus

MARKUP = "<img src=x onerror=alert(1)>"
NAMES = ("Cello", MARKUP, "1", "Violin")  # from the lowest note of each chord up
EXTRA_CLIP = 1 + 4 * len(CHORDS)
TEAL, CORAL = [0x4F, 0xCF, 0xC0], [0xF5, 0x84, 0x68]  # the second instrument and the third
OPACITY_OF = """(canvas, colour) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let most = 0;
  for (let at = 0; at < data.length; at += 4) {
    if (colour.every((part, n) => Math.abs(data[at + n] - part) < 12)) {
      most = Math.max(most, data[at + 3]);
    }
  }
  return most / 255;
}"""

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("instruments")


@pytest.fixture(scope="module")
def quartet(folder):
    """Sine chords with a player for each voice, and a last clip that is no note's strand."""
    plain = Corpus(sine_corpus(folder / "plain.smalti"))
    traits = np.zeros(len(plain.notes), TRAIT)
    traits["instrument"] = np.arange(len(traits)) % len(NAMES)
    with write_corpus(folder / "quartet.smalti") as writer:
        writer.instruments = [Instrument(name) for name in NAMES]
        writer.copy_clips(plain, 0)
        writer.add_clip(np.zeros(RATE, np.float32), RATE)
        writer.add_recording(plain.recordings[0], plain.tables_of(0) | {"traits": traits})
    return folder / "quartet.smalti"


@pytest.fixture(scope="module")
def daemon(folder, quartet):
    sine_corpus(
        folder / "banks.smalti",
        *({"sound_set": f"bank {n:03}", "chords": [(60,)], "seconds": 0.25} for n in range(200)),
    )
    layers = '[[layer]]\n[[layer]]\ncorpus = "banks.smalti"\n'
    presets = preset_file(folder, "one"), preset_file(folder, "two", layers)
    with Daemon(quartet, *presets) as daemon:
        yield daemon


@pytest.fixture(scope="module")
def shared_page(browser, daemon):
    with served(daemon) as address:
        yield open_page(browser, address)


@pytest.fixture
def page(shared_page, daemon):
    yield shared_page
    daemon.osc.ask("preset", 1)
    for command in ("panic", "revert"):
        daemon.osc.do(command)
    expect(chosen(shared_page)).to_have_text("Ensemble")
    assert shared_page.page_errors() == []


def chosen(page):
    return page.get_by_role("radio", checked=True)


def wait_for_choice(daemon, *wanted):
    def choices():
        return tuple(layer.instrument for layer in daemon.engine.patch.preset.layer)

    wait_until(lambda: choices() == wanted, repr(wanted))


def test_a_piece_names_the_players_that_its_clip_holds(quartet):
    def piece(clip, time=2.5):
        found = Portrait(Corpus(quartet)).piece({"recording": 0, "clip": clip, "time": time})
        return found["keys"], found["instruments"]

    assert piece(10) == ([59], [1])
    assert piece(0) == (list(CHORDS[2]), [0, 1, 2, 3])
    assert piece(EXTRA_CLIP) == piece(EXTRA_CLIP, time=60) == ([], [])


def test_a_unit_has_an_instrument_only_if_one_plays_all_of_it(quartet, tmp_path):
    def owners(path):
        portrait = Portrait(Corpus(path))
        columns = portrait.overview()["columns"]
        units = np.frombuffer(portrait.units(), "<f4").reshape(len(columns), -1)
        return units[columns.index("instrument")].tolist()

    sets = sine_corpus(tmp_path / "sets.smalti", {"sound_set": "b"}, {"sound_set": "a"})
    assert owners(quartet) == [-1] * 5
    assert owners(sets) == [1] * 5 + [0] * 5


def test_a_click_chooses_an_instrument_and_another_returns_to_the_ensemble(page, daemon):
    page.get_by_role("radio", name=MARKUP).click()
    wait_for_choice(daemon, MARKUP)
    assert page.locator("footer img").count() == 0
    daemon.osc.do("note", 59)
    expect(page.locator("#instruments .sounding")).to_have_text(MARKUP)
    close_up = page.locator("#close-up canvas")
    wait_until(lambda: close_up.evaluate(OPACITY_OF, TEAL) > 0.9, "its note to be lit")
    assert 0 < close_up.evaluate(OPACITY_OF, CORAL) < 0.2
    page.get_by_role("radio", name=MARKUP).click()
    wait_for_choice(daemon, "")
    wait_until(lambda: close_up.evaluate(OPACITY_OF, CORAL) > 0.2, "the others to come back")


def test_the_computers_keys_choose(page, daemon):
    page.keyboard.press("4")
    wait_for_choice(daemon, "Violin")
    page.keyboard.press(",")
    wait_for_choice(daemon, "3")  # its name would be taken for a number
    chosen(page).focus()
    for _ in range(2):
        page.keyboard.press("ArrowLeft")
    wait_for_choice(daemon, "Cello")
    expect(chosen(page)).to_be_focused()
    page.keyboard.press("0")
    wait_for_choice(daemon, "")


def test_the_choice_follows_osc_a_learned_controller_and_the_editor(page, daemon):
    page.get_by_role("tab", name="Edit").click()
    menu = page.get_by_label("instrument", exact=True)
    daemon.osc.do("layer/1/instrument", "cel")
    expect(chosen(page)).to_have_text("Cello")
    expect(menu).to_have_value("Cello")
    page.get_by_label("Learn the choice of instrument").click()
    wait_until(lambda: daemon.engine.learning == "layer.1.instrument", "learning")
    daemon.osc.do("midi", 0xB0, 21, 127)
    expect(chosen(page)).to_have_text("Violin")
    menu.select_option(MARKUP)
    expect(chosen(page)).to_have_text(MARKUP)


def test_the_map_plays_single_notes_of_the_chosen_instrument(page, daemon):
    page.get_by_role("tab", name="Map").click()
    page.select_option("#map-x", "pitch")
    expect(page.locator("#map-unit")).to_contain_text("20 notes")
    page.get_by_role("radio", name="Cello").click()
    points = page.locator("#plot canvas")
    wait_until(lambda: points.evaluate(OPACITY_OF, CORAL) < 0.2, "the others to be dimmed")
    page.locator("#plot").click(position={"x": points.bounding_box()["width"] - 5, "y": 100})
    expect(page.locator("#map-unit")).to_contain_text("Cello · G3")


def test_one_of_hundreds_is_found_for_the_second_layer(page, daemon):
    daemon.osc.ask("preset", 2)
    page.select_option("#picker-layer", "2")
    expect(page.get_by_role("radio")).to_have_count(201)
    assert page.locator("#picker").bounding_box()["height"] < 100
    search = page.get_by_label("Find an instrument")
    search.press_sequentially("K 17")
    expect(page.get_by_role("radio")).to_have_count(11)
    search.press("Enter")
    wait_for_choice(daemon, "", "bank 170")
