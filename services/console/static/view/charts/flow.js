// Each pump's flow: run by run for what is sudden, day by day for what is slow.

import { MINUTE_MS, ms, wall } from "../time.js";
import {
  axis,
  band,
  daysAxis,
  frame,
  moments,
  noon,
  plain,
  pumpStyle,
  rangeAxis,
  rangeMargin,
  reference,
  stacked,
} from "./common.js";

export const ESTIMATED = " The runs were counted between polls, so their times are estimates.";

const minutesOf = (run) => (run.end ? (ms(run.end) - ms(run.start)) / MINUTE_MS : null);

/** Null if no run in the range has a flow, a length or a current. */
export function runsFigure(data, look) {
  const { description, runs, range, evidence } = data;
  // Where nothing traces the flow within a run, the run's length is the evidence.
  const timed = !runs.some((run) => ["drawdown", "meter", "model"].includes(run.flow_source));
  const panels = [
    { of: (run) => run.flow_lps, unit: "L/s", title: "Flow" },
    { of: (run) => (timed ? minutesOf(run) : null), unit: "min", title: "Run" },
    { of: (run) => run.current_a, unit: "A", title: "Current" },
  ].filter(({ of }) => runs.some((run) => of(run) != null));
  if (!panels.length) return null;
  const ids = [...new Set(runs.map((run) => run.pump))].sort();
  const { names, keys, domains, height } = stacked(panels.length);
  const xaxis = rangeAxis(look, range, description.timezone, { anchor: names.at(-1) });
  const traces = panels.flatMap(({ of, unit }, place) => {
    const yaxis = names[place];
    const dots = ids.map((id) => {
      const own = runs.filter((run) => run.pump === id && of(run) != null);
      const { name, marker } = pumpStyle(data, id, look);
      return {
        name,
        yaxis,
        marker: { ...marker, size: runs.length > 600 ? 4 : 6 },
        mode: "markers",
        showlegend: !place,
        // A run that began before the range still gets its mark.
        x: own.map((run) =>
          wall(Math.max(ms(run.start), range.from + (range.to - range.from) / 200), description.timezone),
        ),
        y: own.map((run) => look.units.value(of(run), unit)),
        hovertemplate: `%{x}<br>${plain(id ?? "A pump")}: %{y} ${look.units.label(unit)}<extra></extra>`,
      };
    });
    if (evidence?.unit !== unit || !evidence.expected) return dots;
    const expected = look.units.value(evidence.expected, unit);
    return [...dots, reference(look, "Expected", xaxis.range, [expected, expected], { yaxis })];
  });
  const yaxes = panels.map(({ title, unit }, place) => [
    keys[place],
    axis(look, `${title} (${look.units.label(unit)})`, {
      domain: domains[place],
      rangemode: unit === "A" && place ? "normal" : "tozero",
    }),
  ]);
  const layout = {
    xaxis,
    margin: rangeMargin(look, 28),
    ...Object.fromEntries(yaxes),
    ...moments(data, look, xaxis.range),
  };
  return { data: traces, layout: frame(look, height, layout) };
}

/** Null if no day has a flow. */
export function trendFigure(data, look) {
  const { description, days } = data;
  const series = (id, field) => days.map((day) => look.units.value(day.pumps[id]?.[field], "L/s"));
  const ids = description.pumps.map(({ id }) => id).filter((id) => series(id, "flow_lps").some((flow) => flow != null));
  if (!ids.length) return null;
  const x = days.map(noon);
  const xaxis = daysAxis(look, days);
  const traces = ids.flatMap((id) => {
    const style = pumpStyle(data, id, look);
    const [low, high] = [series(id, "flow_low_lps"), series(id, "flow_high_lps")];
    return [
      band(x, low, high, style.line.color, { showlegend: false }),
      {
        ...style,
        x,
        y: series(id, "flow_lps"),
        mode: "lines+markers",
        customdata: low.map((value, at) => [value, high[at]]),
        hovertemplate: `${plain(id)}: %{y} (%{customdata[0]:,.3~r} to %{customdata[1]:,.3~r})<extra></extra>`,
      },
    ];
  });
  const designOf = (id) => series(id, "design_flow_lps").findLast((flow) => flow != null);
  const designs = [...new Set(ids.map(designOf))].filter(Boolean);
  for (const design of designs) {
    const whose = designs.length > 1 ? `, ${plain(ids.filter((id) => designOf(id) === design).join(" and "))}` : "";
    traces.push(reference(look, `Design${whose}`, xaxis.range, [design, design], { hoverinfo: "skip" }));
  }
  // With every pump's lines, those of the one that is wearing would be lost among them.
  const wearing = ids.filter(
    (id) => pumpStyle(data, id, look).atFault || days.some((day) => day.pumps[id]?.overhaul_earliest),
  );
  const measured = (wearing.length ? wearing : ids).filter((id) => series(id, "baseline_flow_lps").some(Boolean));
  for (const id of measured) {
    const { color } = pumpStyle(data, id, look).line;
    const level = (name, share, dash) => {
      const y = series(id, "baseline_flow_lps").map((flow) => flow && flow * share);
      const line = { color, width: 1, dash, shape: "hv" };
      const label = `${plain(id)} ${name}`;
      return reference(look, label, x, y, { line, hovertemplate: `${label}: %{y}<extra></extra>` });
    };
    traces.push(level("baseline", 1, "solid"));
    if (wearing.length) traces.push(level("overhaul limit", 1 - description.overhaul_loss_pct / 100, "4px,3px"));
  }
  // At least a fifth of the flow is in view, so that a steady pump looks steady.
  const flows = traces.flatMap((trace) => trace.y).filter((flow) => flow != null);
  const [low, high] = [Math.min(...flows), Math.max(...flows)];
  const yaxis = axis(look, `Flow (${look.units.label("L/s")})`, {
    range: [Math.max(0, low - 0.12 * high), 1.08 * high],
  });
  const layout = { xaxis, yaxis, hovermode: "x unified", ...moments(data, look, xaxis.range) };
  return { data: traces, layout: frame(look, 320, layout) };
}
