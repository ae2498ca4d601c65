// One line or field in the list: its picture above its text.

import { element, percent, show } from "./dom.js";
import { ask, poll } from "./server.js";
import { followed } from "./spans.js";

const JAPANESE = /[\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Han}]/u;

/** `list` is told of what concerns other rows: `entered`, `changed`, `advance`, `step` and `returnTo`. */
export class Row {
  saving = 0;
  #queue = Promise.resolve();
  #typed = "";
  #doubts = [];
  #replacements = [];
  #textBeforeDeleting = null;

  constructor(page, scan, line, list) {
    Object.assign(this, { page, list, path: `pages/${page}/lines/${encodeURIComponent(line.id)}` });
    this.isCheckbox = line.kind === "checkbox";
    const source = `app/${this.path}/picture?${scan}-${line.outline.slice(0, 3).flat().join("-")}`;
    this.picture = element("img", { loading: "lazy", alt: "", src: source });
    this.input = this.isCheckbox
      ? element("input", { type: "checkbox" })
      : element("textarea", { rows: 1, spellcheck: false, autocapitalize: "off", enterKeyHint: "next" });
    this.input.setAttribute("autocorrect", "off");
    this.marks = element("div", { className: "marks", ariaHidden: "true" });
    this.label = element("span", { className: "label" });
    this.status = element("span", { className: "status" });
    this.note = element("p", { className: "error", role: "alert", hidden: true });
    this.warning = element("p", { className: "warning", hidden: true });
    this.choices = element("div", { className: "choices", ariaLabel: "Alternatives", role: "group" });
    const action = (name, onclick) => element("button", { className: name.toLowerCase(), onclick }, name);
    const actions = [
      action("Confirm", () => this.#confirm()),
      action("Reopen", () => this.#save({ text: null })),
      ...(line.field === null ? [action("Delete", () => this.#delete())] : []),
    ];
    this.element = element(
      "li",
      { className: `row ${line.kind}` },
      element("div", { className: "about" }, this.label, line.printed ? element("span", { className: "status" }, "print") : "", this.status),
      element("div", { className: "picture", tabIndex: -1, onclick: () => this.focus() }, this.picture),
      element("div", { className: "editor" }, this.marks, this.input),
      this.warning,
      this.note,
      element("div", { className: "tools" }, this.choices, ...actions),
      element("p", { className: "gone" }, "Deleted. ", action("Restore", () => this.#restore())),
    );
    this.element.addEventListener("focusin", () => list.entered(this));
    this.input.addEventListener("input", () => this.#edited());
    this.input.addEventListener("keydown", (event) => this.#key(event));
    this.input.addEventListener("beforeinput", (event) => {
      if (event.inputType === "insertLineBreak" && line.kind !== "multiline") event.preventDefault();
    });
    this.choices.addEventListener("keydown", (event) => this.#choiceKey(event));
    this.#take(line);
  }

  get value() {
    return this.isCheckbox ? (this.input.checked ? "yes" : "no") : this.input.value;
  }

  set value(text) {
    if (this.isCheckbox) this.input.checked = text === "yes";
    else if (this.input.value !== text) this.input.value = text;
    this.#typed = this.value;
  }

  get isEdited() {
    return !this.line.deleted && this.value !== (this.line.confirmed ?? this.#reading);
  }

  get isOpen() {
    return !this.saving && !this.line.deleted && (this.line.confirmed === null || this.isEdited);
  }

  get #reading() {
    return this.isCheckbox && this.line.text !== "yes" ? "no" : this.line.text;
  }

  setNumber(number) {
    this.label.textContent = this.line.field ?? number;
    this.input.ariaLabel = this.line.field ?? `Line ${number}`;
  }

  focus() {
    (this.line.deleted ? this.element.querySelector(".restore") : this.input).focus({ preventScroll: true });
  }

  /** News from the server. An edited row keeps its revision, so that saving it cannot overwrite the news unseen. */
  update(line) {
    if (!this.saving && !this.isEdited && JSON.stringify(line) !== JSON.stringify(this.line)) this.#take(line);
  }

  #take(line) {
    this.line = line;
    this.value = line.confirmed ?? this.#reading;
    this.#doubts = line.confirmed === null && !this.isCheckbox ? line.doubts : [];
    this.#replacements = this.isCheckbox ? [] : followed(line.replacements, line.text, this.value);
    this.#render();
  }

  #edited() {
    this.#doubts = followed(this.#doubts, this.#typed, this.value);
    this.#replacements = followed(this.#replacements, this.#typed, this.value);
    this.#typed = this.value;
    this.#render();
  }

  #render() {
    const { line, value, isEdited } = this;
    const isConfirmed = line.confirmed !== null && !isEdited;
    this.state = line.deleted ? "deleted" : isConfirmed ? "confirmed" : "open";
    this.element.dataset.state = this.state;
    this.element.classList.toggle("column", line.column);
    this.element.classList.toggle("edited", isEdited);
    // Without this, kanji may be drawn in their Chinese forms.
    this.marks.lang = this.input.lang = this.choices.lang = JAPANESE.test(value) ? "ja" : "";
    this.status.textContent = isConfirmed ? "✓" : isEdited ? "edited" : percent(line.confidence);
    this.status.title = isConfirmed ? "Confirmed" : isEdited ? "Not confirmed yet" : "Confidence in the whole text";
    show(this.warning, isConfirmed ? null : line.warning);
    this.choices.replaceChildren(...this.#replacements.map((replacement) => this.#choice(replacement)));
    this.#mark(this.#doubts);
    this.list.changed(this);
  }

  #mark(spans, className = "") {
    const { value } = this;
    let done = 0;
    const pieces = spans.flatMap(({ start, end }) => [
      value.slice(done, start),
      element("mark", { className }, value.slice(start, (done = end))),
    ]);
    this.marks.replaceChildren(...pieces, `${value.slice(done)} `);
  }

  #choice({ start, end, text }) {
    const onclick = () => {
      const [before, earlier] = [this.value, this.value.slice(start, end)];
      const rivals = this.#replacements.filter((other) => other.start === start && other.end === end);
      this.focus();
      this.input.setRangeText(text, start, end, "end");
      const isElsewhere = (span) => span.end <= start || span.start >= end;
      const moved = (spans) => followed(spans.filter(isElsewhere), before, this.value);
      // The word that was there becomes an alternative in its turn.
      const swapped = rivals.map((other) => ({ start, end: start + text.length, text: other.text === text ? earlier : other.text }));
      this.#doubts = moved(this.#doubts);
      this.#replacements = [...swapped, ...moved(this.#replacements.filter((other) => !rivals.includes(other)))];
      this.#typed = this.value;
      this.#render();
    };
    const title = `In place of “${this.value.slice(start, end)}”`;
    const [aim, leave] = [() => this.#mark([{ start, end }], "aimed"), () => this.#mark(this.#doubts)];
    const pointing = { onfocus: aim, onpointerenter: aim, onblur: leave, onpointerleave: leave };
    return element("button", { onclick, title, tabIndex: -1, ...pointing }, text.trim() || "(nothing)");
  }

  /** To the first for the word that is selected, or else to the likeliest. */
  #goToChoices() {
    const { selectionStart, selectionEnd } = this.input;
    const isSelected = ({ start, end }) => selectionStart < selectionEnd && start < selectionEnd && end > selectionStart;
    this.choices.children[Math.max(0, this.#replacements.findIndex(isSelected))]?.focus();
  }

  #key(event) {
    // Safari ends the composition before it sends its Enter, which only the key code gives away.
    if (event.isComposing || event.keyCode === 229 || event.ctrlKey || event.metaKey) return;
    const isVertical = getComputedStyle(this.element).writingMode.startsWith("vertical");
    const step = { [isVertical ? "ArrowRight" : "ArrowUp"]: -1, [isVertical ? "ArrowLeft" : "ArrowDown"]: 1 }[event.key];
    if (event.key === "Enter" && !(event.shiftKey && this.line.kind === "multiline")) {
      if (!event.repeat) this.#confirm();
    } else if (event.key === "ArrowDown" && event.altKey) this.#goToChoices();
    else if (step && !event.shiftKey && !event.altKey && this.#isAtEdge(step)) this.list.step(this, step);
    else if (event.key === "Delete" && event.altKey && this.line.field === null) this.#delete();
    else if (event.key === "Escape") this.#revert();
    else if (!(event.key === "Tab" && this.#selectDoubt(event.shiftKey))) return;
    event.preventDefault();
  }

  /** Within a field of several lines, arrows move the caret first. */
  #isAtEdge(step) {
    if (this.line.kind !== "multiline") return true;
    const caret = this.input.selectionStart;
    return !(step < 0 ? this.value.slice(0, caret) : this.value.slice(caret)).includes("\n");
  }

  #selectDoubt(backwards) {
    const { selectionStart, selectionEnd } = this.input;
    // From the last doubt, Tab leaves the text as usual. From anywhere else past it, it starts again.
    const first = selectionStart === selectionEnd ? this.#doubts[0] : undefined;
    const doubt = backwards
      ? this.#doubts.findLast(({ end }) => end <= selectionStart)
      : (this.#doubts.find(({ start }) => start >= selectionEnd) ?? first);
    if (doubt) this.input.setSelectionRange(doubt.start, doubt.end);
    return Boolean(doubt);
  }

  #choiceKey(event) {
    const { previousElementSibling: previous, nextElementSibling: next } = event.target;
    if (event.key === "Escape") this.focus();
    else if (["ArrowLeft", "ArrowUp"].includes(event.key)) (previous ?? this.input).focus();
    else if (["ArrowRight", "ArrowDown"].includes(event.key)) (next ?? this.choices.firstChild).focus();
    else return;
    event.preventDefault();
  }

  #revert() {
    show(this.note, null);
    this.#take(this.line);
  }

  #confirm() {
    if (!this.value.trim() && this.line.field === null) return this.#delete();
    this.#save({ text: this.value });
    this.list.advance(this);
  }

  #delete() {
    this.#textBeforeDeleting = this.line.confirmed;
    this.#save({ deleted: true });
    this.list.advance(this);
  }

  async #restore() {
    await this.#save({ text: this.#textBeforeDeleting });
    this.focus();
  }

  /** One after another, since each needs the revision that the last one gave. */
  #save(decision) {
    const typed = this.value;
    this.saving++;
    this.list.changed(this);
    return (this.#queue = this.#queue.then(async () => {
      try {
        const line = await ask("PUT", this.path, { ...decision, revision: this.line.revision });
        const hadFocus = this.element.contains(document.activeElement);
        show(this.note, null);
        if (this.value === typed) this.#take(line);
        else this.line = line;
        if (hadFocus) this.focus();
      } catch (error) {
        this.#refused(error);
      }
      this.saving--;
      this.#render();
      poll();
    }));
  }

  #refused(error) {
    let note = `Not saved: ${error.message}`;
    if (error.status === 409) {
      const { confirmed, deleted } = error.answer.line;
      const deed = deleted ? "deleted this line" : confirmed === null ? "reopened this line" : `confirmed “${confirmed}”`;
      note = `Not saved: another tab has ${deed}. Enter saves your text instead, and Esc keeps theirs.`;
      this.line = { ...error.answer.line, deleted: false };
    }
    show(this.note, note);
    this.list.returnTo(this);
  }
}
