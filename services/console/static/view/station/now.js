import { h } from "../dom.js";
import { holdingTime, timeLeft } from "../overflow.js";
import { levelBar, tile } from "../parts.js";
import { MINUTE_MS, ago, levelLags, ms, timeText } from "../time.js";

/** The station at its last reading. */
export function nowSection({ status, description, now }, { units }) {
  if (!status) return null;
  const { set_points: setPoints, timezone } = description;
  const { level_m, inflow_lps, time_to_overflow_min: left, running, last_reading_at, unknown: why } = status;
  const silent = now > ms(status.silent_at);
  const last = (name) => (silent ? `${name}, when last heard` : name);
  const high = level_m != null && level_m >= (setPoints.high_level_m ?? Infinity);
  const overflow = setPoints.overflow_level_m != null && `Overflows at ${units.text(setPoints.overflow_level_m, "m")}`;
  const levelAge = levelLags(status) && `Last read ${ago(status.level_at, now)}`;
  const levelNote = [levelBar(level_m, setPoints), levelAge && `${levelAge}. `, high && "Above the alarm level. ", overflow];
  const idle = description.pumps.map(({ id }) => id).filter((id) => !running.includes(id));
  const countdown = timeLeft(status, (now - ms(last_reading_at)) / MINUTE_MS);
  const spills = left === 0 && level_m != null;
  const overflowNotes = [countdown ? countdown.range : "past due", status.caveats.time_to_overflow_min];
  const holding = holdingTime(status, now);
  return h(
    "dl.tiles",
    { id: "now" },
    level_m == null
      ? tile(last("Level"), "Not known", levelAge || why.level_m, levelAge && "warning")
      : tile(last("Level"), units.text(level_m, "m"), levelNote, high && "critical"),
    tile(last("Inflow"), inflow_lps == null ? "Not known" : units.text(inflow_lps, "L/s"), why.inflow_lps),
    why.running
      ? tile(last("Running"), running.join(", ") || "Not known", why.running)
      : tile(last("Running"), running.join(", ") || "None", idle.length > 0 && `Idle: ${idle.join(", ")}`),
    left == null
      ? tile(last("Time to overflow"), "–", why.time_to_overflow_min)
      : tile(
          spills ? last("Time to overflow") : "Time to overflow",
          spills ? "Spilling" : (countdown?.text ?? "May be spilling"),
          !spills && overflowNotes.filter(Boolean).join("; "),
          "critical",
        ),
    holding.text
      ? tile(holding.isLeast ? "Holding time, at least" : "Holding time", holding.text, [
          holding.age ? `had every pump stopped ${holding.age}` : "if every pump stops now",
          holding.why && h("details", h("summary", "Assumes"), holding.why),
        ])
      : tile("Holding time", "Not known", holding.why),
    tile(
      silent ? "Last reading: overdue" : "Last reading",
      ago(last_reading_at, now),
      status.stopped.length ? `But no ${status.stopped.join(", ")}` : timeText(last_reading_at, timezone),
      (silent || status.stopped.length > 0) && "warning",
    ),
  );
}
