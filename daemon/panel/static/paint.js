// What the drawings share.

export const INK = {
  well: "#13161d",
  line: "#232934",
  note: "#343e51",
  wave: "#46526a",
  quiet: "#98a1b1",
  text: "#ece8df",
};
export const SMALL_TYPE = "12px system-ui, sans-serif";
const GLASS = [
  "#f2bd54",
  "#4fcfc0",
  "#f58468",
  "#7fa2ff",
  "#b6dc6e",
  "#d890e8",
  "#68c4f0",
  "#f090b4",
  "#f5f09a",
  "#3fae6a",
  "#e8505f",
  "#8f72f0",
  "#a8f0d4",
  "#c98a4a",
  "#3b8fd0",
  "#e055b8",
  "#a6a83c",
  "#cdc6ff",
  "#ffcdb0",
  "#2a9c9c",
];
const QUIETEST_DB = -66;

/** For a layer or an instrument, from 0. Neighbours differ the most. */
export const colourOf = (number) => GLASS[Math.max(number, 0) % GLASS.length];

/** A fill that is each of `colours` in turn, from the top of a frame down. */
export function stripes(context, colours, { y, height }) {
  if (colours.length === 1) return colours[0];
  const fill = context.createLinearGradient(0, y, 0, y + height);
  colours.forEach((colour, n) => {
    fill.addColorStop(n / colours.length, colour);
    fill.addColorStop((n + 1) / colours.length, colour);
  });
  return fill;
}

/** How brightly to show a voice, from 0 to 1. */
export const glow = (piece) =>
  Math.min(Math.max((20 * Math.log10(piece.level) - QUIETEST_DB) / 30, 0), 1);

/** Clears a canvas at the screen's resolution, and returns its context, in CSS pixels. */
export function freshContext(canvas, width, height) {
  const scale = Math.min(devicePixelRatio, 2);
  const size = [width, height].map((side) => Math.max(Math.round(side * scale), 1));
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const context = canvas.getContext("2d");
  context.setTransform(scale, 0, 0, scale, 0, 0);
  context.clearRect(0, 0, width, height);
  context.font = SMALL_TYPE;
  return context;
}

/** Returns a way to ask for `draw(width, height)` in the next frame in which `box` can be seen. */
export function painter(box, draw) {
  let asked = false;
  function ask() {
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      if (box.clientWidth && box.clientHeight) draw(box.clientWidth, box.clientHeight);
    });
  }
  new ResizeObserver(ask).observe(box);
  return ask;
}

/**
 * A waveform as bars. `frame` is {x, y, width, height, first, stop}, the last two being the
 * places in `wave` at its edges. Only the bars between `left` and `right` are drawn.
 */
export function drawBars(context, wave, frame, left = frame.x, right = frame.x + frame.width) {
  const pitch = 3;
  const perBar = ((frame.stop - frame.first) * pitch) / frame.width;
  const last = Math.min(right - frame.x, frame.width - 1) / pitch;
  context.beginPath();
  for (let bar = Math.max(Math.floor((left - frame.x) / pitch), 0); bar <= last; bar++) {
    const first = Math.floor(frame.first + bar * perBar);
    let level = wave[first];
    if (level === undefined) continue;
    for (let n = first + 1; n < first + perBar; n++) if (wave[n] > level) level = wave[n];
    const height = Math.max((frame.height * level) / 99, 1);
    context.rect(frame.x + bar * pitch, frame.y + (frame.height - height) / 2, pitch - 1, height);
  }
  context.fill();
}
