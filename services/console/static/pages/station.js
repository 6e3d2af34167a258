// Fetches what the station's sections draw, and adds the controls.

import { rows, stationPath, wordedRows } from "../app/api.js";
import { refillRange, showsInFills } from "../view/charts/refill.js";
import { h } from "../view/dom.js";
import { proofOf } from "../view/kinds.js";
import { evidenceLink, stationLink, whatIfLink, withQuery } from "../view/links.js";
import { withoutOutlook } from "../view/overflow.js";
import { badge, card, choices, conditionOf } from "../view/parts.js";
import { provingSection } from "../view/station/findings.js";
import { stationSections } from "../view/station/index.js";
import { DAY_MS, HOUR_MS, fromWall, ms } from "../view/time.js";
import { retire, takeOutOfService } from "./alarm-actions.js";
import { alarmRow, button, outOfServiceRow } from "./alarm-rows.js";
import { UNWATCHED } from "./fleet.js";
import { heading } from "./notes.js";
import { logService } from "./service-actions.js";

const HOURS = new Map([
  [6, "6 h"],
  [24, "24 h"],
  [168, "7 days"],
  [720, "30 days"],
]);
const DAYS = new Map([
  [30, "30 days"],
  [90, "90 days"],
  [365, "1 year"],
]);
const LONGEST_MS = 31 * DAY_MS;
const LATEST_MS = ms("9000-01-01T00:00:00Z");
const JUMPS = {
  watched: "Watched for",
  level: "Level",
  runs: "Runs",
  flow: "Flow trend",
  curves: "Operating point",
  design: "Design",
  rules: "Rules",
  daily: "Days",
  sulfide: "Sulfide",
  services: "Service",
};

const instant = (text) => (/^\d+$/.test(text) && text < LATEST_MS ? Number(text) : null);

/** A station file that cannot be checked must not take the rest of the page with it. */
const refusal = (error) => (error.status === 409 ? [{ refused: error.message }] : Promise.reject(error));

/** Recomputing may move a finding's start, so a link leads to the nearest of its kind. */
function evidenceOf(findings, { finding: kind, pump = null, at }, now) {
  const distance = (finding) => Math.abs(ms(finding.raised_at) - (instant(at) ?? now));
  return findings
    .filter((each) => each.kind === kind && each.pump === pump)
    .sort((a, b) => distance(a) - distance(b))[0];
}

/** `end` is now, or the last reading of a station that has long been silent. */
function rangeOf(query, evidence, end, usualHours) {
  const [from, to] = [instant(query.from), instant(query.to)];
  if (from != null && to > from) return { from: Math.max(from, to - LONGEST_MS), to };
  const chosen = HOURS.has(Number(query.hours)) && Number(query.hours);
  const proof = !chosen && evidence && proofOf(evidence).hours;
  const spanMs = (chosen || proof || usualHours) * HOUR_MS;
  const last = Math.round(proof ? Math.min(end, ms(evidence.raised_at) + 0.4 * spanMs) : end);
  return { from: last - spanMs, to: last };
}

