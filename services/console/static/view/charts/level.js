// The level between its set points, above a lane of runs for each pump.

import { proofOf } from "../kinds.js";
import { MINUTE_MS, ms, wall } from "../time.js";
import { axis, frame, moments, plain, pumpStyle, rangeAxis, rangeMargin } from "./common.js";
import { showsNoRuns } from "./counters.js";
import { median } from "./hourly.js";
import { refillMarks } from "./refill.js";

const SET_POINTS = {
  stop: "stop",
  start: "start",
  lag_start: "lag",
  inlet: "inlet",
  high: "high",
  overflow: "overflow",
};
const LEVEL_PX = 250;
const LANE_PX = 20;
const MOMENT_PX = 80;
const LABEL_PX = 13;
const LONGEST_JOIN_MS = 30 * MINUTE_MS;
// A usual run lasts a few minutes, so readings this far apart miss the turns of the level.
const SLOW_POLL_MS = 4 * MINUTE_MS;
const HINTS_WITHOUT_A_LEVEL = {
  no_flow: "runs of this pump that go on until another pump joins in, or do not end",
  long_run: "a run of this pump that goes on far longer than its others",
};

export const POLLED = " The level is read too seldom to follow each cycle, so its readings are not joined.";

/** By the twin's word on these days, or else by the spacing of steps that hold one reading each. */
export function isPolled({ level, days, description }) {
  if (level.length < 2) return false;
  const [first, last] = [level[0], level.at(-1)].map(({ time }) => wall(time, description.timezone).slice(0, 10));
  const shown = days.filter(({ date }) => first <= date && date <= last);
  if (2 * shown.filter((day) => day.caveats?.level_max_m).length > shown.length) return true;
  const apartMs = median(level.slice(1).map(({ time }, at) => ms(time) - ms(level[at].end)));
  return apartMs >= SLOW_POLL_MS && median(level.map(({ min, max }) => max - min)) === 0;
}

/** What to look for in the chart that proves `evidence`. It names nothing that is not drawn. */
export function hintFor(data) {
  const { evidence, level } = data;
  const { hint, section } = proofOf(evidence);
  if (section !== "level" || evidence.kind === "level_sensor_fault") return hint;
  if (showsNoRuns(data)) return null;
  return level.length || evidence.kind === "pump_not_starting" ? hint : HINTS_WITHOUT_A_LEVEL[evidence.kind];
}

export function levelFigure(data, look) {
  const { description, range, runs, level } = data;
  // An empty lane would say that the pump stood still.
  const lanes = showsNoRuns(data) ? [] : description.pumps.map((pump) => pump.id);
  if (runs.some((run) => run.pump === null)) lanes.push(null);
  const lanesPx = LANE_PX * lanes.length;
  // With no level, the space above the lanes holds only the name of a marked moment.
  const levelPx = level.length ? LEVEL_PX : data.evidence ? MOMENT_PX : 1;
  const plotPx = levelPx + 10 + lanesPx;
  const refills = refillMarks(data, look);
  // A leak bends a fill by centimetres, so the fills get the whole height.
  const { stop_level_m, start_level_m, high_level_m } = description.set_points;
  const closeUp = refills.shapes.length > 0 && level.every((step) => step.max < (high_level_m ?? Infinity));
  const setPoints = closeUp ? { stop_level_m, start_level_m } : description.set_points;
  const limits = setPointLines(level.length ? setPoints : {}, level, look);
  const xaxis = rangeAxis(look, range, description.timezone, { anchor: lanes.length ? "y2" : "y" });
  const marks = moments(data, look, xaxis.range, "top");
  return {
    data: [levelTrace(data, look), ...lanes.map((id, lane) => laneTrace(data, id, lane, look)), ...refills.traces],
    layout: frame(look, plotPx + 48, {
      showlegend: false,
      margin: rangeMargin(look, 8),
      xaxis,
      yaxis: axis(look, `Level (${look.units.label("m")})`, {
        domain: [1 - levelPx / plotPx, 1],
        visible: level.length > 0,
        range: limits.range,
        showgrid: !limits.shapes.length,
      }),
      yaxis2: axis(look, "", {
        domain: [0, lanesPx / plotPx],
        range: [lanes.length - 0.5, -0.5],
        tickvals: lanes.map((_, lane) => lane),
        ticktext: lanes.map((id) => `${pumpStyle(data, id, look).atFault ? "▲ " : ""}${plain(id ?? "any")} `),
      }),
      shapes: [...limits.shapes, ...marks.shapes, ...refills.shapes],
      annotations: [...limits.annotations, ...marks.annotations, ...refills.annotations],
    }),
  };
}

