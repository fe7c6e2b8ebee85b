// All problems.

import { MOST_IN_A_PAGE, get } from "./api.js";
import { ageText, badge, byId, element, marginText, open, put, table } from "./dom.js";

const FIRST = `--json '{"name": "mixer", "threshold": 0.92,
  "variables": [{"name": "speed", "low": 100, "high": 900}],
  "budget": {"evaluations": 200, "seconds": 30}}'`;

export class Overview {
  async load() {
    let page = await get(`?limit=${MOST_IN_A_PAGE}`);
    this.problems = page.problems;
    while (page.next !== null) {
      page = await get(`?limit=${MOST_IN_A_PAGE}&after=${page.next}`);
      this.problems.push(...page.problems);
    }
  }

  open() {
    open("overview");
    document.title = "Perdure";
    put("first", `curl ${new URL("v1/problems", location.href)} ${FIRST}`);
  }

  show() {
    const rows = this.problems.map(({ name, deployment }) => [
      element("a", { href: `#${name}` }, name),
      badge(deployment.status),
      ageText(deployment),
      marginText(deployment),
    ]);
    put("problems", table(["Problem", "Status", "Age", "Margin"], rows));
    byId("problems").hidden = !rows.length;
    byId("empty").hidden = rows.length > 0;
  }
}
