// The top of a problem's page: its status, deadline, signs of life and warnings.

import { alarmTitle, alarmsOf, failureText, flagBadges, isIn, statusBadge } from "./attention.js";
import { element, facts, put } from "./dom.js";
import { counted, figure } from "./figures.js";
import { ago, clock, duration, secondsSince } from "./times.js";

const CAUSES = {
  start: "the start",
  notice: "a notice of change",
  reading: "a sensor's reading",
  schedule: "the schedule",
  detected: "a detected change",
  resume: "the end of a pause",
  retry: "a fresh attempt",
};

const warning = (kind, title, ...text) => element("p", { class: `banner ${kind}` }, element("strong", {}, title), " ", ...text);

function alarmWarning(alarm) {
  const since = element("span", { class: "since" }, `Since ${clock(alarm.since)}, ${ago(alarm.since)}`);
  return warning("bad alarm", `! ${alarmTitle(alarm)}.`, alarm.message, " ", since);
}

function stallWarning({ lease_seconds }) {
  const advice = "Check the evaluators and sensors. What is shown may be out of date.";
  return warning("bad", "Stalled.", `A measure is awaited, and none has come for over ${duration(lease_seconds)}. ${advice}`);
}

// A pause from an older release has no details.
function pauseWarning({ pause }) {
  const origin = pause ? `${pause.by ? ` by ${pause.by}` : ""} since ${clock(pause.since)}` : "";
  const reason = pause?.reason ? [element("q", {}, element("bdi", {}, pause.reason)), " "] : [];
  const effect = "No candidate is handed out, no measure counts and no deadline runs. Resuming begins a new environment.";
  return warning("warn", `Paused${origin}.`, ...reason, effect);
}

const warnings = (problem) => [
  ...alarmsOf(problem).map(alarmWarning),
  ...(isIn(problem, "stalled") ? [stallWarning(problem)] : []),
  ...(isIn(problem, "paused") ? [pauseWarning(problem.deployment)] : []),
];

// `environment` is the present one's entry in the history, once that has been read.
export function showHeadline(problem, environment) {
  const { name, context, last_measure_at: measuredAt, deployment } = problem;
  put("name", name);
  put("status", statusBadge(problem));
  put("flags", ...flagBadges(problem));
  put("warnings", ...warnings(problem));
  put("vitals", ...facts([
    ["Last measure", measuredAt ? `${ago(measuredAt)}, at ${clock(measuredAt)}` : "never"],
    ["Recent failures", failureText(problem)],
    ["Environment", figure(deployment.environment)],
    ["Begun by", CAUSES[environment?.cause] ?? "–"],
  ]));
  const told = new Map(Object.entries(deployment.context));
  put("context", ...facts(context.map((each) => [each, told.has(each) ? figure(told.get(each)) : "not told"])));
  showCountdown(problem);
}

export function showCountdown({ deployment: { deadline, status } }) {
  const limits = [];
  if (deadline?.at) limits.push(`${duration(Math.ceil(-secondsSince(deadline.at)))} (at ${clock(deadline.at)})`);
  if (deadline?.evaluations_left) limits.push(counted(deadline.evaluations_left, "evaluation"));
  const what = ["holding", "checking"].includes(status) ? "Review ends" : "Decision due";
  put("countdown", limits.length ? `${what} in ${limits.join(" or ")}` : "");
}
