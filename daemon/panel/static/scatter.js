// Sounds as points on two axes, drawn once. A grid finds the nearest without a search.

import { clamp } from "./dom.js";
import { freshContext, INK } from "./paint.js";
import { keyName } from "./pitch.js";

const EDGE = { left: 58, right: 18, top: 30, bottom: 30 };
const CELL = 8;
const FAINT = 36; // the opacity, out of 255, of a point that is dimmed
const OUTLIERS = 0.005; // the share at each end that may not squeeze the rest
const REACH = 0.25; // how far an axis stretches for them; beyond that they are drawn at its edge

/** "#rrggbb" as a pixel of ImageData, less its opacity. */
export const pixelOf = (hex) => parseInt(hex.slice(5) + hex.slice(3, 5) + hex.slice(1, 3), 16);

/** `parameter` is the descriptor's row of the parameter table. */
function makeAxis(values, parameter, from, to) {
  const warp = parameter.log
    ? (value) => Math.log(Math.max(value, parameter.low))
    : (value) => value;
  const stride = Math.ceil(values.length / 4000) || 1;
  const sample = Float32Array.from(
    { length: values.length / stride },
    (_, n) => values[n * stride],
  ).sort();
  const spare = Math.floor(OUTLIERS * sample.length);
  const [first, lower, upper, last] = [0, spare, -1 - spare, -1].map((n) =>
    warp(sample.at(n) ?? 0),
  );
  const least = Math.max(first, lower - REACH * (upper - lower));
  const most = Math.min(last, upper + REACH * (upper - lower));
  const pad = 0.03 * (most - least) || 0.5;
  const [low, span] = [least - pad, most - least + 2 * pad];
  return {
    parameter,
    place: (value) => from + (to - from) * clamp((warp(value) - low) / span, 0, 1),
    value(place) {
      const warped = low + (span * (place - from)) / (to - from);
      return clamp(parameter.log ? Math.exp(warped) : warped, parameter.low, parameter.high);
    },
    ends: [from, to],
  };
}

/** Round values along an axis, each with its label. */
function ticks({ parameter, value, ends }) {
  const [low, high] = ends.map(value);
  const pitched = parameter.unit === "MIDI";
  const round = [-3, -2, -1, 0, 1, 2, 3, 4].flatMap((power) =>
    [1, 2, 5].map((digit) => digit * 10 ** power),
  );
  let values = round;
  if (!parameter.log || high / low < 12) {
    const step = (pitched ? [1, 2, 6, 12, 24] : round).find((size) => (high - low) / size <= 8);
    values = Array.from({ length: 9 }, (_, n) => (Math.ceil(low / step) + n) * step);
  }
  const label = (tick) =>
    pitched ? (tick ? keyName(tick) : "none") : `${Number(tick.toPrecision(4))}`;
  return values.filter((tick) => tick >= low && tick <= high).map((tick) => [tick, label(tick)]);
}

export class Scatter {
  /**
   * `across` and `up` are {name, values, parameter}. Points with no `colour(point)` are left out.
   * Those for which `isDim(point)` lie faintly behind the rest, and are never the nearest.
   */
  constructor(canvas, width, height, across, up, colour, isDim) {
    this.x = makeAxis(across.values, across.parameter, EDGE.left, width - EDGE.right);
    this.y = makeAxis(up.values, up.parameter, height - EDGE.bottom, EDGE.top);
    this.xs = across.values.map(this.x.place);
    this.ys = up.values.map(this.y.place);
    this.columns = Math.ceil(width / CELL) + 1;
    this.rows = Math.ceil(height / CELL) + 1;
    this.firsts = new Int32Array(this.columns * this.rows).fill(-1); // each cell is a linked list
    this.nexts = new Int32Array(this.xs.length);
    const context = freshContext(canvas, width, height);
    this.drawPoints(context, colour, isDim);
    this.drawAxes(context, across.name, up.name);
  }

  /** Written straight into pixels, as 100,000 calls to the canvas would take too long. */
  drawPoints(context, colour, isDim) {
    const { width, height } = context.canvas;
    const scale = context.getTransform().a;
    const image = context.createImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    const { xs, ys, firsts, nexts, columns } = this;
    const side = Math.round(scale * clamp(170 / Math.sqrt(xs.length), 1.5, 8));
    const opacity = Math.round(255 * clamp(20000 / xs.length, 0.35, 0.8));
    for (let point = 0; point < xs.length; point++) {
      const pixel = colour(point);
      if (!pixel) continue;
      const dim = isDim(point);
      if (!dim) {
        const cell = Math.floor(ys[point] / CELL) * columns + Math.floor(xs[point] / CELL);
        nexts[point] = firsts[cell];
        firsts[cell] = point;
      }
      const left = Math.round(xs[point] * scale - side / 2);
      const top = Math.round(ys[point] * scale - side / 2);
      for (let row = top; row < top + side; row++) {
        for (let at = row * width + left, stop = at + side; at < stop; at++) {
          if (dim) pixels[at] ||= pixel | (FAINT << 24);
          else pixels[at] = pixel | (Math.min((pixels[at] >>> 24) + opacity, 255) << 24);
        }
      }
    }
    context.putImageData(image, 0, 0);
  }

  drawAxes(context, across, up) {
    const [[left, right], [bottom, top]] = [this.x.ends, this.y.ends];
    const title = (name, { unit }) => (unit && unit !== "MIDI" ? `${name}, ${unit}` : name);
    function mark(line, label, x, y, align) {
      context.fillStyle = INK.line;
      if (line) context.fillRect(...line.map(Math.round));
      context.fillStyle = line ? INK.quiet : INK.text;
      context.textAlign = align;
      context.fillText(label, x, y);
    }
    context.globalCompositeOperation = "destination-over";
    const acrossTitle = `${title(across, this.x.parameter)} →`;
    const clear = right - context.measureText(acrossTitle).width - 24;
    for (const [tick, label] of ticks(this.x)) {
      const x = this.x.place(tick);
      mark([x, top, 1, bottom - top], x < clear ? label : "", x, bottom + 19, "center");
    }
    for (const [tick, label] of ticks(this.y)) {
      const y = this.y.place(tick);
      mark([left, y, right - left, 1], label, left - 8, y + 4, "right");
    }
    mark(null, acrossTitle, right, bottom + 19, "right");
    mark(null, `↑ ${title(up, this.y.parameter)}`, 14, top - 11, "left");
    context.globalCompositeOperation = "source-over";
  }

  /** The point nearest to a place, or -1. It looks at rings of cells, from the inside out. */
  nearest(x, y) {
    const [column, row] = [Math.floor(x / CELL), Math.floor(y / CELL)];
    let [best, least] = [-1, Infinity];
    for (let ring = 0; (ring - 1) * CELL < least && ring < this.columns + this.rows; ring++) {
      for (let r = Math.max(row - ring, 0); r <= Math.min(row + ring, this.rows - 1); r++) {
        const step = Math.abs(r - row) === ring ? 1 : 2 * ring;
        for (let c = column - ring; c <= column + ring; c += step) {
          if (c < 0 || c >= this.columns) continue;
          const first = this.firsts[r * this.columns + c];
          for (let point = first; point >= 0; point = this.nexts[point]) {
            const distance = Math.hypot(this.xs[point] - x, this.ys[point] - y);
            if (distance < least) [best, least] = [point, distance];
          }
        }
      }
    }
    return best;
  }
}
