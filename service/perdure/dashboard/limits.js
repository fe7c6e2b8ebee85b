// Measures against their limits. The fitness is one of them, and its limit is the threshold.
// The one that a tolerance sets is no such limit: it is an estimate, and single measures scatter about it.

import { toned } from "./dom.js";
import { amount, figure, signed, withUnit } from "./figures.js";

export function fitnessMeasure({ direction, threshold }) {
  const [at_least, at_most] = direction === "maximize" ? [threshold, null] : [null, threshold];
  return { name: "Fitness", at_least, at_most, of: (point) => point?.fitness ?? null };
}

export const outcomeMeasures = ({ outcomes }) =>
  outcomes.map((each) => ({
    ...each,
    of: (point) => point?.outcomes?.[each.name] ?? null,
    measuredAt: (solution) => solution.outcomes_measured_at?.[each.name],
  }));

export const measures = (problem) => [fitnessMeasure(problem), ...outcomeMeasures(problem)];

export const hasLimit = ({ at_least, at_most }) => at_least !== null || at_most !== null;

// To the nearer limit, and negative past it.
export const margin = ({ at_least, at_most }, value) =>
  Math.min(value - (at_least ?? -Infinity), (at_most ?? Infinity) - value);

export const isPast = (measure, value) => value !== null && margin(measure, value) < 0;

export const isOutside = ({ low, high, choices }, value) => !choices && (value < low || value > high);

export const side = ({ at_most }, value) => (at_most !== null && value > at_most ? "high" : "low");

export const breaches = (judged, point) => judged.filter((each) => isPast(each, each.of(point)));

export const breachText = (measure, point) => `${measure.name} too ${side(measure, measure.of(point))}`;

export function limitText(measure) {
  const { at_least, at_most } = measure;
  if (!hasLimit(measure)) return "–";
  if (at_least === null) return withUnit(`≤ ${at_most}`, measure);
  return withUnit(at_most === null ? `≥ ${at_least}` : `${at_least} to ${at_most}`, measure);
}

// With as many digits as it takes for rounding not to carry it across a limit.
export function measureText(measure, value) {
  const isFaithful = (digits) => isPast(measure, Number(figure(value, digits))) === isPast(measure, value);
  return amount(measure, value, [4, 6, 8, 12].find(isFaithful) ?? 17);
}

export function judgedAmount(measure, point) {
  const value = measure.of(point);
  const text = measureText(measure, value);
  return isPast(measure, value) ? toned("bad", `✕ ${text}`) : text;
}

export function marginText(problem) {
  const { solution, environment, direction } = problem.deployment;
  const threshold = problem.deployment.threshold ?? problem.threshold;
  if (!solution || solution.fitness === null || threshold === null) return "–";
  const room = margin(fitnessMeasure({ direction, threshold }), solution.fitness);
  const text = signed(room) + (solution.measured_in === environment ? "" : " (old)");
  return isPast(fitnessMeasure(problem), solution.fitness) ? toned("bad", `✕ ${text}`) : text;
}
