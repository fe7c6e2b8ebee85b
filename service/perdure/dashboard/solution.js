// The deployed solution: how it stands, and its settings.

import { byId, facts, put, table, toned } from "./dom.js";
import { ageText, amount, figure, rangeText } from "./figures.js";
import { breachText, breaches, fitnessMeasure, hasLimit, isOutside, limitText, marginText, measureText, measures } from "./limits.js";
import { clock } from "./times.js";

const NOTHING_YET = "Nothing is deployed yet.";
const OUT_OF_TOLERANCE = "The model puts it outside the tolerance, or too near a limit.";
const TITLES = { recovering: "✕ Deployed, and has failed", degraded: "✕ Deployed, and not acceptable" };

function faults(problem) {
  const { solution, environment } = problem.deployment;
  const outside = problem.variables.filter((each) => isOutside(each, solution.params[each.name]));
  const when = solution.measured_in === environment ? "" : ", as last measured";
  const detail = (each) => `${measureText(each, each.of(solution))}, and must be ${limitText(each)}${when}`;
  return [
    ...outside.map((each) => `${each.name} is outside its range of ${rangeText(each)}.`),
    ...breaches(measures(problem), solution).map((each) => `${breachText(each, solution)}: ${detail(each)}.`),
  ];
}

function nextStep({ proposal, paused }) {
  if (proposal) return "It runs until a proposal is accepted.";
  return paused ? "The search for a replacement is paused." : "It runs until a replacement is found.";
}

// Why a solution was chosen is no longer true of it once it is in doubt.
function standing(problem) {
  const { status, solution, proposal } = problem.deployment;
  if (!solution) return `${NOTHING_YET} ${proposal ? "The first proposal is open." : "Ask for candidates and tell their fitness."}`;
  if (status === "holding") return solution.reason;
  if (status === "checking") return "It is not known whether it still holds. A measure of it is awaited.";
  const found = faults(problem);
  if (status === "degraded") return [...found, solution.reason].join(" ");
  if (problem.tolerance && !found.length) found.push(OUT_OF_TOLERANCE);
  return [...found, nextStep(problem.deployment)].join(" ");
}

function toleranceFacts({ tolerance, trial_share, deployment: { direction, threshold } }) {
  const estimate = threshold === null ? "not known yet" : limitText(fitnessMeasure({ direction, threshold: figure(threshold) }));
  return [
    ...(tolerance ? [["Tolerance", String(tolerance)], ["Estimated threshold", estimate]] : []),
    ...(trial_share ? [["Share for trials", `≤ ${figure(100 * trial_share)}%`]] : []),
  ];
}

function settingRow(variable, solution) {
  const value = solution?.params[variable.name];
  const text = amount(variable, value, 7);
  return [variable.name, isOutside(variable, value) ? toned("bad", `✕ ${text}, outside`) : text, rangeText(variable)];
}

// `record` is its entry in the history of deployments.
export function showSolution(problem, record) {
  const { deployment, variables } = problem;
  const { solution, status, measured_at } = deployment;
  byId("deployed").classList.toggle("unacceptable", status in TITLES);
  put("deployed-title", TITLES[status] ?? "Deployed");
  put("reason", standing(problem));
  const fitness = fitnessMeasure(problem);
  const pairs = [
    ["Fitness", measureText(fitness, fitness.of(solution))],
    ...(hasLimit(fitness) ? [["Threshold", limitText(fitness)]] : []),
    ...toleranceFacts(problem),
    ["Margin", marginText(problem)],
    ["Measured", measured_at ? clock(measured_at) : "–"],
    ["Age", ageText(deployment)],
  ];
  if (problem.window) {
    const kept = deployment.kept_until ? `kept through environment ${figure(deployment.kept_until)}` : "may be replaced";
    pairs.push([`Window of ${figure(problem.window)}`, kept]);
  }
  if (problem.switch_cost !== null) pairs.push(["Cost of a switch", figure(problem.switch_cost)]);
  if (record) pairs.push([`Deployment ${record.id}, since`, clock(record.at)]);
  if (record?.approved_by) pairs.push(["Accepted by", record.approved_by]);
  put("facts", ...facts(pairs));
  put("params", table(["Variable", "Value", "Range"], variables.map((each) => settingRow(each, solution))));
}
