// An alarm, or something out of service, as a row with its buttons.

import { h } from "../view/dom.js";
import { findingName, inWords } from "../view/kinds.js";
import { alarmLink, evidenceLink, stationLink } from "../view/links.js";
import { overflowText, withoutOutlook } from "../view/overflow.js";
import { badge, message } from "../view/parts.js";
import { ago, levelLags, ms, timeText } from "../view/time.js";
import { acknowledge, returnToService, shelve, unacknowledge, unshelve } from "./alarm-actions.js";
import { tabbedHeading } from "./notes.js";

const PAGES = [
  ["Queue", "alarms"],
  ["Set aside", "alarms/set-aside"],
  ["Journal", "alarms/journal"],
  ["Load", "alarms/load"],
];

const NEVER_SHELVED = "A high level or an overflow cannot be shelved: it could hide a spill. Acknowledge it instead.";

export const alarmsHeading = (app) => tabbedHeading("Alarms", PAGES, app);

/** The second click of a double click would land on the button that undoes the first. */
export const button = (text, action, more) =>
  h("button", { type: "button", onclick: (event) => event.detail < 2 && action(), ...more }, text);

export function overflowIn(alarm, { stations, now }) {
  if (alarm.time_to_overflow_min == null) return null;
  return h("span.overflow", overflowText(alarm, stations.get(alarm.station)?.status, now));
}

export function lastReading(station, { stations, now }) {
  const status = stations.get(station)?.status;
  if (!status) return null;
  const text = `Last reading ${ago(status.last_reading_at, now)}`;
  if (now > ms(status.silent_at)) return badge("warning", text);
  if (!levelLags(status)) return h("small.quiet", text);
  const ofLevel = `Last level ${ago(status.level_at, now)}`;
  return status.level_m == null ? badge("warning", ofLevel) : h("small.quiet", ofLevel);
}

function stateText(alarm, zone) {
  const texts = {
    acknowledged: () => `Acknowledged by ${alarm.acknowledged_by}, ${timeText(alarm.acknowledged_at, zone)}`,
    returned: () => "Cleared by itself, not yet acknowledged",
    shelved: () => `Shelved until ${timeText(alarm.shelved_until, zone)}: ${alarm.reason}`,
    out_of_service: () => `Out of service: ${alarm.reason}`,
    suppressed: () => `Held back ${alarm.caused_by ? `by alarm ${alarm.caused_by}` : "while the broker is away"}`,
  };
  return texts[alarm.state]?.() ?? inWords(alarm.state);
}

/** `note` stands beside the name. With `withStation`, the row also says where, and how near to overflow. */
export function alarmRow(alarm, app, { note, withStation = false, follows = false } = {}) {
  const { id, station, state, severity } = alarm;
  const zone = app.zoneOf(station);
  const waits = state === "unacknowledged" || state === "returned";
  const first = { key: "first", "aria-keyshortcuts": "a" };
  const actions = app.mayOperate && [
    waits && button("Acknowledge", () => acknowledge(app, [alarm]), { ...first, class: "primary" }),
    state === "acknowledged" &&
      button("Unacknowledge", () => unacknowledge(app, [alarm]), { key: "first", "aria-keyshortcuts": "u" }),
    state === "shelved" && button("Unshelve", () => unshelve(app, alarm), { key: "first" }),
    alarm.can_shelve &&
      ["unacknowledged", "acknowledged"].includes(state) &&
      button("Shelve", () => shelve(app, alarm), { key: "shelve", "aria-keyshortcuts": "s" }),
  ];
  return h(
    "li.row.alarm",
    {
      key: id,
      tabindex: -1,
      "data-walk": true,
      "data-why-not-s": app.mayOperate && !alarm.can_shelve && NEVER_SHELVED,
      class: `${waits ? "waits" : ""} ${follows ? "follows" : ""}`,
    },
    h(
      "div",
      h(
        "h3",
        alarm.active ? badge(severity) : badge("ok", "Cleared"),
        withStation && station && h("a", { href: stationLink(station) }, alarm.station_name),
        h("a", { href: alarmLink(id) }, findingName(alarm)),
        withStation && alarm.active && [overflowIn(alarm, app), lastReading(station, app)],
        alarm.recovered && badge("ok", "Fallen back"),
        note && h("span.tag", note),
      ),
      message(withoutOutlook(alarm)),
      h(
        "p.facts",
        h("span.state", stateText(alarm, zone)),
        h("span", `Raised ${ago(alarm.raised_at, app.now)} (${timeText(alarm.raised_at, zone)})`),
        alarm.cleared_at && h("span", `Cleared ${timeText(alarm.cleared_at, zone)}`),
        alarm.occurrences > 1 && h("span", `${alarm.occurrences} times`),
        alarm.historical && h("span", "Seen only in imported or late readings, which notify nobody"),
      ),
    ),
    h(
      "div.actions",
      actions,
      station &&
        alarm.kind !== "station_file_fault" &&
        h("a.button", { href: evidenceLink(station, alarm), "aria-keyshortcuts": "e" }, "Evidence"),
    ),
  );
}

export function outOfServiceRow(row, app) {
  const { station, pump, reason, by, since, until } = row;
  const zone = app.zoneOf(station);
  return h(
    "li.row",
    { key: `${station} ${pump}` },
    h(
      "div",
      h(
        "h3",
        badge("info", "Out of service"),
        h("a", { href: stationLink(station) }, app.nameOf(station)),
        pump ? `pump ${pump}` : "whole station",
      ),
      h("p.message", reason),
      h(
        "p.facts",
        h("span", `By ${by}, ${timeText(since, zone)}`),
        h("span", until ? `Until ${timeText(until, zone)}` : "Until it is returned"),
      ),
    ),
    h("div.actions", app.mayOperate && button("Return to service", () => returnToService(app, row))),
  );
}
