// One problem, live.

import { Tail, download, get, serverNow } from "./api.js";
import { fitnessChart, lifetimeChart } from "./charts.js";
import { ageText, badge, byId, counted, element, figure, marginText, open, put, rangeText, setting, table } from "./dom.js";
import { regionMap, regionTable } from "./regions.js";

const PURPOSES = {
  search: "Search",
  archive: "Known points again",
  deployed: "The deployed solution",
  reading: "Sensor readings",
  observed: "Told unasked",
};
const NOTHING_YET = "Nothing is deployed yet. Ask for candidates and tell their fitness.";

export class ProblemView {
  span = 100;

  constructor(name) {
    this.path = `/${encodeURIComponent(name)}`;
  }

  async load() {
    const problem = await get(this.path);
    if (problem.created_at !== this.problem?.created_at) {
      this.environments = new Tail(this.path, "environments", "number");
      this.deployments = new Tail(this.path, "deployments", "id");
      this.isOutdated = Boolean(this.problem);
    }
    const [{ regions }] = await Promise.all([
      get(`${this.path}/regions`),
      this.environments.refresh(this.span),
      this.deployments.refresh(this.span),
    ]);
    Object.assign(this, { problem, regions });
  }

  open() {
    const { name, variables } = this.problem;
    open("problem");
    document.title = `${name} · Perdure`;
    put("name", name);
    for (const [order, id] of ["across", "up"].entries()) {
      put(id, ...variables.map((each) => element("option", {}, each.name)));
      byId(id).selectedIndex = Math.min(order, variables.length - 1);
      byId(id).onchange = () => this.showRegions();
    }
    byId("span").value = this.span;
    byId("span").onchange = ({ target }) => (this.span = Number(target.value));
    byId("downloads").onclick = ({ target: { value } }) => value && this.save(value);
    this.charts = [fitnessChart(byId("fitness")), lifetimeChart(byId("lifetimes"))];
    this.clock = setInterval(() => this.showCountdown(), 200);
    this.isOutdated = false;
  }

  close() {
    clearInterval(this.clock);
    this.charts.forEach((chart) => chart.close());
  }

  async save(history) {
    put("download-error", "");
    await download(`${this.path}/${history}?format=csv`, `${this.problem.name}-${history}.csv`).catch(
      (error) => put("download-error", `The download failed. ${error.message}`),
    );
  }

  show() {
    this.showSolution();
    this.showCountdown();
    this.showHistory();
    this.showRegions();
  }

  showSolution() {
    const { deployment, variables } = this.problem;
    const { solution } = deployment;
    put("status", badge(deployment.status));
    put("reason", solution?.reason ?? NOTHING_YET);
    const facts = {
      Fitness: figure(solution?.fitness),
      Threshold: `${deployment.direction === "maximize" ? "≥" : "≤"} ${deployment.threshold}`,
      Margin: marginText(deployment),
      Age: ageText(deployment),
      Deployment: figure(solution?.id),
      Environment: figure(deployment.environment),
    };
    const fact = ([term, value]) => element("div", {}, element("dt", {}, term), element("dd", {}, value));
    put("facts", ...Object.entries(facts).map(fact));
    const rows = variables.map((each) => [each.name, setting(each, solution?.params[each.name], 7), rangeText(each)]);
    put("params", table(["Variable", "Value", "Range"], rows));
  }

  showCountdown() {
    const { deadline } = this.problem.deployment;
    const limits = [];
    if (deadline?.at) limits.push(`${Math.max(Math.ceil((Date.parse(deadline.at) - serverNow()) / 1000), 0)} s`);
    if (deadline?.evaluations_left) limits.push(counted(deadline.evaluations_left, "evaluation"));
    put("countdown", limits.length ? `Decision due in ${limits.join(" or ")}` : "");
  }

  showHistory() {
    const environments = this.environments.entries;
    this.charts[0].show(
      environments,
      (each) => each.number,
      (each) => each.fitness,
      (each) => each.threshold,
      (each) => (each.switched && each.deployment > 1 ? (each.carried_fitness ?? each.fitness) : null),
    );
    this.charts[1].show(this.deployments.entries, (each) => each.id, (each) => each.survived);
    const spent = Object.entries(PURPOSES).map(([purpose, label]) => [
      label,
      environments.reduce((sum, each) => sum + (each.evaluations[purpose] ?? 0), 0),
    ]);
    const max = spent.reduce((sum, [, count]) => sum + count, 0) || 1;
    const rows = spent.map(([label, value]) => [label, element("progress", { max, value }), value.toLocaleString("en")]);
    put("spending", table(["Purpose", "Share", "Count"], rows));
  }

  showRegions() {
    const { deployment, variables } = this.problem;
    const chosen = ["across", "up"].map((id) => variables[byId(id).selectedIndex]);
    put("map", regionMap(this.regions, deployment, ...chosen));
    put("regions", regionTable(this.regions, deployment));
  }
}
