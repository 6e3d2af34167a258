// The console's addresses. Other systems link to them, so they do not change.

export function withQuery(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

export const alarmLink = (id) => `#/alarms/${encodeURIComponent(id)}`;

export const stationLink = (id, query) => withQuery(`#/stations/${encodeURIComponent(id)}`, query);

export const whatIfLink = (id) => `#/what-if/${encodeURIComponent(id)}`;

export const outlookLink = (id, query) => withQuery(`#/outlook/${encodeURIComponent(id)}`, query);

export const rejectsLink = (station) => withQuery("#/rejects", { station });

/** Opens the chart that proves a finding, or an alarm. Without `raised_at`, that of the latest of its kind. */
export const evidenceLink = (station, { kind, pump, raised_at }) =>
  kind === "messages_refused"
    ? rejectsLink(station)
    : kind === "spill_likely"
      ? outlookLink(station)
      : stationLink(station, { finding: kind, pump, at: raised_at && new Date(raised_at).getTime() });
