// One daily figure over the weeks, against its design value or limit.

import { FIGURES, WHOLE_DAY } from "../tables.js";
import { count } from "../units.js";
import { axis, daysAxis, faint, frame, moments, noon, plain, pumpStyle, reference } from "./common.js";

// On these charts the rain hangs from the top, on an axis of its own.
const WITH_RAIN = ["inflow", "night", "peak"];
const LEAST_RAIN_AXIS_MM = 10;

export const isWhole = (day) => day.coverage >= WHOLE_DAY;

/** By key. `against` is a field of the day, `limit` one of the description. `whole` figures mislead on part of a day. */
export const DAILY = Object.fromEntries(FIGURES.filter(({ chart }) => chart).map(daily));

function daily({ name, unit, owner, design, limit, chart }) {
  const perPump = owner === "pump";
  const shown = { name: chart.tab, title: chart.title ?? chart.tab, whole: chart.whole_days_only };
  // A limit says more than a design value. A pump's is a field of its day.
  const line = perPump ? { against: limit ?? design } : limit ? { limit } : { against: design };
  return [chart.key, { ...shown, ...line, field: name, unit, perPump, againstName: limit ? "Limit" : "Design" }];
}

/** Null if no day has the figure. `proving` adds what the finding being proved had expected. */
export function dailyFigure(data, key, look, proving) {
  const { days, description, evidence } = data;
  const { title, field, unit, against, againstName, limit, perPump, whole } = DAILY[key];
  const { units, ink } = look;
  const series = (id, field) => days.map((day) => units.value((perPump ? day.pumps[id] : day)?.[field], unit));
  const ids = perPump ? description.pumps.map(({ id }) => id) : [null];
  const x = days.map(noon);
  const ofStation = { name: "Observed", line: { color: ink.trace, width: 1.8 }, marker: { size: 5 } };
  const traces = ids.map((id) => ({
    ...(perPump ? pumpStyle(data, id, look) : ofStation),
    x,
    y: series(id, field).map((value, at) => (whole && !isWhole(days[at]) ? null : value)),
    mode: "lines+markers",
  }));
  if (!traces.some((trace) => trace.y.some((value) => value != null))) return null;

  const level = (si) => days.map(() => units.value(si, unit));
  if (against) {
    const alike = [...Map.groupBy(ids, (id) => String(series(id, against))).values()];
    for (const group of alike) {
      const y = series(group[0], against).map((value, at) => (whole && !isWhole(days[at]) ? null : value));
      const whose = alike.length > 1 ? `, ${plain(group.join(" and "))}` : "";
      if (y.some(Boolean)) traces.push(reference(look, againstName + whose, x, y));
    }
  }
  if (limit) traces.push(reference(look, "Limit", x, level(description[limit])));
  if (proving && !against && !limit && evidence.unit === unit && evidence.expected != null) {
    traces.push(reference(look, "Expected", x, level(evidence.expected)));
  }
  const xaxis = daysAxis(look, days);
  const yaxis = axis(look, unit ? `${title} (${units.label(unit)})` : title, { rangemode: "tozero" });
  const layout = { xaxis, yaxis, hovermode: "x unified", ...moments(data, look, xaxis.range) };
  if (WITH_RAIN.includes(key) && days.some((day) => day.rain_mm != null)) {
    const most = Math.max(LEAST_RAIN_AXIS_MM, ...days.map((day) => day.rain_mm ?? 0));
    const range = [units.value(2.5 * most, "mm"), 0];
    const rain = { overlaying: "y", side: "right", showgrid: false, tickmode: "auto", range };
    layout.yaxis2 = axis(look, `Rain (${units.label("mm")})`, rain);
    const bars = { type: "bar", marker: { color: ink["trace-2"] }, opacity: 0.6 };
    traces.push({ name: "Rain", x, y: series(null, "rain_mm"), yaxis: "y2", ...bars });
    const fromRain = series(null, "rain_inflow_m3").map((value, at) => (isWhole(days[at]) ? value : null));
    if (key === "inflow" && fromRain.some(Boolean)) {
      traces.push({ name: "From rain", x, y: fromRain, type: "bar", marker: { color: faint(ink.trace) } });
    }
  }
  return { data: traces, layout: frame(look, 280, layout) };
}

/** Says where the rain is missing from a chart that shows it, since no bar looks like no rain. */
export function rainNote(days, key) {
  const missing = days.filter((day) => day.rain_mm == null).length;
  if (!WITH_RAIN.includes(key) || missing === days.length) return null;
  const doubts = new Set(days.map((day) => day.caveats?.rain_mm).filter(Boolean));
  return [
    missing > 0 && ` The rain is not known on ${count(missing, "day")}.`,
    ...[...doubts].map((doubt) => ` Rain, on some days: ${doubt}.`),
  ]
    .filter(Boolean)
    .join("");
}
