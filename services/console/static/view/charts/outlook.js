import { HOUR_MS, ms, wall } from "../time.js";
import { axis, band, frame, reference, stacked, timeAxis } from "./common.js";

/** Rain, inflow and level for the hours ahead, one above the other. A panel with nothing to show is left out. */
export function outlookFigure({ hours, high_level_m, overflow_level_m }, zone, look) {
  const { units, ink } = look;
  const x = hours.map((hour) => wall(ms(hour.start) + HOUR_MS / 2, zone));
  const ends = [wall(hours[0].start, zone), wall(ms(hours.at(-1).start) + HOUR_MS, zone)];
  const of = (name, unit) => hours.map((hour) => units.value(hour[name], unit));
  const line = (name, y, more) => ({ name, x, y, mode: "lines", line: { color: ink.trace, width: 2 }, ...more });
  const limit = (name, level, color) => {
    const y = units.value(level, "m");
    const labelled = { mode: "lines+text", text: [name, ""], textposition: "top right", cliponaxis: false };
    const drawn = { line: { color, width: 1.2, dash: "dot" }, showlegend: false, hoverinfo: "skip" };
    return level == null ? [] : [reference(look, name, ends, [y, y], { ...labelled, ...drawn })];
  };
  const rain = { name: "Rain", type: "bar", x, y: of("rain_mm", "mm"), width: 0.9 * HOUR_MS, showlegend: false };
  const panels = [
    ["rain_mm", `Rain, ${units.label("mm")}`, [{ ...rain, marker: { color: ink["trace-2"] } }]],
    [
      "inflow_lps",
      `Inflow, ${units.label("L/s")}`,
      [
        band(x, of("inflow_low_lps", "L/s"), of("inflow_high_lps", "L/s"), ink.trace, { name: "90% range" }),
        line("Expected", of("inflow_lps", "L/s")),
      ],
    ],
    [
      "level_m",
      `Highest level, ${units.label("m")}`,
      [
        band(x, of("level_m", "m"), of("level_high_m", "m"), ink.trace, { showlegend: false }),
        line("Level", of("level_m", "m"), { showlegend: false }),
        ...limit("High level", high_level_m, ink.muted),
        ...limit("Overflow", overflow_level_m, ink.critical),
      ],
    ],
  ].filter(([name]) => hours.some((hour) => hour[name] != null));
  const { names, keys, domains, height } = stacked(panels.length);
  const axes = panels.map(([, title], at) => [keys[at], axis(look, title, { domain: domains[at], rangemode: "tozero" })]);
  return {
    data: panels.flatMap(([, , traces], at) => traces.map((trace) => ({ ...trace, yaxis: names[at] }))),
    layout: frame(look, height + 60, {
      xaxis: timeAxis(look, { range: ends, anchor: names.at(-1) }),
      ...Object.fromEntries(axes),
    }),
  };
}
