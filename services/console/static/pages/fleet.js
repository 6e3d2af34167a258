// Every station, worst first. All are searched, and only the first matches are drawn.

import { rows } from "../app/api.js";
import { h } from "../view/dom.js";
import { findingName } from "../view/kinds.js";
import { stationLink } from "../view/links.js";
import { holdingTime } from "../view/overflow.js";
import { badge, choices, conditionOf, levelBar, table } from "../view/parts.js";
import { ago, levelLags, ms, timeText } from "../view/time.js";
import { count, number } from "../view/units.js";
import { awaitsFirstReading, empty, firstStation, heading, rejectsLink, showMore, shownRows } from "./notes.js";

export const UNWATCHED = ["error", "silent", "pending", "no_data"];

const SHOWN = 60;
const WORST_FIRST = ["critical", "error", "silent", "warning", "pending", "no_data", "not_judged", "no_high_level", "ok"];
const FILTERS = new Map([
  ["", ["All", WORST_FIRST]],
  ["critical", ["Critical", ["critical"]]],
  ["warning", ["Warning", ["warning"]]],
  ["unknown", ["Unknown", UNWATCHED]],
  ["not_judged", ["Not judged", ["not_judged"]]],
  ["ok", ["OK", ["no_high_level", "ok"]]],
]);
const COLUMNS = ["Station", "State", "Level", "Inflow#", "Holding time#", "Running", "Last reading", "Why"];
const ORDERS = [
  ["", "Worst first"],
  ["holding", "Least holding time"],
];
const SET_ASIDE = "Its alarm is set aside.";
const WITHOUT_AN_ALARM = { critical: SET_ASIDE, warning: SET_ASIDE, silent: "Its readings are overdue." };
const byName = new Intl.Collator(undefined, { numeric: true }).compare;
const indexes = new WeakMap();

export const setPointsByStation = async () =>
  new Map((await rows("set-points", {}, 60)).map((row) => [row.station, row]));

const folded = (text) =>
  text
    .normalize("NFD")
    .replace(/\p{M}|['’]/gu, "")
    .toLowerCase();

/** Sorted and folded once for each refresh, not for each key pressed. */
function indexOf({ stations, alarms }) {
  if (!indexes.has(stations)) {
    const open = Map.groupBy(alarms, (alarm) => alarm.station);
    const left = ({ id }) => open.get(id)?.[0].time_to_overflow_min ?? Number.MAX_VALUE;
    const rank = (station) => WORST_FIRST.indexOf(conditionOf(station));
    const sorted = [...stations.values()].sort(
      (a, b) => rank(a) - rank(b) || left(a) - left(b) || byName(a.name, b.name),
    );
    const entry = (station) => {
      const faults = (open.get(station.id) ?? [])
        .filter((alarm) => alarm.active)
        .map(findingName)
        .join("; ");
      return { station, faults, text: folded(`${station.name} ${station.id} ${faults}`) };
    };
    indexes.set(stations, sorted.map(entry));
  }
  return indexes.get(stations);
}

export const fleetPage = {
  tab: "stations",
  async load() {
    const [setPoints, out] = await Promise.all([setPointsByStation(), rows("out-of-service")]);
    return { setPoints, out: Map.groupBy(out, (row) => row.station) };
  },
  view(data, app) {
    if (!app.stations.size) return [heading("Stations"), firstStation(app)];
    const { q = "", state = "", sort = "" } = app.query;
    const words = folded(q).split(/\s+/);
    const found = indexOf(app).filter(({ text }) => words.every((word) => text.includes(word)));
    const within = (states) => found.filter(({ station }) => states.includes(conditionOf(station)));
    const matches = within((FILTERS.get(state) ?? FILTERS.get(""))[1]);
    if (sort === "holding") {
      const holds = new Map(matches.map((each) => [each, holdingTime(each.station.status, app.now).minutes]));
      matches.sort((a, b) => (holds.get(a) ?? Number.MAX_VALUE) - (holds.get(b) ?? Number.MAX_VALUE));
    }
    const orders = ORDERS.map(([key, name]) => [name, app.link({ sort: key, show: null }), key === sort]);
    const shown = shownRows(app, SHOWN);
    const filters = [...FILTERS].map(([key, [name, states]]) => [
      `${name} ${number(within(states).length, 0)}`,
      app.link({ state: key, show: null }),
      key === state,
    ]);
    function openFirst(event) {
      event.preventDefault();
      const exact = matches.find(({ station }) => [station.id, station.name].map(folded).includes(folded(q.trim())));
      if (matches.length) location.hash = stationLink((exact ?? matches[0]).station.id);
    }
    const box = h("input", {
      type: "search",
      value: q,
      placeholder: "Name, id or alarm",
      "aria-label": "Find a station",
      autocomplete: "off",
      oninput: (event) => app.amend({ q: event.target.value, show: null, search: null }),
    });
    return [
      heading(
        "Stations",
        choices("State", filters),
        choices("Order", orders),
        h("form", { role: "search", onsubmit: openFirst }, box),
      ),
      awaitsFirstReading(app) && firstStation(app),
      h("p.unseen", { role: "status" }, count(matches.length, "station")),
      matches.length
        ? h(
            "div.card",
            { key: "list" },
            table(
              COLUMNS,
              matches.slice(0, shown).map((each) => row(each, data, app)),
              { class: "fleet" },
            ),
          )
        : empty("No station matches", h("a", { href: "#/stations" }, "Show every station")),
      showMore(app, shown, matches.length),
      h(
        "p.caption",
        { key: "holding" },
        "Holding time is until the well spills if every pump stops now. ",
        h("a", { href: "#/holding" }, "Print it by hour of day"),
        ".",
      ),
      h("p.caption", { key: "rejects" }, "Readings missing? See the ", rejectsLink(), "."),
    ];
  },
};

function lastHeard(status, timezone, now) {
  const [what, at] = levelLags(status) ? ["level ", status.level_at] : ["", status.last_reading_at];
  return h("span.nowrap", { title: timeText(at, timezone) }, what + ago(at, now));
}

function row({ station, faults }, { setPoints, out }, { now, look: { units } }) {
  const { id, name, state, status, timezone, reason } = station;
  const current = status && now <= ms(status.silent_at) ? status : null;
  const dash = (field) => h("span.quiet", { title: current?.unknown[field] ?? "no recent reading" }, "–");
  const holding = holdingTime(status, now);
  const unseen = station.watch_note && h("span.quiet", station.watch_note);
  const outOfService = out.get(id)?.map(({ pump }) => h("span.tag", `${pump ?? "Station"} out of service`));
  const noFile = station.file_fault && state === "ok" && h("span.tag", "No good file");
  return {
    key: id,
    tone: state,
    cells: [
      h("a", { href: stationLink(id), "data-walk": true }, name),
      badge(conditionOf(station)),
      current?.level_m == null
        ? dash("level_m")
        : h("span.level", levelBar(current.level_m, setPoints.get(id)), units.text(current.level_m, "m")),
      current?.inflow_lps == null ? dash("inflow_lps") : units.text(current.inflow_lps, "L/s"),
      holding.text
        ? [
            h("span.nowrap", { title: holding.why }, holding.isLeast && "at least ", holding.text),
            holding.age && [" ", h("small.quiet", holding.age)],
          ]
        : h("small.quiet", holding.why),
      current?.running.join(", ") || (!current || current.unknown.running ? dash("running") : h("span.quiet", "none")),
      status ? lastHeard(status, timezone, now) : "never",
      [state === "error" ? reason : faults || (WITHOUT_AN_ALARM[state] ?? reason ?? unseen), outOfService, noFile],
    ],
  };
}
