// The map: a layer's notes or units on two descriptors. Dragging over it plays them.

import { overviewOf, parameterTable, tableOf } from "./corpora.js";
import { latest, listen, send } from "./daemon.js";
import { byId, clamp, clock, count, element, onChange, setText } from "./dom.js";
import { chosenIn, ENSEMBLE, hasPlayers, instrumentColour } from "./instruments.js";
import { glow, painter } from "./paint.js";
import { classNames, keyName } from "./pitch.js";
import { pixelOf, Scatter } from "./scatter.js";

const LEAST_GAP_MS = 45; // between sounds, so that a sweep is a run of grains and not a buzz
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const box = byId("plot");
const points = box.querySelector("canvas");
const [acrossMenu, upMenu, layerMenu, modeMenu] = ["x", "y", "layer", "mode"].map((id) =>
  byId(`map-${id}`),
);
const tableMenu = byId("map-table");
let shown = null; // {id, layer, overview, table, rows, scatter}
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

/** Pitch and brightness set instruments apart the best. */
const offerDescriptors = onChange((names, byPlayer) => {
  fillMenu(acrossMenu, names, byPlayer ? "pitch" : "brightness");
  fillMenu(upMenu, names, byPlayer ? "brightness" : "loudness");
});

/** An ensemble's units are chords of several players, so only its notes show who plays where. */
const offerTables = onChange((id) => {
  const overview = overviewOf(id, redraw);
  const isEnsemble = overview.recordings.some(({ instruments }) => instruments.length > 1);
  tableMenu.value = isEnsemble ? "notes" : "units";
  tableMenu.parentElement.hidden = !overview.notes;
});

const plot = onChange((id, table, layer, width, height, across, up, setsOn, chosen) => {
  const [overview, rows] = [overviewOf(id, redraw), tableOf(id, table, redraw)];
  const axis = (name) => ({
    name,
    values: rows[name],
    parameter: parameterTable(redraw).layer.find((row) => row.name === `${name}.target`),
  });
  const isOn = overview.recordings.map(({ sound_set }) => setsOn[overview.sets.indexOf(sound_set)]);
  const pixels = [ENSEMBLE, ...overview.instruments.keys()].map(instrumentColour).map(pixelOf);
  const canSound = (row) => isOn[rows.recording[row]] && (table === "units" || rows.clip[row] >= 0);
  const colour = (row) => canSound(row) && pixels[rows.instrument[row] - ENSEMBLE];
  const isDim = (row) =>
    chosen !== ENSEMBLE && rows.instrument[row] !== chosen && rows.instrument[row] !== ENSEMBLE;
  const scatter = new Scatter(points, width, height, axis(across), axis(up), colour, isDim);
  shown = { id, layer, overview, table, rows, scatter };
  const total = table === "units" ? overview.units : rows.clip.filter((clip) => clip >= 0).length;
  setText(byId("map-unit"), `${count(total, table.slice(0, -1))}. Drag over them to play.`);
});

const redraw = painter(box, (width, height) => {
  if (!latest.outline) return;
  offerLayers(latest.outline.corpora.length);
  const { id } = latest.outline.corpora[layerNumber() - 1];
  if (!overviewOf(id, redraw)) return;
  offerTables(id);
  if (!tableOf(id, tableMenu.value, redraw) || !parameterTable(redraw)) return;
  const { descriptors, sets } = overviewOf(id, redraw);
  offerDescriptors(descriptors, tableMenu.value === "notes");
  plot(
    id,
    tableMenu.value,
    layerNumber(),
    width,
    height,
    acrossMenu.value,
    upMenu.value,
    sets.map((name) => settings().sets[name].on),
    chosenIn(latest.outline, layerNumber()),
  );
  placeMarkers();
});

/** What moves is made of elements, so that no frame has to copy a canvas. */
function place(marker, x, y, visible = true) {
  marker.hidden = !visible;
  if (visible) marker.style.transform = `translate(${x}px, ${y}px)`;
}

function placeMarkers() {
  const { scatter, id, table } = shown;
  const heard = byId("map-heard");
  const marks = (latest.activity?.pieces ?? [])
    .filter((piece) => piece.corpus === id && piece.unit >= 0)
    .flatMap((piece) =>
      (table === "units" ? [piece.unit] : piece.notes).map((row) => ({ row, level: glow(piece) })),
    );
  while (heard.children.length < marks.length) heard.append(element("i"));
  [...heard.children].forEach((marker, n) => {
    const mark = marks[n];
    if (mark) place(marker, scatter.xs[mark.row], scatter.ys[mark.row]);
    marker.style.opacity = mark?.level ?? 0;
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
  const { scatter, table, rows, overview } = shown;
  const row = scatter.nearest(cursor.x, cursor.y);
  if (row < 0 || row === played) return false;
  played = row;
  const isUnit = table === "units";
  send(isUnit ? "audition" : "audition_note", row, shown.layer);
  const player = hasPlayers(overview) && overview.instruments[rows.instrument[row]]?.name;
  const pitch = isUnit ? classNames(rows.classes[row]).join(" ") : keyName(rows.key[row]);
  const time = clock((isUnit ? rows.start : rows.onset)[row]);
  const source = `${overview.recordings[rows.recording[row]].name} ${time}`;
  setText(byId("map-unit"), [player, pitch, source].filter(Boolean).join(" · "));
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
for (const menu of [tableMenu, acrossMenu, upMenu, layerMenu]) {
  menu.addEventListener("change", redraw);
}
listen("outline", redraw);
listen("activity", ({ pieces }) => showPieces(pieces));
