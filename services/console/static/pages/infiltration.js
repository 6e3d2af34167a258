// The catchments, ranked by what rain adds.

import { rows } from "../app/api.js";
import { h } from "../view/dom.js";
import { stationLink } from "../view/links.js";
import { card, choices, table, tile, unknown } from "../view/parts.js";
import { dateText, wall } from "../view/time.js";
import { number } from "../view/units.js";
import { heading } from "./maintenance.js";
import { awaitsFirstReading, empty, firstStation, showMore, shownRows } from "./notes.js";

const SHOWN = 50;
const KEPT_S = 1800;
const VERDICTS = { less: "Less gets in", more: "More gets in", unclear: "No change proven" };
const RESPONSES = { none: "No response shown", slight: "Slight response" };

const byOf = ({ query }) => (query.by === "volume" ? "volume" : "share");
const repairedOf = ({ query }) => (query.station && /^\d{4}-\d\d-\d\d$/.test(query.repaired) ? query.repaired : null);
const rangeText = ({ low, high }, unit, units) => `${units.bare(low, unit)} to ${units.bare(high, unit)}`;

export const infiltrationPage = {
  tab: "maintenance",
  load(app) {
    const { station } = app.query;
    const ranked = rows("infiltration", { station, by: byOf(app), repaired: repairedOf(app) }, KEPT_S);
    return Promise.all([ranked, station ? rows("service-events", { station, limit: 5 }, 60) : []]);
  },
  view([all, services], app) {
    const shown = shownRows(app, SHOWN);
    if (awaitsFirstReading(app)) return [heading(app), firstStation(app)];
    if (!all.some((each) => each.days)) {
      const why = "A station needs its inflow and a rain gauge: its own, or one that rain_gauge names in its file.";
      return [heading(app), empty("No day has both inflow and rain", why)];
    }
    return [
      heading(app),
      ranking(all.slice(0, shown), app),
      showMore(app, shown, all.length),
      app.query.station && repair(all[0], services, app),
    ];
  },
};

function ranking(catchments, app) {
  const { units } = app.look;
  const orders = [
    ["Against dry weather", app.link({ by: null }), byOf(app) === "share"],
    ["By volume", app.link({ by: "volume" }), byOf(app) === "volume"],
  ];
  const columns = [
    "Station",
    `Rain adds (${units.label("m3/mm")})#`,
    `Of a dry day (${units.label("%/mm")})#`,
    "Wet day over dry#",
    "Wet peak over dry#",
    `Night minimum (${units.label("L/s")})#`,
    "Days#",
  ];
  const cells = (each) => {
    const figure = (name, unit = "") =>
      each[name]
        ? h("div", units.bare(each[name].value, unit), h("div.caption", rangeText(each[name], unit, units)))
        : h("span.unknown-figure", { title: each.unknown[name] }, "Not known");
    const notes = [
      RESPONSES[each.response],
      each.unknown.m3_per_mm ?? each.unknown.pct_of_dry_per_mm,
      each.upstream.length > 0 && `Volumes without ${each.upstream.map((id) => app.nameOf(id)).join(", ")}`,
      ...each.caveats,
    ];
    const { station } = each;
    const href = app.query.station ? stationLink(station, { section: "daily" }) : app.link({ station });
    return [
      h(
        "div",
        each.rank && `${each.rank}. `,
        h("a", { href }, app.nameOf(station)),
        notes.filter(Boolean).map((note) => h("div.caption", note)),
      ),
      figure("m3_per_mm", "m3/mm"),
      figure("pct_of_dry_per_mm", "%/mm"),
      figure("wet_day_ratio"),
      figure("wet_peak_ratio"),
      figure("night_min_lps", "L/s"),
      number(each.days, 0),
    ];
  };
  return card(
    "catchments",
    "Inflow and infiltration",
    !app.query.station && choices("Order", orders),
    table(
      columns,
      catchments.map((each) => ({ key: each.station, cells: cells(each) })),
      { stacked: true },
    ),
    h(
      "p.caption",
      "What rain adds has its 90% range. The ratios are those of the three wettest days, over the mean in dry weather. ",
      "The peak and the night need the inflow by the hour, and include what comes from upstream.",
    ),
  );
}

function repair({ station, repair }, services, app) {
  const { units } = app.look;
  const dates = new Map(services.map((each) => [wall(each.at, app.zoneOf(station)).slice(0, 10), each]));
  const logged = [...dates].map(([date, { pump, kind }]) => [
    `${dateText(date)}: ${pump ?? "main"} ${kind}`,
    app.link({ repaired: date }),
    date === repairedOf(app),
  ]);
  // A year is typed a figure at a time, and is not valid until the last.
  const onchange = ({ target }) => target.validity.valid && (location.hash = app.link({ repaired: target.value || null }));
  const day = h("input", { type: "date", min: "1950-01-01", value: repairedOf(app), onchange });
  const side = (label, figure) =>
    figure
      ? tile(label, units.text(figure.value, "m3/mm"), rangeText(figure, "m3/mm", units))
      : tile(label, "Not known");
  return card(
    "repair",
    "Before and after a repair",
    h("label", "Day of the repair\u2002", day),
    repair &&
      h(
        "dl.tiles",
        side("Before", repair.before_m3_per_mm),
        side("After", repair.after_m3_per_mm),
        side(VERDICTS[repair.verdict] ?? "Change", repair.change_m3_per_mm),
      ),
    repair && !repair.verdict && h("p.caption", unknown(repair.unknown.change_m3_per_mm), "."),
    logged.length > 0 && choices("Logged work", logged),
  );
}
