// Pause, resume, accept and reject.

import { mayOperate } from "./access.js";
import { Refusal, post, serverNow } from "./api.js";
import { byId, put, reveal, toned } from "./dom.js";
import { clock } from "./times.js";

export class Controls {
  isBusy = false;
  // The proposal that this person has had before them, and has not answered.
  seenId = null;

  constructor(path, onCommand) {
    Object.assign(this, { path, onCommand, answer: byId("answer") });
    const handlers = {
      pause: () => this.pause(),
      resume: () => this.send("resume", "You resumed it"),
      accept: () => this.answerProposal("accept"),
      reject: () => this.answerProposal("reject"),
      review: () => this.review(),
    };
    for (const [id, handle] of Object.entries(handlers)) {
      // The second click of a pair could land on what the first one brought up.
      byId(id).onclick = ({ detail: clicks }) => clicks > 1 || handle();
    }
    byId("pause-reason").onkeydown = ({ key, isComposing }) => {
      if (key === "Enter" && !isComposing) byId("pause").click();
    };
  }

  show(deployment, access) {
    Object.assign(this, { deployment, access });
    const { proposal, paused, status } = deployment;
    if (status === "holding") this.seenId = null;
    if (proposal && proposal.id !== this.answeredId) this.seenId ??= proposal.id;
    const isAllowed = mayOperate(access);
    const isReplaced = Boolean(proposal) && this.seenId !== null && proposal.id !== this.seenId;
    const mayAnswer = proposal?.id === this.seenId;
    const enabled = { pause: !paused, resume: paused, accept: mayAnswer, reject: mayAnswer };
    for (const [id, isEnabled] of Object.entries(enabled)) byId(id).disabled = this.isBusy || !isEnabled;
    reveal("pausing", isAllowed);
    reveal("pause-reason", !paused);
    reveal("answering", isAllowed);
    reveal("replaced", isAllowed && isReplaced);
    put("replaced-text", isReplaced ? `Proposal ${this.seenId}, which was shown here, is closed. This is a new one.` : "");
    const why = `This token has the role ${access.role}. To pause, resume or answer a proposal, change to one with the role admin.`;
    put("view-only", isAllowed ? "" : why);
  }

  pause() {
    const field = byId("pause-reason");
    const reason = field.value.replace(/\s+/g, " ").trim();
    this.send("pause", "You paused it", () => (field.value = ""), reason ? { reason } : undefined);
  }

  review() {
    this.seenId = null;
    this.show(this.deployment, this.access);
    byId("proposal-title").focus();
  }

  answerProposal(verb) {
    const id = this.seenId;
    this.send(`proposals/${id}/${verb}`, `You ${verb}ed proposal ${id}`, () => {
      Object.assign(this, { answeredId: id, seenId: null });
    });
  }

  async send(route, done, onDone, body) {
    this.setBusy(true, "Sending…");
    // The button is now disabled, and would drop the keyboard's focus.
    this.answer.focus();
    const failure = await post(`${this.path}/${route}`, body).then(() => null, (error) => error);
    if (!this.answer.isConnected) return;
    if (!failure) onDone?.();
    this.setBusy(false, failure ? toned("banner bad", failureText(failure)) : `✓ ${done} at ${clock(serverNow())}.`);
    this.onCommand();
  }

  setBusy(isBusy, message) {
    this.isBusy = isBusy;
    put("answer", message);
    this.show(this.deployment, this.access);
  }
}

function failureText(failure) {
  if (failure instanceof Refusal) return `✕ Refused, and nothing was done. ${failure.message}`;
  return "✕ The server did not confirm that. It may have been done all the same, so look under Latest actions.";
}
