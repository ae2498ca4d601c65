// Keeping track of stretches of a line's text, as {start, end}, while it is edited.

const isSecondHalf = (text, index) => /[\udc00-\udfff]/.test(text[index] ?? "");

/** The stretch of `before` that has to be replaced to give `after`. */
function difference(before, after) {
  const most = Math.min(before.length, after.length);
  let start = 0;
  let kept = 0;
  while (start < most && before[start] === after[start]) start++;
  if (isSecondHalf(before, start)) start--;
  while (kept < most - start && before.at(-1 - kept) === after.at(-1 - kept)) kept++;
  if (isSecondHalf(before, before.length - kept)) kept--;
  return { start, end: before.length - kept };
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
