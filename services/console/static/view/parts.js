// Small pieces that several pages share.

import { h } from "./dom.js";
import { inWords, isIn } from "./kinds.js";
import { GAS_NOTE } from "./tables.js";

const STATES = {
  critical: ["Critical", "critical"],
  warning: ["Warning", "warning"],
  info: ["Plan", "plan"],
  ok: ["OK", "ok"],
  no_high_level: ["Pumps OK", "ok"],
  not_judged: ["Not judged", "unjudged"],
  silent: ["Silent", "unknown"],
  pending: ["Pending", "unknown"],
  no_data: ["No data", "unknown"],
  error: ["Twin failed", "unknown"],
};

/** A station's state, but for one that is `ok` only as far as it is watched. */
export const conditionOf = ({ state, watch }) => (state === "ok" && watch && watch !== "judged" ? watch : state);

export const stateName = (state) => STATES[state]?.[0] ?? inWords(state);

/** A word and a shape as well as a colour. */
export const badge = (state, text = stateName(state)) => h("span.badge", { class: STATES[state]?.[1] ?? "plan" }, text);

export const unknown = (reason, subject) =>
  h("span.unknown-figure", subject ? `${subject} not known` : "Not known", reason && `: ${reason}`);

export const gasNote = () => h("p.gas-note", GAS_NOTE);

/** The service has written the sentence in the reader's units. */
export const message = (finding) => [h("p.message", finding.message), isIn(finding, "gas") && gasNote()];

export const tile = (label, value, note, tone) =>
  h("div.tile", { key: label, class: tone }, h("dt", label), h("dd", h("strong", value), note && h("span", note)));

export function card(id, title, controls, ...body) {
  const heading = h("h2", { id: `${id}-title`, tabindex: -1 }, title);
  return h("section.card", { id, "aria-labelledby": `${id}-title` }, h("header", heading, controls), body);
}

/** `options` are [text, address, whether it is the current one]. */
export const choices = (label, options) =>
  h(
    "nav.choices",
    { key: label, "aria-label": label },
    options.map(([text, href, current]) => h("a", { href, "aria-current": current ? "true" : null }, text)),
  );

/** A column's name may end in "#" for numbers. On a phone, `stacked` rows become blocks with labelled cells. */
export function table(columns, rows, { stacked = false, class: more = "" } = {}) {
  const kind = (place) => (columns[place].endsWith("#") ? "number" : "");
  const name = (place) => columns[place].replace(/#$/, "");
  const cell = (content, place) =>
    h(place ? "td" : "th", { class: kind(place), scope: place ? null : "row", "data-label": name(place) }, content);
  return h(
    "table",
    { class: `${stacked ? "stacked" : ""} ${more}` },
    h(
      "thead",
      h(
        "tr",
        columns.map((_, place) => h("th", { scope: "col", class: kind(place) }, name(place))),
      ),
    ),
    h(
      "tbody",
      rows.map(({ key, cells, tone }) => h("tr", { key, class: tone }, cells.map(cell))),
    ),
  );
}

/** The level on a bar from empty to overflow, with a tick at the alarm level. */
export function levelBar(levelM, setPoints) {
  const { high_level_m: high, overflow_level_m: overflow } = setPoints ?? {};
  const floor = Math.min(0, (setPoints?.stop_level_m ?? 1) - 0.5);
  const top = overflow ?? (high == null ? null : high + (high - floor) / 4);
  if (levelM == null || top == null) return null;
  const share = (level) => `${Math.min(100, Math.max(0, (100 * (level - floor)) / (top - floor))).toFixed(0)}%`;
  return h(
    "span.level-bar",
    { "aria-hidden": true, class: high != null && levelM >= high && "critical" },
    h("i", { style: `width: ${share(levelM)}` }),
    high != null && h("b", { style: `left: ${share(high)}` }),
  );
}
