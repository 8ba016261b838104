"""The page in Chromium, on a daemon in this process."""

import pytest
from playwright.sync_api import expect

from scripts.rigs.browser import PATIENCE_MS, open_page
from scripts.rigs.jack import wait_until
from smalti.presets.parameters import parameters
from smalti.presets.schema import LayerSettings
from tests.support.remote_rig import Daemon, preset_file, served
from tests.support.sines import CHORDS, sine_corpus

MARKUP = "<img src=x onerror=alert(1)>&amp;"
VIEWS = ("Now playing", "Map", "Set list", "Edit", "Corpus")
GOLD_AT = """canvas => {
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const places = [];
  for (let at = 0; at < data.length; at += 4) {
    if (data[at] > 200 && data[at + 2] < 110) places.push(((at / 4) % width) / width);
  }
  return places.sort((a, b) => a - b).filter((_, n) => n === 0 || n === places.length - 1);
}"""

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("page")


@pytest.fixture(scope="module")
def daemon(folder):
    corpus = sine_corpus(folder / "sines.smalti", {"name": MARKUP + ".wav", "sound_set": MARKUP})
    first = preset_file(folder, "first", '# Kept\nname = "Opener"\n')
    with Daemon(corpus, first, preset_file(folder, "second", f'name = "{MARKUP}"\n')) as daemon:
        yield daemon


@pytest.fixture(scope="module")
def address(daemon):
    with served(daemon) as address:
        yield address


@pytest.fixture(scope="module")
def shared_page(browser, address):
    return open_page(browser, address, has_touch=True)


@pytest.fixture
def page(shared_page, daemon):
    errors = []
    listener = lambda error: errors.append(error)  # noqa: E731 (playwright takes no builtin)
    shared_page.on("pageerror", listener)
    # The last test may have shifted the octave, and the keys move only in the next frame.
    shared_page.evaluate(
        "new Promise(go => requestAnimationFrame(() => requestAnimationFrame(go)))"
    )
    yield shared_page
    shared_page.remove_listener("pageerror", listener)
    daemon.osc.ask("preset", 1)
    for command in ("panic", "revert"):
        daemon.osc.do(command)
    expect(shared_page.locator("#current")).to_have_text("Opener")
    assert errors == []


def show(page, view):
    page.get_by_role("tab", name=view).click()


def key(page, name):
    return page.locator(f'.key[aria-label="{name}"]')


def type_in(page, label, text):
    field = page.get_by_label(label, exact=True)
    field.fill(text)
    field.press("Enter")


def settled(read, wanted):
    wait_until(lambda: read() == wanted, repr(wanted))


def test_computer_keys_play_and_the_keys_show_what_is_held_and_what_sounds(page, daemon):
    page.keyboard.down("Space")
    page.keyboard.press("a")
    page.keyboard.down("g")
    page.keyboard.press("z")  # the note that is down must still come up
    daemon.wait_for_keys(60, 67)
    expect(page.locator("#chord")).to_have_text("C4 G4")
    expect(page.locator('.key[aria-pressed="true"]')).to_have_attribute("aria-label", "G4")
    expect(page.locator(".key.sounding")).to_have_count(2)
    page.keyboard.up("g")
    page.keyboard.up("Space")
    page.keyboard.press("x")
    daemon.wait_for_keys()


def test_two_fingers_play_and_slide(page, daemon):
    def touch(kind, *names):
        boxes = [key(page, name).bounding_box() for name in names]
        points = [{"x": box["x"] + 15, "y": box["y"] + box["height"] - 5} for box in boxes]
        fingers = [point | {"id": n} for n, point in enumerate(points)]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})

    screen = page.context.new_cdp_session(page)
    touch("touchStart", "C4", "E4")
    daemon.wait_for_keys(60, 64)
    touch("touchMove", "C4", "G4")
    daemon.wait_for_keys(60, 67)
    touch("touchEnd")
    daemon.wait_for_keys()


def test_the_keys_and_the_set_list_work_with_no_pointer(page, daemon):
    key(page, "C4").focus()
    page.keyboard.press("ArrowRight")
    page.keyboard.down("Enter")
    daemon.wait_for_keys(61)
    page.keyboard.press("Escape")
    daemon.wait_for_keys()
    page.keyboard.up("Enter")
    page.keyboard.press("]")
    settled(lambda: daemon.engine.place, 1)


def test_the_piece_that_is_heard_is_lit_in_its_waveform(page, daemon):
    show(page, "Now playing")
    daemon.osc.do("note", 59)  # from the third of five chords
    for canvas in (page.locator("#wall canvas"), page.locator("#close-up canvas")):
        settled(lambda c=canvas: c.evaluate(GOLD_AT), pytest.approx([0.4, 0.6], abs=0.015))


