// The twin projects an overflow from a station's last level. The well goes on filling whether or not another comes.

import { kindRow } from "./kinds.js";
import { MINUTE_MS, ms, spanText } from "./time.js";

/** What is left now of the `minutes` that were left at the last reading. Null once they have run out. */
export function timeLeft(minutes, status, now) {
  const leftMs = minutes * MINUTE_MS - Math.max(0, now - ms(status?.level_at ?? status?.last_reading_at ?? now));
  return leftMs > 0 ? spanText(Math.max(leftMs, MINUTE_MS)) : null;
}

export function overflowText(minutes, status, now) {
  const unheard = status && (now > ms(status.silent_at) || status.stopped.includes("level"));
  if (minutes <= 0) return unheard ? "Spilling when last heard" : "Spilling now";
  const left = timeLeft(minutes, status, now);
  return left ? `Overflows in ${left}` : "May be spilling now";
}

/** For a finding shown beside the countdown, which its sentence's fixed figure would contradict. */
export function withoutOutlook(finding) {
  const { outlook } = kindRow(finding.kind);
  const kept = finding.message.split(". ").filter((sentence) => !(outlook && sentence.startsWith(outlook)));
  return { ...finding, message: kept.join(". ") };
}
