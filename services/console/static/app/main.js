// Follows the address, refreshes, and draws.

import { loginView } from "../pages/login.js";
import { notFound } from "../pages/notes.js";
import { h, patch } from "../view/dom.js";
import { withQuery } from "../view/links.js";
import { inkOf } from "../view/plot.js";
import { unitsOf } from "../view/units.js";
import * as api from "./api.js";
import { bar, notices } from "./bar.js";
import { watchCharts } from "./charts.js";
import { dismissToast, toast } from "./dialogs.js";
import { keepingPlace, listenForKeys, rowLeftFrom } from "./keys.js";
import { routeOf } from "./routes.js";

const REFRESH_MS = 10_000;
const main = document.getElementById("page");
const remembered = {
  get: (key) => attempt(() => localStorage.getItem(`wetwell.${key}`)),
  set: (key, value) => attempt(() => localStorage.setItem(`wetwell.${key}`, value)),
};

/** `shown` is the route whose data is on the screen, and `route` the one in the address bar. */
const state = { route: routeOf(location.hash), units: remembered.get("units") === "us" ? "us" : "si" };
let [turn, timer] = [0, null];

/** Storage throws where the browser is set to keep nothing. */
function attempt(action) {
  try {
    return action();
  } catch {
    return null;
  }
}

/** What a page is given. */
function appFor(route, fleet) {
  const link = (changes) => withQuery(`#/${route.path}`, { ...route.query, ...changes });
  return {
    ...route,
    ...fleet,
    now: api.now(),
    look: { units: unitsOf(state.units), ink: inkOf(main), narrow: main.clientWidth < 640 },
    mayOperate: fleet.session.may.includes("operate"),
    mayAdminister: fleet.session.may.includes("administer"),
    zoneOf: (id) => fleet.stations.get(id)?.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone,
    nameOf: (id) => fleet.stations.get(id)?.name ?? id,
    link,
    refresh,
    /** Changes the address in place, for what needs no new data. */
    amend(changes) {
      history.replaceState(null, "", link(changes));
      Object.assign(route.query, changes);
      render();
    },
  };
}

async function loadFleet() {
  const session = await api.session();
  const [stations, alarms, health] = await Promise.all([
    api.rows("stations"),
    api.wordedRows("alarms"),
    api.health(),
  ]);
  return { session, alarms, health, stations: new Map(stations.map((station) => [station.id, station])) };
}

/** With `fleet`, only the page's own data is fetched. Of refreshes that overlap, only the latest counts. */
async function refresh(fleet) {
  const [mine, route, askedAt] = [++turn, state.route, fleet ? state.freshAt : Date.now()];
  clearTimeout(timer);
  api.writeSentencesIn(state.units);
  state.awaitsFleet = !fleet;
  let outcome;
  try {
    fleet ??= await loadFleet();
    const data = await route.page.load?.(appFor(route, fleet));
    outcome = { fleet, data, shown: route, freshAt: askedAt, failure: null, missing: null, loggedOut: false };
  } catch (error) {
    if (!(error instanceof api.ApiError)) console.error(error);
    const refused = fleet && [404, 422].includes(error.status);
    if (error.status === 401) outcome = { loggedOut: true, fleet: null, data: null, shown: null, failure: null };
    else if (refused)
      outcome = { fleet, shown: route, freshAt: askedAt, failure: null, missing: error.message, loggedOut: false };
    else
      outcome = { failure: error.message, loggedOut: false, ...(state.shown?.path !== route.path && { shown: null }) };
  }
  if (mine !== turn) return;
  const before = state.shown;
  Object.assign(state, outcome, { awaitsFleet: false });
  if (!state.loggedOut) {
    const dueMs = state.failure ? REFRESH_MS : askedAt + REFRESH_MS - Date.now();
    timer = setTimeout(() => refresh(), Math.max(dueMs, REFRESH_MS / 5));
  }
  main.removeAttribute("aria-busy");
  render();
  if (state.loggedOut) {
    dismissToast();
    main.querySelector("input").focus();
  } else if (state.shown === route && before !== route) {
    arrive(route, before);
  }
}

function view() {
  if (state.loggedOut) return loginView(refresh);
  if (!state.shown) return h("p.quiet", "This page could not be loaded. The console keeps trying.");
  return state.missing ? notFound(state.missing) : state.shown.page.view(state.data, appFor(state.shown, state.fleet));
}

function render() {
  if (!state.shown && !state.failure && !state.loggedOut) return;
  let content;
  try {
    content = view();
  } catch (error) {
    // A page that froze without a word would pass for a calm one.
    console.error(error);
    content = h("p.error", `The console failed to draw this page: ${error.message}`);
  }
  keepingPlace(() => patch(main, h("div.page", { key: state.shown?.path ?? "none" }, content)));
  renderFrame();
  const waiting = state.fleet?.alarms.filter((alarm) => !alarm.acknowledged).length;
  const heading = main.querySelector("h1")?.textContent;
  document.title = `${waiting ? `(${waiting}) ` : ""}${heading ? `${heading} · ` : ""}wetwell`;
  watchCharts();
}

function renderFrame() {
  const actions = {
    setUnits(units) {
      remembered.set("units", (state.units = units));
      render();
      refresh();
    },
    logOut: () =>
      api.logOut().then(
        () => refresh(),
        (error) => toast(error.message, { failed: true }),
      ),
    retry: () => refresh(),
  };
  const stale = !state.loggedOut && Boolean(state.failure || Date.now() - state.freshAt > 4 * REFRESH_MS);
  document.body.classList.toggle("stale", stale);
  patch(document.getElementById("bar"), bar(state, stale, actions));
  patch(document.getElementById("notices"), notices(state, stale, actions));
}

/** Only following a link moves the focus or the scroll. A refresh never does. */
function arrive(route, before) {
  const newPage = route.path !== before?.path;
  main.querySelector("form[role=search]")?.reset();
  const section = !state.missing && document.getElementById(route.page.reveal?.(state.data, route, newPage));
  const row = rowLeftFrom();
  if (row) {
    row.focus();
  } else if (section) {
    section.scrollIntoView();
    section.querySelector("h2").focus({ preventScroll: true });
  } else if (newPage) {
    scrollTo(0, 0);
    (route.query.search ? main.querySelector("input[type=search]") : before && main.querySelector("h1"))?.focus({
      preventScroll: true,
    });
  }
}

function follow() {
  state.route = routeOf(location.hash);
  main.setAttribute("aria-busy", "true");
  refresh(state.failure || state.awaitsFleet ? null : state.fleet);
}

addEventListener("hashchange", follow);
addEventListener("click", (event) => event.target.closest?.("a")?.getAttribute("href") === location.hash && follow());
addEventListener("online", () => refresh());
document.addEventListener("visibilitychange", () => !document.hidden && !state.loggedOut && refresh());
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", render);
let width = main.clientWidth;
new ResizeObserver(() => width !== (width = main.clientWidth) && requestAnimationFrame(render)).observe(main);
setInterval(renderFrame, 1000);
listenForKeys();
renderFrame();
refresh();
