import { HOURLY, hourlyFigure } from "../charts/hourly.js";
import { h } from "../dom.js";
import { inWords } from "../kinds.js";
import { card, gasNote, tile, unknown } from "../parts.js";
import { chart } from "../plot.js";
import { dateText, wall } from "../time.js";
import { count, number } from "../units.js";
import { lastWeek } from "./design.js";
import { evidenceFor, proves } from "./findings.js";
import { caveatsOf, commonestReason } from "./unknowns.js";

export function sulfideSection(data, look, controls) {
  const { description, evidence } = data;
  // A finding that has cleared is proved by the days that raised it.
  const until =
    proves("sulfide", data) && evidence.cleared_at && wall(evidence.raised_at, description.timezone).slice(0, 10);
  const week = lastWeek(data.days.filter((day) => !until || day.date < until));
  const charts = Object.entries(HOURLY).map(([key, { title, field }]) => {
    const figure = hourlyFigure(week, description, key, look);
    if (figure) return chart(key, `${title} by hour of the day`, figure);
    return h("p.quiet", unknown(commonestReason(week, field), `${inWords(key)} by hour`), ".");
  });
  const day = week.findLast((each) => each.retention_mean_h != null) ?? week.at(-1);
  return card(
    "sulfide",
    "Retention and sulfide",
    controls.sulfide,
    evidenceFor("sulfide", data, look),
    day && figures(day, look),
    gasNote(),
    h("div.pair", charts),
    day &&
      h(
        "p.caption",
        `Figures are of ${dateText(day.date)}.`,
        week.some((each) => each.hourly_retention_h) &&
          ` Charts are of ${count(week.length, "day")}, by the local hour in which the sewage left the main.`,
        caveatsOf([day], "retention_mean_h"),
        assumptions(day),
      ),
  );
}

function figures(day, { units }) {
  const figure = (label, field, unit, note) =>
    day[field] == null
      ? tile(label, "Not known", day.unknown[field])
      : tile(label, units.text(day[field], unit), note());
  const range = () =>
    `${number(day.sulfide_low_mg_l)} to ${number(day.sulfide_high_mg_l)} ${day.sulfide_fit ? "by the fit" : "across the models"}`;
  return h(
    "dl.tiles.plain",
    figure(
      "Mean retention",
      "retention_mean_h",
      "h",
      () => day.retention_max_h != null && `longest ${units.text(day.retention_max_h, "h")}`,
    ),
    figure(day.sulfide_fit ? "Sulfide, fitted to samples" : "Sulfide, modelled", "sulfide_mg_l", "mg/L", range),
    figure("Sulfide load", "sulfide_load_kg", "kg/day", () => day.corrosion_band && `corrosion: ${day.corrosion_band}`),
    figure("H₂S ceiling, modelled", "h2s_ceiling_ppm", "ppm", () => "in closed air at the outlet"),
    figure("H₂S logged, highest", "h2s_max_ppm", "ppm", () => null),
  );
}

function assumptions({ sulfide_assumed: assumed }) {
  const names = {
    sulfate_mg_l: ["sulfate", " mg/L"],
    bod_mg_l: ["BOD", " mg/L"],
    cod_mg_l: ["COD", " mg/L"],
    ph: ["pH", ""],
    temperature_c: ["temperature", " °C"],
  };
  const listed = Object.entries(assumed).map(
    ([key, value]) => `${names[key]?.[0] ?? key} ${number(value)}${names[key]?.[1] ?? ""}`,
  );
  return listed.length > 0 && ` Assumed, as the station file does not say: ${listed.join(", ")}.`;
}
