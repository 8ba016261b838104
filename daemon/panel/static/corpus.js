// The Corpus view: who plays, which chords it holds whole, and how far to trust each recording.

import { corpusIds, overviewOf } from "./corpora.js";
import { latest, listen, send } from "./daemon.js";
import { byId, count, element, onChange } from "./dom.js";
import { hasPlayers, instrumentColour } from "./instruments.js";
import { painter } from "./paint.js";
import { CLASS_NAMES, classNames, keyName } from "./pitch.js";

const CHORDS = {
  "one note": [0],
  fifth: [0, 7],
  major: [0, 4, 7],
  minor: [0, 3, 7],
  suspended: [0, 5, 7],
  diminished: [0, 3, 6],
  augmented: [0, 4, 8],
  "dominant 7": [0, 4, 7, 10],
  "major 7": [0, 4, 7, 11],
  "minor 7": [0, 3, 7, 10],
  "half-dim. 7": [0, 3, 6, 10],
  "diminished 7": [0, 3, 6, 9],
};
const KINDS = {
  scored: "aligned with its score",
  transcribed: "transcribed by ear",
  note: "one note",
  unpitched: "cut into grains",
};
const MOST_OTHERS = 12;
const MOST_RECORDINGS = 300;
const DOUBTFUL = 0.5;

const maskOf = (root, steps) => steps.reduce((mask, step) => mask | (1 << ((root + step) % 12)), 0);
const note = (text) => element("p", { class: "note" }, text);
const heading = (text, scope) => element("th", { scope }, text);

function chordCard(id, chords) {
  const held = new Map(chords.map(([mask, units, example]) => [mask, { units, example }]));
  const most = Math.max(...chords.map((chord) => chord[1]), 2);
  const named = new Set();
  function playButton(mask, name, text) {
    const { units, example } = held.get(mask);
    const layer = () => latest.outline.corpora.findIndex((corpus) => corpus.id === id) + 1;
    const attributes = {
      "aria-label": `${name}: ${count(units, "unit")}`,
      "--share": `${(100 * Math.log(units)) / Math.log(most)}%`,
      onclick: () => send("audition", example, layer()),
    };
    return element(
      "button",
      attributes,
      text(units > 999 ? `${Math.round(units / 1000)}k` : units),
    );
  }
  const rows = Object.entries(CHORDS).map(([kind, steps]) => {
    const cells = CLASS_NAMES.map((root, number) => {
      const mask = maskOf(number, steps);
      named.add(mask);
      return element(
        "td",
        {},
        held.has(mask) ? playButton(mask, `${root} ${kind}`, String) : element("span"),
      );
    });
    return element("tr", {}, heading(kind, "row"), ...cells);
  });
  const others = chords.filter(([mask]) => !named.has(mask)).sort((a, b) => b[1] - a[1]);
  const otherButtons = others.slice(0, MOST_OTHERS).map(([mask]) => {
    const name = classNames(mask).join(" ");
    return playButton(mask, name, (units) => `${name} · ${units}`);
  });
  const head = element("tr", {}, element("td"), ...CLASS_NAMES.map((root) => heading(root, "col")));
  return element(
    "div",
    { class: "card" },
    element("h2", {}, "Chords held whole"),
    element("table", { class: "chords" }, head, ...rows),
    note(
      "Each number counts units; press it to hear one. Other chords are made by shifting and layering.",
    ),
    others.length ? note(`The commonest of ${count(others.length, "other set")} of notes:`) : "",
    element("div", { class: "tools others" }, ...otherButtons),
  );
}

function recordingRow({ name, kind, units, confidence, remarks }) {
  const percent = `${Math.round(100 * confidence)}%`;
  const bar = element("span", {
    class: confidence < DOUBTFUL ? "bar doubtful" : "bar",
    "--share": percent,
  });
  return element(
    "tr",
    {},
    element("td", {}, name, note([KINDS[kind], ...remarks].join("; "))),
    element("td", {}, units),
    element("td", {}, ...(kind === "unpitched" ? ["–"] : [bar, percent])),
  );
}

function recordingCard(recordings) {
  const listed = [...recordings]
    .sort((a, b) => a.confidence - b.confidence)
    .slice(0, MOST_RECORDINGS);
  const head = element(
    "tr",
    {},
    ...["Name", "Units", "Confidence"].map((text) => heading(text, "col")),
  );
  const unlisted = recordings.length - listed.length;
  return element(
    "div",
    { class: "card" },
    element("h2", {}, "Recordings, least sure first"),
    element("table", { class: "recordings" }, head, ...listed.map(recordingRow)),
    unlisted ? note(`And ${unlisted} more, which smalti info lists.`) : "",
  );
}

function instrumentCard({ instruments, range: whole }) {
  const share = (keys) => `${(100 * keys) / (whole[1] - whole[0] + 1)}%`;
  const cells = instruments.flatMap(({ name, notes, range }, number) => {
    const colour = { "--colour": instrumentColour(number) };
    const span = range
      ? { "--left": share(range[0] - whole[0]), "--width": share(range[1] - range[0] + 1) }
      : { "--width": 0 };
    return [
      element("span", { class: "swatch", ...colour }, `${number + 1}. ${name}`),
      element("i", { ...span, ...colour }),
      element("span", {}, range ? range.map(keyName).join(" to ") : "no pitch"),
      element("span", {}, count(notes, "note")),
    ];
  });
  const title = element("h2", {}, "Instruments and their ranges");
  return element("div", { class: "card players" }, title, element("div", {}, ...cells));
}

function article(id) {
  const overview = overviewOf(id, redraw);
  const { name, units, minutes, range, chords, recordings } = overview;
  const facts = [
    count(recordings.length, "recording"),
    `${minutes.toFixed(1)} minutes`,
    count(units, "unit"),
  ];
  if (range) facts.push(range.map(keyName).join(" to "));
  const title = element("p", { class: "facts" }, element("strong", {}, name), facts.join(" · "));
  const players = hasPlayers(overview) ? instrumentCard(overview) : "";
  return element("article", {}, title, players, chordCard(id, chords), recordingCard(recordings));
}

const build = onChange((ids) => byId("corpus").replaceChildren(...ids.map(article)));

const redraw = painter(byId("corpus"), () => {
  if (latest.outline) build(corpusIds(latest.outline).filter((id) => overviewOf(id, redraw)));
});

listen("outline", redraw);
