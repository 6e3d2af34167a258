// Times in a station's zone. An instant is an RFC 3339 string or epoch milliseconds.

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const formats = new Map();

export const ms = (instant) => new Date(instant).getTime();

function zoneName(instant, zone, style, locale = "en-US") {
  const key = `${zone} ${style} ${locale}`;
  if (!formats.has(key)) {
    const format = (timeZone) => new Intl.DateTimeFormat(locale, { timeZone, timeZoneName: style });
    try {
      formats.set(key, format(zone));
    } catch {
      formats.set(key, format("UTC")); // a zone newer than the browser; times then say UTC
    }
  }
  return formats.get(key).formatToParts(ms(instant)).at(-1).value;
}

function exactOffsetMs(instant, zone) {
  const [, sign, hours, minutes] = /([-+])(\d+):(\d+)/.exec(zoneName(instant, zone, "longOffset")) ?? [0, "+", 0, 0];
  return (sign === "-" ? -1 : 1) * (hours * HOUR_MS + minutes * MINUTE_MS);
}

// Intl is slow, and a chart has thousands of points, most of them on days with no clock change.
const offsetsAtMidnight = new Map();

function offsetMs(instant, zone) {
  const day = Math.floor(ms(instant) / DAY_MS);
  const [before, after] = [day, day + 1].map((each) => {
    const key = `${zone} ${each}`;
    if (!offsetsAtMidnight.has(key)) offsetsAtMidnight.set(key, exactOffsetMs(each * DAY_MS, zone));
    return offsetsAtMidnight.get(key);
  });
  return before === after ? before : exactOffsetMs(instant, zone);
}

/** What a clock in the zone shows, as 2026-03-04T16:19:50. Plotly knows no zones, so it is given these. */
export const wall = (instant, zone) => new Date(ms(instant) + offsetMs(instant, zone)).toISOString().slice(0, 19);

/** The instant of a wall time, which may be cut short as Plotly and date inputs give it. */
export function fromWall(text, zone) {
  const known = text.replace(" ", "T").slice(0, 19);
  const asUtc = ms(`${known}${"0000-01-01T00:00:00".slice(known.length)}Z`);
  return asUtc - offsetMs(asUtc - offsetMs(asUtc, zone), zone);
}

/** Of a local date such as 2026-03-04. */
export const dateText = (date) => `${Number(date.slice(8, 10))} ${MONTHS[date.slice(5, 7) - 1]} ${date.slice(0, 4)}`;

export const monthText = (month) => `${MONTHS[month.slice(5, 7) - 1]} ${month.slice(0, 4)}`;

export function timeText(instant, zone) {
  const local = wall(instant, zone);
  const names = ["en-US", "en-GB", "en-AU"].map((locale) => zoneName(instant, zone, "short", locale));
  return `${dateText(local)}, ${local.slice(11, 16)} ${names.find((name) => !/\d/.test(name)) ?? names[0]}`;
}

export function spanText(spanMs) {
  const minutes = Math.round(spanMs / MINUTE_MS);
  if (spanMs < MINUTE_MS) return `${Math.max(0, Math.floor(spanMs / 1000))} s`;
  if (minutes < 60) return `${minutes} min`;
  if (minutes < 600 && minutes % 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return minutes < 48 * 60 ? `${Math.round(minutes / 60)} h` : `${Math.round(spanMs / DAY_MS)} days`;
}

/** Whether a station's other signals have gone on since its level was last read. A poll's own stamps differ a little. */
export const levelLags = (status) => Boolean(status.level_at) && ms(status.last_reading_at) - ms(status.level_at) > 10_000;

export const ago = (instant, now) =>
  now - ms(instant) < MINUTE_MS ? "just now" : `${spanText(now - ms(instant))} ago`;
