// Where to send the crew first, and what has been set aside.

import { rows, stationPath, wordedRows } from "../app/api.js";
import { h } from "../view/dom.js";
import { findingName } from "../view/kinds.js";
import { stationLink, withQuery } from "../view/links.js";
import { badge, card, conditionOf, levelBar } from "../view/parts.js";
import { sparkline } from "../view/sparkline.js";
import { HOUR_MS, MINUTE_MS, ms } from "../view/time.js";
import { count } from "../view/units.js";
import { acknowledge } from "./alarm-actions.js";
import { alarmRow, alarmsHeading, button, lastReading, outOfServiceRow, overflowIn } from "./alarm-rows.js";
import { UNWATCHED, setPointsByStation } from "./fleet.js";
import { awaitsFirstReading, empty, firstStation, showMore, shownRows } from "./notes.js";
import { steadied } from "./steady-order.js";

const SITUATIONS_SHOWN = 40;
const SPARKLINES = 6;
const SPARKLINE_HOURS = 3;
const MEMBERS_SHOWN = 3;
const SET_ASIDE_SHOWN = 100;

const loadSetAside = ({ query: { station } }) =>
  Promise.all([
    wordedRows("alarms", { station, state: "shelved,out_of_service,suppressed" }),
    rows("out-of-service", { station }),
  ]);

/** The recent level at the most urgent stations. The queue is drawn whether or not these arrive. */
async function loadTraces({ alarms, stations, now, query }) {
  const to = Math.ceil(now / MINUTE_MS) * MINUTE_MS;
  const range = { from: to - SPARKLINE_HOURS * HOUR_MS, to };
  const apart = alarms.filter(({ station, situation }) => stations.has(station) && situation?.startsWith("station:"));
  const ids = [...new Set(apart.map(({ station }) => station))].filter((id) => id && id === (query.station ?? id));
  const trace = async (id) => [
    id,
    await rows(stationPath(id, "chart"), { ...range, points: 200, limit: null }, 30).catch(() => []),
  ];
  return { range, steps: new Map(await Promise.all(ids.slice(0, SPARKLINES).map(trace))) };
}

export const queuePage = {
  tab: "alarms",
  async load(app) {
    const wanted = [rows("alarms/situations"), setPointsByStation(), loadTraces(app), loadSetAside(app)];
    const [situations, setPoints, traces, [aside, out]] = await Promise.all(wanted);
    return { situations, setPoints, traces, aside, out };
  },
  view(data, app) {
    const alarms = app.alarms.filter(({ station }) => !app.query.station || station === app.query.station);
    if (!alarms.length && awaitsFirstReading(app)) return [alarmsHeading(app), firstStation(app)];
    // The two lists are read a moment apart. The alarms decide, so that none can fall between them.
    const groups = [...Map.groupBy(steadied(alarms), (alarm) => alarm.situation)];
    const described = new Map(data.situations.map((situation) => [situation.id, situation]));
    const shown = shownRows(app, SITUATIONS_SHOWN);
    const situations = groups.slice(0, shown).map(([id, members], rank) => {
      const [{ station, station_name }] = members;
      const situation = described.get(id) ?? { id, station, title: station_name };
      return situationCard(situation, members, rank, data, app);
    });
    return [
      alarmsHeading(app),
      summary(alarms, data, app),
      groups.length
        ? h("ol.queue", { "aria-label": "Most urgent first" }, situations)
        : empty(
            "No alarm is in the queue",
            "Slow faults wake nobody: they are on the ",
            h("a", { href: "#/maintenance" }, "maintenance list"),
            ".",
          ),
      showMore(app, shown, groups.length),
      groups.length > 0 &&
        h(
          "p.caption.keys",
          [
            "j",
            " and ",
            "k",
            " move, ",
            "a",
            " acknowledges, ",
            "u",
            " undoes, ",
            "s",
            " shelves, ",
            "e",
            " opens the evidence, ",
            "/",
            " finds a station.",
          ].map((text, at) => (at % 2 ? text : h("kbd", text))),
        ),
    ];
  },
};

/** Also says what the queue cannot show, so that a short one is not taken for a sound fleet. */
function summary(alarms, { aside, out }, app) {
  const waiting = alarms.filter((alarm) => !alarm.acknowledged).length;
  const unwatched = [...app.stations.values()].filter(({ state }) => UNWATCHED.includes(state)).length;
  const unjudged = [...app.stations.values()].filter((station) => conditionOf(station) === "not_judged").length;
  const setAside = withQuery("#/alarms/set-aside", { station: app.query.station });
  return h(
    "p.facts.summary",
    h("span", h("b", count(alarms.length, "alarm")), `, ${waiting} unacknowledged`),
    aside.length > 0 && h("span", h("a", { href: setAside }, `${aside.length} set aside`)),
    out.length > 0 && h("span", h("a", { href: setAside }, `${out.length} out of service`)),
    h("span", count(app.stations.size, "station")),
    unwatched > 0 && h("span", h("a", { href: "#/stations?state=unknown" }, `${unwatched} in an unknown condition`)),
    unjudged > 0 && h("span", h("a", { href: "#/stations?state=not_judged" }, `${unjudged} not judged`)),
  );
}

