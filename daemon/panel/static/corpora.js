// What the server knows of each corpus, fetched once.

import { listen } from "./daemon.js";
import { notify } from "./dom.js";

const MOST_KEPT = 200;
const fetched = new Map();
const waiting = new Set();

listen("online", () => {
  for (const [path, entry] of fetched) if (entry.failed) fetched.delete(path);
});

/** These give `undefined` until the answer has come, and then call `redraw`. */
export const overviewOf = (id, redraw) => get(`corpus/${id}`, redraw, (answer) => answer.json());

export const closeUpOf = (id, recording, redraw) =>
  get(`corpus/${id}/recordings/${recording}`, redraw, (answer) => answer.json());

/** The columns of its "units" or its "notes". */
export function tableOf(id, table, redraw) {
  const overview = overviewOf(id, redraw);
  if (!overview) return undefined;
  const names = table === "units" ? overview.columns : overview.note_columns;
  return get(`corpus/${id}/${table}`, redraw, (answer) => columns(answer, names, overview[table]));
}

export const parameterTable = (redraw) => get("parameters", redraw, (answer) => answer.json());

/** The ids of the preset's corpora, each once. */
export const corpusIds = (outline) => [...new Set(outline.corpora.map((corpus) => corpus.id))];

async function columns(answer, names, rows) {
  const floats = new Float32Array(await answer.arrayBuffer());
  return Object.fromEntries(
    names.map((name, n) => [name, floats.subarray(n * rows, (n + 1) * rows)]),
  );
}

function get(path, redraw, read) {
  const entry = fetched.get(path) ?? load(path, read);
  fetched.delete(path); // a Map keeps its order, so the first entry is the one longest unused
  fetched.set(path, entry);
  if (fetched.size > MOST_KEPT) fetched.delete(fetched.keys().next().value);
  if (!entry.value) waiting.add(redraw);
  return entry.value;
}

function load(path, read) {
  const entry = {};
  fetch(path)
    .then(async (answer) => {
      if (answer.ok) entry.value = await read(answer);
      else notify(await answer.text(), "fault");
    })
    .catch(() => {}) // the server has gone, which the page shows already
    .then(() => {
      entry.failed = !entry.value;
      const redraws = [...waiting];
      waiting.clear();
      for (const redraw of redraws) redraw();
    });
  return entry;
}
