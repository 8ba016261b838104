// The on-screen keyboard, for mouse, touch and computer keys.

import { latest, listen } from "./daemon.js";
import { byId, clamp, element, isTyping, setAttribute, setText } from "./dom.js";
import { isDown, lift, liftAll, press, pressedKeys, setSustain } from "./fingers.js";
import { glow, painter } from "./paint.js";
import { isBlack, keyName, semitones } from "./pitch.js";

const LETTERS = "AWSEDFTGYHUJKOLP"; // by position, so that any layout of keyboard plays alike
const BLACK_LEAN = { 1: -0.06, 3: 0.06, 6: -0.09, 8: 0, 10: 0.09 };
const WHITE_PIXELS = matchMedia("(pointer: coarse)").matches ? 44 : 32;
const TAP_MS = 500;
const board = byId("keys");
const buttons = new Map();
let home = 60; // the key under the letter A
let spaceIsPedal = false;

const rebuild = painter(board, (width) => {
  const octaves = clamp(Math.floor(width / WHITE_PIXELS / 7), 1, 7);
  const first = clamp(home - 12 * Math.floor(octaves / 2), 0, 120 - 12 * octaves);
  const focused = keyOf(document.activeElement);
  let whites = 0;
  buttons.clear();
  for (let key = first; key <= first + 12 * octaves; key++) {
    buttons.set(
      key,
      keyButton(key, isBlack(key) ? whites - 0.34 + BLACK_LEAN[key % 12] : whites++),
    );
  }
  board.style.setProperty("--whites", whites);
  board.replaceChildren(...buttons.values());
  if (focused !== null) (buttons.get(focused) ?? buttons.get(home)).focus();
  light();
});

function keyButton(key, place) {
  return element("button", {
    class: isBlack(key) ? "key black" : "key",
    tabindex: key === home ? 0 : -1,
    "aria-label": keyName(key),
    "data-key": key,
    "data-letter": LETTERS[key - home] ?? "",
    "data-octave": key % 12 ? "" : keyName(key),
    "--place": place,
  });
}

function keyOf(target) {
  return target?.classList.contains("key") ? Number(target.dataset.key) : null;
}

/** Gold for a key that is held, and teal for any other note that sounds. */
function light() {
  const { held = [], keys = [], pieces = [] } = latest.activity ?? {};
  const down = new Set([...held, ...pressedKeys()]);
  const heard = pieces
    .filter((piece) => glow(piece) > 0.4)
    .flatMap((piece) => piece.pitches.map((pitch) => Math.round(pitch + semitones(piece.speed))));
  const sounding = new Set([...keys, ...heard]);
  for (const [key, button] of buttons) {
    setAttribute(button, "aria-pressed", down.has(key));
    button.classList.toggle("sounding", sounding.has(key));
  }
  setText(byId("chord"), keys.map(keyName).join(" "));
}

function shift(octaves) {
  home = clamp(home + 12 * octaves, 12, 108);
  rebuild();
}

function pedalWithSpace(down) {
  spaceIsPedal = down;
  setSustain(down);
}

function point(event) {
  press(event.pointerId, keyOf(document.elementFromPoint(event.clientX, event.clientY)));
  light();
}

board.addEventListener("pointerdown", (event) => {
  if (event.button !== 0) return;
  event.preventDefault(); // or the key would take the focus, and the space bar would play it
  document.activeElement.blur();
  board.setPointerCapture(event.pointerId);
  point(event);
});
board.addEventListener("pointermove", (event) => isDown(event.pointerId) && point(event));
// A screen reader gives a key only a click, with no time down.
board.addEventListener("click", (event) => {
  if (event.detail) return;
  const finger = Symbol();
  press(finger, keyOf(event.target));
  setTimeout(lift, TAP_MS, finger);
});
board.addEventListener("contextmenu", (event) => event.preventDefault());
for (const ending of ["pointerup", "pointercancel"]) {
  addEventListener(ending, (event) => lift(event.pointerId));
}

function keyAction(event) {
  const focused = keyOf(event.target);
  const letter = /^Key.$/.test(event.code) ? LETTERS.indexOf(event.code[3]) : -1;
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.code];
  const octaves = { KeyZ: -1, KeyX: 1 }[event.code];
  if (letter >= 0) return () => press(event.code, home + letter);
  if (octaves) return () => shift(octaves);
  if (focused !== null && step) return () => buttons.get(focused + step)?.focus();
  if (focused !== null && ["Space", "Enter"].includes(event.code))
    return () => press(event.code, focused);
  if (event.code === "Space" && event.target === document.body) return () => pedalWithSpace(true);
  return null;
}

// A button that was clicked gives the focus back, so that the space bar is still the pedal.
addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());

addEventListener("keydown", (event) => {
  if (event.key === "Meta") liftAll(); // macOS reports no key that comes up while it is down
  const action = !isTyping(event) && keyAction(event);
  if (!action) return;
  event.preventDefault();
  if (!event.repeat || event.code.startsWith("Arrow")) action();
  light();
});
addEventListener("keyup", (event) => {
  if (event.code === "Space" && spaceIsPedal) pedalWithSpace(false);
  lift(event.code);
});

byId("octave-down").addEventListener("click", () => shift(-1));
byId("octave-up").addEventListener("click", () => shift(1));
listen("activity", light);
