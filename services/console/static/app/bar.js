// The bar at the top, and the notices under it.

import { h } from "../view/dom.js";
import { timeText } from "../view/time.js";
import { now } from "./api.js";

const TABS = { alarms: "Alarms", stations: "Stations", outlook: "Outlook", maintenance: "Maintenance" };
const MOST_PROBLEMS = 3;

export function bar({ route, fleet, units }, stale, { setUnits, logOut }) {
  const brand = h(
    "a.brand",
    { href: "#/alarms" },
    h("img", { src: "console/icon.svg", alt: "" }),
    h("span", "wetwell"),
  );
  if (!fleet) return brand;
  const waiting = fleet.alarms.filter((alarm) => !alarm.acknowledged);
  const tone = waiting.some((alarm) => alarm.severity === "critical") ? "critical" : "warning";
  const counter =
    waiting.length > 0 && h("span.counter", { class: tone }, waiting.length, h("span.unseen", " unacknowledged"));
  const tab = ([name, text]) =>
    h(
      "a",
      { href: `#/${name}`, "aria-current": route.page.tab === name ? "page" : null },
      text,
      name === "alarms" && counter,
    );
  const unit = (system) =>
    h(
      "button",
      { type: "button", "aria-pressed": system === units, onclick: () => setUnits(system) },
      system.toUpperCase(),
    );
  const { name, role, csrf_token } = fleet.session;
  return [
    brand,
    h("nav.tabs", { "aria-label": "Main" }, Object.entries(TABS).map(tab)),
    h(
      "div.status",
      fleet.health.simulated && h("span.tag", { key: "simulated" }, "Simulated data"),
      h("span.live", { key: "live" }, stale ? "Not live" : "Live"),
      h("div.choices", { role: "group", "aria-label": "Units" }, unit("si"), unit("us")),
      csrf_token && [
        h("span.who", { key: "who" }, `${name} (${role})`),
        h("button", { type: "button", onclick: logOut }, "Log out"),
      ],
    ),
  ];
}

export function notices({ fleet, failure, freshAt }, stale, { retry }) {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  // Whole seconds of clock offset must not make a screen reader say it again, so the text holds no running age.
  const age =
    freshAt && ` What you see is from ${timeText(freshAt + now() - Date.now(), zone)}: newer alarms are not shown.`;
  // A fleet with no station has its own page.
  const problems = (fleet?.health.problems ?? []).filter((problem) => !problem.includes("has no *.toml file"));
  const more = problems.length - MOST_PROBLEMS;
  return [
    stale &&
      h(
        "div.notice.critical",
        { key: "stale" },
        h("p", h("b", "Stale data. "), failure ?? "The service is slow to answer.", age),
        h("button", { type: "button", onclick: retry }, "Try now"),
      ),
    !stale &&
      problems.length > 0 &&
      h(
        "div.notice",
        { key: "health", class: fleet.health.status === "failing" ? "critical" : "warning" },
        h(
          "p",
          h("b", "Stations may be unwatched: "),
          problems.slice(0, MOST_PROBLEMS).join("; "),
          more > 0 && `; and ${more} more`,
          ".",
        ),
      ),
  ];
}
