// Starts the page, and switches between its views.

import { connect, listen } from "./daemon.js";
import { byId, notify } from "./dom.js";
import "./setlist.js";
import "./meters.js";
import "./keyboard.js";
import "./picker.js";
import "./closeup.js";
import "./wall.js";
import "./map.js";
import "./editor.js";
import "./corpus.js";

const tabs = [...document.querySelectorAll('[role="tab"]')];
const viewOf = (tab) => tab.getAttribute("aria-controls");

function show(chosen) {
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab === chosen);
    tab.tabIndex = tab === chosen ? 0 : -1;
    byId(viewOf(tab)).hidden = tab !== chosen;
  }
  document.body.dataset.view = viewOf(chosen);
  history.replaceState(null, "", `#${viewOf(chosen)}`);
}

tabs.forEach((tab, place) => {
  tab.addEventListener("click", () => show(tab));
  tab.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return;
    const next = tabs.at((place + step) % tabs.length);
    show(next);
    next.focus();
  });
});

listen("online", (online) => {
  document.body.classList.toggle("offline", !online);
  byId("offline").textContent = online ? "" : "Reconnecting…";
});

listen("answer", ([command, values]) => {
  if (command === "error") notify(values[1], "fault");
  if (command === "save") notify(`Saved ${values[0]}`);
});

show(tabs.find((tab) => location.hash === `#${viewOf(tab)}`) ?? tabs[0]);
connect();
