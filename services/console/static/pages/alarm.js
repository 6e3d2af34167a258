// One alarm and its history: where a notification leads.

import { ApiError, wordedRows } from "../app/api.js";
import { h } from "../view/dom.js";
import { findingName } from "../view/kinds.js";
import { card } from "../view/parts.js";
import { addNote, retire, takeOutOfService } from "./alarm-actions.js";
import { alarmRow, button } from "./alarm-rows.js";
import { journalTable } from "./journal.js";
import { heading } from "./notes.js";

export const alarmPage = {
  tab: "alarms",
  async load({ id }) {
    const none = new ApiError(404, `There is no alarm ${id}.`);
    if (!/^\d{1,15}$/.test(id)) throw none;
    const [found, journal] = await Promise.all([
      wordedRows("alarms", { id }),
      wordedRows("alarms/journal", { alarm: id, limit: 1000 }),
    ]);
    const alarm = found.find((each) => each.id === Number(id));
    if (!alarm) throw none;
    return { alarm, journal };
  },
  view({ alarm, journal }, app) {
    const { station, pump, state } = alarm;
    const siblings = app.alarms.filter((other) => station && other.station === station && other.id !== alarm.id);
    const mayTakeOut = app.stations.has(station) && alarm.can_shelve && !["closed", "out_of_service"].includes(state);
    const mayRetire = app.mayAdminister && station && alarm.active && alarm.kind === "station_file_fault";
    const actions = app.mayOperate && [
      button("Add a note", () => addNote(app, alarm)),
      mayTakeOut && button("Out of service", () => takeOutOfService(app, station, pump ?? "")),
      mayRetire && button("Retire station", () => retire(app, station)),
    ];
    return [
      heading(findingName(alarm) + (station ? ` at ${alarm.station_name}` : ""), h("div.actions", actions)),
      h(
        "div.card.situation",
        { id: "alarm", class: alarm.active && alarm.severity },
        h("ul.rows", alarmRow(alarm, app, { withStation: true })),
      ),
      siblings.length > 0 &&
        card(
          "siblings",
          "Also at this station",
          null,
          h(
            "ul.rows",
            siblings.map((other) => alarmRow(other, app)),
          ),
        ),
      card("journal", "Journal", null, journalTable(journal, app, { ofOneAlarm: true })),
    ];
  },
};
