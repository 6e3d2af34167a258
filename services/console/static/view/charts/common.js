// What all figures share. `look` is { units, ink, narrow }.

import { wall } from "../time.js";

const SYMBOLS = ["circle", "diamond-open", "square", "triangle-up-open", "cross", "star-open"];
const DASHES = ["solid", "8px,3px", "dashdot", "longdash"];

/** Plotly reads tags and entities in every label. */
export const plain = (text) =>
  String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("%{", "%&#123;");

export function frame({ ink }, height, more) {
  return {
    height,
    margin: { l: 48, r: 12, t: 28, b: 28 },
    font: { family: ink.font, size: 12, color: ink.muted },
    paper_bgcolor: ink.surface,
    plot_bgcolor: ink.surface,
    hoverlabel: { bgcolor: ink.surface, bordercolor: ink.line, font: { family: ink.font, color: ink.text } },
    showlegend: true,
    legend: {
      orientation: "h",
      x: 0,
      y: 1,
      yanchor: "bottom",
      itemclick: false,
      itemdoubleclick: false,
    },
    ...more,
  };
}

export function axis({ ink }, title, more) {
  const lines = { gridcolor: ink.wash, linecolor: ink.line, zeroline: false, fixedrange: true, automargin: true };
  return { ...lines, title: { text: title, standoff: 8 }, hoverformat: ",.3~r", exponentformat: "none", ...more };
}

export function timeAxis(look, more) {
  const tickformatstops = [
    { dtickrange: [null, 86_399_999], value: "%H:%M<br>%-d %b" },
    { dtickrange: [86_400_000, 2_000_000_000], value: "%-d %b" },
    { dtickrange: [2_000_000_000, null], value: "%b %Y" },
  ];
  const time = { type: "date", showgrid: false, showline: true, ticks: "outside", tickcolor: look.ink.line };
  return axis(look, "", { ...time, tickangle: 0, tickformatstops, hoverformat: "%-d %b %Y, %H:%M", ...more });
}

export const rangeAxis = (look, { from, to }, zone, more) =>
  timeAxis(look, { range: [wall(from, zone), wall(to, zone)], fixedrange: false, ...more });

/** With room for the set points' names. The level and the runs share it, so that their times line up. */
export const rangeMargin = ({ narrow }, top) => ({ l: 52, r: narrow ? 54 : 92, t: top, b: 40 });

/** Panels that share a time axis, from the top down: their axes' names in a trace, their keys in a layout, and sizes. */
export function stacked(count) {
  const [places, gap] = [[...Array(count).keys()], 0.07];
  const share = (1 + gap) / count;
  return {
    names: places.map((place) => (place ? `y${place + 1}` : "y")),
    keys: places.map((place) => (place ? `yaxis${place + 1}` : "yaxis")),
    domains: places.map((place) => [Math.max(0, 1 + gap - (place + 1) * share), 1 - place * share]),
    height: 160 + 100 * count,
  };
}

/** A day's figure is drawn at its noon, so that what happened at a given time falls on the right day. */
export const noon = (day) => `${day.date}T12:00`;

export const daysAxis = (look, days) =>
  timeAxis(look, { range: [days[0].date, `${days.at(-1).date}T23:59`], hoverformat: "%a %-d %b %Y" });

/** Pumps differ in grey, dash and symbol. Only one with an open finding has colour, and its name says so too. */
export function pumpStyle({ description, findings }, id, { ink }) {
  const place = Math.max(
    0,
    description.pumps.findIndex((pump) => pump.id === id),
  );
  const faults = findings.filter((finding) => finding.pump === id && id !== null && !finding.cleared_at);
  const abnormal = faults.some((fault) => fault.severity === "critical") ? ink.critical : ink["warning-mark"];
  const color = faults.length ? abnormal : ink[["trace", "trace-2", "trace-3"][place % 3]];
  return {
    atFault: faults.length > 0,
    name: plain(id ?? "a pump") + (faults.length ? " (has a finding)" : ""),
    line: { color, width: 1.8, dash: DASHES[place % DASHES.length] },
    marker: { color, size: 6, symbol: SYMBOLS[place % SYMBOLS.length] },
  };
}

/** For a colour written as #rrggbb. */
export const faint = (color) => `rgba(${[1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16))},0.2)`;

export const reference = ({ ink }, name, x, y, more) => ({
  name,
  x,
  y,
  mode: "lines",
  line: { color: ink.muted, width: 1.2, dash: "dot" },
  ...more,
});

/** The area between two series, as one shape for each unbroken stretch. */
export function band(x, low, high, color, more) {
  const stretches = [[]];
  x.forEach((_, at) => (low[at] == null || high[at] == null ? stretches.push([]) : stretches.at(-1).push(at)));
  const around = (out, back) =>
    stretches.flatMap((places) => [...places.map((at) => out[at]), ...places.toReversed().map((at) => back[at]), null]);
  const area = { mode: "lines", line: { width: 0 }, fill: "toself", fillcolor: faint(color), hoverinfo: "skip" };
  return { x: around(x, x), y: around(low, high), ...area, ...more };
}

/** Upright lines at the work that was logged, and at the start and end of the finding being proved. */
export function moments({ description, services = [], evidence }, { ink }, [first, last], labelsAt = "bottom") {
  const marks = services.map((event) => [event.at, `${event.pump ?? "main"} ${event.kind}`, ink.text]);
  const color = evidence?.severity === "critical" ? ink.critical : ink["warning-mark"];
  if (evidence) marks.push([evidence.raised_at, "finding raised", color]);
  if (evidence?.cleared_at) marks.push([evidence.cleared_at, "finding cleared", color]);
  const shown = marks
    .map(([at, text, color]) => ({ x: wall(at, description.timezone), text, color }))
    .filter(({ x }) => first <= x && x <= last);
  const upright = { type: "line", yref: "paper", y0: 0, y1: 1 };
  const label = {
    yref: "y domain",
    y: labelsAt === "top" ? 1 : 0,
    yanchor: labelsAt,
    xanchor: "right",
    textangle: -90,
    showarrow: false,
  };
  return {
    shapes: shown.map(({ x, color }) => ({ ...upright, x0: x, x1: x, line: { color, width: 1.5, dash: "4px,3px" } })),
    annotations: shown.map(({ x, text }) => ({
      ...label,
      x,
      text: plain(text),
      bgcolor: ink.surface,
      opacity: 0.9,
      xshift: -1,
      font: { size: 11, color: ink.text },
    })),
  };
}
