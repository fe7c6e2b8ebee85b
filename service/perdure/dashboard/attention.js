// What a problem's state asks of a person.

import { element, toned } from "./dom.js";
import { secondsSince } from "./times.js";

// The gravest comes first.
const ALARM_TITLES = {
  harm: "Harm",
  trips: "Trials stopped",
  frozen: "Frozen sensor",
  stuck: "Stuck variable",
  missing: "Measures are missing",
  silent: "Silent",
  failing: "Evaluations are failing",
};
const ALARMS_OF_MEASURES = ["missing", "silent", "failing"];
const AWAITING_MEASURES = ["searching", "checking", "recovering"];

// One that is unreadable may be as an older release stored it, with no list.
export const alarmsOf = (problem) => problem.deployment.alarms ?? [];
export const alarmTitle = ({ code }) => ALARM_TITLES[code];
const hasAlarm = (problem, ...codes) => alarmsOf(problem).some((each) => codes.includes(each.code));

// Most problems set no `silent_after_seconds`, and a lease is how long an evaluation should take.
function isStalled(problem) {
  const { status, paused, proposal } = problem.deployment;
  const isAwaited = AWAITING_MEASURES.includes(status) && !paused && !proposal;
  const waited = secondsSince(problem.last_measure_at ?? problem.created_at);
  const isExplained = hasAlarm(problem, ...ALARMS_OF_MEASURES);
  return isAwaited && problem.silent_after_seconds === null && !isExplained && waited > problem.lease_seconds;
}

const flag = (name, mark, tone, holdsFor) => ({ name, mark, tone, holdsFor, isFlag: true });
const status = (name, mark, tone) => ({ name, mark, tone, holdsFor: (problem) => problem.deployment.status === name });

const PRESSING = [
  ...Object.keys(ALARM_TITLES).map((code) => flag(code, "!", "bad", (problem) => hasAlarm(problem, code))),
  flag("proposal", "➜", "accent", (problem) => problem.deployment.proposal !== null),
  flag("stalled", "!", "bad", isStalled),
  status("degraded", "✕", "bad"),
  status("recovering", "↻", "warn"),
];

// The most pressing comes first.
export const STATES = [
  ...PRESSING,
  flag("paused", "‖", "warn", (problem) => problem.deployment.paused),
  status("searching", "…", "quiet"),
  status("checking", "?", "quiet"),
  status("holding", "✓", "good"),
];

export const statesOf = (problem) => STATES.filter((each) => each.holdsFor(problem));
export const isIn = (problem, name) => STATES.find((each) => each.name === name).holdsFor(problem);
export const urgency = (problem) => STATES.findIndex((each) => each.holdsFor(problem));
export const needsAttention = (problem) => PRESSING.some((each) => each.holdsFor(problem));
export const lacksMeasures = (problem) => hasAlarm(problem, ...ALARMS_OF_MEASURES) || isStalled(problem);

const badge = ({ name, mark, tone, isFlag }) =>
  element("span", { class: `${isFlag ? "flag" : "status"} ${tone}` }, `${mark} ${name}`);

export const statusBadge = (problem) => badge(statesOf(problem).find((each) => !each.isFlag));
export const flagBadges = (problem) => statesOf(problem).filter((each) => each.isFlag).map(badge);

export function failureText(problem) {
  if (problem.failure_share === null) return "–";
  const text = `${Math.round(100 * problem.failure_share)}%`;
  return hasAlarm(problem, "failing") ? toned("bad", `✕ ${text}`) : text;
}
