"""`high_h2s`: the logger reads gas over its limit. Modelled gas never raises it."""

from dataclasses import dataclass

from twin._base.calendar import DAY_S, HOUR_S
from twin._base.wording import figure
from twin._figures.outlet import logged_h2s
from twin._findings.context import Today
from twin.sulfide import GAS_NOTE

# Gas comes in a puff with each pump run, so a second reading need not be the next one. One alone may be a glitch.
_CONFIRM_S = 2 * HOUR_S
_CLEAR_SHARE = 0.8


@dataclass(kw_only=True, slots=True)
class GasWatch:
    """The last reading over the limit, and the first of the present unbroken series well under it."""

    over_s: float | None = None
    low_since_s: float | None = None


def check_h2s(today: Today, watch: GasWatch) -> None:
    if not (logged := logged_h2s(today.seen.window)):
        return
    ledger, limit_ppm = today.ledger, today.station.limits.h2s_ppm
    finding = ledger.find("high_h2s")
    if finding is None and logged.value.max() <= limit_ppm:
        return
    peak_ppm = (finding.observed or 0.0) if finding else 0.0
    for time_s, ppm in zip(logged.time_s.tolist(), logged.value.tolist(), strict=True):
        if ppm >= _CLEAR_SHARE * limit_ppm:
            watch.low_since_s = None
        elif watch.low_since_s is None:
            watch.low_since_s = time_s
        elif peak_ppm and time_s - watch.low_since_s >= DAY_S:
            ledger.clear("high_h2s", None, time_s)
            peak_ppm = 0.0
        if ppm <= limit_ppm:
            continue
        confirmed = peak_ppm or (watch.over_s is not None and time_s - watch.over_s <= _CONFIRM_S)
        watch.over_s = time_s
        if confirmed and ppm > peak_ppm:
            peak_ppm = ppm
            ledger.report(
                "high_h2s",
                None,
                "warning",
                time_s,
                f"The logger read {figure(ppm)} ppm of H2S at {today.clock(time_s)}, over the limit of {limit_ppm:g}. "
                f"Keep people out of the chamber, and check the dosing and the ventilation. {GAS_NOTE}",
                (ppm, limit_ppm, "ppm"),
            )
