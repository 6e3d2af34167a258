"""`high_h2s`: the logger reads gas over the station's `h2s` limit. Modelled gas never raises it.

It is raised by the second reading over the limit within two hours, and then tells the highest reading. It clears
after a day of readings well under the limit. It says nothing of whether the chamber is safe to enter.
"""

from dataclasses import dataclass

from twin._base.calendar import DAY_S, HOUR_S
from twin._base.wording import figure
from twin._figures.outlet import logged_h2s
from twin._findings.context import Glance
from twin._results.kinds import Kind
from twin.sulfide import GAS_NOTE

# Gas comes in a puff with each pump run, so a second reading need not be the next one. One alone may be a glitch.
_CONFIRM_S = 2 * HOUR_S
# Gas follows the day's cycle, so it must stay under this share of the limit for a whole day.
_CLEAR_SHARE = 0.8


@dataclass(kw_only=True, slots=True)
class GasMemory:
    """The last reading over the limit, and the first of the present unbroken series well under it."""

    over_s: float | None = None
    low_since_s: float | None = None


def check_h2s(today: Glance, memory: GasMemory) -> None:
    if not (logged := logged_h2s(today.seen.window)):
        return
    log, limit_ppm = today.log, today.station.limits.h2s_ppm
    finding = log.find(Kind.HIGH_H2S)
    if finding is None and logged.value.max() <= limit_ppm:
        return
    peak_ppm = (finding.observed or 0.0) if finding else 0.0
    for time_s, ppm in zip(logged.time_s.tolist(), logged.value.tolist(), strict=True):
        if ppm >= _CLEAR_SHARE * limit_ppm:
            memory.low_since_s = None
        elif memory.low_since_s is None:
            memory.low_since_s = time_s
        elif peak_ppm and time_s - memory.low_since_s >= DAY_S:
            log.clear(Kind.HIGH_H2S, None, time_s)
            peak_ppm = 0.0
        if ppm <= limit_ppm:
            continue
        confirmed = peak_ppm or (memory.over_s is not None and time_s - memory.over_s <= _CONFIRM_S)
        memory.over_s = time_s
        if confirmed and ppm > peak_ppm:
            peak_ppm = ppm
            log.report(
                Kind.HIGH_H2S,
                None,
                "warning",
                time_s,
                f"The logger read {figure(ppm)} ppm of H2S at {today.clock(time_s)}, over the limit of {limit_ppm:g}. "
                f"Keep people out of the chamber, and check the dosing and the ventilation. {GAS_NOTE}",
                (ppm, limit_ppm, "ppm"),
            )
