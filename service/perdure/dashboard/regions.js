// Regions, as a table and as a map of two variables.

import { figure, margin, shape, table } from "./dom.js";

const BOX = { left: 56, top: 14, width: 370, height: 280 };

const promise = (region) => region.expected_survival ?? -1;

export function regionTable(regions, { environment }) {
  const ranked = [...regions].sort((a, b) => promise(b) - promise(a) || b.robustness - a.robustness);
  const rows = ranked.map((each) => [
    String(each.id),
    figure(each.robustness),
    figure(each.fitness) + (each.measured_in !== null && each.measured_in < environment ? " (old)" : ""),
    each.expected_survival?.toFixed(1) ?? "–",
  ]);
  return table(["Region", "γ", "Fitness", "Expected survival"], rows);
}

function share({ name, low, high, log }, params) {
  const scale = log ? Math.log : Number;
  return low === high ? 0.5 : (scale(params[name]) - scale(low)) / (scale(high) - scale(low));
}

export function regionMap(regions, deployment, across, up) {
  const { left, top, width, height } = BOX;
  const bottom = top + height;
  const place = (params) => [left + width * share(across, params), bottom - height * share(up, params)];
  const label = (x, y, anchor, text) => shape("text", { x, y, "text-anchor": anchor }, text);
  const marks = regions.map((each) => {
    const [cx, cy] = place(each.params);
    const r = Math.min(3 + 3 * Math.sqrt(each.expected_survival ?? each.robustness), 14);
    const holds = each.measured_in === deployment.environment && margin(deployment, each.fitness) >= 0;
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
    label(left, bottom + 18, "start", figure(across.low)),
    label(left + width, bottom + 18, "end", figure(across.high)),
    label(left - 8, bottom, "end", figure(up.low)),
    label(left - 8, top + 8, "end", figure(up.high)),
    ...marks,
  );
}
