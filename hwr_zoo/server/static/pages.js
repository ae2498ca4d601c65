// The list of pages, and adding scans to it.

import { arrange, byId, counted, element, tell } from "./dom.js";
import { onOpen, openPage, pageId } from "./editor.js";
import { ask, poll, state, watch } from "./server.js";

const items = new Map();

function newItem(id) {
  const parts = { name: element("span", { className: "name" }), status: element("span", { className: "status" }) };
  parts.bar = element("progress", { ariaHidden: "true" });
  parts.button = element("button", {}, parts.name, parts.bar, parts.status);
  parts.button.onclick = () => {
    setSidebar(false);
    openPage(id);
  };
  items.set(id, { ...parts, element: element("li", {}, parts.button) });
  return items.get(id);
}

function statusOf(page) {
  if (page.error) return "failed";
  if (page.waiting) return page.id === state.reading ? "reading…" : "waiting";
  return page.lines && page.confirmed === page.lines ? "✓" : `${page.confirmed}/${page.lines}`;
}

function render() {
  const listed = state.pages.map((page) => {
    const item = items.get(page.id) ?? newItem(page.id);
    const looks = JSON.stringify([page, statusOf(page), page.id === pageId]);
    if (item.looks !== looks) {
      item.looks = looks;
      item.name.textContent = page.name.replace(/#page=(\d+)$/, " · $1");
      item.status.textContent = statusOf(page);
      item.button.title = page.error ? `${page.name}: ${page.error}` : page.name;
      item.button.ariaCurrent = page.id === pageId;
      item.button.tabIndex = page.id === pageId ? 0 : -1;
      item.button.classList.toggle("failed", Boolean(page.error));
      Object.assign(item.bar, { max: page.lines || 1, value: page.confirmed });
    }
    return item.element;
  });
  arrange(byId("pages"), listed);
  const total = (name) => state.pages.reduce((sum, page) => sum + page[name], 0);
  byId("totals").textContent = `${total("confirmed")} of ${counted(total("lines"), state.is_form ? "field" : "line")} confirmed`;
  byId("welcome").hidden = state.pages.length > 0;
}

function setSidebar(open) {
  byId("toggle-sidebar").ariaExpanded = open;
  byId("sidebar").classList.toggle("open", open);
}

async function upload(files) {
  let first = null;
  for (const file of files) {
    try {
      if (file.size > state.upload_limit) throw new Error(`${file.name}: is over the limit of ${state.upload_limit / 1e6} MB`);
      const form = new FormData();
      form.append("file", file);
      const [id] = await ask("POST", "pages", form);
      await poll();
      if (first === null) openPage((first = id));
    } catch (error) {
      tell(error.status || error.message.startsWith(file.name) ? error.message : `${file.name}: could not be sent`, { error: true });
    }
  }
  setSidebar(false);
}

const bringsFiles = (event) => event.dataTransfer.types.includes("Files");

addEventListener("dragover", (event) => {
  if (!bringsFiles(event)) return;
  event.preventDefault();
  byId("drop-cover").hidden = false;
});
addEventListener("dragleave", (event) => {
  if (!event.relatedTarget) byId("drop-cover").hidden = true;
});
addEventListener("drop", (event) => {
  byId("drop-cover").hidden = true;
  if (!bringsFiles(event)) return;
  event.preventDefault();
  upload([...event.dataTransfer.files]);
});
for (const button of document.querySelectorAll(".add-scans")) button.onclick = () => byId("files").click();
byId("files").onchange = ({ target }) => {
  upload([...target.files]);
  target.value = "";
};
byId("toggle-sidebar").onclick = () => setSidebar(!byId("sidebar").classList.contains("open"));

watch(render);
onOpen(() => {
  render();
  items.get(pageId)?.element.scrollIntoView({ block: "nearest" });
});
