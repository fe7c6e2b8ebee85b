// Elements and figures. Text is only ever appended as text, so no name can be taken for markup.

const MARKS = { searching: "…", holding: "✓", checking: "?", recovering: "↻", degraded: "✕" };
const SVG = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);

function filled(made, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export const element = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);
export const shape = (tag, attributes, ...children) =>
  filled(document.createElementNS(SVG, tag), attributes, children);

export function open(template) {
  document.querySelector("main").replaceChildren(byId(template).content.cloneNode(true));
}

// What has not changed is left alone, with the user's selection and focus in it.
export function put(id, ...children) {
  const target = byId(id);
  const next = filled(target.cloneNode(false), {}, children);
  if (!next.isEqualNode(target)) target.replaceChildren(...next.childNodes);
}

export function table(headings, rows) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  return element("table", {}, row("th", headings), ...rows.map((cells) => row("td", cells)));
}

export function figure(value, digits = 4) {
  if (value === null || value === undefined) return "–";
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(digits)));
}

const withUnit = (text, { unit }) => (unit ? `${text} ${unit}` : text);

// A choice is never rounded, since that could make it another.
export function setting(variable, value, digits) {
  if (value === undefined) return figure(value);
  return withUnit(variable.choices ? String(value) : figure(value, digits), variable);
}

export const rangeText = (variable) =>
  withUnit(variable.choices?.join(", ") ?? `${variable.low} to ${variable.high}`, variable);

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const badge = (status) =>
  element("span", { class: `status ${status}` }, `${MARKS[status]} ${status}`);

// Positive on the acceptable side, whichever the direction.
export const margin = ({ direction, threshold }, fitness) =>
  (direction === "maximize" ? 1 : -1) * (fitness - threshold);

export function marginText(deployment) {
  const { solution, environment } = deployment;
  if (!solution || solution.fitness === null) return "–";
  const room = margin(deployment, solution.fitness);
  const text = `${room < 0 ? "−" : "+"}${figure(Math.abs(room), 3)}`;
  return solution.measured_in === environment ? text : `${text} (old)`;
}

export const ageText = ({ solution, environment }) =>
  solution ? counted(environment - solution.deployed_in, "change") : "–";
