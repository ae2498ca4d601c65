// The dialog that starts tuning, follows it and shows what it gained.

import { byId, counted, element, percent, show, tell } from "./dom.js";
import { poll, send, state, watch } from "./server.js";

let wasRunning = false;
let shownRun = null;

export function setBar(bar, done, total) {
  if (total) Object.assign(bar, { max: total, value: done });
  else bar.removeAttribute("value");
}

async function command(...request) {
  try {
    await send(...request);
    await poll();
  } catch (error) {
    show(byId("tuning-error"), error.message);
  }
}

function renderResult(result, checkpoint) {
  byId("error-before").textContent = percent(result.before, 1);
  byId("error-after").textContent = percent(result.after, 1);
  byId("error-after").className = result.after < result.before ? "better" : result.after > result.before ? "worse" : "";
  const basis = `${counted(result.set_aside.length, "line")} set aside, after tuning on ${result.trained_on}`;
  byId("set-aside-title").textContent = `Measured on ${basis}`;
  show(byId("tuned-path"), result.checkpoint);
  show(byId("tuned-note"), result.in_use ? "Open lines are now read with this checkpoint:" : `Open lines are read with ${checkpoint}. The tuned checkpoint is:`);
  if (shownRun === result.run) return;
  shownRun = result.run;
  const entry = (name, text) => [element("dt", { className: name }, name), element("dd", { className: name }, text)];
  const entries = result.set_aside.flatMap((line) => ["truth", "before", "after"].flatMap((name) => entry(name, line[name])));
  byId("set-aside").replaceChildren(...entries);
}

watch(({ tuning: { obstacle, progress, error, result }, pages, checkpoint }) => {
  const samples = pages.reduce((sum, page) => sum + page.samples, 0);
  const offer = `${checkpoint} learns from the ${samples} confirmed lines, but for some that are set aside to measure it. It takes some minutes, and you can go on correcting.`;
  byId("tuning-intro").textContent = obstacle ?? offer;
  byId("tuning-progress").hidden = byId("stop-tuning").hidden = !progress;
  byId("start-tuning").hidden = Boolean(progress);
  byId("start-tuning").disabled = Boolean(obstacle);
  byId("start-tuning").textContent = result ? "Tune again" : "Start tuning";
  byId("tuning-result").hidden = !result || Boolean(progress);
  show(byId("switch-model"), result && !progress ? (result.in_use ? "Use the original" : "Use the tuned model") : null);
  show(byId("tuning-error"), error && `Tuning failed: ${error}`);
  if (result) renderResult(result, checkpoint);
  if (progress) {
    const steps = progress.total ? `: ${progress.done} of ${progress.total}` : "…";
    byId("tuning-stage").textContent = `${progress.stage}${steps}${progress.left ? `, ${progress.left} left` : ""}`;
    setBar(byId("tuning-bar"), progress.done, progress.total);
  } else if (wasRunning && !byId("tuning").open) {
    if (error) tell(`Tuning failed: ${error}`, { error: true });
    else if (result) tell(`Tuned: the character error went from ${percent(result.before, 1)} to ${percent(result.after, 1)}.`);
  }
  wasRunning = Boolean(progress);
});

byId("start-tuning").onclick = () => command("POST", "tuning");
byId("stop-tuning").onclick = () => command("DELETE", "tuning");
byId("switch-model").onclick = () => command("PUT", "model", { tuned: !state.tuning.result.in_use });
