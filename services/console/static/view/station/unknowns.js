import { FLOW_SOURCES } from "../tables.js";
import { count } from "../units.js";

/** The reason that these rows most often give for not knowing `field`. */
export function commonestReason(rows, field) {
  const reasons = rows.map((row) => row?.unknown[field]).filter(Boolean);
  const groups = [...Map.groupBy(reasons, (reason) => reason).values()];
  return groups.sort((a, b) => b.length - a.length)[0]?.[0] ?? "no day of this period has it";
}

export const pumpDays = (days) => days.flatMap((day) => Object.values(day.pumps));

/** What a daily figure assumes, as sentences that follow a caption. */
export function caveatsOf(days, field) {
  const known = days.filter((day) => day[field] != null);
  const caveats = Map.groupBy(known, (day) => day.caveats?.[field]);
  caveats.delete(undefined);
  return [...caveats].map(([caveat, { length }]) =>
    length < known.length ? ` On ${count(length, "day")}: ${caveat}.` : ` Note: ${caveat}.`,
  );
}

/** How the flows of these days were found, as a sentence that follows a caption. */
export function flowSources(days) {
  const sources = new Set(pumpDays(days).map((pump) => pump.flow_lps != null && FLOW_SOURCES[pump.flow_source]));
  const words = [...sources].filter(Boolean);
  return words.length > 0 && ` Flow is found by ${words.join(", or by ")}.`;
}
