// Building the page. Strings only ever become text nodes or attribute values, never markup.

export const byId = (id) => document.getElementById(id);

/** Attributes that begin with `on` are listeners, and those with `--` are CSS variables. */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made.addEventListener(name.slice(2), value);
    else if (name.startsWith("--")) made.style.setProperty(name, value);
    else made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

/** Writes only on a change, which spares the layout and a screen reader. */
export function setText(target, text) {
  if (target.textContent !== String(text)) target.textContent = text;
}

export function setAttribute(target, name, value) {
  if (target.getAttribute(name) !== String(value)) target.setAttribute(name, value);
}

/** Wraps a function so that it runs only when its arguments differ from the last ones. */
export function onChange(act) {
  let last;
  return (...values) => {
    const now = JSON.stringify(values);
    if (now === last) return;
    last = now;
    act(...values);
  };
}

/** Whether a key press is meant for a text field or a dialog, or for the browser. */
export function isTyping(event) {
  const field = event.target.closest?.('input[type="text"], dialog');
  return Boolean(field) || event.ctrlKey || event.metaKey || event.altKey;
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const count = (number, noun) =>
  `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

export function clock(seconds) {
  const tenths = Math.max(Math.round(seconds * 10), 0);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

const NOTICE_MS = 6000;
let noticeTimer;

export function notify(text, kind = "news") {
  byId("notice").replaceChildren(element("p", { class: kind }, text));
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => byId("notice").replaceChildren(), NOTICE_MS + 20 * text.length);
}
