// Chooses the view from the address, keeps it fresh, and says so when it cannot.

import { Refusal, hasToken, keepToken } from "./api.js";
import { byId, open, put } from "./dom.js";
import { Overview } from "./overview.js";
import { ProblemView } from "./problem.js";

const REFRESH_MS = 1000;

let wanted = null;
let shown = null;
let heardAt = null;
let timer = null;

function leave() {
  shown?.close?.();
  shown = null;
}

function showConnection(isLive) {
  if (isLive) heardAt = new Date();
  const since = heardAt ? ` This is as of ${heardAt.toLocaleString()}.` : "";
  put("connection", isLive ? "● Live" : `✕ Connection lost.${since} Retrying…`);
  document.body.classList.toggle("lost", !isLive);
}

function askForToken() {
  open("sign-in");
  put("connection", "");
  put("refusal", hasToken() ? "That token was refused." : "");
  byId("token").focus();
  document.querySelector("form").onsubmit = (event) => {
    event.preventDefault();
    keepToken(byId("token").value.trim());
    navigate();
  };
}

async function refresh(view) {
  const failure = await view.load().then(() => null, (error) => error);
  if (view !== wanted) return;
  showConnection(!failure || failure instanceof Refusal);
  if (failure instanceof Refusal) {
    leave();
    if (failure.status === 401) return askForToken();
    open("notice");
    put("cause", failure.message);
  }
  timer = setTimeout(refresh, REFRESH_MS, view);
  if (failure) return;
  if (view !== shown || view.isOutdated) {
    leave();
    view.open();
    shown = view;
  }
  view.show();
}

function navigate() {
  clearTimeout(timer);
  const name = location.hash.slice(1);
  wanted = name ? new ProblemView(name) : new Overview();
  refresh(wanted);
}

addEventListener("hashchange", navigate);
navigate();
