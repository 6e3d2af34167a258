import { showsNoRuns } from "../charts/counters.js";
import { hintFor } from "../charts/level.js";
import { h } from "../dom.js";
import { findingName, proofOf } from "../kinds.js";
import { badge, card, message } from "../parts.js";
import { timeText } from "../time.js";
import { count } from "../units.js";

const SEVERITIES = ["critical", "warning", "info"];
const MOST_CLEARED = 50;

export function findingsSection(data, look, controls) {
  const open = data.findings.filter((finding) => !finding.cleared_at);
  open.sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));
  const cleared = data.findings.filter((finding) => finding.cleared_at).reverse();
  const list = (findings) =>
    h(
      "ul.rows",
      findings.map((finding) => {
        const row = !finding.cleared_at && controls.rowFor?.(finding);
        if (row) return row;
        const href = controls.evidenceLink?.(finding);
        const key = `${finding.kind} ${finding.pump} ${finding.raised_at}`;
        const link = href && h("a.button", { href }, "Evidence");
        return h("li.row", { key }, h("div", account(finding, data, look)), h("div.actions", link));
      }),
    );
  const latest = cleared.length > MOST_CLEARED ? `, the latest ${MOST_CLEARED} shown` : "";
  return card(
    "findings",
    "Findings",
    controls.findings,
    open.length
      ? list(open)
      : h("p.quiet", "None is open. A rule that lacks its inputs is silent: see what it is watched for, below."),
    cleared.length > 0 &&
      h(
        "details",
        h("summary", count(cleared.length, "cleared finding"), latest),
        list(cleared.slice(0, MOST_CLEARED)),
      ),
  );
}

function account(finding, { description: { timezone } }, { units }) {
  const { observed, expected, unit, raised_at, cleared_at } = finding;
  return [
    h("h3", cleared_at ? badge("ok", "Cleared") : badge(finding.severity), findingName(finding)),
    message(finding),
    h(
      "p.facts",
      observed != null && h("span", `Observed ${units.text(observed, unit ?? "")}`),
      expected != null && h("span", `Expected ${units.text(expected, unit ?? "")}`),
      h("span", `Raised ${timeText(raised_at, timezone)}`),
      cleared_at && h("span", `Cleared ${timeText(cleared_at, timezone)}`),
    ),
  ];
}

/** The section that proves `data.evidence`. With neither a level nor runs to draw, the counters stand in. */
export function provingSection(data) {
  const { section } = proofOf(data.evidence);
  return section === "level" && !data.level.length && showsNoRuns(data) ? "runs" : section;
}

export const proves = (section, data) => Boolean(data.evidence) && provingSection(data) === section;

/** The finding, repeated above the chart that proves it. */
export function evidenceFor(section, data, look) {
  if (!proves(section, data)) return null;
  const hint = hintFor(data);
  const pointer = hint && h("p.message", h("b", "Look for "), hint, ".");
  return h("aside.evidence", { "aria-label": "Evidence for" }, account(data.evidence, data, look), pointer);
}
