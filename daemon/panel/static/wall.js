// Now playing, below: every recording as a tile, with the pieces being heard lit up.

import { corpusIds, overviewOf } from "./corpora.js";
import { latest, listen } from "./daemon.js";
import { byId, clamp, onChange } from "./dom.js";
import { chosenOn, coloursAt, hasPlayers, instrumentColour, isLeftOut } from "./instruments.js";
import { drawBars, freshContext, glow, INK, painter, stripes } from "./paint.js";

const FADE_MS = 2500; // a piece leaves a trace, so that a phrase can be seen whole
const MOST_TRACES = 200;
const box = byId("wall");
const backdrop = document.createElement("canvas");
const traces = new Map();
let tiles = new Map();

const layOut = onChange((corpora, width, height) => {
  const recordings = corpora.flatMap(([id, chosen]) => {
    const overview = overviewOf(id, redraw);
    return overview.recordings.map((about, number) => ({
      ...about,
      overview,
      key: `${id} ${number}`,
      leftOut: about.instruments.length > 0 && about.instruments.every((n) => isLeftOut(chosen, n)),
    }));
  });
  tiles = new Map(arrange(recordings, width, height).map((tile) => [tile.key, tile]));
  const context = freshContext(backdrop, width, height);
  for (const tile of tiles.values()) drawTile(context, tile);
});

const redraw = painter(box, (width, height) => {
  if (!latest.outline) return;
  layOut(
    corpusIds(latest.outline)
      .filter((id) => overviewOf(id, redraw))
      .map((id) => [id, chosenOn(latest.outline, id)]),
    width,
    height,
  );
  const context = freshContext(box.querySelector("canvas"), width, height);
  context.drawImage(backdrop, 0, 0, width, height);
  for (const { piece, brightness, at } of traces.values()) {
    const tile = tiles.get(`${piece.corpus} ${piece.recording}`);
    const fading = 0.4 * brightness * (1 - (performance.now() - at) / FADE_MS);
    if (tile) drawPiece(context, tile, piece, [], Math.max(fading, 0));
  }
  const pieces = latest.activity?.pieces ?? [];
  for (const piece of pieces) {
    const tile = tiles.get(`${piece.corpus} ${piece.recording}`);
    if (tile) drawPiece(context, tile, piece, pieces, glow(piece));
  }
  context.globalAlpha = 1;
});

/** Rows of about equal duration, each filling the width. A short recording still gets some room. */
function arrange(recordings, width, height) {
  const mostRows = Math.floor(
    height / (recordings.length > 200 ? 14 : recordings.length > 12 ? 40 : 60),
  );
  const rowCount = clamp(
    Math.ceil(recordings.length / (width > 900 ? 2 : 1)),
    1,
    Math.max(mostRows, 1),
  );
  const size = (recording) => Math.sqrt(recording.seconds) + 0.01;
  const sum = (some) => some.reduce((total, recording) => total + size(recording), 0);
  const share = sum(recordings) / rowCount;
  const byRow = [];
  let before = 0;
  for (const recording of recordings) {
    (byRow[Math.floor((before + size(recording) / 2) / share)] ??= []).push(recording);
    before += size(recording);
  }
  const rows = byRow.filter(Boolean);
  const gap = recordings.length > 200 ? 1 : 6;
  const step = (height + gap) / rows.length;
  return rows.flatMap((row, number) => {
    const scale = (width + gap) / sum(row);
    let right = 0;
    return row.map((recording) => {
      const x = right;
      right += size(recording) * scale;
      return withFrame({
        ...recording,
        x,
        y: number * step,
        width: Math.max(right - x - gap, 1),
        height: step - gap,
      });
    });
  });
}

function withFrame(tile) {
  const pad = tile.width > 40 && tile.height > 24 ? 6 : 0;
  const label = tile.width > 70 && tile.height > 44 ? 16 : 0;
  const frame = {
    x: Math.round(tile.x + pad),
    y: tile.y + label + pad / 2 + 1,
    width: tile.width - 2 * pad,
    height: tile.height - label - pad - 2,
    first: 0,
    stop: tile.wave.length,
  };
  return { ...tile, label, frame };
}

function drawTile(context, tile) {
  context.save();
  context.beginPath();
  context.roundRect(tile.x, tile.y, tile.width, tile.height, Math.min(8, tile.height / 6));
  context.fillStyle = INK.well;
  context.fill();
  const isSolo = hasPlayers(tile.overview) && tile.instruments.length === 1;
  const opacity = tile.leftOut ? 0.3 : 1;
  context.fillStyle = isSolo ? instrumentColour(tile.instruments[0]) : INK.wave;
  context.globalAlpha = opacity * (isSolo ? 0.35 : 1);
  drawBars(context, tile.wave, tile.frame);
  context.globalAlpha = opacity;
  if (tile.label) {
    context.beginPath();
    context.rect(tile.x, tile.y, tile.width - 6, tile.label + 4);
    context.clip();
    context.fillStyle = INK.quiet;
    const fits = context.measureText(tile.name).width < tile.width - 14;
    context.fillText(fits ? tile.name : tile.name.split("/").pop(), tile.x + 8, tile.y + 15);
  }
  context.restore();
}

function drawPiece(context, { frame, seconds, wave, overview }, piece, pieces, brightness) {
  const xOf = (time) => frame.x + frame.width * clamp(time / seconds, 0, 1);
  const [left, right] = [xOf(piece.start), xOf(piece.end)];
  context.fillStyle = stripes(context, coloursAt(overview, piece, pieces), frame);
  context.globalAlpha = 0.13 * brightness;
  context.fillRect(left - 2, frame.y, right - left + 5, frame.height);
  context.globalAlpha = brightness;
  drawBars(context, wave, frame, left, right);
}

listen("outline", redraw);
listen("activity", ({ pieces }) => {
  if (traces.size || pieces.length) redraw();
  const now = performance.now();
  for (const piece of pieces) {
    const key = `${piece.corpus} ${piece.recording} ${piece.start}`;
    traces.set(key, {
      piece,
      brightness: Math.max(glow(piece), traces.get(key)?.brightness ?? 0),
      at: now,
    });
  }
  for (const [key, { at }] of traces)
    if (now - at > FADE_MS || traces.size > MOST_TRACES) traces.delete(key);
});
