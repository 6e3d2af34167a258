"""The limits that a changed station would break."""

from collections.abc import Iterator, Mapping

from twin._base.calendar import HOUR_S
from twin._figures.pump_day import starts_limit
from twin._model.station import Station
from twin.what_if._pumps import GOOD_DUTY
from twin.what_if._results import Breach, Outcome

_DIGITS = {"m": 2, "m/s": 2, "starts/h": 0}


def off_duty(duty_shares: Mapping[str, float]) -> Iterator[Breach]:
    """New pumps that this main would hold far from their best flow."""
    least, most = GOOD_DUTY
    for pump, share in duty_shares.items():
        if least <= share <= most:
            continue
        end, limit = ("shut-off", least) if share < least else ("run-out", most)
        message = (
            f"The new {pump} would run at {share:.0%} of its best flow, towards {end}; it should keep within "
            f"{least:.0%} to {most:.0%}. Expect vibration and wear. Its efficiency is marked down, so the energy "
            "is rough. Choose a pump that suits this main's head."
        )
        pct = round(100 * share, 1)
        yield Breach(
            kind="off_duty", pump=pump, new=True, before=None, after=pct, limit=100 * limit, unit="%", message=message
        )


def _shown(value: float, limit: float, unit: str) -> str:
    """As few digits as tell it from the limit."""
    digits = _DIGITS.get(unit, 1)
    while digits < 3 and value != limit and round(value, digits) == round(limit, digits):
        digits += 1
    return f"{value:.{digits}f}"


def breaches(
    station: Station, before: Outcome, after: Outcome, starts_before: list[int], starts_after: list[int]
) -> list[Breach]:
    """Those that the change causes come first. The starts are each pump's most in an hour."""
    well, limits, found = station.wet_well, station.limits, []

    def hold(kind: str, values: tuple[float | None, ...], unit: str, text: str, pump: str | None = None) -> None:
        was, now, limit = values
        sign = -1 if kind == "low_velocity" else 1
        if was is None or now is None or limit is None or sign * now <= sign * limit:
            return
        new = sign * was <= sign * limit
        message = text.format(now=_shown(now, limit, unit), limit=f"{limit:.3g}")
        message += f" Without the change it is {'' if new else 'already '}{_shown(was, limit, unit)} {unit}."
        found.append(
            Breach(kind=kind, pump=pump, new=new, before=was, after=now, limit=limit, unit=unit, message=message)
        )

    def both(name: str, limit: float | None) -> tuple[float | None, ...]:
        return getattr(before, name), getattr(after, name), limit

    hold("overflow", both("spill_m3_per_day", 0.0), "m3/day", "The well would spill {now} m3 a day.")
    text = "The level would reach {now} m; the high level is {limit} m."
    hold("high_level", both("level_max_m", well.high_level_m), "m", text)
    for pump, was, now in zip(station.pumps, starts_before, starts_after, strict=True):
        text = pump.id + " would start {now} times in an hour; its limit is {limit}."
        hold("short_cycling", (was, now, starts_limit(station, pump)), "starts/h", text, pump.id)
    text = "The main would reach only {now} m/s; it needs {limit} m/s to scour."
    hold("low_velocity", both("velocity_max_m_s", limits.velocity_m_s), "m/s", text)
    text = "Sewage would stay up to {now} h in the main; the limit is {limit} h."
    hold("long_retention", both("retention_max_h", limits.retention_s / HOUR_S), "h", text)
    text = "Sulfide at the outlet would be {now} mg/L; the limit is {limit} mg/L."
    hold("sulfide_risk", both("sulfide_mg_l", limits.sulfide_mg_l), "mg/L", text)
    return sorted(found, key=lambda breach: not breach.new)
