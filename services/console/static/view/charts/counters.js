// The evidence at a station whose counters show no single run: each pump's running and flow, day by day.

import { axis, daysAxis, frame, moments, noon, pumpStyle, reference, stacked } from "./common.js";
import { isWhole } from "./daily.js";

const DAYS_SHOWN = 21;
const DAYS_AFTER_A_FINDING = 7;

const pumpsOf = (day) => Object.values(day.pumps);

/** Whether the pumps last ran without the twin being able to place their starts in the day. */
export function showsNoRuns({ runs, days }) {
  const ran = days.flatMap(pumpsOf).findLast((pump) => pump.run_hours > 0);
  return !runs.length && Boolean(ran) && ran.starts_per_hour_max == null;
}

function shownDays({ days, evidence }) {
  const raised = evidence ? days.findLastIndex((day) => day.date <= evidence.raised_at.slice(0, 10)) : -1;
  return (raised < 0 ? days : days.slice(0, raised + 1 + DAYS_AFTER_A_FINDING)).slice(-DAYS_SHOWN);
}

/** The figure and its caption, or null if no day has anything to draw. */
export function countersChart(data, look) {
  const { description, evidence } = data;
  const { units } = look;
  const days = shownDays(data);
  const panels = [
    {
      title: `Flow (${units.label("L/s")})`,
      unit: "L/s",
      of: (pump) => units.value(pump.flow_lps, "L/s"),
    },
    { title: "Minutes per start", of: (pump) => (pump.starts ? (60 * pump.run_hours) / pump.starts : null) },
    { title: "Hours a day", of: (pump, day) => (isWhole(day) ? pump.run_hours : null) },
  ].filter(({ of }) => days.some((day) => pumpsOf(day).some((pump) => of(pump, day) != null)));
  if (!panels.length) return null;
  const { names, keys, domains, height } = stacked(panels.length);
  const xaxis = { ...daysAxis(look, days), anchor: names.at(-1) };
  const traces = panels.flatMap(({ of, unit }, place) => {
    const lines = description.pumps.map(({ id }) => ({
      ...pumpStyle(data, id, look),
      x: days.map(noon),
      y: days.map((day) => (day.pumps[id] ? of(day.pumps[id], day) : null)),
      yaxis: names[place],
      mode: "lines+markers",
      showlegend: !place,
    }));
    if (!unit || evidence?.unit !== unit || !evidence.expected) return lines;
    const expected = units.value(evidence.expected, unit);
    return [...lines, reference(look, "Expected", xaxis.range, [expected, expected], { yaxis: names[place] })];
  });
  const yaxes = panels.map(({ title }, place) => [
    keys[place],
    axis(look, title, { domain: domains[place], rangemode: "tozero" }),
  ]);
  const layout = { xaxis, hovermode: "x", ...Object.fromEntries(yaxes), ...moments(data, look, xaxis.range) };
  const perStart = panels.some(({ title }) => title === "Minutes per start");
  return {
    figure: { data: traces, layout: frame(look, height, layout) },
    caption:
      "The counters do not show single runs, so each mark is a day." +
      (perStart ? " A pump that has lost flow takes longer over each start." : ""),
  };
}
