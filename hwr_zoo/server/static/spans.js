// Stretches of a line's text, as {start, end}: the doubtful words, and what the alternatives would change.

const DOUBTFUL = 0.8;
const isSecondHalf = (text, index) => /[\udc00-\udfff]/.test(text[index] ?? "");

/** The stretch of `before` that has to be replaced to give `after`. */
export function difference(before, after) {
  const most = Math.min(before.length, after.length);
  let start = 0;
  let kept = 0;
  while (start < most && before[start] === after[start]) start++;
  if (isSecondHalf(before, start)) start--;
  while (kept < most - start && before.at(-1 - kept) === after.at(-1 - kept)) kept++;
  if (isSecondHalf(before, before.length - kept)) kept--;
  return { start, end: before.length - kept };
}

function words(line) {
  let end = 0;
  return line.words.map(([text, confidence]) => {
    const start = line.text.indexOf(text, end);
    end = start + text.length;
    return { start, end, confidence };
  });
}

export function doubts(line) {
  const spans = line.words.length ? words(line) : [{ start: 0, end: line.text.length, confidence: line.confidence }];
  return spans.filter(({ start, end, confidence }) => end > start && confidence < DOUBTFUL);
}

/** Each alternative as the `text` to put in place of whole words, so that it leaves other corrections alone. */
export function replacements(line) {
  const spans = words(line);
  const others = line.alternatives.filter((text) => text && text !== line.text);
  return others.map((other) => {
    let { start, end } = difference(line.text, other);
    const inside = spans.filter((word) => word.start < end && word.end > start);
    const touched = inside.length ? inside : spans.filter((word) => word.start <= end && word.end >= start);
    start = spans.length ? Math.min(start, ...touched.map((word) => word.start)) : 0;
    end = spans.length ? Math.max(end, ...touched.map((word) => word.end)) : line.text.length;
    return { start, end, text: other.slice(start, other.length - (line.text.length - end)) };
  });
}

/** The spans once the text has been edited. Those that the edit touched are gone. */
export function followed(spans, before, after) {
  if (before === after) return spans;
  const edit = difference(before, after);
  const growth = after.length - before.length;
  const reach = edit.start === edit.end ? 1 : 0; // Typing at a word's edge changes that word.
  return spans
    .filter(({ start, end }) => end + reach <= edit.start || start - reach >= edit.end)
    .map((span) => (span.end <= edit.start ? span : { ...span, start: span.start + growth, end: span.end + growth }));
}
