// A station's last two weeks replayed with a change, beside the same weeks without it.

import { ApiError, post, rows, stationPath } from "../app/api.js";
import { h } from "../view/dom.js";
import { stationLink, withQuery } from "../view/links.js";
import { badge, card, gasNote, table } from "../view/parts.js";
import { HOME_FLOW_M3_DAY } from "../view/tables.js";
import { dateText } from "../view/time.js";
import { count, number } from "../view/units.js";
import { figureField, figureForm } from "./figure-form.js";
import { heading } from "./notes.js";

// Each option of the route that the form has, and the unit of its figure in the address.
const OPTIONS = {
  homes: "",
  home_flow: "m3/day",
  added_inflow: "L/s",
  power_cut: "h",
  power_cut_at: "",
  start_level: "m",
  stop_level: "m",
  lag_start_level: "m",
  pump_flow: "L/s",
};
const FIGURES = [
  ["Time until it spills", "time_to_spill_min", "min"],
  ["Time at the overflow", "spill_min", "min"],
  ["Volume spilled", "spill_m3", "m3"],
  ["Highest level", "level_max_m", "m"],
  ["Pumped", "pumped_m3_per_day", "m3/day"],
  ["Starts a day", "starts_per_day", ""],
  ["Most starts of a pump in an hour", "starts_per_hour_max", ""],
  ["Run time a day", "run_hours_per_day", "h"],
  ["Energy a day", "energy_kwh_per_day", "kWh"],
  ["Longest stay in the main", "retention_max_h", "h"],
  ["Sulfide, estimated", "sulfide_mg_l", "mg/L"],
];

function changeOf(query) {
  const given = Object.entries(OPTIONS).filter(([name]) => query[name]);
  const change = Object.fromEntries(given.map(([name, unit]) => [name, `${query[name]} ${unit}`.trim()]));
  if (query.pump_out) change.pump_out = [query.pump_out];
  const from = query.storm_at ? ` from ${query.storm_at}` : "";
  if (query.rain || query.rain_hours || from) change.storm = `${query.rain} mm in ${query.rain_hours} h${from}`;
  return change;
}

/** The last replay, which a refresh need not make again. */
let last = {};

async function replayed(id, query, sentences) {
  const change = changeOf(query);
  if (!Object.keys(change).length) return {};
  if (change.storm && !(query.rain && query.rain_hours))
    return { refused: "A storm needs both its rain and how long it lasts." };
  const key = JSON.stringify([id, change, sentences, new Date().getHours()]);
  if (last.key === key) return last;
  try {
    return (last = { key, result: await post(withQuery(stationPath(id, "what-if"), { sentences }), change) });
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 422) throw error;
    const refused = error.message.replace(/^\w+(?=: )/, (name) => name.replaceAll("_", " "));
    return (last = { key, refused: refused.replace(/^./, (first) => first.toUpperCase()) });
  }
}

export const whatIfPage = {
  tab: "stations",
  async load({ id, query, look }) {
    const [description] = await rows(stationPath(id, "description"), {}, 60);
    return { description, ...(await replayed(id, query, look.units.system)) };
  },
  reveal: ({ result }) => result && "outcome",
  view: ({ description, result, refused }, app) => [
    heading(
      `What if: ${description.name}`,
      h("div.actions", h("a.button", { href: stationLink(description.id) }, "Back to the station")),
    ),
    form(description, refused, app),
    result && outcome(result, app),
  ],
};

function form({ set_points: well, pumps }, refused, app) {
  const figure = (name, label, usual, more) => figureField(app, name, label, OPTIONS[name], usual, more);
  const field = (name, label, control) =>
    h("label.field", { key: `${name} ${app.query[name]}` }, h("span", label), control);
  const time = (name, label) => field(name, label, h("input", { name, type: "time", value: app.query[name] }));
  const option = ({ id }) => h("option", { value: id, selected: id === app.query.pump_out }, id);
  const group = (title, ...fields) => h("fieldset", h("legend", title), fields);
  return figureForm(
    app,
    "The change",
    group(
      "Growth",
      figure("homes", "More homes", null, { min: 1, step: 1 }),
      figure("home_flow", "Flow of each home", HOME_FLOW_M3_DAY, { min: 0 }),
      figure("added_inflow", "More steady inflow", null, { min: 0 }),
    ),
    group(
      "Failure",
      field("pump_out", "Pump out", h("select", { name: "pump_out" }, h("option", { value: "" }, "None"), pumps.map(option))),
      figure("power_cut", "Power cut", null, { min: 0 }),
      time("power_cut_at", "Cut begins (optional)"),
    ),
    group(
      "Storm",
      figureField(app, "rain", "Rain", "mm", null, { min: 0 }),
      figureField(app, "rain_hours", "Falling over", "h", null, { min: 0 }),
      time("storm_at", "Rain begins (optional)"),
    ),
    group(
      "Set points",
      figure("start_level", "Start", well.start_level_m),
      figure("stop_level", "Stop", well.stop_level_m),
      figure("lag_start_level", "Lag start", well.lag_start_level_m),
    ),
    group("Other pumps", figure("pump_flow", "Flow of each", null, { min: 0 })),
    h(
      "footer",
      h("button.primary", { type: "submit" }, "Replay"),
      refused
        ? h("p.error", { role: "alert" }, refused)
        : h("p.quiet", "Fill in what would change. The last two weeks are replayed, and nothing is sent to the station."),
    ),
  );
}

function outcome({ observed, before, after, warnings, notes, days, first_date, last_date }, { look: { units } }) {
  const isDry = (figures, name) => name === "time_to_spill_min" && figures.spill_min === 0;
  const cell = (figures, name, unit) => {
    const value = figures[name];
    if (value == null) return h("span.quiet", isDry(figures, name) ? "No spill" : "–");
    return unit === "min" ? number(value, 0) : units.bare(value, unit);
  };
  const row = ([label, name, unit]) => ({
    key: name,
    cells: [
      [
        unit ? `${label} (${units.label(unit)})` : label,
        after[name] == null && !isDry(after, name) && h("small.quiet", `: ${after.unknown[name]}`),
      ],
      cell(observed, name, unit),
      cell(before, name, unit),
      h(after[name] === before[name] ? "span" : "b", cell(after, name, unit)),
    ],
  });
  const warning = (each) => h("li", badge(each.new ? "warning" : "info", each.new ? "New" : "Already"), " ", each.message);
  return card(
    "outcome",
    `${count(days, "day")} replayed, ${dateText(first_date)} to ${dateText(last_date)}`,
    h("span.tag", "Modelled"),
    h(
      "div.what-if",
      h("div", table(["Figure", "Observed#", "Before#", "After#"], FIGURES.map(row)), after.sulfide_mg_l != null && gasNote()),
      h(
        "div",
        h("h3", "Warnings"),
        warnings.length
          ? h("ul.warnings", warnings.map(warning))
          : h("p", "The replay breaks none of the limits that could be checked."),
        notes.length > 0 && [h("h3", "Notes"), h("ul.quiet", notes.map((note) => h("li", note)))],
      ),
    ),
  );
}
