// Where each pump works, on its curve and the main's.

import { dateText } from "../time.js";
import { axis, frame, plain, pumpStyle } from "./common.js";

/** Each pump's latest day with both a flow and a head. `since` says why a later day on which it ran has none. */
export function operatingPoints({ description, days }) {
  return description.pumps.flatMap(({ id }) => {
    const day = days.findLast((each) => each.pumps[id]?.flow_lps != null && each.pumps[id].head_m != null);
    if (!day) return [];
    const later = days.findLast((each) => each.date > day.date && each.pumps[id]?.run_hours > 0)?.pumps[id];
    return [{ id, date: day.date, since: later?.unknown.head_m, ...day.pumps[id] }];
  });
}

/** Null if the station file gives no curve. */
export function curvesFigure(data, look) {
  const { units, ink } = look;
  const known = data.curves.filter((curve) => curve.head_m);
  if (!known.length) return null;
  const hovertemplate = `%{x} ${units.label("L/s")} at %{y} ${units.label("m")}<extra></extra>`;
  const points = (flows, heads) => ({
    x: flows.map((flow) => units.value(flow, "L/s")),
    y: heads.map((head) => units.value(head, "m")),
    hovertemplate,
  });
  // Identical pumps share a line.
  const alike = Map.groupBy(known, (curve) => `${curve.flow_lps} ${curve.head_m}`);
  const lines = [...alike.values()].map((group, place) => {
    const [{ kind, flow_lps, head_m }] = group;
    const pumps = plain(group.map((curve) => curve.pump).join(", "));
    const ofPump = { color: ink[["trace", "trace-2", "trace-3"][place % 3]], width: 1.8 };
    return {
      ...points(flow_lps, head_m),
      mode: "lines",
      name: kind === "system" ? "System, as designed" : `Curve of ${pumps}`,
      line: kind === "system" ? { color: ink.muted, width: 1.4, dash: "dot" } : ofPump,
    };
  });
  const working = operatingPoints(data).map(({ id, date, since, flow_lps, head_m }) => {
    // A point from before a fault must not pass for where the faulty pump works now.
    const { name, marker } = pumpStyle(since ? { ...data, findings: [] } : data, id, look);
    return {
      ...points([flow_lps], [head_m]),
      name: since ? `${name}, last known on ${dateText(date)}` : name,
      mode: "markers",
      marker: { ...marker, size: 13, line: { width: 2, color: marker.color } },
    };
  });
  const highest = Math.max(...[...lines.filter((line) => !line.line.dash), ...working].flatMap((trace) => trace.y));
  return {
    data: [...lines, ...working],
    layout: frame(look, 320, {
      xaxis: axis(look, `Flow (${units.label("L/s")})`, { rangemode: "tozero", showline: true }),
      yaxis: axis(
        look,
        `Head (${units.label("m")})`,
        highest > 0 ? { range: [0, 1.15 * highest] } : { rangemode: "tozero" },
      ),
    }),
  };
}
