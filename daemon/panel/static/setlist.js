// The present and next preset, in the header and in the Set list view, and the ways to change it.

import { listen, send } from "./daemon.js";
import { byId, element, isTyping, notify, onChange, setText } from "./dom.js";

const SHORTCUTS = { BracketLeft: "previous", BracketRight: "next", Escape: "panic" };

const showList = onChange((names) => {
  const entry = (name, place) =>
    element(
      "button",
      { onclick: () => send("preset", place + 1) },
      element("span", {}, place + 1),
      name,
    );
  byId("programme").replaceChildren(
    ...names.map((name, place) => element("li", {}, entry(name, place))),
  );
});

const showPlace = onChange((names, number) => {
  const [current, next] = names.slice(number - 1);
  document.title = `${current} · smalti`;
  setText(byId("place"), names.length > 1 ? `Preset ${number} of ${names.length}` : "Preset");
  for (const id of ["current", "large-current"]) setText(byId(id), current);
  for (const id of ["upcoming", "large-next"]) setText(byId(id), next ?? "End of the set");
  byId("upcoming").parentElement.hidden = names.length === 1;
  byId("previous").disabled = number === 1;
  byId("next").disabled = number === names.length;
  byId("programme")
    .querySelectorAll("button")
    .forEach((button, place) => {
      button.setAttribute("aria-current", place + 1 === number);
      if (place + 1 === number) button.scrollIntoView({ block: "nearest" });
    });
});

const showFaults = onChange((faults) => faults.length && notify(faults.join("\n"), "fault"));

listen("outline", ({ presets, preset, faults }) => {
  showList(presets);
  showPlace(presets, preset);
  showFaults(faults);
});

for (const command of Object.values(SHORTCUTS)) {
  byId(command).addEventListener("click", () => send(command));
}

addEventListener("keydown", (event) => {
  if (SHORTCUTS[event.code] && !event.repeat && !isTyping(event))
    byId(SHORTCUTS[event.code]).click();
});
