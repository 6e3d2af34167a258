// How long each well holds with no pumps, by the hour at which they stop. It is for printing, against a power cut.

import { rows, stationPath } from "../app/api.js";
import { h } from "../view/dom.js";
import { stationLink, withQuery } from "../view/links.js";
import { table } from "../view/parts.js";
import { timeText } from "../view/time.js";
import { number } from "../view/units.js";
import { button } from "./alarm-rows.js";
import { firstStation, heading, showMore, shownRows } from "./notes.js";

const SHOWN = 100;
const KEEP_S = 600;
const HOURS = Array.from({ length: 24 }, (_, hour) => String(hour).padStart(2, "0"));
const WEATHERS = [
  ["workday_min", "Dry workday"],
  ["weekend_min", "Dry weekend"],
  ["wet_min", "Storm"],
];

/** Rounded down, with the day's least in bold. */
function cell(minutes, hour) {
  if (!minutes) return "–";
  return h(minutes[hour] === Math.min(...minutes) ? "b" : "span", number(Math.floor(minutes[hour]), 0));
}

const notesOf = ({ assumed, unknown }) => [...new Set([...Object.values(unknown), ...assumed])];

function ofStation(row) {
  const hours = HOURS.map((name, hour) => ({
    key: name,
    cells: [`${name}:00`, ...WEATHERS.map(([field]) => cell(row[field], hour))],
  }));
  const unit = row.is_least ? "at least, min" : "min";
  return [
    row.workday_min && table(["Pumps stop at", ...WEATHERS.map(([, name]) => `${name}, ${unit}#`)], hours),
    notesOf(row).map((note) => h("p.caption", `${row.workday_min ? "Note" : "Not known"}: ${note}.`)),
  ];
}

function ofFleet(tables, app) {
  const notes = [...new Set(tables.flatMap(notesOf))];
  const lines = tables.flatMap((row) => {
    const marks = notesOf(row).map((note) => notes.indexOf(note) + 1);
    const name = [
      h("a", { href: withQuery("#/holding", { station: row.station }) }, app.nameOf(row.station)),
      h("sup", marks.join(",")),
    ];
    return (row.workday_min ? WEATHERS : [["workday_min", "Not known"]]).map(([field, weather], place) => ({
      key: `${row.station} ${field}`,
      tone: place ? "goes-on" : "",
      cells: [
        place ? h("span.unseen", app.nameOf(row.station)) : name,
        h("span.nowrap", weather + (row.is_least && row[field] ? ", at least" : "")),
        ...HOURS.map((_, hour) => cell(row[field], hour)),
      ],
    }));
  });
  return [
    table(["Station", "Pumps stop at", ...HOURS.map((hour) => `${hour}#`)], lines),
    notes.map((note, place) => h("p.caption", h("sup", place + 1), ` ${note[0].toUpperCase()}${note.slice(1)}.`)),
  ];
}

export const holdingPage = {
  tab: "stations",
  load: (app) =>
    app.query.station
      ? rows(stationPath(app.query.station, "holding-times"), {}, KEEP_S)
      : rows("holding-times", { limit: shownRows(app, SHOWN) }, KEEP_S),
  view(tables, app) {
    const only = app.query.station;
    if (!tables.length) return [heading("Holding time"), firstStation(app)];
    const [{ storm_mm, storm_hours }] = tables;
    const isPart = !only && tables.length < app.stations.size;
    return [
      heading(
        only ? `Holding time at ${app.nameOf(only)}` : "Holding time",
        only && h("a.button", { href: stationLink(only) }, "Station"),
        only && h("a.button", { href: "#/holding" }, "All stations"),
        button("Print", () => print()),
      ),
      h(
        "p.caption",
        "Minutes from the start level to the overflow if every pump stops, by the station's clock. ",
        `The storm is ${app.look.units.text(storm_mm, "mm")} of rain in ${storm_hours} h, at the peak of its inflow. `,
        `As known on ${timeText(app.now, app.zoneOf(only ?? tables[0].station))}.`,
        isPart && ` These are the first ${tables.length} of ${number(app.stations.size, 0)} stations.`,
      ),
      h("div.card.holding", { class: only ? "narrow" : "wide" }, only ? ofStation(tables[0]) : ofFleet(tables, app)),
      !only && showMore(app, tables.length, app.stations.size),
    ];
  },
};
