// An open proposal: what would change, from what to what, and why.

import { byId, element, put, reveal, table, toned } from "./dom.js";
import { amount, signed, withUnit } from "./figures.js";
import { judgedAmount, limitText, measures } from "./limits.js";
import { ago, clock } from "./times.js";

const DIGITS = 7;

function changeRow(variable, solution, proposal) {
  const [from, to] = [solution?.params[variable.name], proposal.params[variable.name]];
  const [before, after] = [from, to].map((value) => amount(variable, value, DIGITS));
  if (from === to) return [variable.name, before, after, toned("quiet", "same")];
  const step = variable.choices || !solution ? "new" : withUnit(signed(to - from, 4), variable);
  return [variable.name, before, element("strong", {}, after), element("strong", {}, step)];
}

export function showProposal(problem) {
  const { proposal, solution, environment, status } = problem.deployment;
  reveal("proposal", proposal !== null);
  if (!proposal) return;
  const { id, at, reason, is_acceptable: isAcceptable } = proposal;
  byId("proposal").classList.toggle("unacceptable", !isAcceptable);
  put("proposal-title", `Proposal ${id} awaits approval`);
  put("proposal-time", `Made at ${clock(at)}, ${ago(at)}`);
  reveal("proposal-warning", !isAcceptable);
  put("proposal-reason", reason);
  put("accept", isAcceptable ? "Accept" : "Accept anyway");
  const instead = ["holding", "checking"].includes(status) ? "keeps the solution" : "searches on";
  put("answer-note", `Accepting deploys it. Rejecting ${instead}, and rules this point out.`);
  const changes = problem.variables.map((each) => changeRow(each, solution, proposal));
  put("proposal-changes", table(["Variable", "Now", "Proposed", "Change"], changes));
  const effects = measures(problem).map((each) => [each.name, judgedAmount(each, solution), judgedAmount(each, proposal), limitText(each)]);
  const isOld = solution && solution.measured_in !== environment;
  put("proposal-effects", table(["Measure", isOld ? "Now (old)" : "Now", "Proposed", "Limit"], effects));
}
