// A row of the editor for each kind of parameter. Each is {node, show(value, outline)}.

import { overviewOf } from "./corpora.js";
import { send } from "./daemon.js";
import { clamp, element, notify, onChange, setAttribute, setText } from "./dom.js";
import { fieldEditor } from "./field.js";
import { choiceOf, chosenIn, ENSEMBLE } from "./instruments.js";
import { parsePitch } from "./pitch.js";

const TRAVEL = 1000;
const SETTLE_MS = 400; // for which the daemon's echo of an earlier value is ignored
let rows = 0;

/** `title` is shown, and `fullName` tells it from its like for a screen reader. */
export function parameterRow(address, parameter, title, fullName) {
  let [touched, timer] = [-Infinity, null];
  function set(value) {
    touched = performance.now();
    send(address, ...(Array.isArray(value) && value.length ? value : [value]));
  }
  const { main, others = [], wide, show } =
    parameter.kind === "instrument"
      ? instrumentMenu(Number(address.split(".")[1]), set)
      : controlFor(parameter)(parameter, set, fullName);
  main.id = `parameter-${++rows}`;
  main.setAttribute("aria-label", fullName);
  const unit = parameter.unit ? [element("small", {}, parameter.unit)] : [];
  const learn = parameter.controllable ? learnButton(address, fullName) : null;
  const node = element(
    "div",
    { class: wide ? "row wide" : "row", title: parameter.about, "data-about": parameter.about },
    element("label", { for: main.id }, title, ...unit),
    main,
    ...others,
    learn?.node ?? "",
  );
  function showRow(value, outline) {
    clearTimeout(timer);
    const wait = touched + SETTLE_MS - performance.now();
    if (wait > 0) timer = setTimeout(showRow, wait, value, outline);
    else show(value, outline);
    node.classList.toggle("unset", value === null);
    node.classList.toggle("changed", JSON.stringify(value) !== JSON.stringify(parameter.default));
    learn?.show(outline);
  }
  return { node, show: showRow };
}

function controlFor({ kind, choices, low, high }) {
  if (choices.length) return menu;
  if (kind === "boolean") return checkbox;
  if (kind === "string") return text;
  if (kind !== "array") return low === null || high === null ? plainNumber : slider;
  if (low === 0 && high === 127) return fieldEditor;
  return low === 1 && high === 16 ? toggles : numberList;
}

function menu({ choices }, set) {
  const options = choices.map((choice) => element("option", {}, choice));
  const main = element("select", { onchange: () => set(main.value) }, ...options);
  return { main, show: (value) => (main.value = value) };
}

/** It goes by the instrument that the daemon found, as a preset may give only part of a name. */
function instrumentMenu(layer, set) {
  let [instruments, shownOutline] = [[], null];
  const main = element("select", {
    onchange: () => set(choiceOf(instruments, main.selectedIndex + ENSEMBLE)),
  });
  const offer = onChange((names) =>
    main.replaceChildren(...["Ensemble", ...names].map((name) => element("option", {}, name))),
  );
  function refresh() {
    instruments = overviewOf(shownOutline.corpora[layer - 1].id, refresh)?.instruments ?? [];
    offer(instruments.map(({ name }) => name));
    main.selectedIndex = chosenIn(shownOutline, layer) - ENSEMBLE;
  }
  function show(_, outline) {
    shownOutline = outline;
    refresh();
  }
  return { main, show };
}

function checkbox(_, set) {
  const main = element("input", { type: "checkbox", onchange: () => set(main.checked) });
  return { main, show: (value) => (main.checked = value) };
}

/** A field that shows the daemon's value, except while something is being typed in it. */
function text(_, set, __, written = (value) => value) {
  let typing = false;
  const main = element("input", {
    type: "text",
    placeholder: "unset",
    spellcheck: false,
    oninput: () => (typing = true),
    onblur: () => (typing = false),
    onchange() {
      typing = false;
      set(main.value.trim());
    },
  });
  function show(value) {
    const words = value === null ? "" : String(written(value));
    if (!typing && main.value !== words) main.value = words;
  }
  return { main, show };
}

function plainNumber(parameter, set, name) {
  function typed(words) {
    const value = parsePitch(words); // any number, and a key by its name
    if (words === "" || /hz$/i.test(words)) set(words ? parseFloat(words) : parameter.default);
    else if (Number.isFinite(value)) set(value);
    else notify(`${name} must be a number, not "${words}"`, "fault");
  }
  const control = text(parameter, typed, name, (value) => Number(value.toPrecision(6)));
  control.main.className = "number";
  return control;
}

function slider(parameter, set, name) {
  const { low, high, log, kind } = parameter;
  const whole = kind === "integer" && !log;
  const steps = whole ? high - low : TRAVEL;
  const field = plainNumber(parameter, set, name);
  const places = kind === "integer" ? 0 : clamp(Math.ceil(3 - Math.log10(high - low)) - 1, 0, 6);
  function slid() {
    const share = range.valueAsNumber / steps;
    const exact = log
      ? (low * (high / low) ** share).toPrecision(3)
      : (low + (high - low) * share).toFixed(places);
    const value = clamp(Number(exact), low, high);
    field.show(value);
    set(value);
  }
  const range = element("input", {
    type: "range",
    max: steps,
    "aria-label": `${name} slider`,
    oninput: slid,
    ondblclick: () => set(parameter.default),
  });
  function show(value) {
    const share = log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
    field.show(value);
    range.value = value === null ? steps / 2 : Math.round(steps * share);
    setAttribute(range, "aria-valuetext", value === null ? "unset" : `${value} ${parameter.unit}`);
  }
  return { main: field.main, others: [range], show };
}

function numberList(parameter, set, name) {
  const typed = (words) =>
    set(
      words
        .split(/[\s,;]+/)
        .filter(Boolean)
        .map(Number),
    );
  return text(parameter, typed, name, (values) => values.join(" "));
}

function toggles({ low, high }, set) {
  const isOn = (button) => button.getAttribute("aria-pressed") === "true";
  function toggle({ target }) {
    setAttribute(target, "aria-pressed", !isOn(target));
    set(buttons.filter(isOn).map((button) => Number(button.textContent)));
  }
  const buttons = Array.from({ length: high - low + 1 }, (_, n) =>
    element("button", { onclick: toggle }, low + n),
  );
  return {
    main: element("div", { class: "toggles", role: "group" }, ...buttons),
    show: (values) =>
      buttons.forEach((button, n) =>
        setAttribute(button, "aria-pressed", values.includes(low + n)),
      ),
  };
}

/** One press waits for a controller. Another stops waiting, or takes the controller off again. */
export function learnButton(address, name) {
  let command = [];
  const node = element("button", { class: "learn", onclick: () => send(...command) });
  function show({ learning, values }) {
    const mapped = values.control.find((control) => control.parameter === address);
    const waiting = learning === address;
    command = waiting ? ["learn"] : [mapped ? "unlearn" : "learn", address];
    setText(node, waiting ? "Move…" : mapped ? `CC ${mapped.cc} ×` : "Learn");
    setAttribute(node, "aria-label", mapped ? `Take CC ${mapped.cc} off ${name}` : `Learn ${name}`);
    setAttribute(node, "aria-pressed", waiting);
    node.classList.toggle("mapped", Boolean(mapped) && !waiting);
  }
  return { node, show };
}
