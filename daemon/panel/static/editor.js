// The Edit view, generated from the parameter table.

import { parameterRow } from "./controls.js";
import { parameterTable } from "./corpora.js";
import { latest, listen, send } from "./daemon.js";
import { byId, element, onChange, setAttribute, setText } from "./dom.js";
import { colourOf, painter } from "./paint.js";

const opened = new Map(); // the groups that the user has opened or closed
let chosen = 1; // a layer's number, or 0 for the preset itself
let rows = [];

const words = (name) => name.replace(/_db$/, "").replaceAll(/[._]/g, " ");
const valueAt = (owner, name) => name.split(".").reduce((inner, key) => inner[key], owner);

function row(address, parameter, read, title, fullName) {
  const { node, show } = parameterRow(address, parameter, title, fullName);
  rows.push((outline) => show(valueAt(read(outline.values), parameter.name), outline));
  return node;
}

function group(title, open, nodes) {
  const summary = element("summary", { onclick: () => opened.set(title, !details.open) }, title);
  const wideLast = [...nodes].sort((a, b) => a.matches(".wide") - b.matches(".wide"));
  const details = element("details", {}, summary, element("div", { class: "rows" }, ...wideLast));
  details.open = opened.get(title) ?? open;
  return details;
}

/** The rows of one owner by group, the nameless one holding those that are in none. */
function rowsByGroup(parameters, prefix, read) {
  const groups = new Map();
  for (const parameter of parameters) {
    const [name, key] = parameter.name.includes(".")
      ? parameter.name.split(/\.(.*)/)
      : ["", parameter.name];
    if (!groups.has(name)) groups.set(name, []);
    groups
      .get(name)
      .push(row(prefix + parameter.name, parameter, read, words(key), words(parameter.name)));
  }
  return groups;
}

function presetSheet(table) {
  const groups = rowsByGroup(table.preset, "", (values) => values);
  return [...groups].map(([name, nodes]) => group(words(name) || "preset", true, nodes));
}

/** The group that is named after the layer's method comes first. */
function layerSheet(table, number, method, sets) {
  const layer = (values) => values.layer[number - 1];
  const groups = rowsByGroup(table.layer, `layer.${number}.`, layer);
  const strips = sets.map((name) => {
    const setRow = (parameter) =>
      row(
        `layer.${number}.sets.${name}.${parameter.name}`,
        parameter,
        (values) => layer(values).sets[name],
        words(parameter.name),
        `${name} ${words(parameter.name)}`,
      );
    return element("div", { class: "strip" }, element("p", {}, name), ...table.set.map(setRow));
  });
  const others = [...groups].filter(([name]) => name && name !== method);
  return [
    ...(groups.has(method) ? [group(method, true, groups.get(method))] : []),
    group("layer", true, groups.get("")),
    group("sound sets", true, strips),
    ...others.map(([name, nodes]) => group(words(name), false, nodes)),
  ];
}

const buildSheet = onChange((number, method, sets) => {
  const table = parameterTable(redraw);
  const focused = byId("sheet").querySelector(":focus")?.getAttribute("aria-label");
  rows = [];
  setText(byId("about"), "");
  byId("sheet").replaceChildren(
    ...(number ? layerSheet(table, number, method, sets) : presetSheet(table)),
  );
  const named = [...byId("sheet").querySelectorAll("[aria-label]")];
  named.find((control) => control.getAttribute("aria-label") === focused)?.focus();
});

const buildOwners = onChange((methods) => {
  function choose(number) {
    chosen = number;
    redraw();
  }
  const layer = (method, n) =>
    element("span", { class: "swatch", "--colour": colourOf(n) }, `Layer ${n + 1}: ${method}`);
  const titles = ["Preset", ...methods.map(layer)];
  byId("owners").replaceChildren(
    ...titles.map((title, n) => element("button", { onclick: () => choose(n) }, title)),
  );
});

const redraw = painter(byId("edit"), () => {
  const { outline } = latest;
  if (!outline || !parameterTable(redraw)) return;
  const layers = outline.values.layer;
  const number = Math.min(chosen, layers.length);
  buildOwners(layers.map((layer) => layer.method));
  [...byId("owners").children].forEach((button, n) =>
    setAttribute(button, "aria-pressed", n === number),
  );
  buildSheet(
    number,
    layers[number - 1]?.method,
    Object.keys(layers[number - 1]?.sets ?? {}).sort(),
  );
  for (const show of rows) show(outline);
  const standing = outline.loading ? ", loading…" : outline.saved ? "" : ", edited";
  setText(byId("file"), outline.file.split(/[/\\]/).pop() + standing);
  byId("file").title = outline.file;
  byId("save").classList.toggle("primary", !outline.saved);
  byId("revert").disabled = outline.saved;
  byId("remove-layer").disabled = !number || layers.length === 1;
});

function saveAs() {
  const name = byId("new-name").value.trim();
  if (name) send("save", name);
  byId("naming").close();
}

const actions = {
  "add-layer": () => {
    chosen = latest.outline.values.layer.length + 1;
    send("add_layer");
  },
  "remove-layer": () => send("remove_layer", Math.min(chosen, latest.outline.values.layer.length)),
  revert: () => send("revert"),
  save: () => send("save"),
  "save-as": () => byId("naming").showModal(),
  "cancel-name": () => byId("naming").close(),
  "confirm-name": saveAs,
};
for (const [id, act] of Object.entries(actions)) byId(id).addEventListener("click", act);
byId("new-name").addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault(); // or it would go on to press the button that gets the focus back
  saveAs();
});

for (const kind of ["focusin", "pointerover"]) {
  byId("sheet").addEventListener(kind, ({ target }) => {
    setText(byId("about"), target.closest(".row")?.dataset.about ?? "");
  });
}
listen("outline", redraw);
listen("answer", redraw); // a value that was refused goes back to what it was
