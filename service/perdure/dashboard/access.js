// Which token is in use, and changing it.

import { hasToken, keepToken } from "./api.js";
import { byId, open, put, reveal } from "./dom.js";

export const mayOperate = (access) => access.role === "admin";

export function showAccess(access) {
  // A server that needs no token gives no name.
  const isNamed = Boolean(access?.name);
  put("identity", isNamed ? `${access.name} (${access.role})` : "");
  reveal("account", isNamed);
}

export function askForToken({ isNeeded, onDone }) {
  open("sign-in");
  showAccess(null);
  put("sign-in-title", isNeeded ? "This server needs a token" : "Use another token");
  put("refusal", isNeeded && hasToken() ? "That token was refused." : "");
  reveal("cancel", !isNeeded);
  byId("cancel").onclick = onDone;
  byId("token").focus();
  document.querySelector("form").onsubmit = (event) => {
    event.preventDefault();
    keepToken(byId("token").value.trim());
    onDone();
  };
}
