// The header, the views and the dialogs.

import { byId, counted, show } from "./dom.js";
import "./downloads.js";
import { openPage, pageId } from "./editor.js";
import "./pad.js";
import "./pages.js";
import { poll, watch } from "./server.js";
import "./template.js";
import { setBar } from "./tuning.js";

const tabs = [...document.querySelectorAll("[data-view]")];

function showView(name) {
  for (const tab of tabs) {
    tab.ariaCurrent = tab.dataset.view === name;
    byId(`${tab.dataset.view}-view`).hidden = tab.dataset.view !== name;
  }
}

/** What the server is doing, as its text, and how much of how much is done. */
function activity({ pages, tuning, checkpoint, template }, failure) {
  const waiting = pages.filter((page) => page.waiting).length;
  if (failure) return [failure.message];
  if (tuning.progress) return ["Tuning", tuning.progress.done, tuning.progress.total];
  if (template === "") return ["There is no template yet"];
  if (waiting) return [`Reading: ${counted(waiting, "page")} left`, pages.length - waiting, pages.length];
  return [tuning.result?.in_use ? `${checkpoint}, tuned` : checkpoint];
}

let isFirstState = true;

watch((state, failure) => {
  if (isFirstState && state.template === "") showView("template");
  else if (isFirstState && !state.reads_lines && !state.pages.length) showView("pad");
  isFirstState = false;
  document.body.classList.toggle("form", state.is_form);
  document.querySelector("[data-view=template]").hidden = !state.is_form;
  const [text, done, total] = activity(state, failure);
  show(byId("activity-text"), text);
  byId("activity").classList.toggle("failed", Boolean(failure));
  byId("activity-bar").hidden = done === undefined;
  setBar(byId("activity-bar"), done, total);
  document.title = `${state.folder} – hwr-serve`;
  show(byId("folder"), state.folder);
  show(byId("corrections-path"), state.corrections);
  for (const limit of document.querySelectorAll(".upload-limit")) show(limit, `${state.upload_limit / 1e6} MB`);
});

for (const tab of tabs) {
  tab.onclick = () => {
    showView(tab.dataset.view);
    if (tab.dataset.view === "pages") openPage(pageId);
  };
}
for (const dialog of document.querySelectorAll("dialog")) {
  byId(`open-${dialog.id}`).onclick = () => dialog.showModal();
  dialog.querySelector(".close").onclick = () => dialog.close();
}

poll();
