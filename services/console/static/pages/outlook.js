// The next 24 hours: which stations may spill, one station's hours, and how right past outlooks were.

import { post, rows, stationPath } from "../app/api.js";
import { ask, toast } from "../app/dialogs.js";
import { outlookFigure } from "../view/charts/outlook.js";
import { h } from "../view/dom.js";
import { outlookLink, stationLink } from "../view/links.js";
import { badge, card, table, tile } from "../view/parts.js";
import { chart } from "../view/plot.js";
import { DAY_MS, ago, dateText, wall } from "../view/time.js";
import { count, number, signed } from "../view/units.js";
import { empty, heading, showMore, shownRows } from "./notes.js";

const RECORD_DAYS = 90;
const USUAL_ROWS = 50;
const MOST_NOTES = 4;
const TONES = { likely: "warning", possible: "info", unlikely: "ok" };

/** The answer to a typed storm takes long to work out, so it is kept. A storm that cannot be read keeps the page. */
async function load(path, app, station) {
  const { storm } = app.query;
  const from = Math.floor(app.now / DAY_MS - RECORD_DAYS) * DAY_MS;
  const record = await rows("outlook/track-record", { from, station }, 300);
  try {
    return { record, answer: await rows(path, { storm }, storm ? 300 : 0) };
  } catch (error) {
    if (!storm || error.status !== 422) throw error;
    return { record, answer: await rows(path), refusal: error.message.replace(/^storm: /, "") };
  }
}

function stormForm(app) {
  const onsubmit = (event) => {
    event.preventDefault();
    location.hash = app.link({ storm: event.target.elements.storm.value.trim() || null });
  };
  const placeholder = `Try a storm: ${app.look.units.system === "us" ? "2 in" : "50 mm"} in 6 h`;
  const value = app.query.storm ?? "";
  const box = h("input", { key: value, name: "storm", value, placeholder, maxlength: 100, "aria-label": "A storm to try" });
  return h("form.actions", { onsubmit }, box, h("button", "Try"));
}

const notice = (key, ...text) => h("div.notice.warning.inline", { key }, h("p", text));

function question(app, refusal, station) {
  const { storm } = app.query;
  if (!storm || refusal) return refusal && h("p.error", { role: "alert" }, refusal);
  const adopt = () =>
    post("outlook/rain", { storm, ...(station && { stations: [station] }) }).then(
      () => {
        toast("It is now the forecast. The outlook follows shortly.");
        location.hash = app.link({ storm: null });
      },
      (error) => toast(error.message, { failed: true }),
    );
  return h(
    "div.notice.inline",
    { key: "question" },
    h("p", h("b", "Only a question. "), "Nothing is stored, and nobody is warned."),
    h("a.button", { href: app.link({ storm: null }) }, "Back to the forecast"),
    app.mayOperate && h("button", { type: "button", onclick: adopt }, "Make it the forecast"),
  );
}

/** Which rain was used and how old it is: one line for each kind, with those that warn first. */
function rainNotes(outlooks, app, station) {
  const made = outlooks.filter((each) => each.inflow_m3 != null);
  const kinds = [...Map.groupBy(made, ({ rain }) => `${rain.name} ${rain.warning}`)];
  kinds.sort(([, [a]], [, [b]]) => Boolean(b.rain.warning) - Boolean(a.rain.warning));
  const notes = kinds.slice(0, MOST_NOTES).map(([key, group]) => {
    const { name, source, warning } = group[0].rain;
    const oldest = group.map(({ rain }) => rain.issued_at).sort()[0];
    const where = kinds.length > 1 && `At ${count(group.length, "station")}: `;
    const used = name && `Rain is from ${name}${source === "question" ? "" : `, issued ${ago(oldest, app.now)}`}. `;
    return warning ? notice(key, where, used, h("b", warning)) : h("p.quiet", { key }, where, used);
  });
  const withdraw = () =>
    ask({
      title: "Withdraw the posted rain",
      text: "Outlooks go back to the rain file or Open-Meteo, or else to no rain. Warnings that rest on it clear.",
      fields: [],
      verb: "Withdraw",
      send: () => post("outlook/rain/withdraw").then(() => toast("It is withdrawn. The outlook follows shortly.")),
    });
  const outdated = outlooks.filter((each) => each.outdated);
  const fault = outlooks[0]?.rain_fault;
  return [
    outdated.length > 0 &&
      notice("outdated", h("b", "Out of date: "), `made ${ago(outdated[0].made_at, app.now)}. Is a twin worker running?`),
    fault && notice("fault", fault),
    notes,
    kinds.length > MOST_NOTES && h("p.quiet", "Other stations have other forecasts: see each one."),
    app.mayOperate &&
      !station &&
      made.some(({ rain }) => rain.source === "posted") &&
      h("p", { key: "withdraw" }, h("button", { type: "button", onclick: withdraw }, "Withdraw the posted rain")),
  ];
}

/** The badge's state and its words. A low chance is no comfort unless all that it rests on is up to date. */
function chance({ risk, spill_probability, rain, outdated, old_readings }) {
  if (spill_probability == null) return ["no_data", "Not known"];
  const percent = 5 * Math.round(20 * spill_probability);
  const text = percent < 5 ? "Under 5%" : percent > 95 ? "Over 95%" : `${percent}%`;
  if (outdated || old_readings) return ["no_data", `${text}, ${outdated ? "out of date" : "from old readings"}`];
  if (risk !== "likely" && rain.warning) return ["no_data", `${text} if ${rain.hours ? "no more rain" : "dry"}`];
  return [TONES[risk], text];
}

