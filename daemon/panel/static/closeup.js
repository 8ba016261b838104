// Now playing, above: a few seconds of the recording that is heard most, with its notes as tiles.

import { closeUpOf, overviewOf } from "./corpora.js";
import { latest, listen } from "./daemon.js";
import { byId, clamp, clock, onChange, setText } from "./dom.js";
import { colourOf, drawBars, freshContext, glow, INK, painter } from "./paint.js";
import { keyName, semitones, signed } from "./pitch.js";

const SECONDS = 10;
const DWELL_MS = 400; // a cloud of grains would otherwise make it flicker
const MARGIN = 14;
const TITLE = 38;
const box = byId("close-up");
let view = null; // {corpus, recording, time, centre, since}

const isShown = (piece) => piece.corpus === view.corpus && piece.recording === view.recording;

const redraw = painter(box, (width, height) => {
  const about = view && overviewOf(view.corpus, redraw)?.recordings[view.recording];
  const detail = about && closeUpOf(view.corpus, view.recording, redraw);
  if (!detail) return;
  const context = freshContext(box.querySelector("canvas"), width, height);
  const span = Math.min(SECONDS, about.seconds);
  const start = clamp(view.centre - 0.4 * span, 0, about.seconds - span);
  const xOf = (time) => MARGIN + ((time - start) / span) * (width - 2 * MARGIN);
  const pieces = (latest.activity?.pieces ?? []).filter(isShown);
  const room = height - TITLE - MARGIN / 2;
  const roll = detail.notes.length > 1 ? 0.7 * room : detail.notes.length * 0.15 * room;
  const frame = { x: MARGIN, y: TITLE + roll, width: width - 2 * MARGIN, height: room - roll };
  drawWave(context, detail, { ...frame, first: start / detail.step, stop: (start + span) / detail.step }, pieces, xOf);
  drawNotes(context, detail.notes, roll - 4, pieces, xOf, width);
  setText(byId("source"), about.name);
  setText(byId("source-time"), view.since ? clock(view.time) : "Play a key, and see where its sound comes from");
});

function drawWave(context, detail, frame, pieces, xOf) {
  context.fillStyle = INK.wave;
  drawBars(context, detail.wave, frame);
  for (const piece of pieces) {
    context.globalAlpha = glow(piece);
    context.fillStyle = colourOf(piece.layer - 1);
    drawBars(context, detail.wave, frame, xOf(piece.start), xOf(piece.end));
    context.fillStyle = INK.text;
    context.globalAlpha *= 0.35;
    context.fillRect(xOf(piece.time), TITLE, 1, frame.y + frame.height - TITLE);
  }
  context.globalAlpha = 1;
}

function drawNotes(context, notes, height, pieces, xOf, width) {
  const high = notes.reduce((most, note) => Math.max(most, note[2]), 0);
  const low = notes.reduce((least, note) => Math.min(least, note[2]), 127);
  const thick = clamp((1.7 * height) / (high - low + 1), 4, 16);
  const yOf = (key) => TITLE + (height - thick) * (high > low ? (high - key) / (high - low) : 0.5);
  function tile(onset, offset, key) {
    const [left, right] = [Math.max(xOf(onset), MARGIN), Math.min(xOf(offset) - 2, width - MARGIN)];
    if (right < MARGIN || left > width - MARGIN) return false;
    context.beginPath();
    context.roundRect(left, yOf(key), Math.max(right - left, 2), thick, 2);
    context.fill();
    return true;
  }
  context.fillStyle = "#343e51";
  for (const note of notes) tile(...note);
  context.textAlign = "right";
  context.textBaseline = "middle";
  for (const piece of pieces) {
    const shift = Math.round(semitones(piece.speed));
    context.globalAlpha = glow(piece);
    for (const key of piece.keys) {
      context.fillStyle = colourOf(piece.layer - 1);
      if (!tile(piece.start, piece.end, key)) continue;
      const label = keyName(key) + (shift ? ` ${signed(shift)}` : "");
      const x = Math.max(xOf(piece.start) - 5, context.measureText(label).width + 4);
      context.strokeStyle = INK.well;
      context.lineWidth = 4;
      context.strokeText(label, x, yOf(key) + thick / 2);
      context.fillStyle = INK.text;
      context.fillText(label, x, yOf(key) + thick / 2);
    }
  }
  context.globalAlpha = 1;
}

/** The piece with most sound from its own few seconds, favouring the ones on show. */
function leading(pieces) {
  const near = (one, other) =>
    one.corpus === other.corpus && one.recording === other.recording && Math.abs(one.time - other.time) < 3;
  const weight = (piece) =>
    pieces.reduce((sum, other) => sum + (near(piece, other) ? other.level : 0), piece.level / 100) *
    (near(piece, view) ? 1.3 : 1);
  return pieces.map((piece) => [weight(piece), piece]).sort((a, b) => b[0] - a[0])[0]?.[1];
}

const startWith = onChange((corpus) => {
  view = { corpus, recording: 0, time: 0, centre: 0, since: 0 };
  redraw();
});
const showPieces = onChange(redraw);

listen("outline", (outline) => startWith(outline.corpora[0].id));
listen("activity", ({ pieces }) => {
  const piece = view && leading(pieces.filter((one) => glow(one) > 0.2));
  if (piece && isShown(piece) && view.since && Math.abs(piece.time - view.centre - 1) < 0.4 * SECONDS) {
    view.time = piece.time;
  } else if (piece && performance.now() - view.since > DWELL_MS) {
    view = { ...piece, centre: piece.time, since: performance.now() };
  }
  showPieces(pieces);
});