function levelAt(station, { setPoints, traces }, app) {
  const status = app.stations.get(station)?.status;
  if (status?.level_m == null || app.now > ms(status.silent_at)) return null;
  const [steps, levels] = [traces.steps.get(station), setPoints.get(station)];
  const drawn = steps?.length > 1;
  return h(
    "span.level",
    drawn ? sparkline(steps, traces.range, levels?.high_level_m) : levelBar(status.level_m, levels),
    h(
      "span",
      h("small", drawn ? `Level, ${SPARKLINE_HOURS} h` : "Level"),
      h("b", app.look.units.text(status.level_m, "m")),
    ),
  );
}

function situationCard(situation, members, rank, data, app) {
  const { id, station, title, lead_alarm: lead } = situation;
  const causes = new Set(members.map((alarm) => alarm.caused_by));
  const leads = (alarm) => alarm.id === lead && causes.has(lead);
  const alarms = station ? members.toSorted((a, b) => leads(b) - leads(a)) : members;
  const waiting = alarms.filter((alarm) => !alarm.acknowledged);
  const active = alarms.filter((alarm) => alarm.active && !alarm.recovered);
  const tone = ["critical", "warning"].find((severity) => active.some((alarm) => alarm.severity === severity));
  const byId = new Map(alarms.map((alarm) => [alarm.id, alarm]));
  const out = data.out.filter((each) => each.station === station);
  const row = (alarm) => {
    const cause = byId.get(alarm.caused_by);
    const note = cause ? `Likely from: ${findingName(cause)}` : causes.has(alarm.id) && "Likely cause";
    return alarmRow(alarm, app, { note, withStation: !station, follows: Boolean(station && cause) });
  };
  // A storm's hundreds of rows must not bury the card below, so only its most urgent show until it is opened.
  const isLong = !station && alarms.length > MEMBERS_SHOWN;
  const isOpen = app.query.open === id;
  const rest = alarms.slice(MEMBERS_SHOWN);
  const critical = rest.filter((alarm) => active.includes(alarm) && alarm.severity === "critical").length;
  const toggle = isOpen
    ? "Show only the most urgent"
    : `Show ${rest.length} more${critical ? `, ${critical} critical` : ""}`;
  return h(
    "li.card.situation",
    { key: id, class: tone },
    h(
      "header",
      h("span.rank", { "aria-hidden": true }, rank + 1),
      h("h2", station ? h("a", { href: stationLink(station) }, app.nameOf(station)) : title),
      overflowIn(members[0], app),
      rank === 0 &&
        tone &&
        !app.query.station &&
        h("span.tag.first", { key: "first" }, station ? "Go here first" : "See to this first"),
      out.map(({ pump }) => badge("info", `${pump ?? "Station"} out of service`)),
      lastReading(station, app),
      h(
        "div.actions",
        app.mayOperate &&
          waiting.length > 1 &&
          button(`Acknowledge all ${waiting.length}`, () => acknowledge(app, waiting)),
        levelAt(station, data, app),
      ),
    ),
    h("ul.rows", (isLong && !isOpen ? alarms.slice(0, MEMBERS_SHOWN) : alarms).map(row)),
    isLong && h("p.unfold", h("a.button", { href: app.link({ open: isOpen ? null : id }) }, toggle)),
  );
}

export const setAsidePage = {
  tab: "alarms",
  load: loadSetAside,
  view([alarms, out], app) {
    const shown = shownRows(app, SET_ASIDE_SHOWN);
    const list = (items, none) => (items.length ? h("ul.rows", items) : h("p.quiet", none));
    return [
      alarmsHeading(app),
      card(
        "set-aside",
        "Alarms kept out of the queue",
        null,
        list(
          alarms.slice(0, shown).map((alarm) => alarmRow(alarm, app, { withStation: true })),
          "No alarm is shelved or held back.",
        ),
      ),
      showMore(app, shown, alarms.length),
      card(
        "out-of-service",
        "Out of service",
        null,
        list(
          out.map((row) => outOfServiceRow(row, app)),
          "Every station and pump is in service.",
        ),
      ),
    ];
  },
};