const amount = (value, unit, { look }) => (value == null ? "–" : look.units.text(value, unit));

function spillTime({ spill_at, risk, station }, app) {
  if (!spill_at || risk === "unlikely") return null;
  const local = wall(spill_at, app.zoneOf(station));
  return `${local.slice(11, 16)}, ${dateText(local).slice(0, -5)}`.replaceAll(" ", "\u00a0");
}

function trackRecord(record, app) {
  const days = (how) => count(how, "station-day");
  const tiles = [
    record.inflow_days > 0 && [
      tile(
        "Error in inflow",
        `${number(record.inflow_error_pct, 0)}%`,
        `bias ${signed(record.inflow_bias_pct, 0)}%, over ${days(record.inflow_days)}`,
      ),
      tile("Within the range", `${number(record.in_range_pct, 0)}%`, "should be about 90%"),
    ],
    record.rain_days > 0 &&
      tile(
        "Error in rain",
        amount(record.rain_error_mm, "mm", app),
        `${amount(record.rain_forecast_mm, "mm", app)} forecast and ${amount(record.rain_gauged_mm, "mm", app)} gauged on a mean wet day`,
      ),
    record.spill_days > 0 && [
      tile("Spills foretold", record.spills_foretold, record.notice_h != null && `${number(record.notice_h, 0)} h ahead`),
      tile("Spills missed", record.spills_missed, null, record.spills_missed > 0 && "warning"),
      tile("False warnings", record.false_warnings),
    ],
  ].filter(Boolean);
  const body = tiles.length ? h("dl.tiles", tiles) : h("p.quiet", "None has been compared with what came yet. That takes a day.");
  return card("track-record", `How right the last ${RECORD_DAYS} days' outlooks were`, null, body);
}

export const outlookPage = {
  tab: "outlook",
  load: (app) => load("outlook", app),
  view({ answer: outlooks, record, refusal }, app) {
    const judged = outlooks.filter((each) => each.spill_probability != null);
    const unjudged = outlooks.filter((each) => each.spill_probability == null);
    const shown = shownRows(app, USUAL_ROWS);
    const link = (each) => h("a", { href: outlookLink(each.station, { storm: app.query.storm }) }, each.name);
    const row = (each) => ({
      key: each.station,
      cells: [
        link(each),
        badge(...chance(each)),
        spillTime(each, app) ?? "–",
        amount(each.level_max_m, "m", app),
        amount(each.inflow_peak_lps, "L/s", app),
        each.rain.total_mm == null ? "Not known" : amount(each.rain.total_mm, "mm", app),
        each.cause,
      ],
    });
    const columns = ["Station", "Chance of a spill", "From, local time", "Highest level#", "Peak inflow#", "Rain#", "Why"];
    return [
      heading("The next 24 hours", stormForm(app)),
      question(app, refusal),
      rainNotes(outlooks, app),
      judged.length > 0 &&
        card("worst-first", "Worst first", null, table(columns, judged.slice(0, shown).map(row), { stacked: true })),
      unjudged.length > 0 &&
        card(
          "not-forecast",
          `A spill cannot be forecast at ${count(unjudged.length, "station")}`,
          null,
          table(
            ["Station", "Why not"],
            unjudged.slice(0, shown).map((each) => ({ key: each.station, cells: [link(each), each.reason] })),
            { stacked: true },
          ),
        ),
      showMore(app, shown, Math.max(judged.length, unjudged.length)),
      trackRecord(record, app),
    ];
  },
};

export const stationOutlookPage = {
  tab: "outlook",
  load: (app) => load(stationPath(app.id, "outlook"), app, app.id),
  view({ answer: outlook, record, refusal }, app) {
    const { station, name, hours, risk } = outlook;
    const zone = app.zoneOf(station);
    const top = [
      heading(`${name}: the next 24 hours`, h("a", { href: stationLink(station) }, "The station now"), stormForm(app)),
      question(app, refusal, station),
      rainNotes([outlook], app, station),
    ];
    if (!hours.length) return [top, empty("It cannot be forecast", outlook.reason)];
    const from = spillTime(outlook, app);
    const range = `${app.look.units.bare(outlook.inflow_low_m3, "m3")} to ${amount(outlook.inflow_high_m3, "m3", app)}`;
    return [
      top,
      h(
        "dl.tiles",
        tile("Chance of a spill", chance(outlook)[1], outlook.reason ?? (from && `from ${from}`), risk === "likely" && "warning"),
        tile("Inflow", amount(outlook.inflow_m3, "m3", app), range),
        tile("Peak inflow", amount(outlook.inflow_peak_lps, "L/s", app)),
        tile("Rain", outlook.rain.total_mm == null ? "Not known" : amount(outlook.rain.total_mm, "mm", app)),
      ),
      card(
        "hours",
        "Hour by hour",
        null,
        outlook.cause && h("p", outlook.cause),
        chart("outlook", "Rain, inflow and level in each of the next 24 hours", outlookFigure(outlook, zone, app.look)),
        h("p.caption", `Modelled ${ago(outlook.made_at, app.now)}. Times are in ${zone}.`),
        h("ul.notes", outlook.assumed.map((note) => h("li", `Assumed: ${note}.`))),
      ),
      trackRecord(record, app),
    ];
  },
};
