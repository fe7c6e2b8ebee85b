// One problem: reads what its cards show, and hands that to each.

import { showActions } from "./actions.js";
import { get } from "./api.js";
import { lacksMeasures, needsAttention } from "./attention.js";
import { Controls } from "./controls.js";
import { open } from "./dom.js";
import { showGauges } from "./gauges.js";
import { showCountdown, showHeadline } from "./headline.js";
import { History } from "./history.js";
import { showProposal } from "./proposal.js";
import { hasRegions, openRegions, showRegions } from "./regions.js";
import { showSolution } from "./solution.js";
import { Tail, TrialTail } from "./tails.js";
import { currentTrials, isBelieved, isSeeking, showTrials } from "./trials.js";

const LATEST_ACTIONS = 12;
const COUNTDOWN_MS = 200;

export class ProblemView {
  constructor(name, onCommand) {
    this.path = `problems/${encodeURIComponent(name)}`;
    this.onCommand = onCommand;
    this.history = new History(this.path);
  }

  async load() {
    const { path } = this;
    const problem = await get(path);
    // The name may have passed to another problem.
    if (problem.created_at !== this.problem?.created_at) {
      this.environments = new Tail(path, "environments", "number");
      this.deployments = new Tail(path, "deployments", "id");
      this.actions = new Tail(path, "actions", "number");
      this.trials = new TrialTail(path);
      this.isOutdated = true;
    }
    const [{ regions }] = await Promise.all([
      hasRegions(problem) ? get(`${path}/regions`) : { regions: [] },
      this.actions.refresh(LATEST_ACTIONS).then(() => isSeeking(problem) && this.loadTrials(problem)),
      this.environments.refresh(this.history.span),
      this.deployments.refresh(this.history.span),
    ]);
    Object.assign(this, { problem, regions });
  }

  loadTrials({ deployment }) {
    const forgetting = this.actions.entries.findLast((each) => each.action === "forgot");
    return this.trials.refresh(deployment.environment, forgetting?.number);
  }

  get lacksMeasures() {
    return lacksMeasures(this.problem);
  }

  open() {
    open("problem");
    this.controls = new Controls(this.path, this.onCommand);
    this.history.open(this.problem);
    openRegions(this.problem, () => showRegions(this.problem, this.regions));
    this.countdown = setInterval(() => showCountdown(this.problem), COUNTDOWN_MS);
    this.isOutdated = false;
  }

  close() {
    clearInterval(this.countdown);
    this.history.close();
  }

  show(access) {
    const { problem } = this;
    const record = this.deployments.entries.findLast((each) => each.id === problem.deployment.solution?.id);
    const trials = currentTrials(problem, this.trials.entries, record);
    document.title = `${needsAttention(problem) ? "(!) " : ""}${problem.name} · Perdure`;
    showHeadline(problem, this.environments.entries.findLast((each) => each.number === problem.deployment.environment));
    showProposal(problem);
    this.controls.show(problem.deployment, access);
    showSolution(problem, record);
    showGauges(problem, trials.filter((each) => isBelieved(problem, each)));
    showTrials(problem, trials, this.trials.isFull);
    showActions(problem, this.actions.entries);
    this.history.show(problem, this.environments.entries, this.deployments.entries);
    showRegions(problem, this.regions);
  }
}
