// Levels, voices, callback load and dropouts.

import { listen } from "./daemon.js";
import { byId, clamp, setAttribute, setText } from "./dom.js";

const RANGE_DB = 60;
const HIGH_LOAD = 0.7;
const FRESH_DROPOUT_MS = 5000;
const meters = document.querySelectorAll(".meter");
let dropped = { count: null, at: -Infinity };

listen("activity", ({ peaks, voices, load, dropouts }) => {
  peaks.forEach((peak, side) => {
    const decibels = Math.round(clamp(20 * Math.log10(peak), -RANGE_DB, 0));
    meters[side].style.setProperty("--level", `${100 * (1 + decibels / RANGE_DB)}%`);
    setAttribute(meters[side], "aria-valuenow", decibels);
  });
  const fresh = dropped.count !== null && dropouts > dropped.count;
  dropped = { count: dropouts, at: fresh ? performance.now() : dropped.at };
  setText(byId("voices"), voices);
  setText(byId("load"), `${Math.round(100 * load)}%`);
  setText(byId("dropouts"), dropouts);
  byId("load").classList.toggle("warning", load > HIGH_LOAD);
  byId("dropouts").classList.toggle("warning", performance.now() - dropped.at < FRESH_DROPOUT_MS);
});
