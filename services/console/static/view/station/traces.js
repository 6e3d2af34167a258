// The sections that are mostly one chart.

import { countersChart, showsNoRuns } from "../charts/counters.js";
import { curvesFigure, operatingPoints } from "../charts/curves.js";
import { DAILY, dailyFigure, rainNote } from "../charts/daily.js";
import { ESTIMATED, runsFigure, trendFigure } from "../charts/flow.js";
import { POLLED, isPolled, levelFigure } from "../charts/level.js";
import { h } from "../dom.js";
import { card, choices, gasNote, unknown } from "../parts.js";
import { chart } from "../plot.js";
import { dateText, timeText, wall } from "../time.js";
import { count, number, signed } from "../units.js";
import { evidenceFor, proves } from "./findings.js";
import { caveatsOf, commonestReason, flowSources, pumpDays } from "./unknowns.js";

const caption = (...text) => h("p.caption", text);
const notKnown = (reason) => h("p.quiet", unknown(reason), ".");
const rangeText = ({ range, description: { timezone } }) =>
  `${timeText(range.from, timezone)} to ${timeText(range.to, timezone)}`;

/** A chart marks only the finding that it proves. */
const markedFor = (section, data) => (proves(section, data) ? data : { ...data, evidence: null });

function halfWidth(section) {
  section.classList.add("half");
  return section;
}

/** Why no pump's running is known on the last day, if none is and there is no run to draw. */
function whyNoRuns({ runs, days }) {
  const pumps = pumpDays(days.slice(-1));
  const blind = !runs.length && pumps.length > 0 && pumps.every((pump) => pump.run_hours == null);
  return blind ? commonestReason(pumps, "run_hours") : null;
}

export function levelSection(data, look, controls) {
  const { level, runs, range } = data;
  const span = (pick, field) => look.units.text(pick(...level.map((step) => step[field])), "m");
  const starts = runs.filter((run) => new Date(run.start) >= range.from).length;
  const levels = level.length ? `Level ${span(Math.min, "min")} to ${span(Math.max, "max")}` : "No level readings";
  const unseen = showsNoRuns(data) ? "the counters do not show single runs" : whyNoRuns(data);
  const started = unseen ? `. Pump runs are not known: ${unseen}` : `, ${count(starts, "pump start")}`;
  const summary = `${rangeText(data)}. ${levels}${started}.`;
  const figure = (level.length > 0 || runs.length > 0) && levelFigure(markedFor("level", data), look);
  const drawn = figure && chart("level", summary, figure, controls.onzoom);
  return card(
    "level",
    "Level and pump runs",
    controls.level,
    evidenceFor("level", data, look),
    drawn,
    caption(summary, isPolled(data) && POLLED, runs.some((run) => run.estimated) && ESTIMATED),
  );
}

function countersSection(data, look) {
  const counted = countersChart(markedFor("runs", data), look);
  return card(
    "runs",
    "Running, from the counters",
    null,
    evidenceFor("runs", data, look),
    counted
      ? [chart("runs", "Each pump's running, day by day", counted.figure), caption(counted.caption)]
      : notKnown("no whole day has been counted"),
  );
}

export function runsSection(data, look, controls) {
  if (showsNoRuns(data)) return countersSection(data, look);
  const figure = runsFigure(markedFor("runs", data), look);
  const flowless = data.runs.filter((run) => run.flow_lps == null);
  const none = whyNoRuns(data) ?? "no run was seen in this period";
  const why = data.runs.length ? commonestReason(flowless, "flow_lps") : none;
  return card(
    "runs",
    data.runs.some((run) => run.current_a != null) ? "Flow and current, run by run" : "Run by run",
    controls.runs,
    evidenceFor("runs", data, look),
    figure ? chart("runs", `One mark for each run, ${rangeText(data)}`, figure, controls.onzoom) : notKnown(why),
    figure &&
      caption(
        "One mark for each run. A blockage is a step in one pump; a fault of the main moves them all.",
        data.runs.some((run) => run.estimated) && ESTIMATED,
        flowless.length > 0 && ` No flow is known for ${count(flowless.length, "run")}, mostly because: ${why}.`,
      ),
  );
}

/** The last day shown on which the pump, or the main, was overhauled or replaced. Earlier trends no longer hold. */
function renewedOn(id, { services = [], days, description }) {
  return services
    .filter(({ pump, kind }) => (pump ?? id) === id && ["overhauled", "replaced"].includes(kind))
    .map(({ at }) => wall(at, description.timezone).slice(0, 10))
    .filter((date) => date <= days.at(-1)?.date)
    .sort()
    .at(-1);
}

