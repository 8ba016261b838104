// The notes that this page is holding. A finger is a pointer or a computer key.

import { listen, send } from "./daemon.js";
import { byId, element } from "./dom.js";

const CONTROL = 0xb0;
const SUSTAIN = 64;
const fingers = new Map();
const pedal = byId("sustain");
let pedalChannel = null;

const channel = () => Number(byId("channel").value);
const holds = (note) =>
  [...fingers.values()].some((other) => other.key === note.key && other.channel === note.channel);

export const pressedKeys = () => [...fingers.values()].map((note) => note.key);

export const isDown = (finger) => fingers.has(finger);

/** Moves a finger to a key, or with `null` off the keys. */
export function press(finger, key) {
  if (fingers.get(finger)?.key === key) return;
  lift(finger);
  const note = { key, channel: channel() };
  if (key !== null && !holds(note)) send("note", key, byId("velocity").valueAsNumber, note.channel);
  fingers.set(finger, note);
}

export function lift(finger) {
  const note = fingers.get(finger);
  fingers.delete(finger);
  if (note && note.key !== null && !holds(note)) send("note", note.key, 0, note.channel);
}

export function setSustain(down) {
  if (pedalChannel) send("midi", CONTROL + pedalChannel - 1, SUSTAIN, 0);
  pedalChannel = down ? channel() : null;
  if (pedalChannel) send("midi", CONTROL + pedalChannel - 1, SUSTAIN, 127);
  pedal.setAttribute("aria-pressed", down);
}

export function liftAll() {
  for (const finger of [...fingers.keys()]) lift(finger);
  setSustain(false);
}

byId("channel").append(...Array.from({ length: 16 }, (_, n) => element("option", {}, n + 1)));
pedal.addEventListener("click", () => setSustain(!pedalChannel));
byId("panic").addEventListener("click", liftAll);
listen("online", liftAll);
// A page that has lost the focus is never told that a key came up.
addEventListener("blur", liftAll);
document.addEventListener("visibilitychange", liftAll);
