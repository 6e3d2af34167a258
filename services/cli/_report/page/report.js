// Adds the console's charts to the report. Imports are relative to the console's static folder.

import { countersChart, showsNoRuns } from "./view/charts/counters.js";
import { curvesFigure } from "./view/charts/curves.js";
import { DAILY, dailyFigure, rainNote } from "./view/charts/daily.js";
import { ESTIMATED, runsFigure, trendFigure } from "./view/charts/flow.js";
import { HOURLY, hourlyFigure } from "./view/charts/hourly.js";
import { POLLED, hintFor, isPolled, levelFigure } from "./view/charts/level.js";
import { refillRange, showsInFills } from "./view/charts/refill.js";
import { h } from "./view/dom.js";
import { proofOf } from "./view/kinds.js";
import { chart, drawCharts, inkOf } from "./view/plot.js";
import { lastWeek } from "./view/station/design.js";
import { caveatsOf, flowSources } from "./view/station/unknowns.js";
import { DAY_MS, HOUR_MS, dateText, ms, timeText, wall } from "./view/time.js";
import { count, unitsOf } from "./view/units.js";

const MOST_LINES = 4;
const SPIKE_M = 0.1;

function unpack(id) {
  const bytes = Uint8Array.from(atob(document.getElementById(id).textContent), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

const record = JSON.parse(await unpack("data"));
const zone = record.description.timezone;
const look = { units: unitsOf("si"), ink: inkOf(document.body), narrow: innerWidth < 600 };
const period = ({ from, to }) => `${timeText(from, zone)} to ${timeText(to, zone)}.`;

const captioned = (title, figure, ...caption) =>
  figure &&
  h("figure", title && h("h3", title), chart("", title ?? "Evidence", figure), h("figcaption.caption", caption));

function within({ level, runs, evidence }, range) {
  return {
    ...record,
    range,
    evidence,
    level: level.filter((step) => step.end > range.from && step.time <= range.to),
    runs: runs.filter((run) => ms(run.end ?? range.to) >= range.from && ms(run.start) <= range.to),
  };
}

/** Without the steps that pass their day's highest level, as the twin judged it. */
function believed(level) {
  const peaks = new Map(record.days.map((day) => [day.date, day.level_max_m]));
  const peak = (time) => peaks.get(wall(time, zone).slice(0, 10)) ?? Infinity;
  return level.filter(({ time, end, max }) => max <= Math.max(peak(time), peak(end)) + SPIKE_M);
}

function closeLevel(title, data, ...more) {
  if (!data.level.length && !data.runs.length) return null;
  const level = data.evidence?.kind === "level_sensor_fault" ? data.level : believed(data.level);
  const glitches = data.level.length - level.length;
  const figure = levelFigure({ ...data, level }, look);
  const ofLevel = showsNoRuns(data) ? "The level" : "The level, and under it when each pump ran";
  const what = data.level.length ? ofLevel : "When each pump ran";
  const notes = [isPolled(data) && POLLED, data.runs.some((run) => run.estimated) && ESTIMATED];
  const leftOut = glitches > 0 && ` Left out: ${count(glitches, "spike")} of the sensor.`;
  return captioned(title, figure, `${what}, ${period(data.range)}`, notes, more, leftOut);
}

/** Without this, a lost echo would look like a spill. */
function withBelievedPeaks(figure) {
  const { ink } = look;
  const y = record.days.map((day) => day.level_max_m);
  figure.data[0].line = { color: ink["trace-2"], width: 0.8 };
  figure.data[0].marker.color = ink["trace-2"];
  figure.data[0].opacity = 0.6;
  figure.data.push({
    x: record.days.flatMap((day) => [day.date, `${day.date}T23:59`]),
    y: y.flatMap((peak) => [peak, peak]),
    mode: "lines",
    line: { color: ink.text, width: 1.6 },
    hovertemplate: "Highest of the day: %{y:.2f} m<extra></extra>",
  });
  const highest = Math.max(...y.filter((peak) => peak != null));
  figure.layout.shapes.forEach(({ y0, line }, place) => {
    if (y0 > highest) line.color = figure.layout.annotations[place].font.color = ink.muted;
  });
  return figure;
}

function wholeLevel() {
  const { record: range, level, description } = record;
  if (!level.length || range.to - range.from <= DAY_MS) return null;
  const figure = levelFigure({ ...record, range, runs: [], description: { ...description, pumps: [] } }, look);
  figure.layout.yaxis.domain = [0, 1];
  figure.layout.xaxis.anchor = "y";
  delete figure.layout.yaxis2;
  return captioned(
    "Level, the whole record",
    withBelievedPeaks(figure),
    "Grey: the readings as they came, thinned with every peak kept. Dark: each day's highest level. ",
    "A grey spike above the dark line is taken for a glitch of the sensor, such as a lost echo.",
  );
}

const trend = (title, data) =>
  captioned(
    title,
    trendFigure(data, look),
    "Each pump running alone, day by day. The band is the 90% interval.",
    flowSources(data.days),
    data.description.pumps.some((pump) => pump.variable_speed) &&
      " A variable-speed pump's flow follows the inflow; its design flow is for full speed.",
  );

const daily = (title, data, key) =>
  captioned(
    title,
    data.days.length > 0 && dailyFigure(data, key, look, Boolean(data.evidence)),
    !title && `${DAILY[key].name}, day by day. `,
    DAILY[key].whole && "Only whole days are drawn.",
    caveatsOf(data.days, DAILY[key].field),
    rainNote(data.days, key),
  );

function hourly(days) {
  const week = lastWeek(days);
  const charts = Object.entries(HOURLY).flatMap(([key, { title }]) => {
    const figure = hourlyFigure(week, record.description, key, look);
    return figure ? [chart(key, `${title} by hour of the day`, figure)] : [];
  });
  if (!charts.length) return null;
  const which = `${count(week.length, "day")} to ${dateText(week.at(-1).date)}`;
  const caption = `Of the ${which}, by the local hour in which the sewage left the main.`;
  return h("figure", h("div.pair", charts), h("figcaption.caption", caption));
}

function proof(data) {
  const { evidence } = data;
  const { section, hours, figure } = proofOf(evidence);
  const marked = { ...record, evidence };
  if (section === "flow") return trend(null, marked);
  if (section === "daily") return daily(null, marked, figure);
  if (section === "sulfide") {
    const until = evidence.cleared_at && wall(evidence.raised_at, zone).slice(0, 10);
    return hourly(record.days.filter((day) => !until || day.date < until));
  }
  const to = Math.min(record.record.to, ms(evidence.raised_at) + 0.4 * hours * HOUR_MS);
  const range = { from: Math.max(record.record.from, to - hours * HOUR_MS), to };
  const near = within(data, (showsInFills(evidence) && refillRange(evidence, data.runs, range)) || range);
  if (showsNoRuns(near) && (section === "runs" || !near.level.length)) {
    const counted = countersChart(near, look);
    return counted && captioned(null, counted.figure, counted.caption);
  }
  const hint = hintFor(near);
  if (section === "level") return closeLevel(null, near, hint && ` Look for ${hint}.`);
  const estimated = near.runs.some((run) => run.estimated) && ESTIMATED;
  return captioned(null, runsFigure(near, look), `One mark for each run, ${period(near.range)}`, estimated);
}

function design() {
  const latest = within(record.latest, { from: record.latest.from, to: record.record.to });
  const running = () => [daily("Run time", record, "hours"), daily("Starts", record, "starts")];
  const several = record.days.length > 1;
  const flows = several && record.description.pumps.some((pump) => !pump.variable_speed) && trend("Pump flow", record);
  return [
    flows,
    several && daily("Inflow", record, "inflow"),
    several && !flows && record.description.pumps.length <= MOST_LINES && running(),
    wholeLevel(),
    closeLevel("The end of the record", latest),
    captioned(
      "Operating point",
      curvesFigure(record, look),
      "Without a pressure gauge, head is inferred: the strongest pump is taken to be on its curve.",
      record.curves.filter(({ note }) => note).map(({ pump, note }) => ` ${pump ?? "System"} curve: ${note}.`),
    ),
  ];
}

function sulfide() {
  const shown = record.proofs.some(({ evidence }) => !evidence.cleared_at && proofOf(evidence).section === "sulfide");
  return [!shown && hourly(record.days), daily("H₂S logged", record, "h2s")];
}

const sections = { design, sulfide };
for (const slot of document.querySelectorAll("[data-charts]")) slot.append(h("div", sections[slot.dataset.charts]()));
for (const slot of document.querySelectorAll("[data-proof]")) {
  slot.append(h("div", proof(record.proofs[slot.dataset.proof])));
}
// There is nothing to fetch for a closer look, and no button to undo a zoom.
for (const { chart } of document.querySelectorAll(".chart")) chart.figure.layout.xaxis.fixedrange = true;

document.head.append(h("script", await unpack("plotly")));
const draw = () => drawCharts(document.body, window.Plotly);
await draw();
document.getElementById("no-charts").remove();
addEventListener("resize", draw);