export function flowSection(data, look, controls) {
  const figure = trendFigure(markedFor("flow", data), look);
  const outlooks = data.description.pumps.map(({ id }) => {
    const renewed = renewedOn(id, data);
    const rows = data.days.filter((day) => !renewed || day.date > renewed).map((day) => day.pumps[id]);
    const latest = rows.findLast((row) => row?.trend_pct_per_month != null);
    if (!latest && renewed)
      return h("li", h("b", id), ` has a new baseline from ${dateText(renewed)}. A trend needs ten sound days.`);
    if (!latest)
      return h("li", h("b", id), unknown(commonestReason(rows.slice(-3), "trend_pct_per_month"), " trend"), ".");
    const { trend_pct_per_month: trend, overhaul_earliest: first, overhaul_latest: last } = latest;
    const due = first && ` Overhaul due from ${dateText(first)}${last ? ` to ${dateText(last)}` : ""}.`;
    return h("li", h("b", id), ` slow trend: ${signed(trend, 1)}% a month.`, due);
  });
  return halfWidth(
    card(
      "flow",
      "Flow trend",
      controls.flow,
      evidenceFor("flow", data, look),
      figure
        ? [
            chart("flow", "Each pump's daily flow, with its 90% interval", figure),
            caption(
              "Each pump running alone. The band is the 90% interval, given the well's stated size.",
              flowSources(data.days),
              data.description.pumps.some((pump) => pump.variable_speed) &&
                " A variable-speed pump's flow follows the inflow; its design flow is for full speed.",
            ),
            h("ul.notes", outlooks),
          ]
        : notKnown(commonestReason(pumpDays(data.days), "flow_lps")),
    ),
  );
}

export function curvesSection(data, look, controls) {
  const figure = curvesFigure(data, look);
  const points = operatingPoints(data);
  const { units } = look;
  const working = data.description.pumps.map(({ id }) => {
    const point = points.find((each) => each.id === id);
    if (!point)
      return h(
        "li",
        h("b", id),
        unknown(
          commonestReason(
            data.days.map((day) => day.pumps[id]),
            "head_m",
          ),
          " point",
        ),
        ".",
      );
    const short = point.curve_head_m && 100 * (1 - point.head_m / point.curve_head_m);
    const where = `${units.text(point.flow_lps, "L/s")} at ${units.text(point.head_m, "m")} on ${dateText(point.date)}`;
    const under = short >= 2 && `, ${number(short, 0)}% of head under its curve`;
    return h("li", h("b", id), ` ${where}`, under, ".", point.since && ` Not known since: ${point.since}.`);
  });
  const doubts = data.curves
    .filter((curve) => curve.note || !curve.head_m)
    .map((curve) =>
      h(
        "li",
        h("b", curve.pump ?? "System"),
        curve.head_m ? ` curve: ${curve.note}` : unknown(curve.unknown.head_m, " curve"),
        ".",
      ),
    );
  return halfWidth(
    card(
      "curves",
      "Operating point",
      controls.curves,
      figure && chart("curves", "Each pump's operating point on the pump and system curves", figure),
      points.length > 0 &&
        caption("Without a pressure gauge, head is inferred: the strongest pump is taken to be on its curve."),
      h("ul.notes", figure && working, doubts),
    ),
  );
}

export function dailySection(data, look, controls) {
  const key = Object.hasOwn(DAILY, data.figure) ? data.figure : "inflow";
  const { name, field, perPump, whole } = DAILY[key];
  const figure = dailyFigure(markedFor("daily", data), key, look, proves("daily", data));
  const doubts = [...caveatsOf(data.days, field), rainNote(data.days, key)];
  const notes = [whole && "Only whole days are drawn.", ...doubts].filter(Boolean);
  const options = Object.entries(DAILY).map(([each, { name }]) => [name, controls.figureLink?.(each), each === key]);
  return card(
    "daily",
    "Day by day",
    controls.figureLink && choices("Daily figure", options),
    evidenceFor("daily", data, look),
    figure
      ? [chart("daily", `${name}, day by day`, figure), notes.length > 0 && caption(notes)]
      : notKnown(commonestReason(perPump ? pumpDays(data.days) : data.days, field)),
    key === "h2s" && gasNote(),
  );
}
