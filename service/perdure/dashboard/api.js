// The public API, which is all that the dashboard reads.

const TOKEN_KEY = "perdure-token";
const PATIENCE_MS = 5000;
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

async function send(path, signal) {
  const headers = hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem(TOKEN_KEY)}` } : {};
  const response = await fetch(`v1/problems${path}`, { headers, signal, cache: "no-store" });
  if (response.status >= 500) throw new Error(`The server answered ${response.status}.`);
  if (!response.ok) throw new Refusal(response.status, (await response.json()).detail);
  // The header is good to a second or two, so only a clock that is plainly off is corrected.
  const ahead = Date.parse(response.headers.get("Date")) - Date.now();
  serverAheadMs = Math.abs(ahead) > 3000 ? ahead : 0;
  return response;
}

export async function get(path) {
  return (await send(path, AbortSignal.timeout(PATIENCE_MS))).json();
}

export async function download(path, filename) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await send(path)).blob());
  link.download = filename;
  link.click();
  URL.revokeObjectURL(link.href);
}

// The newest entries of a history, oldest first. Once loaded, only its end is read again.
export class Tail {
  entries = [];

  constructor(path, history, key) {
    Object.assign(this, { path, history, key });
  }

  async refresh(length) {
    const page = (query) => get(`${this.path}/${this.history}?${query}`);
    if (length === this.length && this.entries.length) {
      const after = this.entries.at(-1)[this.key] - 1;
      const fresh = await page(`after=${after}&limit=${Math.min(length, MOST_IN_A_PAGE)}`);
      if (fresh.next === null) {
        this.entries = this.entries.slice(0, -1).concat(fresh[this.history]).slice(-length);
        return;
      }
    }
    let found = [];
    let after = "";
    do {
      const older = await page(`order=desc&limit=${Math.min(length, MOST_IN_A_PAGE)}${after}`);
      found = found.concat(older[this.history]);
      after = older.next === null ? null : `&after=${older.next}`;
    } while (after && found.length < length);
    Object.assign(this, { length, entries: found.reverse() });
  }
}
