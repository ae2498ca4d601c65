// Small helpers. Text only ever enters the page as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function shape(tag, attributes = {}, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Set an element's text, and hide it if there is none. Text that is unchanged stays selected. */
export function show(target, text) {
  if (target.textContent !== (text ?? "")) target.textContent = text ?? "";
  target.hidden = !text;
}

/** Make `children` the parent's, moving as few as it can, since a moved element loses the focus. */
export function arrange(parent, children) {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  const focused = document.activeElement;
  children.forEach((child, index) => {
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  });
  if (parent.contains(focused) && document.activeElement !== focused) focused.focus();
}

export const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const percent = (share, digits = 0) => `${(100 * share).toFixed(digits)}%`;

const NOTICE_MS = 5000;

/** A message at the foot of the window. An error stays until it is clicked. */
export function tell(text, { error = false } = {}) {
  const messages = byId("messages");
  [...messages.children].find((earlier) => earlier.textContent === text)?.remove();
  const message = element("button", { className: error ? "error" : "", title: "Dismiss" }, text);
  message.onclick = () => message.remove();
  messages.append(message);
  if (!error) setTimeout(() => message.remove(), NOTICE_MS);
}