export const stationPage = {
  tab: "stations",
  async load({ id, query, stations, now, look }) {
    const of = (name, query, keepS) => rows(stationPath(id, name), query, keepS);
    const wanted = [of("description", {}, 60), wordedRows(stationPath(id, "findings"))];
    const [[description], found] = await Promise.all(wanted);
    const findings = found.map(withoutOutlook);
    const status = stations.get(id)?.status;
    const evidence = evidenceOf(findings, query, now);
    const heardAt = status ? ms(status.last_reading_at) : now;
    const end = now - heardAt > DAY_MS && evidence?.kind !== "telemetry_silent" ? heardAt : now;
    let range = rangeOf(query, evidence, end, look.narrow ? 6 : 24);
    if (showsInFills(evidence) && !query.from && !query.hours)
      range = refillRange(evidence, await of("runs", range), range) ?? range;
    const period = DAYS.has(Number(query.days)) ? Number(query.days) : 90;
    // The days reach the present, unless what is being looked at lies before them.
    const focus = evidence?.cleared_at ? ms(evidence.raised_at) : range.to;
    const lastDay = Math.ceil((end - focus > period * DAY_MS ? focus + (period / 3) * DAY_MS : end) / DAY_MS) * DAY_MS;
    const slowS = range.to - range.from > 3 * DAY_MS ? 60 : 0;
    const asked = (time, round) => (slowS ? round(time / HOUR_MS) * HOUR_MS : time);
    const [from, to] = [asked(range.from, Math.floor), asked(range.to, Math.ceil)];
    const [curves, days, level, runs, services, out, [check]] = await Promise.all([
      of("curves", {}, 60),
      of("days", { from: lastDay - period * DAY_MS, to: lastDay }, status ? 60 : 0),
      of("chart", { signal: "level", from, to, points: 2000, limit: null }, slowS),
      // From earlier, for a run that was already under way.
      of("runs", { from: from - 2 * DAY_MS, to }, slowS),
      rows("service-events", { station: id, limit: 50 }, 60),
      rows("out-of-service", { station: id }),
      of("check", {}, 60).catch(refusal),
    ]);
    const inRange = runs.filter((run) => ms(run.end ?? range.to) >= range.from);
    const figure = query.figure ?? (evidence && proofOf(evidence).figure);
    return {
      description,
      findings,
      status,
      evidence,
      range,
      curves,
      check,
      days,
      level,
      runs: inRange,
      services,
      figure,
      out,
      period,
      end,
    };
  },

  /** The section to scroll to. Choosing a range or a figure leaves the page where it is. */
  reveal(data, { query }, newPage) {
    const adjusted = ["from", "hours", "days", "figure"].some((name) => name in query);
    return query.section ?? (data.evidence && (newPage || !adjusted) ? provingSection(data) : null);
  },

  view(data, app) {
    const { id, name, timezone, discharges_to: next } = data.description;
    const station = app.stations.get(id);
    const link = (changes) => app.link({ section: null, ...changes });
    const alarms = app.alarms.filter((alarm) => alarm.station === id);
    const narrowed = (path) => withQuery(path, { station: id });
    const holding = h("a.button", { href: narrowed("#/holding") }, "Holding by hour");
    const actions = app.mayOperate &&
      station && [
        button("Log a service", () => logService(app, id)),
        button("Out of service", () => takeOutOfService(app, id)),
        app.mayAdminister && station.file_fault && button("Retire station", () => retire(app, id)),
      ];
    const whatIf = h("a.button", { href: whatIfLink(id) }, "What if");
    const periods = [...DAYS].map(([days, text]) => [text, link({ days }), days === data.period]);
    const [now, ...sections] = stationSections({ ...data, now: app.now }, app.look, {
      level: rangeChoices("Range of the level", data, link),
      runs: rangeChoices("Range of the runs", data, link),
      flow: choices("Period", periods),
      services: h(
        "p.facts",
        h("a", { href: narrowed("#/maintenance") }, "Work list"),
        h("a", { href: narrowed("#/maintenance/reports") }, "Monthly reports"),
      ),
      findings: h("p.facts", h("a", { href: narrowed("#/alarms/journal") }, "Alarm journal")),
      evidenceLink: (finding) => evidenceLink(id, finding),
      figureLink: (figure) => link({ figure }),
      onzoom: (from, to) =>
        (location.hash = link({ hours: null, from: fromWall(from, timezone), to: fromWall(to, timezone) })),
      // An alarm has its finding's text, and the buttons too.
      rowFor(finding) {
        const alarm = alarms.find((each) => each.active && each.kind === finding.kind && each.pump === finding.pump);
        return alarm && alarmRow(alarm, app);
      },
    });
    return [
      heading(name, station && badge(conditionOf(station)), h("div.actions", holding, whatIf, actions)),
      h(
        "div.subheading",
        h(
          "p.facts",
          h("span", id),
          h("span", `Times in ${timezone}`),
          station?.watch === "no_high_level" && h("span", station.watch_note),
          next && h("span", "Discharges to ", h("a", { href: stationLink(next) }, app.nameOf(next))),
        ),
        h(
          "nav.jumps",
          { "aria-label": "Sections" },
          Object.entries(JUMPS).map(([section, text]) => h("a", { href: app.link({ section }) }, text)),
        ),
      ),
      UNWATCHED.includes(station?.state) &&
        h("p.notice.warning", { key: "unwatched" }, h("b", "Its condition is not known. "), station.reason),
      station?.twin_error &&
        station.state !== "error" &&
        h("p.notice.warning", { key: "twin" }, h("b", "The twin failed, so its figures are old. "), station.twin_error),
      station?.file_fault &&
        h("p.notice.warning", { key: "file" }, h("b", "Watched on its last good settings. "), station.file_fault),
      station?.watch === "not_judged" &&
        h("p.notice", { key: "not-judged" }, h("b", "Its pumps cannot be judged. "), station.watch_note),
      app.query.finding &&
        !data.evidence &&
        h(
          "p.notice",
          { key: "withdrawn" },
          "The finding in this link is not in the station's results. Later readings may have withdrawn it.",
        ),
      data.out.length > 0 &&
        card(
          "out-of-service",
          "Out of service",
          null,
          h(
            "ul.rows",
            data.out.map((row) => outOfServiceRow(row, app)),
          ),
        ),
      now,
      sections,
    ];
  },
};

function rangeChoices(label, { range: { from, to }, end }, link) {
  const spanMs = to - from;
  const shifted = (by) => link({ hours: null, from: from + by, to: to + by });
  const spans = [...HOURS].map(([hours, text]) => [
    text,
    link({ hours, from: null, to: null }),
    to === end && spanMs === hours * HOUR_MS,
  ]);
  const step = (name, sign) => [h("span", { "aria-hidden": true }, sign), h("span.unseen", name)];
  return choices(label, [
    [step("Earlier", "‹"), shifted(-spanMs)],
    ...spans,
    [step("Later", "›"), shifted(Math.max(0, Math.min(spanMs, end - to)))],
  ]);
}
