// What each station lifts with its largest pump out, against its peak inflows: least headroom first.

import { ApiError, rows } from "../app/api.js";
import { h } from "../view/dom.js";
import { stationLink, whatIfLink } from "../view/links.js";
import { table, unknown } from "../view/parts.js";
import { HOME_FLOW_M3_DAY, USUAL_STORM } from "../view/tables.js";
import { dateText } from "../view/time.js";
import { number } from "../view/units.js";
import { heading } from "./maintenance.js";
import { figureField, figureForm } from "./figure-form.js";
import { showMore, shownRows } from "./notes.js";

const SHOWN = 50;
const COLUMNS = ["Station", "Firm capacity#", "Observed peak#", "Dry peak#", "Storm peak#", "Headroom, homes#"];
const AGAINST = { observed: "at the observed peak", dry: "in dry weather", storm: "in the storm" };

export const capacityPage = {
  tab: "maintenance",
  async load(app) {
    const { station, rain = USUAL_STORM.mm, rain_hours = USUAL_STORM.hours, home_flow } = app.query;
    const asked = { storm: `${rain} mm in ${rain_hours} h`, home_flow: home_flow && `${home_flow} m3/day` };
    try {
      return { all: await rows("firm-capacity", { station, ...asked, limit: shownRows(app, SHOWN) + 1 }, 300) };
    } catch (error) {
      if (!(error instanceof ApiError) || error.status !== 422) throw error;
      return { all: [], refused: error.message };
    }
  },
  view({ all, refused }, app) {
    const shown = shownRows(app, SHOWN);
    return [
      heading(app),
      figureForm(
        app,
        "The storm, and the flow of a home",
        figureField(app, "rain", "Storm", "mm", USUAL_STORM.mm, { min: 0 }),
        figureField(app, "rain_hours", "Falling over", "h", USUAL_STORM.hours, { min: 0 }),
        figureField(app, "home_flow", "Flow of each home", "m3/day", HOME_FLOW_M3_DAY, { min: 0 }),
        h("button", { type: "submit" }, "Apply"),
        refused && h("footer", h("p.error", { role: "alert" }, refused)),
      ),
      all.length > 0 &&
        h(
          "div.card",
          table(COLUMNS, all.slice(0, shown).map((row) => capacityRow(row, app)), { stacked: true, class: "capacity" }),
          h(
            "p.caption",
            "Firm capacity is with the largest pump out. Peaks are of an hour: the highest seen in the last year, and ",
            "those of the inflow model. Headroom is against the highest, leaving out a storm peak that is only typical.",
          ),
        ),
      showMore(app, shown, all.length),
    ];
  },
};

function capacityRow(row, { look: { units }, nameOf }) {
  const note = (text) => text && h("small", text);
  const flow = (name, lead, more) =>
    row[name] == null ? note(unknown(row.unknown[name])) : [lead, units.text(row[name], "L/s"), note(more)];
  const homes = row.headroom_homes;
  return {
    key: row.station,
    cells: [
      [h("a", { href: stationLink(row.station) }, nameOf(row.station)), note(h("a", { href: whatIfLink(row.station) }, "What if"))],
      flow("firm_capacity_lps", "", row.caveats.firm_capacity_lps),
      flow(
        "observed_peak_lps",
        row.observed_peak_is_least && "at least ",
        row.observed_peak_date && [dateText(row.observed_peak_date), row.observed_peak_is_least && "; it has spilled"],
      ),
      flow("dry_peak_lps", "", row.caveats.dry_peak_lps),
      flow("storm_peak_lps", "", row.storm_response === "typical" && "typical response"),
      homes == null
        ? note(unknown())
        : [
            row.observed_peak_is_least && "at most ",
            h(homes < 0 ? "b.short" : "b", number(homes, 0)),
            note(AGAINST[row.headroom_against]),
            row.headroom_against !== "dry" && row.dry_headroom_homes != null && note(`${number(row.dry_headroom_homes, 0)} when dry`),
          ],
    ],
  };
}
