// What has been tried in the search for a solution.

import { put, reveal, table, toned } from "./dom.js";
import { amount, counted, figure } from "./figures.js";
import { breachText, breaches, fitnessMeasure, isPast, judgedAmount, measures } from "./limits.js";
import { clock } from "./times.js";

const TITLES = {
  searching: "Trials of the first search",
  recovering: "Trials of this recovery",
  degraded: "Trials of the recovery that fell short",
};

export const isSeeking = ({ deployment }) => deployment.status in TITLES && !deployment.kept_until;

// One environment can see two recoveries, and the first one's trials led to `record`.
export function currentTrials(problem, trials, record) {
  if (!isSeeking(problem)) return [];
  const isAfterIt = (trial) => Date.parse(trial.at) > Date.parse(record.at);
  return problem.deployment.status === "recovering" && record ? trials.filter(isAfterIt) : trials;
}

// The names of its measures that are outside `valid`.
function invalidNames({ valid }, trial) {
  const told = new Map([...Object.entries(trial.outcomes ?? {}), ["fitness", trial.fitness]]);
  const isInvalid = ([name, [at_least, at_most]]) => isPast({ at_least, at_most }, told.get(name) ?? null);
  return Object.entries(valid ?? {}).filter(isInvalid).map(([name]) => name);
}

// One that is not would only stretch a scale.
export const isBelieved = (problem, trial) => !trial.forgotten && !invalidNames(problem, trial).length;

function verdict(problem, trial) {
  if (trial.forgotten) return toned("quiet", "forgotten");
  if (trial.fitness === null) return toned("bad", "✕ evaluation failed");
  const invalid = invalidNames(problem, trial);
  if (invalid.length) return toned("bad", `✕ ${invalid.join(", ")} not valid`);
  const { direction, worst_allowed } = problem;
  const harm = fitnessMeasure({ direction, threshold: worst_allowed });
  if (isPast(harm, trial.fitness)) return toned("bad", "✕ past the worst allowed");
  const passed = breaches(measures(problem), trial);
  return passed.length ? passed.map((each) => breachText(each, trial)).join(", ") : toned("good", "✓ within limits");
}

const prediction = ({ predicted, spread }) => (predicted === null ? "–" : `${figure(predicted)} ± ${figure(spread, 2)}`);

export function showTrials(problem, trials, mayHaveMore) {
  const { status, environment } = problem.deployment;
  reveal("recovery", isSeeking(problem));
  if (!isSeeking(problem)) return;
  const columns = [
    ["Time", (trial) => clock(trial.at)],
    ["Result", (trial) => verdict(problem, trial)],
    ...measures(problem).map((each) => [each.name, (trial) => judgedAmount(each, trial)]),
    ...(trials.some((each) => each.predicted !== null) ? [["Predicted fitness", prediction]] : []),
    ...problem.variables.map((each) => [each.name, (trial) => amount(each, trial.params[each.name])]),
  ];
  put("recovery-title", TITLES[status]);
  const count = `${mayHaveMore ? "The latest " : ""}${counted(trials.length, "trial")} in environment ${environment}, newest first.`;
  put("trial-count", trials.length ? count : `None has been told in environment ${environment}.`);
  reveal("trials", trials.length > 0);
  put("trials", table(columns.map(([heading]) => heading), trials.map((trial) => columns.map(([, cell]) => cell(trial)))));
}
