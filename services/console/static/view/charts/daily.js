// One daily figure over the weeks, against its design value or limit.

import { FIGURES, WHOLE_DAY } from "../tables.js";
import { axis, daysAxis, frame, moments, noon, plain, pumpStyle, reference } from "./common.js";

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
  return { data: traces, layout: frame(look, 280, layout) };
}
