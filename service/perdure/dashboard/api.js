// The public API, which is all that the dashboard uses.

const TOKEN_KEY = "perdure-token";
const READ_PATIENCE_MS = 5000;
// A command may wait its turn behind a model that is being fitted.
const COMMAND_PATIENCE_MS = 30000;
export const MOST_IN_A_PAGE = 10000;

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

let serverAheadMs = 0;

export const serverNow = () => Date.now() + serverAheadMs;
export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;
export const keepToken = (token) => sessionStorage.setItem(TOKEN_KEY, token);

async function send(path, options) {
  const headers = hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem(TOKEN_KEY)}` } : {};
  if (options?.body) headers["Content-Type"] = "application/json";
  const response = await fetch(`v1/${path}`, { headers, cache: "no-store", ...options });
  if (response.status >= 500) throw new Error(`The server answered ${response.status}.`);
  if (!response.ok) throw new Refusal(response.status, (await response.json()).detail);
  // The header is good to a second or two, so only a clock that is plainly off is corrected.
  const ahead = Date.parse(response.headers.get("Date")) - Date.now();
  serverAheadMs = Math.abs(ahead) > 3000 ? ahead : 0;
  return response;
}

export async function get(path) {
  return (await send(path, { signal: AbortSignal.timeout(READ_PATIENCE_MS) })).json();
}

export async function post(path, body) {
  const signal = AbortSignal.timeout(COMMAND_PATIENCE_MS);
  return (await send(path, { method: "POST", body: JSON.stringify(body), signal })).json();
}

// Calls `onEvent` whenever events arrive, until the stream ends. EventSource cannot send a token.
export async function listen(path, signal, onEvent) {
  const stream = (await send(path, { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
  for (let read; !(read = await stream.read()).done; ) if (read.value.includes("event:")) onEvent();
}

export async function download(path, filename) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await send(path)).blob());
  link.download = filename;
  link.click();
  URL.revokeObjectURL(link.href);
}
