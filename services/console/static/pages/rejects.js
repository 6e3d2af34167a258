// Messages that were refused, and why: the first place to look when readings do not arrive.

import { rows } from "../app/api.js";
import { h } from "../view/dom.js";
import { rejectsLink } from "../view/links.js";
import { table } from "../view/parts.js";
import { timeText } from "../view/time.js";
import { count } from "../view/units.js";
import { empty, heading, showMore, shownRows } from "./notes.js";

const SHOWN = 50;
const CHARACTERS_SHOWN = 200;

export const rejectsPage = {
  tab: "stations",
  load: (app) => rows("rejects", { station: app.query.station, limit: shownRows(app, SHOWN) + 1 }),
  view(rejects, app) {
    const shown = shownRows(app, SHOWN);
    const row = ({ id, received_at, station, topic, reason, payload, payload_bytes }) => ({
      key: id,
      cells: [
        h("span.nowrap", timeText(received_at, app.zoneOf(station))),
        topic,
        reason,
        [
          h("code", payload.slice(0, CHARACTERS_SHOWN)),
          payload.length > CHARACTERS_SHOWN && h("span.quiet", `… (${count(payload_bytes, "byte")})`),
        ],
      ],
    });
    const columns = ["Received", "Topic", "Why", "Message"];
    const only = app.query.station;
    return [
      only
        ? heading(`Refused messages from ${app.nameOf(only)}`, h("a.button", { href: rejectsLink() }, "All stations"))
        : heading("Refused messages"),
      rejects.length
        ? h("div.card", table(columns, rejects.slice(0, shown).map(row), { stacked: true, class: "rejects" }))
        : empty("No message has been refused", "One that cannot be stored, wholly or in part, is listed here."),
      showMore(app, shown, rejects.length),
    ];
  },
};
