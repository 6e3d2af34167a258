// Design against observed.

import { isWhole } from "../charts/daily.js";
import { median } from "../charts/hourly.js";
import { h } from "../dom.js";
import { kindName, kindRow } from "../kinds.js";
import { badge, card, table, unknown } from "../parts.js";
import { FIGURES } from "../tables.js";
import { dateText } from "../time.js";
import { signed } from "../units.js";
import { commonestReason, flowSources } from "./unknowns.js";

const compared = (owner) => FIGURES.filter((figure) => figure.against_design && figure.owner === owner);

/** The last seven whole days or, while there is none, the last seven. */
export function lastWeek(days) {
  const whole = days.filter(isWhole);
  return (whole.length ? whole : days).slice(-7);
}

export function designSection({ days, description, findings }, { units }, controls) {
  const week = lastWeek(days);
  if (!week.length)
    return card(
      "design",
      "Design against observed",
      controls.design,
      h("p.quiet", unknown("no day has been analysed"), "."),
    );

  const varies = (id) => description.pumps.some((pump) => pump.variable_speed && pump.id === (id ?? pump.id));

  // One missing value explains many cells, so each reason is given once, as a footnote.
  const notes = [];
  function mark(note) {
    if (!notes.includes(note)) notes.push(note);
    return h("sup", notes.indexOf(note) + 1);
  }
  const footnoted = (reason) => h("span.quiet", { title: `Not known: ${reason}` }, "?", mark(`Not known: ${reason}`));

  /** `given` is the description of the pump, or of the station. */
  function row(rows, given, figure) {
    const { name: field, unit, design: designed, against_design: name } = figure;
    const pump = figure.owner === "pump" ? given.id : null;
    const label = pump ? `${pump} ${name}` : name;
    const latest = rows.at(-1);
    const design = designed ? latest?.[designed] : given[figure.design_given ?? figure.limit];
    const [observed, typical] = [latest?.[field], median(rows.map((each) => each?.[field]))];
    const finding = findings.find(
      (each) => !each.cleared_at && each.pump === pump && kindRow(each.kind).figure === field,
    );
    const shown = (value) => (value == null ? "–" : units.bare(value, unit));
    const caveat = latest?.caveats?.[field];
    const noDesign = latest?.unknown[designed] ?? "not in the station file";
    return {
      key: label,
      cells: [
        [
          label,
          unit && h("span.unit", ` ${units.label(unit)}`),
          caveat && [" ", mark(caveat.charAt(0).toUpperCase() + caveat.slice(1))],
          finding && [" ", badge(finding.severity, kindName(finding.kind))],
        ],
        design == null ? footnoted(noDesign) : shown(design),
        observed == null ? footnoted(latest?.unknown[field] ?? commonestReason(rows, field)) : shown(observed),
        design && observed != null && !(varies(pump) && figure.follows_speed)
          ? `${signed(100 * (observed / design - 1), 0)}%`
          : "–",
        shown(typical),
      ],
    };
  }

  const columns = ["Design#", "Observed#", "Off by#", "Median#"];
  const pumps = description.pumps.flatMap((pump) =>
    compared("pump").map((figure) =>
      row(
        week.map((day) => day.pumps[pump.id]),
        pump,
        figure,
      ),
    ),
  );
  const station = compared("station").map((figure) => row(week, description, figure));
  const which = isWhole(week[0]) ? "whole" : "partly covered";
  return card(
    "design",
    "Design against observed",
    controls.design,
    h("div.pair", table(["Pumps", ...columns], pumps), table(["Station", ...columns], station)),
    h(
      "ul.notes",
      notes.map((note, place) => h("li", h("sup", place + 1), ` ${note}.`)),
    ),
    h(
      "p.caption",
      `Observed is ${dateText(week.at(-1).date)}, the latest ${which} day. The median is of the last ${week.length}.`,
      flowSources(week),
      varies(null) && " The design is for full speed, so what a variable-speed drive changes is not held against it.",
    ),
  );
}
