// The editor for a harmonic field: a list of pitches, with microtones.

import { latest } from "./daemon.js";
import { element, notify } from "./dom.js";
import { isBlack, keyName, parsePitch, pitchName, semitones } from "./pitch.js";

const [LOWEST, HIGHEST] = [24, 108];
const NUDGE = 0.25; // an eighth of a tone
const HARMONICS = 12;
const WIDTH = 1 / (HIGHEST - LOWEST + 1);

const at = (pitch) => (pitch - LOWEST + 0.5) * WIDTH;

export function fieldEditor(_, set) {
  let pitches = [];
  const scale = rulerScale();
  const ruler = element(
    "div",
    { class: "ruler", "aria-hidden": true, onclick: addPointed },
    ...scale,
  );
  const chips = element("div", { class: "tools" });
  const entry = element("input", {
    type: "text",
    placeholder: "A4+14, 61.5, 330 Hz",
    "aria-label": "Pitches to add",
    onchange: addTyped,
  });
  const button = (words, act) => element("button", { onclick: act }, words);
  const tools = element(
    "div",
    { class: "tools" },
    entry,
    button("Add the notes held", () => add(latest.activity.keys)),
    button("Add harmonics of the lowest", addHarmonics),
    button("Clear", () => change([])),
  );

  function change(next) {
    const tidy = next.map((pitch) => Math.round(1000 * pitch) / 1000);
    if (!tidy.every((pitch) => pitch >= 0 && pitch <= 127)) {
      notify(
        "Give each pitch as a name with cents (A4+14), a MIDI number from 0 to 127, or in Hz",
        "fault",
      );
      return false;
    }
    set(tidy);
    show(tidy);
    return true;
  }

  function add(more) {
    const fresh = more.filter((pitch) => !pitches.some((old) => Math.abs(old - pitch) < 0.001));
    return change([...pitches, ...fresh].sort((a, b) => a - b));
  }

  function addTyped() {
    const words = entry.value
      .replace(/\s+hz/gi, "hz")
      .split(/[\s;]+|,(?!\d)/)
      .filter(Boolean);
    if (add(words.map(parsePitch))) entry.value = "";
  }

  function addPointed(event) {
    add([Math.round(2 * (LOWEST - 0.5 + event.offsetX / ruler.clientWidth / WIDTH)) / 2]);
  }

  function addHarmonics() {
    const root = pitches.length ? Math.min(...pitches) : 36;
    add(
      Array.from({ length: HARMONICS }, (_, n) => root + semitones(n + 1)).filter(
        (pitch) => pitch <= 127,
      ),
    );
  }

  function chip(place) {
    const move = (pitch) => change(pitches.map((old, n) => (n === place ? pitch : old)));
    const name = `pitch ${place + 1}`;
    const small = (sign, label, act) =>
      element("button", { "aria-label": `${label} ${name}`, onclick: act }, sign);
    return element(
      "div",
      { class: "chip" },
      small("−", "Lower", () => move(pitches[place] - NUDGE)),
      element("input", {
        type: "text",
        "aria-label": name,
        onchange: ({ target }) => move(parsePitch(target.value)),
      }),
      small("+", "Raise", () => move(pitches[place] + NUDGE)),
      small("×", "Remove", () => change(pitches.filter((_, n) => n !== place))),
    );
  }

  function show(values) {
    if (String(values) === String(pitches)) return;
    pitches = values;
    ruler.replaceChildren(
      ...scale,
      ...pitches.map((pitch) => element("span", { class: "mark", "--at": at(pitch) })),
    );
    while (chips.children.length > pitches.length) chips.lastChild.remove();
    while (chips.children.length < pitches.length) chips.append(chip(chips.children.length));
    chips
      .querySelectorAll("input")
      .forEach((input, place) => (input.value = pitchName(pitches[place])));
  }

  return {
    main: element("div", { class: "field", role: "group" }, ruler, chips, tools),
    wide: true,
    show,
  };
}

function rulerScale() {
  const keys = Array.from({ length: HIGHEST - LOWEST }, (_, n) => LOWEST + n);
  const mark = (key, kind, ...label) =>
    element("span", { class: kind, "--at": at(key - 0.5), "--width": WIDTH }, ...label);
  return [
    ...keys.filter(isBlack).map((key) => mark(key, "black")),
    ...keys.filter((key) => key % 12 === 0).map((key) => mark(key, "octave", keyName(key))),
  ];
}
