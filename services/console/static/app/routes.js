// From an address to its page. A page has `tab`, `view(data, app)` and optionally `load(app)` and `reveal`.

import { alarmPage } from "../pages/alarm.js";
import { capacityPage } from "../pages/capacity.js";
import { fleetPage } from "../pages/fleet.js";
import { holdingPage } from "../pages/holding.js";
import { infiltrationPage } from "../pages/infiltration.js";
import { journalPage } from "../pages/journal.js";
import { loadPage } from "../pages/load.js";
import { pumpsPage, reportsPage, serviceLogPage, workPage } from "../pages/maintenance.js";
import { notFound } from "../pages/notes.js";
import { outlookPage, stationOutlookPage } from "../pages/outlook.js";
import { queuePage, setAsidePage } from "../pages/queue.js";
import { rejectsPage } from "../pages/rejects.js";
import { stationPage } from "../pages/station.js";
import { whatIfPage } from "../pages/what-if.js";

const PAGES = {
  "": queuePage,
  alarms: queuePage,
  "alarms/set-aside": setAsidePage,
  "alarms/journal": journalPage,
  "alarms/load": loadPage,
  "alarms/*": alarmPage,
  stations: fleetPage,
  "stations/*": stationPage,
  holding: holdingPage,
  "what-if/*": whatIfPage,
  outlook: outlookPage,
  "outlook/*": stationOutlookPage,
  rejects: rejectsPage,
  maintenance: workPage,
  "maintenance/log": serviceLogPage,
  "maintenance/pumps": pumpsPage,
  "maintenance/capacity": capacityPage,
  "maintenance/rain": infiltrationPage,
  "maintenance/reports": reportsPage,
};
const NO_PAGE = { view: () => notFound("The console has no page at this address.") };

export function routeOf(hash) {
  const [, path, search] = /^#?\/?([^?]*?)\/?(?:\?(.*))?$/s.exec(hash);
  const [first, ...rest] = path.split("/");
  const query = Object.fromEntries(new URLSearchParams(search));
  const name = [path, rest.length === 1 && `${first}/*`].find((each) => Object.hasOwn(PAGES, each));
  try {
    return { path, query, id: decodeURIComponent(rest[0] ?? ""), page: PAGES[name] ?? NO_PAGE };
  } catch {
    return { path, query, page: NO_PAGE };
  }
}
