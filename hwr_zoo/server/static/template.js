// The view in which a form's fields are drawn and described.

import { arrange, byId, element, shape, show, tell } from "./dom.js";
import { Scan } from "./scan.js";
import { ask, poll, state, watch } from "./server.js";

const KINDS = { line: "One line", multiline: "Several lines", checkbox: "Check box" };
const LABEL_SHARE = 1 / 55;
const pageChoice = byId("template-page");
const scan = new Scan(byId("template-scan"), drawn);
let template = null;
let fields = [];
let redrawing = null;
let isEdited = false;

const option = (value, text) => element("option", { value }, text);

function newField(described) {
  const field = { box: described.box };
  const kind = described.checkbox ? "checkbox" : described.multiline ? "multiline" : "line";
  field.name = element("input", { type: "text", value: described.name, ariaLabel: "Name" });
  field.kind = element("select", { ariaLabel: "Kind" }, ...Object.entries(KINDS).map((entry) => option(...entry)));
  field.pattern = element("input", { type: "text", value: described.pattern ?? "", ariaLabel: "Pattern" });
  field.pattern.placeholder = "Pattern, as \\d{3}-\\d{4}";
  field.lexicon = element("select", { ariaLabel: "Lexicon" }, option("", "No lexicon"), ...template.lexicons.map((name) => option(name, name)));
  field.kind.value = kind;
  field.lexicon.value = described.lexicon ?? "";
  field.redraw = element("button", {}, "Redraw");
  field.redraw.onclick = () => {
    redrawing = redrawing === field ? null : field;
    render();
  };
  const remove = element("button", { ariaLabel: "Remove the field" }, "✕");
  remove.onclick = () => {
    fields = fields.filter((other) => other !== field);
    edited();
  };
  field.element = element("li", { oninput: edited }, field.name, field.kind, remove, field.pattern, field.lexicon, field.redraw);
  field.rect = shape("rect");
  field.label = shape("text");
  field.rect.addEventListener("click", () => field.name.focus());
  field.element.addEventListener("focusin", () => field.rect.classList.add("active"));
  field.element.addEventListener("focusout", () => field.rect.classList.remove("active"));
  return field;
}

function described({ name, box, kind, pattern, lexicon }) {
  const checkbox = kind.value === "checkbox";
  const limits = checkbox ? {} : { pattern: pattern.value || null, lexicon: lexicon.value || null };
  return { name: name.value.trim(), box, checkbox, multiline: kind.value === "multiline", ...limits };
}

function edited() {
  isEdited = true;
  render();
}

function render() {
  const size = Math.max(...(scan.size ?? [0])) * LABEL_SHARE;
  for (const field of fields) {
    const [x, y, right, bottom] = field.box;
    for (const [name, value] of Object.entries({ x, y, width: right - x, height: bottom - y })) field.rect.setAttribute(name, value);
    for (const [name, value] of Object.entries({ x, y: y - size / 4, "font-size": size })) field.label.setAttribute(name, value);
    field.label.textContent = field.name.value;
    field.pattern.disabled = field.lexicon.disabled = field.kind.value === "checkbox";
    field.redraw.ariaPressed = field === redrawing;
  }
  scan.draw(fields.flatMap((field) => [field.rect, field.label]));
  arrange(byId("fields"), fields.map((field) => field.element));
  const hint = scan.size ? "There are no fields yet. Drag a box around the first." : "Drop a blank or filled-in copy of the form here.";
  show(byId("template-note"), fields.length ? null : hint);
  byId("save-template").disabled = !isEdited || !fields.length;
}

function drawn(box) {
  if (fields.includes(redrawing)) {
    [redrawing.box, redrawing] = [box, null];
    return edited();
  }
  let number = fields.length + 1;
  while (fields.some((field) => field.name.value === `field${number}`)) number++;
  fields.push(newField({ name: `field${number}`, box }));
  edited();
  fields.at(-1).name.select();
  fields.at(-1).name.focus();
}

async function showPage() {
  const id = pageChoice.value;
  try {
    const page = id && (await ask("GET", `pages/${id}`));
    if (id !== pageChoice.value) return;
    if (page) scan.show(`app/pages/${id}/picture?${page.scan}`, page.size);
    else if (template.size) scan.show(`app/template/picture?${template.key}`, template.size);
  } catch (error) {
    show(byId("template-error"), error.message);
  }
  render();
}

function listPages() {
  const pages = state.pages.map((page) => [page.id, page.name]);
  const choices = template.size ? [["", "The template's page"], ...pages] : pages;
  const chosen = pageChoice.value;
  if (`${choices.map(([id]) => id)}` === `${[...pageChoice.options].map(({ value }) => value)}`) return;
  pageChoice.replaceChildren(...choices.map((choice) => option(...choice)));
  if (choices.some(([id]) => id === chosen)) pageChoice.value = chosen;
  showPage();
}

function take(saved) {
  [template, isEdited] = [saved, false];
  fields = template.fields.map(newField);
  show(byId("template-name"), template.name);
  show(byId("template-error"), null);
  pageChoice.replaceChildren();
  listPages();
  render();
}

pageChoice.onchange = () => {
  isEdited = true;
  showPage();
};
byId("save-template").onclick = async () => {
  try {
    take(await ask("PUT", "template", { key: template.key, page: pageChoice.value || null, fields: fields.map(described) }));
    tell(`Saved ${template.name}.`);
    await poll();
    document.querySelector("[data-view=pages]").click();
  } catch (error) {
    show(byId("template-error"), error.message);
  }
};
addEventListener("beforeunload", (event) => isEdited && fields.length && event.preventDefault());

watch(async ({ template: key }, failure) => {
  if (key === null || failure) return;
  if (!isEdited && key !== template?.key) take(await ask("GET", "template"));
  else listPages();
});