/** Passes through each step's lowest and highest reading, so no peak is lost, and breaks where readings do. */
function levelTrace(data, { units, ink }) {
  const { level, description } = data;
  const polled = isPolled(data);
  const [x, y] = [[], []];
  const add = (time, value) => x.push(wall(time, description.timezone)) && y.push(units.value(value, "m"));
  level.forEach(({ time, end, min, max }, at) => {
    const [before, stepMs] = [level[at - 1], ms(end) - ms(time)];
    if (before && ms(time) - ms(before.end) > Math.max(LONGEST_JOIN_MS, stepMs)) add(before.end, null);
    const falling = before && min + max < before.min + before.max;
    add(time, falling ? max : min);
    if (min !== max) add(ms(time) + stepMs / 2, falling ? min : max);
  });
  const alone = y.map((_, at) => (polled || (y[at - 1] == null && y[at + 1] == null) ? 4 : 0));
  return {
    name: "Level",
    x,
    y,
    mode: polled ? "markers" : alone.some(Boolean) ? "lines+markers" : "lines",
    line: { color: ink.trace, width: 1.2 },
    marker: { size: alone, color: ink.trace, opacity: 1, line: { width: 0 } },
    hovertemplate: `%{x}<br>%{y:.2f} ${units.label("m")}<extra></extra>`,
  };
}

function laneTrace(data, id, lane, look) {
  const { runs, description, range, status } = data;
  const own = runs.filter((run) => run.pump === id);
  const lastSeen = status?.last_reading_at ?? range.to;
  const flow = (run) => (run.flow_lps == null ? "flow not known" : look.units.text(run.flow_lps, "L/s"));
  const at = (time) => wall(time, description.timezone);
  // A run with no end is under way only if it is the pump's latest.
  const end = (run) => run.end ?? (run === own.at(-1) && status?.running.includes(id) ? lastSeen : run.start);
  return {
    name: plain(id ?? "a pump"),
    x: own.flatMap((run) => [at(run.start), at(end(run)), null]),
    y: own.flatMap(() => [lane, lane, null]),
    text: own.flatMap((run) => Array(3).fill(`${plain(id ?? "A pump")}: ${flow(run)}`)),
    yaxis: "y2",
    mode: "lines",
    line: { color: pumpStyle(data, id, look).line.color, width: 12, simplify: false },
    hovertemplate: "%{x}<br>%{text}<extra></extra>",
  };
}

function setPointLines(setPoints, level, { units, ink, narrow }) {
  const highest = Math.max(...level.map((step) => step.max));
  const wentHigh = highest >= (setPoints.high_level_m ?? -Infinity);
  const lines = Object.entries(SET_POINTS)
    .map(([key, name]) => ({ name, si: setPoints[`${key}_level_m`] }))
    // Far above a well that behaves, the overflow would squeeze the trace.
    .filter(({ name, si }) => si != null && (name !== "overflow" || wentHigh))
    .map((line) => ({ ...line, y: units.value(line.si, "m") }))
    .sort((a, b) => a.y - b.y);
  const all = [
    ...lines.map(({ y }) => y),
    ...level.flatMap(({ min, max }) => [min, max].map((y) => units.value(y, "m"))),
  ];
  const [low, high] = all.length ? [Math.min(...all), Math.max(...all)] : [0, 1];
  const margin = 0.08 * (high - low) || 0.1;
  const spacing = ((high - low + 2 * margin) * LABEL_PX) / LEVEL_PX;
  const color = ({ name, si }) => (["high", "overflow"].includes(name) && highest >= si ? ink.critical : ink.muted);
  let labelY = -Infinity;
  return {
    range: [low - margin, high + margin],
    shapes: lines.map((line) => ({
      type: "line",
      xref: "paper",
      x0: 0,
      x1: 1,
      y0: line.y,
      y1: line.y,
      layer: "below",
      line: { color: color(line), width: 1, dash: "2px,4px" },
    })),
    annotations: lines.map((line) => ({
      xref: "paper",
      x: 1,
      xanchor: "left",
      showarrow: false,
      font: { size: 11, color: color(line) },
      y: (labelY = Math.max(line.y, labelY + spacing)),
      text: narrow ? line.name : `${line.name} ${units.bare(line.si, "m")}`,
    })),
  };
}
