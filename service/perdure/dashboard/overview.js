// All problems, with those that need attention first.

import { MOST_IN_A_PAGE, get } from "./api.js";
import { STATES, alarmsOf, failureText, flagBadges, isIn, lacksMeasures, needsAttention, statusBadge, urgency } from "./attention.js";
import { byId, element, open, put, reveal, table, toned } from "./dom.js";
import { ageText, counted } from "./figures.js";
import { breachText, breaches, marginText, outcomeMeasures } from "./limits.js";
import { ago, clock } from "./times.js";

const FIRST = `--json '{"name": "mixer", "threshold": 0.92,
  "variables": [{"name": "speed", "low": 100, "high": 900}],
  "budget": {"evaluations": 200, "seconds": 30}}'`;

// It outlasts a visit to one of the problems.
const filter = { name: "", state: "all" };

function passes(problem) {
  if (!problem.name.toLowerCase().includes(filter.name.trim().toLowerCase())) return false;
  if (filter.state === "all") return true;
  return filter.state === "attention" ? needsAttention(problem) : isIn(problem, filter.state);
}

function row(problem) {
  const { name, deployment, last_measure_at } = problem;
  const { solution } = deployment;
  const passed = breaches(outcomeMeasures(problem), solution);
  const notes = passed.map((each) => element("div", { class: "bad" }, `✕ ${breachText(each, solution)}`));
  const alarms = alarmsOf(problem).map((each) => element("div", { class: "cause bad" }, `${each.message} Since ${clock(each.since)}.`));
  return [
    element("a", { href: `#${name}` }, name),
    element("div", {}, element("span", { class: "badges" }, statusBadge(problem), ...flagBadges(problem)), ...alarms),
    element("div", {}, marginText(problem), ...notes),
    last_measure_at ? ago(last_measure_at) : "never",
    failureText(problem),
    ageText(deployment),
  ];
}

export class Overview {
  async load() {
    let page = await get(`problems?limit=${MOST_IN_A_PAGE}`);
    const { problems } = page;
    while (page.next !== null) {
      page = await get(`problems?limit=${MOST_IN_A_PAGE}&after=${page.next}`);
      problems.push(...page.problems);
    }
    this.problems = problems.sort((a, b) => urgency(a) - urgency(b));
  }

  get lacksMeasures() {
    return this.problems.some(lacksMeasures);
  }

  open() {
    open("overview");
    put("first", `curl ${new URL("v1/problems", location.href)} ${FIRST}`);
    byId("filter-state").append(...STATES.map(({ name }) => element("option", {}, name)));
    for (const key of Object.keys(filter)) {
      const input = byId(`filter-${key}`);
      input.value = filter[key];
      input.oninput = () => {
        filter[key] = input.value;
        this.showList();
      };
    }
  }

  show() {
    reveal("listing", this.problems.length > 0);
    reveal("empty", this.problems.length === 0);
    this.showSummary();
    this.showList();
  }

  showSummary() {
    const pressing = this.problems.filter(needsAttention).length;
    const verdict = `${pressing || "none"} ${pressing > 1 ? "need" : "needs"} attention`;
    document.title = pressing ? `(${pressing}) Perdure` : "Perdure";
    put("summary", `${counted(this.problems.length, "problem")}, ${verdict}`);
    const counts = STATES.map((state) => [state, this.problems.filter(state.holdsFor).length]);
    const present = counts.filter(([, count]) => count);
    put("counts", ...present.map(([{ name, mark, tone }, count]) => toned(`status ${tone}`, `${mark} ${name}: ${count}`)));
  }

  showList() {
    const rows = this.problems.filter(passes).map(row);
    const focused = document.activeElement;
    put("problems", table(["Problem", "Status", "Margin", "Last measure", "Failures", "Age"], rows));
    reveal("problems", rows.length > 0);
    reveal("no-match", rows.length === 0);
    // The focus follows a problem to its new place in the list.
    if (!focused.isConnected) [...byId("problems").querySelectorAll("a")].find((link) => link.href === focused.href)?.focus();
  }
}
