"""Time in the force main, by plug flow: what is pumped in pushes out, in order, what went in before.

With P(t) the volume pumped up to time t and V the main's volume, the sewage that leaves at t entered at the time t₀
for which P(t) - P(t₀) = V. Its age is t - t₀.

This holds for a main that stays full, has no other inlet, and mixes little along its length. Time in the sewers and
the wet well is not counted. What the main held at the first reading, or took in during a gap, has no known age, and
is left out of the figures.
"""

from dataclasses import dataclass, field

import numpy as np

from twin._base.arrays import Floats, Ints, held_at, running_total, steps
from twin._base.calendar import HOUR_S
from twin._flow.observation import Observation
from twin._flow.volumes import Pumping
from twin._runs.hour_meters import USUAL_METER_STEP_H

# A piece under this share of the main is the rounding of floating point, and could give a false oldest age.
_SLIVER = 1e-6
# Beyond this many, neighbouring parcels are merged, which keeps the checkpoint small and blurs their ages a little.
_MOST_PARCELS = 600


@dataclass(kw_only=True, slots=True)
class MainContents:
    """Parcels from the outlet back to the pumps: (m³, when it began to enter, when it had entered). None: unknown."""

    parcels: list[tuple[float, float | None, float | None]] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True, slots=True)
class Outflow:
    """The sewage of known age that left the main today, in pieces, each within one slice of the day.

    `age_s` is each piece's mean age, and `oldest_s` the age of its older end.
    """

    slice: Ints
    volume_m3: Floats
    age_s: Floats
    oldest_s: Floats


def push_through(contents: MainContents, main_m3: float, volume_m3: Floats, from_s: Floats, to_s: Floats) -> Outflow:
    """Pump each volume in between its two times, and find the age of what leaves. `contents` moves on.

    `from_s` is NaN for a volume whose time of entry is not known.
    """
    held = np.array(contents.parcels or [(main_m3, None, None)], dtype=np.float64)
    moved = (volume_m3 > 0).nonzero()[0]
    parcel_m3 = np.concatenate([held[:, 0], volume_m3[moved]])
    entry_from_s, entry_to_s = np.concatenate([held[:, 1], from_s[moved]]), np.concatenate([held[:, 2], to_s[moved]])
    entered_m3, left_m3 = running_total(parcel_m3), running_total(volume_m3[moved])

    # Cut the outflow wherever a parcel or a push ends. Within each piece, both times are linear in the volume.
    cuts_m3 = np.sort(np.concatenate([entered_m3[entered_m3 < left_m3[-1]], left_m3]))
    wide = steps(cuts_m3) > _SLIVER * main_m3
    ends_m3 = np.array([cuts_m3[:-1][wide], cuts_m3[1:][wide]])
    middle_m3 = (ends_m3[0] + ends_m3[1]) / 2
    parcel, push = entered_m3.searchsorted(middle_m3) - 1, left_m3.searchsorted(middle_m3) - 1
    row = moved[push]
    share_of_parcel = (ends_m3 - entered_m3[parcel]) / parcel_m3[parcel]
    share_of_push = (ends_m3 - left_m3[push]) / volume_m3[row]
    in_s = entry_from_s[parcel] + share_of_parcel * (entry_to_s - entry_from_s)[parcel]
    out_s = from_s[row] + share_of_push * (to_s - from_s)[row]
    age_s = out_s - in_s
    aged = np.isfinite(age_s[0])

    # The parcel at the outlet has partly left, so only its later part stays.
    first = min(int(entered_m3.searchsorted(left_m3[-1], side="right")) - 1, parcel_m3.size - 1)
    kept = np.array([parcel_m3, entry_from_s, entry_to_s])[:, first:]
    remaining_m3 = entered_m3[first + 1] - left_m3[-1]
    whole_m3, began_s, entered_s = kept[:, 0]
    kept[:2, 0] = remaining_m3, entered_s - (entered_s - began_s) * remaining_m3 / whole_m3
    contents.parcels = [(m3, a, b) if a == a else (m3, None, None) for m3, a, b in _thinned(kept).T.tolist()]
    return Outflow(
        slice=row[aged],
        volume_m3=(ends_m3[1] - ends_m3[0])[aged],
        age_s=((age_s[0] + age_s[1]) / 2)[aged],
        oldest_s=np.maximum(age_s[0], age_s[1])[aged],
    )


def _thinned(parcels: Floats) -> Floats:
    """Merge the parcels in pairs if there are too many, as in a vast main behind a small pump."""
    if parcels.shape[1] <= _MOST_PARCELS:
        return parcels
    pairs = np.arange(0, parcels.shape[1], 2)
    return np.array([f.reduceat(row, pairs) for f, row in zip((np.add, np.minimum, np.maximum), parcels, strict=True)])


def follow_main(
    seen: Observation, pumping: Pumping, contents: MainContents, flows_m3_s: list[float | None]
) -> Outflow | None:
    """Push the day's pumping through the main. None if its volume is not known.

    `flows_m3_s` is each pump's last known flow. In a gap, the main is taken to have moved as far as it could, and a
    run of unknown flow is taken to flush it, so that no age is overstated.
    """
    main_m3, slices = seen.station.force_main.volume_m3, pumping.slices
    if main_m3 is None:
        return None
    unknown = np.isnan(pumping.pumped_m3)
    volume_m3 = np.where(unknown, main_m3, pumping.pumped_m3)
    from_s, to_s = np.where(unknown, np.nan, slices.edge_s[:-1]), slices.edge_s[1:]
    for gap_from_s, gap_to_s in seen.switching.blind_s.tolist():
        # A gap is settled in the first slice after it, on whichever day that falls.
        row = int(slices.edge_s.searchsorted(gap_to_s))
        if gap_to_s >= seen.window.day.start_s and row < volume_m3.size:
            moved_m3 = min(_most_moved_m3(seen, gap_from_s, gap_to_s, flows_m3_s), main_m3)
            row = max(row - 1, 0)
            volume_m3[row], from_s[row] = volume_m3[row] + moved_m3, np.nan
    return push_through(contents, main_m3, volume_m3, from_s, to_s)


def _most_moved_m3(seen: Observation, from_s: float, to_s: float, flows_m3_s: list[float | None]) -> float:
    """The most that the pumps can have moved in a gap: all ran throughout, unless their hour meters say less."""
    moved_m3 = 0.0
    for pump, flow_m3_s in zip(seen.station.pumps, flows_m3_s, strict=True):
        seconds = to_s - from_s
        meter = seen.window.with_held(f"{pump.id}.run_hours")
        if meter is not None and meter.time_s[0] <= from_s and meter.time_s[-1] >= to_s:
            advance_h = meter.value[meter.time_s.searchsorted(to_s)] - held_at(*meter, np.array([from_s]))[0]
            # A meter may have been just short of its next tick.
            tick_h = seen.reporting.meter_step_h.get(f"{pump.id}.run_hours", USUAL_METER_STEP_H)
            seconds = min(seconds, (advance_h + tick_h) * HOUR_S) if advance_h >= 0 else seconds
        if seconds > 0:
            moved_m3 += seconds * (flow_m3_s or np.inf)
    return moved_m3
