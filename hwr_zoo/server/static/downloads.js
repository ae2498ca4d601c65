// The dialog that offers each output format.

import { byId, element, show } from "./dom.js";
import { pageId } from "./editor.js";
import { send, watch } from "./server.js";

const KEPT_MS = 60_000;
const NAMES = {
  text: ["Text", "the source, text and confidence of each line"],
  csv: ["CSV", "a table for any spreadsheet"],
  xlsx: ["Excel", "a workbook"],
  jsonl: ["JSON Lines", "with boxes and alternatives"],
  pdf: ["PDF", "the scans, with text to search and copy"],
  alto: ["ALTO", "XML with outlines and word boxes"],
  page: ["PAGE", "XML with outlines and word boxes"],
  overlay: ["Overlay", "pictures of the pages with their text"],
};

/** Fetched and not linked to, so that a refusal is shown and not saved as a file. */
async function download(format) {
  const onePage = document.querySelector("[name=scope]:checked").value === "page";
  show(byId("download-note"), "Preparing the file…");
  try {
    const response = await send("GET", `download/${format}${onePage ? `?page=${pageId}` : ""}`);
    const [, plain, encoded] = response.headers.get("Content-Disposition").match(/filename="(.*)"|filename\*=utf-8''(.*)/);
    const address = URL.createObjectURL(await response.blob());
    element("a", { href: address, download: plain ?? decodeURIComponent(encoded) }).click();
    setTimeout(() => URL.revokeObjectURL(address), KEPT_MS);
    show(byId("download-note"), null);
  } catch (error) {
    show(byId("download-note"), `Not downloaded: ${error.message}`);
  }
}

watch(({ formats, pages }) => {
  byId("open-downloads").disabled = !pages.length;
  if (byId("formats").children.length) return;
  for (const format of formats) {
    const [name, about] = NAMES[format] ?? [format, ""];
    const parts = [element("strong", {}, name), element("span", { className: "status" }, about)];
    byId("formats").append(element("li", {}, element("button", { value: format, onclick: () => download(format) }, ...parts)));
  }
});
