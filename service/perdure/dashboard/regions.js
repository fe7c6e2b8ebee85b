// Regions, as a table and as a map of two variables.

import { byId, element, put, reveal, shape, table } from "./dom.js";
import { amount, figure } from "./figures.js";
import { fitnessMeasure, isPast } from "./limits.js";

const BOX = { left: 56, top: 14, width: 370, height: 280 };
const AXES = ["across", "up"];

const promise = (region) => region.expected_survival ?? -1;

function regionTable(regions, { environment }) {
  const ranked = [...regions].sort((a, b) => promise(b) - promise(a) || b.robustness - a.robustness);
  const rows = ranked.map((each) => [
    String(each.id),
    figure(each.robustness),
    figure(each.fitness) + (each.measured_in !== null && each.measured_in < environment ? " (old)" : ""),
    each.expected_survival?.toFixed(1) ?? "–",
  ]);
  return table(["Region", "γ", "Fitness", "Expected survival"], rows);
}

const ends = ({ low, high, choices }) => (choices ? [choices[0], choices.at(-1)] : [low, high]);

function share({ name, low, high, log, choices }, params) {
  if (choices) return choices.length === 1 ? 0.5 : choices.indexOf(params[name]) / (choices.length - 1);
  const scale = log ? Math.log : Number;
  // Bounds can change, and leave the deployed solution outside. It is drawn at the edge.
  const value = Math.min(Math.max(params[name], low), high);
  return low === high ? 0.5 : (scale(value) - scale(low)) / (scale(high) - scale(low));
}

function regionMap(regions, deployment, across, up) {
  const { left, top, width, height } = BOX;
  const bottom = top + height;
  const place = (params) => [left + width * share(across, params), bottom - height * share(up, params)];
  const label = (x, y, anchor, text) => shape("text", { x, y, "text-anchor": anchor }, text);
  // Written along the axis, where a choice or a unit has room.
  const upright = (y, anchor, text) => shape("g", { transform: `rotate(-90 ${left - 8} ${y})` }, label(left - 8, y, anchor, text));
  const [[first, last], [lowest, highest]] = [across, up].map((each) => ends(each).map((end) => amount(each, end)));
  const marks = regions.map((each) => {
    const [cx, cy] = place(each.params);
    const r = Math.min(3 + 3 * Math.sqrt(each.expected_survival ?? each.robustness), 14);
    const holds = each.measured_in === deployment.environment && !isPast(fitnessMeasure(deployment), each.fitness);
    const title = shape("title", {}, `Region ${each.id}, fitness ${figure(each.fitness)}`);
    const circle = shape("circle", { cx, cy, r, class: holds ? "acceptable" : "" }, title);
    return shape("g", {}, circle, holds ? label(cx + r + 2, cy + 4, "start", String(each.id)) : "");
  });
  if (deployment.solution) {
    marks.push(shape("path", { d: `M${place(deployment.solution.params)} m0,-8 l8,8 l-8,8 l-8,-8 z` }));
  }
  return shape(
    "svg",
    { viewBox: "0 0 460 320", role: "img", "aria-label": `Regions by ${across.name} and ${up.name}` },
    shape("rect", { x: left, y: top, width, height }),
    label(left, bottom + 18, "start", first),
    label(left + width, bottom + 18, "end", last),
    upright(bottom, "start", lowest),
    upright(top, "end", highest),
    ...marks,
  );
}

export const hasRegions = ({ strategy }) => strategy.name !== "cautious";

export function openRegions(problem, onAxisChange) {
  const { variables } = problem;
  reveal("map-card", hasRegions(problem));
  reveal("regions-card", hasRegions(problem));
  for (const [order, id] of AXES.entries()) {
    put(id, ...variables.map((each) => element("option", {}, each.name)));
    byId(id).selectedIndex = Math.min(order, variables.length - 1);
    byId(id).onchange = onAxisChange;
  }
}

export function showRegions(problem, regions) {
  if (!hasRegions(problem)) return;
  const { deployment, variables } = problem;
  put("map", regionMap(regions, deployment, ...AXES.map((id) => variables[byId(id).selectedIndex])));
  put("regions", regionTable(regions, deployment));
}
