// The planner's pages.

import { wordedRows } from "../app/api.js";
import { h } from "../view/dom.js";
import { inWords } from "../view/kinds.js";
import { evidenceLink, stationLink, withQuery } from "../view/links.js";
import { badge, gasNote, table, unknown } from "../view/parts.js";
import { reasonFor, serviceRow } from "../view/station/services.js";
import { dateText, monthText, wall } from "../view/time.js";
import { number } from "../view/units.js";
import { button } from "./alarm-rows.js";
import { awaitsFirstReading, empty, firstStation, showMore, shownRows, tabbedHeading } from "./notes.js";
import { logService, withdraw } from "./service-actions.js";

const SHOWN = 50;
const MONTHS_LISTED = 13;
const PAGES = [
  ["Work", "maintenance"],
  ["Service log", "maintenance/log"],
  ["Pumps", "maintenance/pumps"],
  ["Capacity", "maintenance/capacity"],
  ["Rain", "maintenance/rain"],
  ["Reports", "maintenance/reports"],
];

export const heading = (app) => tabbedHeading("Maintenance", PAGES, app);
const stationOf = ({ station, station_name }) => h("a", { href: stationLink(station) }, station_name);

/** A page of the first rows of one route. */
const listPage = (path, draw, none) => ({
  tab: "maintenance",
  load: (app) => wordedRows(path, { station: app.query.station, limit: shownRows(app, SHOWN) + 1 }, 60),
  view(all, app) {
    const shown = shownRows(app, SHOWN);
    const nothing = () => (awaitsFirstReading(app) ? firstStation(app) : empty(...none));
    return [
      heading(app),
      all.length ? h("div.card", draw(all.slice(0, shown), app)) : nothing(),
      showMore(app, shown, all.length),
    ];
  },
});

export const workPage = listPage(
  "maintenance/work",
  (items, app) =>
    h(
      "ol.rows",
      items.map((item) => workRow(item, app)),
    ),
  ["No work is due", "Wear, sulfide and service intervals are listed here as they come up. Faults that cannot wait are under Alarms."],
);

function workRow(item, app) {
  const { station, pump, finding, urgency, due_by, due_latest, observed, expected, unit, log_as } = item;
  const { units } = app.look;
  const proof = finding
    ? evidenceLink(station, { ...item, kind: finding })
    : item.kind === "overhaul"
      ? stationLink(station, { section: "flow" })
      : withQuery("#/maintenance/pumps", { station });
  const cost = item.wasted_cost_per_day
    ? `, costing ${number(item.wasted_cost_per_day, 2)} a day in your tariff's currency`
    : "";
  const latest = due_latest && due_latest !== due_by ? `, ${dateText(due_latest)} at the latest` : "";
  const fact = (...text) => h("span", text);
  return h(
    "li.row.ranked",
    { key: item.id, tabindex: -1, "data-walk": true },
    h("span.rank", item.rank),
    h(
      "div",
      h(
        "h3",
        badge(urgency === "overdue" ? "warning" : "info", inWords(urgency)),
        stationOf(item),
        h("span", item.what),
      ),
      h("p.message", item.why),
      item.gas_note && gasNote(),
      h(
        "p.facts",
        due_by ? fact(h("b", `Due by ${dateText(due_by)}`), latest) : fact("No deadline"),
        observed != null &&
          fact(
            `Observed ${units.text(observed, unit ?? "")}`,
            expected != null && ` against ${units.text(expected, unit ?? "")}`,
          ),
        item.wasted_kwh_per_day > 0 && fact(`Wastes ${number(item.wasted_kwh_per_day)} kWh a day${cost}`),
        item.kind === "overhaul" &&
          item.wasted_kwh_per_day == null &&
          unknown(reasonFor(item, "wasted_kwh_per_day"), "Waste"),
        item.sulfide_load_kg_per_day != null &&
          fact(`Sulfide load ${units.text(item.sulfide_load_kg_per_day, "kg/day")}`),
      ),
    ),
    h(
      "div.actions",
      app.mayOperate &&
        log_as &&
        button("Log a service", () => logService(app, station, { pump: pump ?? "", kind: log_as })),
      h("a.button", { href: proof, "aria-keyshortcuts": "e" }, "Evidence"),
    ),
  );
}

export const serviceLogPage = listPage(
  "service-events",
  (events, app) =>
    h(
      "ul.rows",
      events.map((event) => {
        const actions = app.mayOperate && button("Withdraw", () => withdraw(app, event));
        return serviceRow(event, app.zoneOf(event.station), app.look.units, { where: stationOf(event), actions });
      }),
    ),
  [
    "No service has been logged",
    "Log one from the work list or from a station's page, and see here what flow it won back.",
  ],
);

export const pumpsPage = listPage(
  "maintenance/pumps",
  (pumps, app) => {
    const row = (pump) => {
      const known = (field, text) =>
        pump[field] == null ? h("small", unknown(reasonFor(pump, field))) : text(pump[field]);
      const against = (interval) => (value) => [
        number(value, 0),
        interval != null && h("span.unit", ` of ${number(interval, 0)}`),
      ];
      return {
        key: `${pump.station} ${pump.pump}`,
        cells: [
          [stationOf(pump), `\u00a0${pump.pump}`],
          pump.last_service_at
            ? dateText(wall(pump.last_service_at, app.zoneOf(pump.station)))
            : h("span.quiet", "None logged"),
          known("run_hours", against(pump.service_run_hours)),
          known("starts", against(pump.service_starts)),
          known("coverage", (share) => [
            `${Math.floor(100 * share + 1e-6)}%`,
            pump.coverage_note && h("small", pump.coverage_note),
          ]),
          known("flow_of_baseline_pct", (share) => `${number(share, 0)}%`),
          known("service_due", dateText),
          known("overhaul_earliest", dateText),
        ],
      };
    };
    const columns = [
      "Pump",
      "Last service",
      "Hours since#",
      "Starts since#",
      "Readings cover#",
      "Of baseline flow#",
      "Service due",
      "Overhaul from",
    ];
    return [
      table(columns, pumps.map(row), { stacked: true, class: "pumps" }),
      h("p.caption", "The share of baseline flow is that at the end of the last whole day."),
    ];
  },
  ["No pumps", "They are listed in the station files."],
);

export const reportsPage = {
  tab: "maintenance",
  view(_, app) {
    const { station } = app.query;
    const inUs = app.look.units.system === "us";
    const today = wall(app.now, app.zoneOf(station));
    const row = (_, back) => {
      const month = new Date(Date.UTC(today.slice(0, 4), today.slice(5, 7) - 1 - back)).toISOString().slice(0, 7);
      const link = (format, text) =>
        h(
          "a",
          {
            href: withQuery(`reports/monthly.${format}`, { month, station, units: inUs ? "us" : null }),
            "aria-label": `${monthText(month)}: ${text}`,
          },
          text,
        );
      return {
        key: month,
        cells: [monthText(month) + (back ? "" : ", so far"), link("html", "Printable page"), link("csv", "CSV")],
      };
    };
    return [
      heading(app),
      h(
        "div.card.slim",
        h(
          "p.quiet",
          `Volumes, run hours, starts, energy, spills and sulfide, in ${inUs ? "US" : "SI"} units.`,
          !station && " Each station's page links to its own.",
        ),
        table(["Month", "To read", "For a spreadsheet"], Array.from({ length: MONTHS_LISTED }, row)),
      ),
    ];
  },
};
