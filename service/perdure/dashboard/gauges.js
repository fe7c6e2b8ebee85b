// The fitness and each outcome on a scale, with its limits, the solution, the proposal and the trials.

import { element, put, reveal, shape, toned } from "./dom.js";
import { figure } from "./figures.js";
import { hasLimit, isPast, limitText, margin, measureText, measures, side } from "./limits.js";
import { ago } from "./times.js";

const TRACK = { top: 14, height: 16 };
const MIDDLE = TRACK.top + TRACK.height / 2;
const MARKS = {
  trial: { path: "M0,-6 v12", legend: "❘ trial" },
  proposed: { path: "M-7,-20 h14 l-7,12 z", legend: "▼ proposed" },
  deployed: { path: "M0,-8 l8,8 l-8,8 l-8,-8 z", legend: "◆ deployed" },
};

// From a value to its place, in hundredths of the width.
function scale(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return (value) => (low === high ? 50 : 12 + (76 * (value - low)) / (high - low));
}

function drawing(measure, points) {
  const { at_least, at_most } = measure;
  const limits = [at_least, at_most].filter((each) => each !== null);
  const marks = points.map(([kind, point]) => [kind, measure.of(point)]).filter(([, value]) => value !== null);
  // Without some room around a lone limit, the smallest margin would fill the scale.
  const room = limits.length === 1 ? [0.95 * limits[0], 1.05 * limits[0]] : [];
  const place = scale([...limits, ...room, ...marks.map(([, value]) => value)]);
  const at = (value, ...children) => shape("svg", { x: `${place(value)}%`, y: MIDDLE }, ...children);
  const band = (kind, from, to) =>
    shape("rect", { class: kind, x: `${from}%`, width: `${to - from}%`, y: TRACK.top, height: TRACK.height });
  // Two limits are labelled away from each other, since they may be close.
  const anchors = limits.length === 2 ? ["end", "start"] : ["middle"];
  const limit = (value, order) =>
    at(value, shape("path", { class: "limit", d: "M0,-12 v24" }), shape("text", { y: 25, "text-anchor": anchors[order] }, String(value)));
  return shape(
    "svg",
    { height: 58, width: "100%", "aria-hidden": "true" },
    band("track", 0, 100),
    band("allowed", at_least === null ? 0 : place(at_least), at_most === null ? 100 : place(at_most)),
    ...limits.map(limit),
    ...marks.map(([kind, value]) => at(value, shape("path", { class: kind, d: MARKS[kind].path }))),
  );
}

// A reading may lack an outcome, which is then older than the fitness.
function ageNote(measure, { solution, environment }) {
  const at = measure.measuredAt?.(solution);
  if (at && at < solution.measured_at) return ` (measured ${ago(at)})`;
  return solution.measured_in === environment ? "" : " (old)";
}

function verdict(measure, deployment) {
  const value = measure.of(deployment.solution);
  if (value === null) return toned("quiet", "not measured");
  const [text, room] = [measureText(measure, value), figure(Math.abs(margin(measure, value)), 3)];
  const age = ageNote(measure, deployment);
  if (isPast(measure, value)) return toned("bad", `✕ ${text}, ${room} too ${side(measure, value)}${age}`);
  return age ? toned("quiet", text + age) : toned("good", `✓ ${text}, ${room} to spare`);
}

export function showGauges(problem, trials) {
  const { deployment, outcomes } = problem;
  reveal("limits", outcomes.length > 0);
  if (!outcomes.length) return;
  const all = [...trials.map((each) => ["trial", each]), ["proposed", deployment.proposal], ["deployed", deployment.solution]];
  const points = all.filter(([, point]) => point);
  const gauge = (measure) => {
    const name = element("span", {}, element("strong", {}, measure.name), ` ${limitText(measure)}`);
    return element("div", { class: "gauge" }, element("p", {}, name, verdict(measure, deployment)), drawing(measure, points));
  };
  put("gauges", ...measures(problem).filter(hasLimit).map(gauge));
  const legends = new Set(points.map(([kind]) => MARKS[kind].legend).reverse());
  put("gauge-legend", `The filled band is within the limits. ${[...legends].join(", ")}`);
}
