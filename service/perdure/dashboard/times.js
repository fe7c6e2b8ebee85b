// Durations, and clock times in the browser's zone.

import { serverNow } from "./api.js";

const UNITS = [["d", 86400], ["h", 3600], ["min", 60], ["s", 1]];
const format = (options) => new Intl.DateTimeFormat(undefined, { hourCycle: "h23", ...options }).format;
const time = format({ timeStyle: "medium" });
const day = format({ month: "short", day: "numeric" });

export const secondsSince = (at) => (serverNow() - Date.parse(at)) / 1000;

// In its two largest units, as in "59 min 49 s".
export function duration(seconds) {
  const whole = Math.max(Math.floor(seconds), 0);
  const largest = UNITS.findIndex(([, size]) => whole >= size);
  if (largest < 0) return "0 s";
  const [[unit, size], [smaller, smallerSize] = []] = UNITS.slice(largest);
  const rest = smaller ? Math.floor((whole % size) / smallerSize) : 0;
  return `${Math.floor(whole / size)} ${unit}${rest ? ` ${rest} ${smaller}` : ""}`;
}

export const ago = (at) => `${duration(secondsSince(at))} ago`;

// The date is left out if it is today's.
export function clockParts(at) {
  const moment = new Date(at);
  const isToday = moment.toDateString() === new Date(serverNow()).toDateString();
  return isToday ? [time(moment)] : [day(moment), time(moment)];
}

export const clock = (at) => clockParts(at).join(" ");
