// The top of a problem's page: its status, deadline, signs of life and warnings.

import { failureText, flagBadges, isIn, statusBadge } from "./attention.js";
import { element, facts, put } from "./dom.js";
import { counted, figure } from "./figures.js";
import { ago, clock, duration, secondsSince } from "./times.js";

const warning = (tone, title, text) => element("p", { class: `banner ${tone}` }, element("strong", {}, title), ` ${text}`);

function pauseWarning(actions) {
  const pause = actions.findLast((each) => each.action === "paused");
  const origin = pause ? `${pause.by ? ` by ${pause.by}` : ""} since ${clock(pause.at)}` : "";
  const effect = "No candidate is handed out, no measure counts and no deadline runs. Resuming begins a new environment.";
  return warning("warn", `Paused${origin}.`, effect);
}

function warnings(problem, actions) {
  const advice = "Check the evaluators and sensors. What is shown may be out of date.";
  const makers = {
    paused: () => pauseWarning(actions),
    silent: () => warning("bad", "Silent.", `Nothing has been told or read for over ${duration(problem.silent_after_seconds)}. ${advice}`),
    stalled: () => warning("bad", "Stalled.", `A measure is awaited, and none has come for over ${duration(problem.lease_seconds)}. ${advice}`),
    failing: () => warning("bad", "Evaluations are failing.", "Half or more of the recent results are failures. Check the evaluators."),
  };
  return Object.entries(makers).filter(([state]) => isIn(problem, state)).map(([, make]) => make());
}

export function showHeadline(problem, actions) {
  const { name, context, last_measure_at: measuredAt, deployment } = problem;
  put("name", name);
  put("status", statusBadge(problem));
  put("flags", ...flagBadges(problem));
  put("warnings", ...warnings(problem, actions));
  put("vitals", ...facts([
    ["Last measure", measuredAt ? `${ago(measuredAt)}, at ${clock(measuredAt)}` : "never"],
    ["Recent failures", failureText(problem)],
    ["Environment", figure(deployment.environment)],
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
