// The pad: strokes are read as each one ends.

import { byId, element, percent, shape, tell } from "./dom.js";
import { ask } from "./server.js";

const pad = byId("pad");
let strokes = [];
let pointer = null;
let isReading = false;
let isStale = false;

function extend(event) {
  const { left, top } = pad.getBoundingClientRect();
  const samples = event.getCoalescedEvents?.() ?? [];
  for (const { clientX, clientY } of samples.length ? samples : [event]) strokes.at(-1).push([clientX - left, clientY - top]);
  // The first point stands twice, so that a dot is drawn.
  pad.lastChild.setAttribute("points", [strokes.at(-1)[0], ...strokes.at(-1)].join(" "));
}

function reading({ text, score }) {
  const copy = () => navigator.clipboard?.writeText(text).then(() => tell(`Copied “${text}”`));
  const parts = [element("span", { className: "text" }, text), element("span", { className: "status" }, percent(score))];
  return element("li", {}, element("button", { onclick: copy, title: "Copy" }, ...parts));
}

/** One request at a time. Strokes that end meanwhile are read together by the next. */
async function read() {
  isStale = isReading;
  if (isReading) return;
  isReading = true;
  let alternatives = [];
  let note = "";
  try {
    if (strokes.length) {
      const result = await ask("POST", "pad", { strokes });
      alternatives = result.alternatives.filter(({ text }) => text);
      note = result.text ? `Confidence in the first reading: ${percent(result.confidence)}` : "Nothing was read.";
    }
  } catch (error) {
    note = error.message;
  }
  isReading = false;
  if (strokes.length || !isStale) {
    byId("pad-readings").replaceChildren(...alternatives.map(reading));
    byId("pad-note").textContent = note;
  }
  if (isStale) read();
}

pad.addEventListener("pointerdown", (event) => {
  if (pointer !== null || event.button !== 0) return; // A resting palm is a second pointer.
  pad.setPointerCapture((pointer = event.pointerId));
  pad.append(shape("polyline"));
  strokes.push([]);
  extend(event);
});
pad.addEventListener("pointermove", (event) => event.pointerId === pointer && extend(event));
pad.addEventListener("lostpointercapture", (event) => {
  if (event.pointerId !== pointer) return;
  pointer = null;
  read();
});

function keepStrokes(count) {
  if (pointer !== null) return;
  strokes = strokes.slice(0, count);
  pad.replaceChildren(...[...pad.children].slice(0, count));
  read();
}

byId("undo-stroke").onclick = () => keepStrokes(-1);
byId("clear-pad").onclick = () => keepStrokes(0);
