// The ends of histories. Once loaded, only what is new is read again.

import { MOST_IN_A_PAGE, get } from "./api.js";

const MOST_TRIALS = 50;
// A sensor can put thousands of readings between two trials.
const TRIAL_PAGES = [2 * MOST_TRIALS, 1000, MOST_IN_A_PAGE];

// The newest entries of a history, oldest first.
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

// The newest evaluations of one environment that are not of the deployed solution, newest first.
export class TrialTail {
  entries = [];
  readUpTo = 0;

  constructor(path) {
    this.path = path;
  }

  get isFull() {
    return this.entries.length === MOST_TRIALS;
  }

  // `forgetting` is the number of the last such action, which alters entries that were read before it.
  async refresh(environment, forgetting) {
    const isOutdated = environment !== this.environment || forgetting !== this.forgetting;
    if (isOutdated) Object.assign(this, { environment, forgetting, entries: [], readUpTo: 0 });
    const isOfSearch = (each) => each.deployment === null && each.purpose !== "return";
    const isTrial = (each) => each.environment === environment && each.status === "accepted" && isOfSearch(each);
    const isPast = (each) => each.number <= this.readUpTo || (each.environment < environment && each.status === "accepted");
    let read = [];
    for (const limit of TRIAL_PAGES) {
      const after = read.length ? `&after=${read.at(-1).number}` : "";
      const { evaluations, next } = await get(`${this.path}/evaluations?order=desc&limit=${limit}${after}`);
      read = read.concat(evaluations);
      if (next === null || evaluations.some(isPast) || read.filter(isTrial).length >= MOST_TRIALS) break;
    }
    const fresh = read.filter((each) => isTrial(each) && !isPast(each));
    this.entries = fresh.concat(this.entries).slice(0, MOST_TRIALS);
    this.readUpTo = read[0]?.number ?? 0;
  }
}