def test_pointing_at_the_map_plays_the_unit_there(page, daemon):
    show(page, "Map")
    page.select_option("#map-x", "pitch")
    page.select_option("#map-y", "duration")
    expect(page.locator("#map-unit")).to_contain_text("5 units")
    choices, plot = [], page.locator("#plot")
    daemon.engine.on_choice = choices.append
    plot.click(position={"x": plot.bounding_box()["width"] - 5, "y": 100})
    wait_until(lambda: choices, "an audition")
    chord = CHORDS[choices[0].unit]
    assert chord[-1] == 69
    assert daemon.heard(0.5, since=round(choices[0].time * daemon.engine.mixer.rate)) == list(chord)
    daemon.osc.do("note", 59)  # the marker of a sounding unit: this one's top note is 67
    marker = page.locator("#map-heard i").first
    expect(marker).to_have_css("opacity", "1")
    settled(lambda: marker.bounding_box()["x"] < 150, True)
    page.select_option("#map-mode", "steer")
    plot.press("ArrowLeft")
    settled(lambda: daemon.engine.patch.preset.layer[0].pitch.target, pytest.approx(69, abs=0.2))


def test_names_are_text_and_every_control_has_a_label(page, daemon):
    page.click("#next")
    expect(page.locator("#current")).to_have_text(MARKUP)
    for view in VIEWS:
        show(page, view)
        if view == "Map":  # which names the recording that is pointed at
            page.select_option("#map-mode", "audition")
            page.locator("#plot").click()
        expect(page.get_by_role("tabpanel")).to_contain_text(MARKUP)
        assert page.locator("header img, main img").count() == 0
        unnamed = page.locator("button, input, select").evaluate_all(
            "all => all.filter(one => !(one.ariaLabel || one.labels.length"
            " || one.tagName === 'BUTTON' && one.textContent)).map(one => one.outerHTML)"
        )
        assert unnamed == []
    expect(page.get_by_label("G major: 1 unit")).to_be_visible()


def test_the_editor_has_every_parameter_and_saves_them(page, daemon, folder):
    show(page, "Edit")
    expect(page.locator(".rows > .row")).to_have_count(len(parameters(LayerSettings)))
    type_in(page, "low key", "C2")
    type_in(page, "pan", "7")
    expect(page.get_by_role("alert")).to_contain_text("pan must be a number from -1 to 1")
    expect(page.get_by_label("pan", exact=True)).to_have_value("0")
    page.get_by_label("transpose slider").press("End")
    type_in(page, f"{MARKUP} gain", "\N{MINUS SIGN}4,5")
    page.get_by_label("Learn pan", exact=True).click()
    settled(lambda: daemon.engine.learning, "layer.1.pan")
    daemon.osc.do("midi", 0xB0, 21, 127)
    expect(page.get_by_label("pan", exact=True)).to_have_value("1")
    expect(page.get_by_label("Take CC 21 off pan")).to_be_visible()
    original = (folder / "first.toml").read_text()
    page.click("#save")
    expect(page.get_by_role("alert")).to_contain_text("Saved")
    text = (folder / "first.toml").read_text()
    (folder / "first.toml").write_text(original)
    for line in ("# Kept", "low_key = 36", "transpose = 48", "gain_db = -4.5", "cc = 21"):
        assert line in text


def test_a_harmonic_field_takes_microtones(page, daemon):
    def field():
        return daemon.engine.patch.preset.layer[-1].grains.field

    show(page, "Edit")
    page.click("#add-layer")
    expect(page.get_by_role("button", name="Layer 2")).to_have_attribute("aria-pressed", "true")
    page.get_by_label("method", exact=True).select_option("grains")
    type_in(page, "Pitches to add", "A4+14, 61.5 220 Hz")
    settled(field, [57, 61.5, 69.14])
    page.get_by_label("Raise pitch 1").click()
    page.get_by_label("Remove pitch 2").click()
    settled(field, [57.25, 69.14])
    expect(page.get_by_label("pitch 1", exact=True)).to_have_value("A3+25")
    page.get_by_role("button", name="Clear").click()
    settled(field, [])
    assert daemon.keys == []  # typing plays no notes


def test_a_closed_tab_releases_its_own_notes(browser, address, page, daemon):
    other = open_page(browser, address, "set-list")
    page.get_by_role("tab", name="Set list").click()
    page.keyboard.down("a")
    other.keyboard.down("Space")
    other.keyboard.down("g")
    daemon.wait_for_keys(60, 67)
    other.close()
    daemon.wait_for_keys(60)
    page.keyboard.up("a")
    daemon.wait_for_keys()
