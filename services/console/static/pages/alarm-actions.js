// What an operator can do about an alarm.

import { post, rows, stationPath } from "../app/api.js";
import { ask, dismissToast, field, select, textBox, toast } from "../app/dialogs.js";
import { h, patch } from "../view/dom.js";
import { findingName, isIn } from "../view/kinds.js";
import { count } from "../view/units.js";

const HOURS = [
  [1, "1 hour"],
  [4, "4 hours"],
  [8, "8 hours"],
  [24, "1 day"],
  [72, "3 days"],
  [168, "7 days"],
];
const underWay = new Set();

const named = (alarm) => findingName(alarm) + (alarm.station ? ` at ${alarm.station_name}` : "");

async function act(app, key, send, done, undo) {
  if (underWay.has(key)) return;
  underWay.add(key);
  dismissToast();
  try {
    await send();
    toast(done, { undo });
  } catch (error) {
    toast(error.message, { failed: true });
  }
  await app.refresh();
  underWay.delete(key);
}

const what = (alarms) => (alarms.length === 1 ? named(alarms[0]) : count(alarms.length, "alarm"));

export function acknowledge(app, alarms) {
  const ids = alarms.map(({ id }) => id);
  // One that has cleared is closed by this, for good.
  const standing = alarms.filter((alarm) => alarm.active);
  const undo = standing.length > 0 && (() => unacknowledge(app, standing));
  act(app, `${ids}`, () => post("alarms/ack", { ids }), `Acknowledged: ${what(alarms)}.`, undo);
}

export function unacknowledge(app, alarms) {
  // One that is refused must not keep the rest acknowledged.
  async function send() {
    let refusal;
    for (const { id } of alarms) await post(`alarms/${id}/unack`).catch((error) => (refusal = error));
    if (refusal) throw refusal;
  }
  act(app, `undo ${alarms.map(({ id }) => id)}`, send, `Unacknowledged again: ${what(alarms)}.`);
}

export const unshelve = (app, alarm) =>
  act(app, `${alarm.id}`, () => post(`alarms/${alarm.id}/unshelve`), `Back in the queue: ${named(alarm)}.`);

export const shelve = (app, alarm) =>
  ask({
    title: `Shelve ${named(alarm)}`,
    text: "It leaves the queue, and comes back by itself when the time is up.",
    fields: [field("Reason", textBox("reason", { required: true })), field("Shelve for", select("hours", HOURS, 8))],
    verb: "Shelve",
    async send({ reason, hours }) {
      await post(`alarms/${alarm.id}/shelve`, { reason, hours: Number(hours) });
      toast(`Shelved: ${named(alarm)}.`, { undo: () => unshelve(app, alarm) });
      app.refresh();
    },
  });

export const addNote = (app, alarm) =>
  ask({
    title: `Note on ${named(alarm)}`,
    fields: field("Note", textBox("note", { required: true, rows: 3 })),
    verb: "Add to the journal",
    async send({ note }) {
      await post(`alarms/${alarm.id}/note`, { note });
      app.refresh();
    },
  });

/** What would be left to pump, if that is nothing or nothing sound. `part` is a pump, or "" for the station. */
function riskOfTakingOut(part, pumps, out, faults) {
  if (!part) return "No fault of any pump here will raise an alarm.";
  const isOut = (pump) => out.some((row) => row.pump === pump);
  const others = pumps.filter((pump) => pump !== part);
  const troubles = (...groups) =>
    others.map((pump) => {
      const fault = faults.find((each) => each.pump === pump && isIn(each, ...groups));
      return isOut(pump) ? `${pump} is out of service` : fault && findingName(fault);
    });
  const [failed, ailing] = [troubles("pump_failed"), troubles("pump_failed", "pump_ailing")];
  if (failed.every(Boolean)) return `This leaves no working pump (${failed.join("; ") || "it is the only one"}).`;
  return ailing.every(Boolean) && `This leaves no sound pump (${ailing.join("; ")}).`;
}

/** Without `chosenPump`, it offers the pump of the most urgent alarm. */
export async function takeOutOfService(app, id, chosenPump) {
  const { name, pumps } = app.stations.get(id);
  let out, findings;
  try {
    [out, findings] = await Promise.all([rows("out-of-service", { station: id }), rows(stationPath(id, "findings"))]);
  } catch (error) {
    return toast(error.message, { failed: true });
  }
  const faults = findings.filter((finding) => !finding.cleared_at);
  const suspects = [...app.alarms.filter((alarm) => alarm.station === id), ...faults].map(({ pump }) => pump);
  const inService = (pump) => pumps.includes(pump) && !out.some((row) => row.pump === pump);
  const offered = chosenPump ?? [...suspects, ...pumps].find(inService) ?? "";
  const warning = h("div", { role: "status" });
  function warn(part) {
    const risk = riskOfTakingOut(part, pumps, out, faults);
    patch(warning, risk && h("p.notice.critical", h("b", "Take care. "), risk));
  }
  warn(offered);
  const parts = [...pumps.map((pump) => [pump, `Pump ${pump}`]), ["", "The whole station"]];
  ask({
    title: `Out of service at ${name}`,
    text: "Its alarms leave the queue and notify nobody. A high level or an overflow still gets through.",
    fields: [
      field("What is out", select("pump", parts, offered, { onchange: (event) => warn(event.target.value) })),
      warning,
      field("Reason", textBox("reason", { required: true })),
      field("Out for", select("hours", [...HOURS, ["", "Until it is returned"]], 8)),
    ],
    verb: "Take out of service",
    async send({ pump, reason, hours }) {
      await post(stationPath(id, "out-of-service"), { pump: pump || null, reason, hours: Number(hours) || null });
      toast(`Out of service: ${pump ? `${pump} at ` : ""}${name}.`, {
        undo: () => returnToService(app, { station: id, pump: pump || null }),
      });
      app.refresh();
    },
  });
}

export const retire = (app, id) =>
  ask({
    title: `Retire ${app.nameOf(id)}`,
    text: "It is no longer watched, and all of its alarms close. Its history is kept, and its file brings it back.",
    fields: field("Reason", textBox("reason", { required: true })),
    verb: "Retire the station",
    async send({ reason }) {
      await post(stationPath(id, "retire"), { reason });
      toast(`Retired: ${app.nameOf(id)}.`);
      location.hash = "#/alarms/journal";
    },
  });

export function returnToService(app, { station, pump }) {
  const send = () => post(stationPath(station, "return-to-service"), { pump });
  act(app, `${station} ${pump}`, send, `Back in service: ${pump ? `${pump} at ` : ""}${app.nameOf(station)}.`);
}
