// Elements. Text is only ever appended as text, so no name can be taken for markup.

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

export const toned = (tone, ...children) => element("span", { class: tone }, ...children);

export function open(template) {
  document.querySelector("main").replaceChildren(byId(template).content.cloneNode(true));
}

function patchChildren(target, next) {
  const [olds, news] = [[...target.childNodes], [...next.childNodes]];
  olds.slice(news.length).forEach((old) => old.remove());
  news.forEach((made, place) => {
    const old = olds[place];
    if (!old) target.append(made);
    else if (old.isEqualNode(made)) return;
    else if (old.cloneNode(false).isEqualNode(made.cloneNode(false))) patchChildren(old, made);
    else old.replaceWith(made);
  });
}

// What has not changed is left alone, with the user's selection and focus in it.
export function put(id, ...children) {
  patchChildren(byId(id), filled(document.createDocumentFragment(), {}, children));
}

export function reveal(id, isShown) {
  byId(id).hidden = !isShown;
}

// A cell knows its heading, for narrow screens where the rows are stacked.
export function table(headings, rows) {
  const cell = (content, place) => element("td", { "data-heading": headings[place] }, content);
  const head = element("tr", {}, ...headings.map((each) => element("th", { scope: "col" }, each)));
  return element("table", {}, head, ...rows.map((cells) => element("tr", {}, ...cells.map(cell))));
}

// Pairs of a term and its value, for a <dl>.
export const facts = (pairs) =>
  pairs.map(([term, value]) => element("div", {}, element("dt", {}, term), element("dd", {}, value)));
