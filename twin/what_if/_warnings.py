"""The limits that a changed station would break."""

from collections.abc import Iterator, Mapping

from twin._base.calendar import HOUR_S
from twin._figures.pump_day import starts_limit
from twin._model.station import Station
from twin._results.rows import Quantity
from twin._results.sentences import phrase
from twin.units import System, shown_in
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


def _spill_message(before: Outcome, after: Outcome, system: System) -> str:
    without = "it already spills {was}" if before.spill_m3 else "it does not spill"
    return phrase(
        "The well would spill {now} in all, over {minutes:,.0f} min. Without the change " + without + ".",
        now=Quantity(after.spill_m3 or 0.0, "m3"),
        minutes=max(after.spill_min or 0.0, 1.0),
        was=Quantity(before.spill_m3 or 0.0, "m3"),
    ).written(system)


def breaches(
    station: Station, before: Outcome, after: Outcome, starts: tuple[list[int], list[int]], system: System
) -> list[Breach]:
    """Those that the change causes come first. `starts` are each pump's most in an hour, before and after."""
    well, limits, found = station.wet_well, station.limits, []

    def hold(kind: str, values: tuple[float | None, ...], unit: str, text: str, pump: str | None = None) -> None:
        was, now, limit = values
        sign = -1 if kind == "low_velocity" else 1
        if was is None or now is None or limit is None or sign * now <= sign * limit:
            return
        new = sign * was <= sign * limit
        shown = shown_in(unit, system)
        was_text, now_text = (_shown(shown.of(value), shown.of(limit), unit) for value in (was, now))
        message = text.replace("{now}", now_text).replace("{limit}", f"{shown.of(limit):.3g}")
        message = message.replace("{unit}", shown.label)
        if kind != "overflow":
            message += f" Without the change it is {'' if new else 'already '}{was_text} {shown.label}."
        found.append(
            Breach(kind=kind, pump=pump, new=new, before=was, after=now, limit=limit, unit=unit, message=message)
        )

    def both(name: str, limit: float | None) -> tuple[float | None, ...]:
        return getattr(before, name), getattr(after, name), limit

    hold("overflow", both("spill_m3_per_day", 0.0), "m3/day", _spill_message(before, after, system))
    text = "The level would reach {now} {unit}; the high level is {limit} {unit}."
    hold("high_level", both("level_max_m", well.high_level_m), "m", text)
    for pump, was, now in zip(station.pumps, *starts, strict=True):
        text = pump.id + " would start {now} times in an hour; its limit is {limit}."
        hold("short_cycling", (was, now, starts_limit(station, pump)), "starts/h", text, pump.id)
    text = "The main would reach only {now} {unit}; it needs {limit} {unit} to scour."
    hold("low_velocity", both("velocity_max_m_s", limits.velocity_m_s), "m/s", text)
    text = "Sewage would stay up to {now} h in the main; the limit is {limit} h."
    hold("long_retention", both("retention_max_h", limits.retention_s / HOUR_S), "h", text)
    text = "Sulfide at the outlet would be {now} mg/L; the limit is {limit} mg/L."
    hold("sulfide_risk", both("sulfide_mg_l", limits.sulfide_mg_l), "mg/L", text)
    return sorted(found, key=lambda breach: not breach.new)
