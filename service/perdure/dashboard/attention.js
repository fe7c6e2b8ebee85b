// What a problem's state asks of a person.

import { element, toned } from "./dom.js";
import { secondsSince } from "./times.js";

const FAILING_SHARE = 0.5;
const AWAITING_MEASURES = ["searching", "checking", "recovering"];

const isFailing = (problem) => problem.failure_share >= FAILING_SHARE;

// Most problems set no `silent_after_seconds`, and a lease is how long an evaluation should take.
function isStalled(problem) {
  const { status, paused, proposal } = problem.deployment;
  const isAwaited = AWAITING_MEASURES.includes(status) && !paused && !proposal;
  const waited = secondsSince(problem.last_measure_at ?? problem.created_at);
  return isAwaited && problem.silent_after_seconds === null && !isFailing(problem) && waited > problem.lease_seconds;
}

const flag = (name, mark, tone, holdsFor) => ({ name, mark, tone, holdsFor, isFlag: true });
const status = (name, mark, tone) => ({ name, mark, tone, holdsFor: (problem) => problem.deployment.status === name });

const PRESSING = [
  flag("proposal", "➜", "accent", (problem) => problem.deployment.proposal !== null),
  flag("silent", "!", "bad", (problem) => problem.deployment.silent),
  flag("failing", "!", "bad", isFailing),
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
export const lacksMeasures = (problem) => ["silent", "failing", "stalled"].some((name) => isIn(problem, name));

const badge = ({ name, mark, tone, isFlag }) =>
  element("span", { class: `${isFlag ? "flag" : "status"} ${tone}` }, `${mark} ${name}`);

export const statusBadge = (problem) => badge(statesOf(problem).find((each) => !each.isFlag));
export const flagBadges = (problem) => statesOf(problem).filter((each) => each.isFlag).map(badge);

export function failureText(problem) {
  if (problem.failure_share === null) return "–";
  const text = `${Math.round(100 * problem.failure_share)}%`;
  return isFailing(problem) ? toned("bad", `✕ ${text}`) : text;
}
