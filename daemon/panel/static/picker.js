// The row of instruments above the keys: the legend of every view, and the way to choose one.

import { learnButton } from "./controls.js";
import { overviewOf } from "./corpora.js";
import { latest, listen, send } from "./daemon.js";
import { byId, clamp, count, element, isTyping, onChange, setAttribute, setText } from "./dom.js";
import { choiceOf, chosenIn, ENSEMBLE, hasPlayers, instrumentColour } from "./instruments.js";
import { glow } from "./paint.js";
import { keyName } from "./pitch.js";

const MANY = 24; // from which a search is offered
const SETTLE_MS = 400; // for which the daemon's echo of an earlier choice is ignored
const STEPS = { Comma: -1, Period: 1 };
const ARROWS = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 };
const [list, layerMenu, search] = ["instruments", "picker-layer", "picker-search"].map(byId);
let shown = null; // {id, layer, instruments, learn}
let chosen = ENSEMBLE;
let settling = null;

const buttonOf = (number) => list.children[number + 1];

function choose(number) {
  send(`layer.${shown.layer}.instrument`, choiceOf(shown.instruments, number));
  chosen = number;
  clearTimeout(settling);
  settling = setTimeout(() => {
    settling = null;
    refresh();
  }, SETTLE_MS);
  refresh();
}

function button(name, number, title) {
  const attributes = {
    role: "radio",
    class: "swatch",
    title,
    "--colour": instrumentColour(number),
    onclick: () => choose(number === chosen ? ENSEMBLE : number),
  };
  return element("button", attributes, name);
}

const build = onChange((id, layer) => {
  const { instruments } = overviewOf(id, refresh);
  const buttons = instruments.map(({ name, notes, range }, number) => {
    const span = range ? `, ${range.map(keyName).join(" to ")}` : "";
    return button(name, number, `${number + 1}. ${name}: ${count(notes, "note")}${span}`);
  });
  list.replaceChildren(button("Ensemble", ENSEMBLE, "All the instruments"), ...buttons);
  const learn = learnButton(`layer.${layer}.instrument`, "the choice of instrument");
  byId("picker-learn").replaceChildren(learn.node);
  search.hidden = instruments.length < MANY;
  search.value = "";
  shown = { id, layer, instruments, learn };
});

const offerLayers = onChange((layers) => {
  const before = Number(layerMenu.value);
  layerMenu.replaceChildren(...layers.map((n) => element("option", { value: n }, `Layer ${n}`)));
  layerMenu.value = layers.includes(before) ? before : layers[0];
});

/** The arguments after the first only say when it must be marked again. */
const mark = onChange((number) => {
  [...list.children].forEach((one, place) => {
    setAttribute(one, "aria-checked", place === number + 1);
    one.tabIndex = place === number + 1 ? 0 : -1;
  });
  list.classList.toggle("solo", number !== ENSEMBLE);
  filter();
  buttonOf(number).scrollIntoView({ block: "nearest", inline: "nearest" });
  if (list.contains(document.activeElement)) buttonOf(number).focus();
});

function refresh() {
  const { corpora, values } = latest.outline;
  const layers = corpora.flatMap(({ id }, n) => {
    const overview = overviewOf(id, refresh);
    return overview && hasPlayers(overview) && values.layer[n].method !== "mosaic" ? [n + 1] : [];
  });
  byId("picker").hidden = !layers.length;
  if (!layers.length) return;
  offerLayers(layers);
  layerMenu.hidden = corpora.length === 1;
  const layer = Number(layerMenu.value);
  const before = shown;
  build(corpora[layer - 1].id, layer);
  if (!settling || shown !== before) chosen = chosenIn(latest.outline, layer);
  setText(buttonOf(ENSEMBLE), values.layer[layer - 1].by_channel ? "By channel" : "Ensemble");
  mark(chosen, shown.id, layer);
  shown.learn.show(latest.outline);
}

const matches = (one) => one.textContent.toLowerCase().includes(search.value.trim().toLowerCase());

function filter() {
  shown.instruments.forEach((_, number) => {
    buttonOf(number).hidden = number !== chosen && !matches(buttonOf(number));
  });
}

function step(by) {
  const offered = [...list.children].flatMap((one, place) => (one.hidden ? [] : [place - 1]));
  choose(offered[clamp(offered.indexOf(chosen) + by, 0, offered.length - 1)]);
}

function light({ pieces }) {
  if (!shown) return;
  const heard = pieces.filter((piece) => piece.corpus === shown.id && glow(piece) > 0.4);
  const sounding = new Set(heard.flatMap((piece) => piece.instruments));
  shown.instruments.forEach((_, n) => buttonOf(n).classList.toggle("sounding", sounding.has(n)));
}

addEventListener("keydown", (event) => {
  if (byId("picker").hidden || isTyping(event)) return;
  const by = STEPS[event.code] ?? (list.contains(event.target) && ARROWS[event.key]);
  const digit = /^Digit\d$/.test(event.code) ? Number(event.code[5]) : Infinity;
  if (by) step(by);
  else if (digit <= shown.instruments.length) choose(digit - 1);
  else return;
  event.preventDefault();
});
search.addEventListener("input", filter);
search.addEventListener("keydown", (event) => {
  const found = shown.instruments.findIndex((_, number) => matches(buttonOf(number)));
  if (event.key !== "Enter" || found < 0) return;
  choose(search.value.trim() ? found : ENSEMBLE);
  search.blur(); // so that the letters play notes again
});
layerMenu.addEventListener("change", refresh);
listen("outline", refresh);
listen("activity", light);
