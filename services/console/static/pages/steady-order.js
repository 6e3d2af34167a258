// An acknowledged alarm sinks below its equals, which would move it from under whoever is working down the queue.

let drawn = new Map();

/** The alarms in the order last drawn, while the focus is in the queue and nothing but acknowledgements has changed. */
export function steadied(alarms) {
  const times = [...new Set(alarms.map((alarm) => alarm.time_to_overflow_min))].filter((minutes) => minutes != null);
  const urgency = (alarm) =>
    `${alarm.situation} ${alarm.severity} ${alarm.active} ${alarm.recovered} ${times.indexOf(alarm.time_to_overflow_min)}`;
  const inUse = document.activeElement.closest(".queue, dialog, .toast");
  const holds = inUse && alarms.every((alarm) => drawn.get(alarm.id)?.urgency === urgency(alarm));
  const ordered = holds ? alarms.toSorted((a, b) => drawn.get(a.id).place - drawn.get(b.id).place) : alarms;
  drawn = new Map(ordered.map((alarm, place) => [alarm.id, { place, urgency: urgency(alarm) }]));
  return ordered;
}
