"""What the readable report says of its sulfide and gas rows: their meaning, their basis, and the fit to samples."""

import datetime as dt
from collections.abc import Iterator, Sequence
from statistics import median
from zoneinfo import ZoneInfo

from services.cli._text.figures import number, sulfide_days, typical_days
from twin import Day, Results, Station, sulfide
from twin.kinds import Kind

_ASSUMED = {
    "bod_mg_l": "BOD {:g} mg/L",
    "sulfate_mg_l": "sulfate {:g} mg/L",
    "temperature_c": "{:g} °C",
    "ph": "pH {:g}",
}
_HEALTH = {
    "under_1_ppm": "under the exposure limits",
    "over_8_h_limit": "over the 8 h limit",
    "over_short_term_limit": "over the short-term limit",
}
_MOST_SAMPLES = 12
_MOST_UNUSED = 3


def gas_notes(days: list[Day]) -> Iterator[str]:
    """To stand right under the rows in ppm."""
    ceilings = [day.h2s_ceiling_ppm for day in sulfide_days(days) if day.h2s_ceiling_ppm is not None]
    if ceilings or any(day.h2s_max_ppm is not None for day in days):
        yield sulfide.GAS_NOTE
    if ceilings and (ceiling_ppm := median(ceilings)):
        least, most = sulfide.AIR_SHARE_OF_CEILING
        low_ppm, high_ppm = least * ceiling_ppm, most * ceiling_ppm
        health = " to ".join(dict.fromkeys(map(_health, (low_ppm, high_ppm))))
        span = " to ".join(number(ppm, 1 if ppm < 10 else 0) for ppm in (low_ppm, high_ppm))
        yield (
            f"Air at the outlet likely holds {least:.0%} to {most:.0%} of the ceiling: {span} ppm "
            f"(health: {health}; odour: {sulfide.odour_band(high_ppm)})."
        )
        yield f"The ceiling is the worst case, of closed air in equilibrium with the sewage ({_health(ceiling_ppm)})."


def _health(ppm: float) -> str:
    band = sulfide.health_band(ppm)
    return _HEALTH.get(band, band)


def unflagged_sulfide(station: Station, results: Results) -> bool:
    """Whether the sulfide shown is over its limit, though no finding on it is open."""
    flagged = any(each.kind == Kind.SULFIDE_RISK and each.cleared_at is None for each in results.findings)
    return not flagged and (_shown_mg_l(results.days) or 0.0) >= station.limits.sulfide_mg_l


def _shown_mg_l(days: list[Day]) -> float | None:
    known = [day.sulfide_mg_l for day in sulfide_days(days) if day.sulfide_mg_l is not None]
    return median(known) if known else None


def sulfide_notes(station: Station, results: Results) -> Iterator[str]:
    if scoured := [day.scoured for day in typical_days(results.days) if day.scoured is not None]:
        yield f"The main reached its daily {sulfide.SCOUR_M_S} m/s scour on {sum(scoured)} of {len(scoured)} days."
    if (mg_l := _shown_mg_l(results.days)) is None:
        return
    days = [day for day in sulfide_days(results.days) if day.sulfide_mg_l is not None]
    yield f"The retention limit is {station.limits.retention_s / 3600:g} h."
    yield f"Corrosion to expect at the outlet: {sulfide.corrosion_band(mg_l)}."
    if unflagged_sulfide(station, results):
        yield "No sulfide_risk is open: it takes three days in a row over the limit, and clears after three under."
    if assumed := days[-1].sulfide_assumed:
        yield f"Taken as typical: {', '.join(_ASSUMED[name].format(value) for name, value in assumed.items())}."
    if capped := sulfide.cap_note(station.sewage, mg_l):
        yield capped
    if fit := next((day.sulfide_fit for day in reversed(results.days) if day.sulfide_fit), None):
        yield (
            f"Fitted to {fit.sampled_days} d of {fit.signal} readings, the site's rate is {fit.factor:.2f} times the "
            f"models' (90%: {fit.factor_low:.2f} to {fit.factor_high:.2f}). The sulfide and ceiling rows are of the "
            f"{len(days)} d from {days[0].date} that rest on about this fit."
        )


def sample_table(station: Station, days: list[Day]) -> tuple[list[str], list[list[str]]]:
    """Headings, and the latest measurements beside the models' value and that of the latest fit."""
    if not (fits := [day.sulfide_fit for day in days if day.sulfide_fit]):
        return [], []
    latest, zone = fits[-1], ZoneInfo(station.timezone)
    samples = [sample for fit in fits for sample in fit.samples if sample.signal == latest.signal]
    in_water = latest.signal == "sulfide"
    cap = float(sulfide.ceiling_mg_l(station.sewage)[0, 0]) if in_water else float("inf")
    title = "Sulfide samples (mg/L)" if in_water else "H2S logged, daily mean (ppm)"
    if len(samples) > _MOST_SAMPLES:
        title += f", last {_MOST_SAMPLES} of {len(samples):,}"
    return [title, "Measured", "Modelled", "Fitted"], [
        [
            f"{sample.time.astimezone(zone):%Y-%m-%d %H:%M}",
            *map(number, (sample.measured, min(sample.modelled, cap), min(sample.modelled * latest.factor, cap))),
        ]
        for sample in samples[-_MOST_SAMPLES:]
    ]


def unused_samples(station: Station, days: list[Day], sampled_s: Sequence[float]) -> str:
    """Names the samples that the fit lacks. An hour's samples are fitted as one."""
    fits = [day.sulfide_fit for day in days if day.sulfide_fit and day.sulfide_fit.signal == "sulfide"]
    used = {sample.time.timestamp() // 3600 for fit in fits for sample in fit.samples}
    if not (unused_s := [at_s for at_s in sampled_s if at_s // 3600 not in used]):
        return ""
    zone = ZoneInfo(station.timezone)
    times = ", ".join(f"{dt.datetime.fromtimestamp(at_s, zone):%Y-%m-%d %H:%M}" for at_s in unused_s[:_MOST_UNUSED])
    return (
        f"Not used: {len(unused_s):,} of {len(sampled_s):,} sulfide samples ({times}"
        f"{', ...' if len(unused_s) > _MOST_UNUSED else ''}). A sample must match sewage of known age that left the "
        "main within an hour of it, warm enough to form sulfide and under the sulfate's cap."
    )
