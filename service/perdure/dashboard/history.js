// The past environments and deployments: charts, where the evaluations went, and downloads.

import { download } from "./api.js";
import { contextChart, fitnessChart, lifetimeChart, outcomeChart } from "./charts.js";
import { byId, element, put, reveal, table } from "./dom.js";
import { limitText, outcomeMeasures } from "./limits.js";
import { hasRegions } from "./regions.js";

const PURPOSES = {
  search: "Search",
  archive: "Known points again",
  deployed: "The deployed solution",
  return: "On the way back to it",
  reading: "Sensor readings",
  observed: "Told unasked",
};

function addTrend(title) {
  const holder = element("div", { role: "img", "aria-label": `${title}, by environment` });
  byId("trends").append(element("div", {}, element("h3", {}, title), holder));
  return holder;
}

function showSpending(problem, environments) {
  const total = (purpose) => environments.reduce((sum, each) => sum + (each.evaluations[purpose] ?? 0), 0);
  // Without regions there is no archive to measure again.
  const purposes = Object.keys(PURPOSES).filter((each) => total(each) || (each === "archive" ? hasRegions(problem) : each !== "return"));
  const spent = purposes.map((each) => [PURPOSES[each], total(each)]);
  const max = spent.reduce((sum, [, count]) => sum + count, 0) || 1;
  const rows = spent.map(([label, value]) => [label, element("progress", { max, value }), value.toLocaleString("en")]);
  put("spending", table(["Purpose", "Share", "Count"], rows));
}

export class History {
  span = 100;

  constructor(path) {
    this.path = path;
  }

  open({ name }) {
    byId("span").value = this.span;
    byId("span").onchange = ({ target }) => (this.span = Number(target.value));
    byId("downloads").onclick = ({ target: { value } }) => value && this.save(name, value);
    this.fitness = fitnessChart(byId("fitness"));
    this.lifetimes = lifetimeChart(byId("lifetimes"));
    this.trends = [];
    this.drawnPlan = null;
  }

  close() {
    [this.fitness, this.lifetimes, ...this.trends].forEach((chart) => chart.close());
  }

  async save(name, history) {
    put("download-error", "");
    await download(`${this.path}/${history}?format=csv`, `${name}-${history}.csv`).catch(
      (error) => put("download-error", `The download failed. ${error.message}`),
    );
  }

  // Limits and units can change while the page is open.
  openTrends(problem) {
    const plan = JSON.stringify([problem.outcomes, problem.context]);
    if (plan === this.drawnPlan) return;
    this.drawnPlan = plan;
    this.trends.forEach((chart) => chart.close());
    put("trends");
    reveal("trends-note", problem.outcomes.length > 0);
    this.trends = [
      ...outcomeMeasures(problem).map((each) => outcomeChart(addTrend(`${each.name} ${limitText(each)}`), each)),
      ...problem.context.map((name) => contextChart(addTrend(`${name} (context)`), name)),
    ];
  }

  show(problem, environments, deployments) {
    this.openTrends(problem);
    [this.fitness, ...this.trends].forEach((chart) => chart.show(environments));
    this.trends.forEach((chart) => (chart.holder.parentElement.hidden = chart.isEmpty));
    this.lifetimes.show(deployments);
    showSpending(problem, environments);
  }
}
