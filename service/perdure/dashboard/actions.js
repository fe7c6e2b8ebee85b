// Who did what, and what became of proposals.

import { put, reveal, table } from "./dom.js";
import { amount } from "./figures.js";
import { clock } from "./times.js";

const MOST_IDS = 10;
const DEEDS = {
  paused: "Paused",
  resumed: "Resumed",
  updated: "Changed the plan",
  overridden: "Deployed own settings",
  decided: "Called for a decision",
  forgot: "Had measures forgotten",
};

function deed({ action, proposal }) {
  if (action in DEEDS) return DEEDS[action];
  return `Proposal ${proposal} ${action === "proposed" ? "made" : action}`;
}

// The body of a PATCH, as in "threshold 90, air high 12".
function changeText(changes) {
  const part = ([key, value]) => {
    if (Array.isArray(value)) return value.map(({ name, ...rest }) => `${name} ${changeText(rest)}`).join(", ");
    const text = value !== null && typeof value === "object" ? changeText(value) : (value ?? "none");
    return `${key.replaceAll("_", " ")} ${text}`;
  };
  return Object.entries(changes).map(part).join(", ");
}

function forgottenText({ evaluations, before }) {
  if (before) return `All from before ${clock(before)}`;
  const more = evaluations.length - MOST_IDS;
  return `Evaluation${evaluations.length === 1 ? "" : "s"} ${evaluations.slice(0, MOST_IDS).join(", ")}${more > 0 ? ` and ${more} more` : ""}`;
}

function details({ variables }, { action, params, detail }) {
  if (action === "updated") return changeText(JSON.parse(detail));
  if (action === "forgot") return forgottenText(JSON.parse(detail));
  if (action === "withdrawn" || !params) return detail ?? "";
  return variables.map((each) => `${each.name} ${amount(each, params[each.name])}`).join(", ");
}

export function showActions(problem, actions) {
  const rows = actions.map((each) => [clock(each.at), deed(each), each.by ?? "", details(problem, each)]);
  reveal("log", rows.length > 0);
  put("actions", table(["Time", "Action", "By", "Details"], rows.reverse()));
}
