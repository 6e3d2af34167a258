// The times left before a well spills. It goes on filling whether or not another level comes.

import { kindRow } from "./kinds.js";
import { MINUTE_MS, ago, ms, spanText } from "./time.js";

const RECENT_MS = 5 * MINUTE_MS;

const minutesText = (minutes) => spanText(Math.max(minutes, 1) * MINUTE_MS);

/** The time to overflow of an alarm or a status, `goneMin` after it was given. Null once it has run out. */
export function timeLeft(row, goneMin) {
  const [left, low, high] = ["", "_low", "_high"]
    .map((end) => row[`time_to_overflow${end}_min`])
    .map((minutes) => (minutes == null ? null : minutes - Math.max(0, goneMin)));
  if (!(left > 0)) return null;
  if (low == null) return { text: minutesText(left) };
  const [from, to] = [minutesText(low), high != null && minutesText(high)];
  return { text: minutesText(left), range: to ? from !== to && `likely ${from} to ${to}` : `${from} at the soonest` };
}

export function overflowText(alarm, status, now) {
  if (!alarm.overflow_at) {
    const unheard = status && (now > ms(status.silent_at) || status.stopped.includes("level"));
    return unheard ? "Spilling when last heard" : "Spilling now";
  }
  const left = timeLeft(alarm, alarm.time_to_overflow_min - (ms(alarm.overflow_at) - now) / MINUTE_MS);
  if (!left) return "Past due. May be spilling now";
  return `Overflows in ${left.text}${left.range ? ` (${left.range})` : ""}`;
}

/** The holding time now: its `minutes` and `text`, its `age` if that matters, and `why` it is not known or what it assumes. */
export function holdingTime(status, now) {
  if (!status || now > ms(status.silent_at)) return { why: "no recent reading" };
  const { holding_time_min: minutes, holding_time_is_least: isLeast, unknown, caveats } = status;
  if (minutes == null) return { why: unknown.holding_time_min ?? "not worked out yet" };
  if (status.stopped.includes("level")) return { why: "the level has stopped coming" };
  const text = minutes < 1 ? "under 1 min" : minutesText(minutes);
  const age = now - ms(status.last_reading_at) > RECENT_MS && ago(status.last_reading_at, now);
  return { minutes, text, isLeast: isLeast && minutes >= 1, age, why: caveats.holding_time_min };
}

/** For a finding shown beside the countdown, which its sentence's fixed figure would contradict. */
export function withoutOutlook(finding) {
  const { outlook } = kindRow(finding.kind);
  const kept = finding.message.split(". ").filter((sentence) => !(outlook && sentence.startsWith(outlook)));
  return { ...finding, message: kept.join(". ") };
}
