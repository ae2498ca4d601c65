// The open page: its scan, its lines, and the way from one line to the next.

import { arrange, byId, shape, show, tell } from "./dom.js";
import { Row } from "./row.js";
import { Scan } from "./scan.js";
import { ask, poll, state, watch } from "./server.js";

const order = byId("order");
const scan = new Scan(byId("scan"), addLine);
/** Rows with typing that is not on the disk yet, by their paths. They outlive a change of page. */
const unsaved = new Map();
const listeners = [];
let rows = [];
let active = null;
let loadedVersion = null;
let turn = 0;
let wantsFocus = false;

export let pageId = null;
export const onOpen = (listener) => listeners.push(listener);

const summary = () => state.pages.find((page) => page.id === pageId);
const byConfidence = (one, other) => one.line.confidence - other.line.confidence;
const ordered = () => (order.value === "reading" ? rows : rows.toSorted(byConfidence));

export async function openPage(id) {
  if (id !== pageId) {
    [pageId, rows, active, loadedVersion] = [id, [], null, null];
    history.replaceState(null, "", id ? `#${id}` : location.pathname);
    scan.clear();
    render();
    for (const listener of listeners) listener();
  }
  wantsFocus = true;
  if (id) await load();
}

async function load() {
  const [id, thisTurn] = [pageId, ++turn];
  let page;
  try {
    page = await ask("GET", `pages/${id}`);
  } catch (error) {
    if (id === pageId && error.status) show(byId("page-note"), summary()?.error ?? error.message);
    return;
  }
  if (thisTurn !== turn || id !== pageId) return;
  loadedVersion = page.version;
  const known = new Map([...unsaved.values(), ...rows].filter((row) => row.page === id).map((row) => [row.line.id, row]));
  rows = page.lines.map((line) => {
    const row = known.get(line.id);
    const isCurrent = row && (unsaved.has(row.path) || `${row.line.outline}${row.line.kind}` === `${line.outline}${line.kind}`);
    if (isCurrent) row.update(line);
    return isCurrent ? row : newRow(page, line);
  });
  scan.show(`app/pages/${id}/picture?${page.scan}`, page.size);
  render();
  if (wantsFocus && rows.length && !document.querySelector("dialog[open]")) {
    (ordered().find((row) => row.isOpen) ?? ordered()[0]).focus();
    wantsFocus = false;
  }
}

function newRow(page, line) {
  const row = new Row(pageId, page.scan, line, list);
  row.outline = shape("polygon", { points: line.outline.join(" "), "data-state": row.state });
  row.outline.addEventListener("click", () => row.focus());
  return row;
}

function render() {
  const page = summary();
  rows.forEach((row, index) => row.setNumber(index + 1));
  byId("lines").classList.toggle("columns", 2 * rows.filter((row) => row.line.column).length > rows.length);
  arrange(byId("lines"), ordered().map((row) => row.element));
  scan.draw(rows.map((row) => row.outline));
  scan.canDraw = state.reads_lines && !state.is_form;
  byId("draw").hidden = !scan.canDraw;
  byId("page-name").textContent = byId("page-name").title = page?.name ?? "";
  byId("page-count").textContent = page?.lines ? `${page.confirmed} of ${page.lines} confirmed` : "";
  const empty = state.template === "" ? "Draw the template first." : page?.waiting ? "Reading…" : "No writing was found. Drag a box around a line to read it.";
  show(byId("page-note"), page?.error ?? (page && !rows.length && (page.waiting || (loadedVersion && !page.lines)) ? empty : null));
}

/** The page to go on with once this one's turn is over. */
function nextPage() {
  const index = state.pages.indexOf(summary());
  const others = [...state.pages.slice(index + 1), ...state.pages.slice(0, index)];
  if (order.value === "reading") return others.find((page) => page.least !== null || (page.waiting && !page.lines));
  return others.filter((page) => page.least !== null).sort((one, other) => one.least - other.least)[0];
}

const list = {
  entered(row) {
    for (const part of [active?.element, active?.outline]) part?.classList.remove("active");
    active = row;
    for (const part of [row.element, row.outline]) part.classList.add("active");
    row.outline.scrollIntoView({ block: "nearest", inline: "nearest" });
    row.element.scrollIntoView({ block: "nearest", inline: "nearest" });
  },

  changed(row) {
    row.outline?.setAttribute("data-state", row.state);
    if (row.saving || row.isEdited) unsaved.set(row.path, row);
    else unsaved.delete(row.path);
    if (row.saving) turn++; // What is on its way from the server is older than this.
  },

  advance(row) {
    const lines = ordered();
    const index = lines.indexOf(row);
    const next = [...lines.slice(index + 1), ...lines.slice(0, index)].find((other) => other.isOpen);
    const page = nextPage();
    if (page && (!next || (order.value === "folder" && page.least < next.line.confidence))) openPage(page.id);
    else if (next) next.focus();
    else tell("That was the last open line.");
  },

  step(row, step) {
    const lines = ordered();
    lines[lines.indexOf(row) + step]?.focus();
  },

  async returnTo(row) {
    if (row.page !== pageId) await openPage(row.page);
    wantsFocus = false;
    row.focus();
  },
};

async function addLine(box) {
  setDrawing(false);
  try {
    const line = await ask("POST", `pages/${pageId}/lines`, { box });
    await load();
    rows.find((row) => row.line.id === line.id)?.focus();
    poll();
  } catch (error) {
    tell(`The line was not added: ${error.message}`, { error: true });
  }
}

function setDrawing(on) {
  byId("draw").ariaPressed = on;
  byId("scan").classList.toggle("drawing", on);
}

function turnPage(step) {
  const page = state.pages[state.pages.indexOf(summary()) + step];
  if (page) openPage(page.id);
}

byId("draw").onclick = () => setDrawing(byId("draw").ariaPressed !== "true");
for (const [name, step] of [["zoom-in", 1], ["zoom-out", -1]]) {
  byId(name).onclick = () => {
    scan.zoom(step);
    active?.outline.scrollIntoView({ block: "center", inline: "center" });
  };
}
order.value = localStorage.getItem("order") ?? "reading";
order.onchange = () => {
  localStorage.setItem("order", order.value);
  render();
  const page = order.value === "folder" && nextPage();
  openPage(page && page.least < (summary().least ?? Infinity) ? page.id : pageId);
};
byId("lines").addEventListener("keydown", (event) => {
  const step = { ArrowUp: -1, ArrowRight: -1, ArrowDown: 1, ArrowLeft: 1 }[event.key];
  if (step && event.target.matches(".restore")) {
    event.preventDefault();
    list.step(active, step);
  }
});
addEventListener("keydown", (event) => {
  const step = { PageUp: -1, PageDown: 1 }[event.key];
  const isBusy = event.isComposing || event.ctrlKey || byId("pages-view").hidden || document.querySelector("dialog[open]");
  if (step && !isBusy) {
    event.preventDefault();
    turnPage(step);
  }
});
addEventListener("beforeunload", (event) => unsaved.size && event.preventDefault());

watch(({ pages }, failure) => {
  if (failure) return;
  if (!summary()) {
    const named = pages.find((page) => `#${page.id}` === location.hash);
    const unfinished = pages.find((page) => page.waiting || page.least !== null);
    openPage((named ?? unfinished ?? pages[0])?.id ?? null);
  } else {
    render();
    if (summary().version !== loadedVersion) load();
  }
});
