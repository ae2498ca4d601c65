// Requests to the server, and the state that is polled from it.

const POLL_MS = 800;
const listeners = [];
let version = "";
let asked = 0;
let timer;

export let state = null;

/** Gives the response. A refusal is thrown as an error with the server's cause, `status` and `answer`. */
export async function send(method, path, body) {
  const isJson = body !== undefined && !(body instanceof FormData);
  const options = isJson ? { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } } : { body };
  const response = await fetch(`app/${path}`, { method, ...options }).catch(() => {
    throw new Error("The server does not answer.");
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw Object.assign(new Error(answer.detail ?? response.statusText), { status: response.status, answer });
}

export const ask = async (...request) => (await send(...request)).json();

/** The listener gets each new state, or the error while there is none to be had. */
export const watch = (listener) => listeners.push(listener);

export async function poll() {
  const turn = ++asked;
  clearTimeout(timer);
  let fresh, failure;
  try {
    const response = await send("GET", `state?known=${version}`);
    fresh = response.status === 204 ? null : await response.json();
  } catch (error) {
    failure = error;
  }
  if (turn !== asked) return;
  timer = setTimeout(poll, POLL_MS);
  if (failure) version = "";
  if (fresh) [state, version] = [fresh, fresh.version];
  if (state && (fresh || failure)) for (const listener of listeners) listener(state, failure);
}
