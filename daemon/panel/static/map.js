// The map: a layer's units on two descriptors. Dragging over it plays them.

import { overviewOf, parameterTable, unitsOf } from "./corpora.js";
import { latest, listen, send } from "./daemon.js";
import { byId, clamp, clock, count, element, onChange, setText } from "./dom.js";
import { colourOf, glow, painter } from "./paint.js";
import { classNames } from "./pitch.js";
import { pixelOf, Scatter } from "./scatter.js";

const LEAST_GAP_MS = 45; // between units, so that a sweep is a run of grains and not a buzz
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const box = byId("plot");
const points = box.querySelector("canvas");
const [acrossMenu, upMenu, layerMenu, modeMenu] = ["x", "y", "layer", "mode"].map((id) =>
  byId(`map-${id}`),
);
let shown = null; // {id, layer, overview, units, scatter}
let cursor = null;
let played = -1;
let pause = null;

const layerNumber = () => clamp(Number(layerMenu.value), 1, latest.outline.corpora.length);
const settings = () => latest.outline.values.layer[layerNumber() - 1];

function fillMenu(menu, names, usual) {
  const chosen = names.includes(menu.value) ? menu.value : usual;
  menu.replaceChildren(...names.map((name) => element("option", {}, name)));
  menu.value = chosen;
}

const offerLayers = onChange((layers) => {
  fillMenu(
    layerMenu,
    Array.from({ length: layers }, (_, n) => `${n + 1}`),
    "1",
  );
  layerMenu.parentElement.hidden = layers === 1;
});

const offerDescriptors = onChange((names) => {
  fillMenu(acrossMenu, names, "brightness");
  fillMenu(upMenu, names, "loudness");
});

const plot = onChange((id, layer, width, height, across, up, setsOn) => {
  const [overview, units] = [overviewOf(id, redraw), unitsOf(id, redraw)];
  const axis = (name) => ({
    name,
    values: units[name],
    parameter: parameterTable(redraw).layer.find((row) => row.name === `${name}.target`),
  });
  const colours = overview.recordings.map((recording) => {
    const set = overview.sets.indexOf(recording.sound_set);
    return setsOn[set] && pixelOf(colourOf(set));
  });
  const colour = (unit) => colours[units.recording[unit]];
  shown = {
    id,
    layer,
    overview,
    units,
    scatter: new Scatter(points, width, height, axis(across), axis(up), colour),
  };
  setText(byId("map-unit"), `${count(overview.units, "unit")}. Drag over them to play.`);
});

const showLegend = onChange((names) => {
  const entry = (name, set) => element("li", { class: "swatch", "--colour": colourOf(set) }, name);
  byId("map-sets").replaceChildren(...names.map(entry));
});

const redraw = painter(box, (width, height) => {
  if (!latest.outline) return;
  offerLayers(latest.outline.corpora.length);
  const { id } = latest.outline.corpora[layerNumber() - 1];
  if (!unitsOf(id, redraw) || !parameterTable(redraw)) return;
  const { descriptors, sets } = overviewOf(id, redraw);
  offerDescriptors(descriptors);
  showLegend(sets);
  plot(
    id,
    layerNumber(),
    width,
    height,
    acrossMenu.value,
    upMenu.value,
    sets.map((name) => settings().sets[name].on),
  );
  placeMarkers();
});

/** What moves is made of elements, so that no frame has to copy a canvas. */
function place(marker, x, y, visible = true) {
  marker.hidden = !visible;
  if (visible) marker.style.transform = `translate(${x}px, ${y}px)`;
}

function placeMarkers() {
  const { scatter, id } = shown;
  const heard = byId("map-heard");
  const pieces = (latest.activity?.pieces ?? []).filter(
    (one) => one.corpus === id && one.unit >= 0,
  );
  while (heard.children.length < pieces.length) heard.append(element("i"));
  [...heard.children].forEach((marker, n) => {
    const piece = pieces[n];
    if (piece) place(marker, scatter.xs[piece.unit], scatter.ys[piece.unit]);
    marker.style.opacity = piece ? glow(piece) : 0;
  });
  const [across, up] = [acrossMenu, upMenu].map((menu) => settings()[menu.value].target);
  place(byId("map-target-x"), scatter.x.place(across), 0, across !== null);
  place(byId("map-target-y"), 0, scatter.y.place(up), up !== null);
}

function moveTo(x, y) {
  cursor = { x: clamp(x, 0, box.clientWidth), y: clamp(y, 0, box.clientHeight), fresh: true };
  place(byId("map-cursor"), cursor.x, cursor.y);
  if (!pause) act();
}

function act() {
  pause = null;
  if (!shown || !cursor?.fresh) return;
  cursor.fresh = false;
  if (modeMenu.value === "steer" ? steer() : audition()) pause = setTimeout(act, LEAST_GAP_MS);
}

function steer() {
  const aim = (menu, value) =>
    send(`layer.${shown.layer}.${menu.value}.target`, Number(value.toPrecision(4)));
  aim(acrossMenu, shown.scatter.x.value(cursor.x));
  aim(upMenu, shown.scatter.y.value(cursor.y));
  return true;
}

function audition() {
  const { scatter, units, overview } = shown;
  const unit = scatter.nearest(cursor.x, cursor.y);
  if (unit < 0 || unit === played) return false;
  played = unit;
  send("audition", unit, shown.layer);
  const source = `${overview.recordings[units.recording[unit]].name} ${clock(units.start[unit])}`;
  setText(
    byId("map-unit"),
    [classNames(units.classes[unit]).join(" "), source].filter(Boolean).join(" · "),
  );
  return true;
}

box.addEventListener("pointerdown", (event) => {
  box.setPointerCapture(event.pointerId);
  played = -1;
  moveTo(event.offsetX, event.offsetY);
});
box.addEventListener("pointermove", (event) => {
  if (box.hasPointerCapture(event.pointerId)) moveTo(event.offsetX, event.offsetY);
});
box.addEventListener("keydown", (event) => {
  const [right, down] = ARROWS[event.key] ?? [0, 0];
  if (!right && !down && event.key !== "Enter") return;
  event.preventDefault();
  if (event.key === "Enter") played = -1;
  const { x, y } = cursor ?? { x: box.clientWidth / 2, y: box.clientHeight / 2 };
  const stride = event.shiftKey ? 3 : 16;
  moveTo(x + stride * right, y + stride * down);
});

const showPieces = onChange(redraw);
for (const menu of [acrossMenu, upMenu, layerMenu]) menu.addEventListener("change", redraw);
listen("outline", redraw);
listen("activity", ({ pieces }) => showPieces(pieces));
