// What the station sends, and which faults that can and cannot show.

import { h } from "../dom.js";
import { kindName } from "../kinds.js";
import { card } from "../parts.js";
import { ASSESSED } from "../tables.js";
import { ago } from "../time.js";

const listed = (kinds) => kinds.map((kind, at) => (at ? kindName(kind).toLowerCase() : kindName(kind))).join(", ");

/** Signals of one age share a line, and those that have stopped stand apart. */
function signalAges({ last_readings: times, stopped }, now) {
  const age = (name) => `${ago(times[name], now)}${stopped.includes(name) ? " (stopped)" : ""}`;
  const byAge = Map.groupBy(Object.keys(times), age);
  return (
    byAge.size > 0 && [
      h("p.message", h("b", "Last read:")),
      h(
        "ul.notes",
        { id: "signal-ages" },
        [...byAge].map(([text, names]) => h("li", h("b", names.join(", ")), `: ${text}.`)),
      ),
    ]
  );
}

export function watchedSection({ status, now }) {
  if (!status?.telemetry) return null;
  const watched = ASSESSED.filter((kind) => !Object.hasOwn(status.not_watched, kind));
  const byReason = Map.groupBy(Object.keys(status.not_watched), (kind) => status.not_watched[kind]);
  return card(
    "watched",
    "What it is watched for",
    null,
    h("p", status.telemetry),
    signalAges(status, now),
    watched.length > 0 && h("p.message", h("b", "Watched for: "), listed(watched).toLowerCase(), "."),
    byReason.size > 0 && [
      h("p.message", h("b", "Not watched for:")),
      h(
        "ul.notes",
        [...byReason].map(([reason, kinds]) => h("li", h("b", listed(kinds)), `: ${reason}.`)),
      ),
    ],
  );
}
