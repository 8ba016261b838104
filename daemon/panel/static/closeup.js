// Now playing, above: a few seconds of the recording that is heard most, with its notes as tiles.

import { closeUpOf, overviewOf } from "./corpora.js";
import { latest, listen } from "./daemon.js";
import { byId, clamp, clock, onChange, setText } from "./dom.js";
import {
  chosenOn,
  coloursAt,
  hasPlayers,
  instrumentColour,
  isLeftOut,
  noteColour,
} from "./instruments.js";
import { drawBars, freshContext, glow, INK, painter, stripes } from "./paint.js";
import { keyName, semitones, signed } from "./pitch.js";

const SECONDS = 10;
const DWELL_MS = 400; // a cloud of grains would otherwise make it flicker
const MARGIN = 14;
const TITLE = 38;
const LABEL = { width: 48, height: 13 };
const OPACITY = { waiting: 0.4, leftOut: 0.1 }; // of notes that are not sounding
const box = byId("close-up");
let view = null; // {corpus, recording, time, centre, since}

const isShown = (piece) => piece.corpus === view.corpus && piece.recording === view.recording;

const redraw = painter(box, (width, height) => {
  const overview = view && overviewOf(view.corpus, redraw);
  const about = overview?.recordings[view.recording];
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
  drawWave(
    context,
    overview,
    detail,
    { ...frame, first: start / detail.step, stop: (start + span) / detail.step },
    pieces,
    xOf,
  );
  drawNotes(context, overview, detail, roll - 4, pieces, xOf, width);
  setText(byId("source"), about.name);
  setText(
    byId("source-time"),
    view.since ? clock(view.time) : "Play a key, and see where its sound comes from",
  );
});

function drawWave(context, overview, detail, frame, pieces, xOf) {
  context.fillStyle = INK.wave;
  drawBars(context, detail.wave, frame);
  for (const piece of pieces) {
    context.globalAlpha = glow(piece);
    context.fillStyle = stripes(context, coloursAt(overview, piece, pieces), frame);
    drawBars(context, detail.wave, frame, xOf(piece.start), xOf(piece.end));
    context.fillStyle = INK.text;
    context.globalAlpha *= 0.35;
    context.fillRect(xOf(piece.time), TITLE, 1, frame.y + frame.height - TITLE);
  }
  context.globalAlpha = 1;
}

function drawNotes(context, overview, { notes, instruments }, height, pieces, xOf, width) {
  const inView = (onset, offset) => xOf(offset) > MARGIN + 4 && xOf(onset) < width - MARGIN;
  const shown = notes.flatMap((note, n) => (inView(...note) ? [[...note, instruments[n]]] : []));
  const keys = shown.map((note) => note[2]);
  const [low, high] = [Math.min(...keys), Math.max(...keys)];
  const thick = clamp((1.7 * height) / (high - low + 1), 4, 16);
  const yOf = (key) => TITLE + (height - thick) * (high > low ? (high - key) / (high - low) : 0.5);
  function tile(onset, offset, key) {
    const [left, right] = [Math.max(xOf(onset), MARGIN), Math.min(xOf(offset) - 2, width - MARGIN)];
    context.beginPath();
    context.roundRect(left, yOf(key), Math.max(right - left, 2), thick, 2);
    context.fill();
  }
  const chosen = chosenOn(latest.outline, view.corpus);
  context.fillStyle = INK.note;
  for (const [onset, offset, key, instrument] of shown) {
    if (hasPlayers(overview)) {
      context.fillStyle = instrumentColour(instrument);
      context.globalAlpha = isLeftOut(chosen, instrument) ? OPACITY.leftOut : OPACITY.waiting;
    }
    tile(onset, offset, key);
  }
  const labels = [];
  for (const piece of pieces.filter(({ start, end }) => inView(start, end))) {
    const shift = Math.round(semitones(piece.speed));
    context.globalAlpha = glow(piece);
    for (const [n, key] of piece.keys.entries()) {
      context.fillStyle = noteColour(overview, piece, n);
      tile(piece.start, piece.end, key);
      const text = keyName(key) + (shift ? ` ${signed(shift)}` : "");
      const [left, right] = [xOf(piece.start), xOf(piece.end)];
      if (glow(piece) > 0.5) labels.push({ text, left, right, y: yOf(key) + thick / 2 });
    }
  }
  context.globalAlpha = 1;
  drawLabels(context, labels);
}

/** Each beside its note, and moved down where it would cover another. */
function drawLabels(context, labels) {
  const drawn = [];
  Object.assign(context, {
    textBaseline: "middle",
    fillStyle: INK.text,
    strokeStyle: INK.well,
    lineWidth: 4,
  });
  for (const { text, left, right, y } of labels.sort((a, b) => a.y - b.y)) {
    const { width } = context.measureText(text);
    const x = left - width > MARGIN ? left - width - 6 : Math.min(right + 4, 8 * MARGIN);
    const beside = drawn.filter((other) => Math.abs(other.x - x) < LABEL.width);
    if (beside.some((other) => other.text === text)) continue;
    const place = { text, x, y: Math.max(y, ...beside.map((other) => other.y + LABEL.height)) };
    context.strokeText(text, x, place.y);
    context.fillText(text, x, place.y);
    drawn.push(place);
  }
}

/** The piece with most sound from its own few seconds, favouring the ones on show. */
function leading(pieces) {
  const near = (one, other) =>
    one.corpus === other.corpus &&
    one.recording === other.recording &&
    Math.abs(one.time - other.time) < 3;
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

listen("outline", (outline) => {
  startWith(outline.corpora[0].id);
  redraw();
});
listen("activity", ({ pieces }) => {
  const piece = view && leading(pieces.filter((one) => glow(one) > 0.2));
  if (
    piece &&
    isShown(piece) &&
    view.since &&
    Math.abs(piece.time - view.centre - 1) < 0.4 * SECONDS
  ) {
    view.time = piece.time;
  } else if (piece && performance.now() - view.since > DWELL_MS) {
    view = { ...piece, centre: piece.time, since: performance.now() };
  }
  showPieces(pieces);
});
