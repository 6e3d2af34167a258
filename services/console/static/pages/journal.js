// Who did what, and when.

import { wordedRows } from "../app/api.js";
import { h } from "../view/dom.js";
import { findingName, inWords } from "../view/kinds.js";
import { alarmLink, stationLink } from "../view/links.js";
import { message, table } from "../view/parts.js";
import { timeText } from "../view/time.js";
import { alarmsHeading } from "./alarm-rows.js";
import { empty, showMore, shownRows } from "./notes.js";

const SHOWN = 100;
const DONE = {
  raise: "Raised",
  confirm: "Confirmed",
  worsen: "Worsened",
  clear: "Cleared",
  withdraw: "Withdrawn",
  resume: "Came back",
  acknowledge: "Acknowledged",
  unacknowledge: "Unacknowledged",
  shelve: "Shelved",
  unshelve: "Unshelved",
  expire: "Time ran out",
  take_out_of_service: "Taken out of service",
  return_to_service: "Returned to service",
  retire: "Station retired",
  reinstate: "Station brought back",
  suppress: "Held back",
  release: "Released",
  set_aside: "Readings set aside",
  ignore: "Readings ignored",
  delete_readings: "Readings deleted",
  retime_readings: "Readings re-timed",
};

export function journalTable(entries, app, { ofOneAlarm = false } = {}) {
  const about = ({ station, alarm, kind, pump }) => [
    station && h("a", { href: stationLink(station) }, app.nameOf(station)),
    alarm && kind ? h("a", { href: alarmLink(alarm) }, findingName({ kind, pump })) : pump && `Pump ${pump}`,
  ];
  const row = (entry) => ({
    key: entry.id,
    cells: [
      h("span.nowrap", timeText(entry.time, app.zoneOf(entry.station))),
      DONE[entry.action] ?? inWords(entry.action),
      ...(ofOneAlarm ? [] : about(entry)),
      entry.by ?? h("span.quiet", "wetwell"),
      // A note of wetwell's own is the finding's sentence.
      entry.note && (entry.by ? entry.note : h("div.quiet", message({ kind: entry.kind, message: entry.note }))),
    ],
  });
  const columns = ["Time", "Action", ...(ofOneAlarm ? [] : ["Station", "Alarm"]), "By", "Note"];
  return table(columns, entries.map(row), { stacked: true, class: "journal" });
}

export const journalPage = {
  tab: "alarms",
  load: (app) => wordedRows("alarms/journal", { station: app.query.station, limit: shownRows(app, SHOWN) + 1 }),
  view(entries, app) {
    const shown = shownRows(app, SHOWN);
    return [
      alarmsHeading(app),
      entries.length
        ? h("div.card", journalTable(entries.slice(0, shown), app))
        : empty("The journal is empty", "Every alarm and every action on one is kept here."),
      showMore(app, shown, entries.length),
    ];
  },
};
