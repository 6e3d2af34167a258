"""`phase_loss` and `phase_imbalance`, from the three phase currents of a running pump.

Imbalance is as NEMA MG 1 defines it: the largest departure of a phase from the mean of the three, over that mean.
Phases that are read in turn differ at every start and stop, so a finding needs several readings in a row. It
clears after as many sound ones. A stopped pump shows nothing, so its finding stays open.
"""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats, held_at
from twin._base.wording import figure
from twin._findings.context import Today
from twin._model.derived import side_by_side
from twin._model.signals import PHASES
from twin._model.station import Pump
from twin._results.kinds import Kind

# A lost phase carries nothing, but its transformer may read an offset. No imbalance of supply comes near this share.
_LOST_SHARE = 0.2
# A motor on two phases burns within minutes, so it is given only the one reading that rules out a start or a stop.
_LOST_READINGS = 2
# Imbalance does its harm over months.
_IMBALANCE_READINGS = 5
# It clears under this share of the limit, so that it does not chatter.
_CLEARS_AT = 0.75
# A motor runs if two phases carry this share of its rated current, which even a dry one exceeds.
_RUNNING_OF_RATED = 0.2
# With no rating: more than a transformer's offset, and less than the smallest three-phase sewage pump draws.
_RUNNING_A = 1.0


@dataclass(kw_only=True, slots=True)
class Streak:
    """The readings in a row that were at fault in `phase`, or with None, that were sound."""

    phase: int | None = None
    readings: int = 0

    def count(self, phase: int | None) -> int:
        self.phase, self.readings = phase, self.readings + 1 if phase == self.phase else 1
        return self.readings


@dataclass(kw_only=True, slots=True)
class PhaseMemory:
    lost: Streak
    uneven: Streak


def check_phases(today: Today, memories: dict[str, PhaseMemory]) -> None:
    limit = today.station.limits.phase_imbalance_pct / 100
    for pump in today.station.pumps:
        if (scans := _scans_while_running(today, pump)) is None:
            continue
        time_s, amps = scans
        mean_a = amps.mean(axis=0)
        off_a = np.abs(amps - mean_a)
        imbalance = off_a.max(axis=0) / mean_a
        lost = amps.min(axis=0) < _LOST_SHARE * np.median(amps, axis=0)
        is_open = today.log.find(Kind.PHASE_LOSS, pump.id) or today.log.find(Kind.PHASE_IMBALANCE, pump.id)
        if not is_open and not (lost | (imbalance > limit)).any():
            memories.pop(pump.id, None)
            continue
        memory = memories.setdefault(pump.id, PhaseMemory(lost=Streak(), uneven=Streak()))
        rows = zip(time_s.tolist(), amps.T.tolist(), lost.tolist(), imbalance.tolist(), strict=True)
        for at_s, phases_a, is_lost, share in rows:
            _judge_loss(today, pump.id, memory.lost, at_s, phases_a, is_lost)
            if not is_lost:
                _judge_imbalance(today, pump.id, memory.uneven, at_s, phases_a, share)


def _scans_while_running(today: Today, pump: Pump) -> tuple[Floats, Floats] | None:
    """Today's times, and a row of amperes for each phase. None unless all three are reported."""
    window, reporting = today.seen.window, today.seen.reporting
    names = [f"{pump.id}.{phase}" for phase in PHASES]
    phases = [series for name in names if (series := window.with_held(name)) is not None]
    if len(phases) < len(PHASES) or pump.phases == 1:
        return None
    time_s, amps = side_by_side(phases)
    least_a = _RUNNING_OF_RATED * pump.rated_current_a if pump.rated_current_a else _RUNNING_A
    judged = today.holds(time_s) & (np.median(amps, axis=0) > least_a)
    if reporting.by_exception is False:
        # A polled phase that has missed its poll is not known, whatever it last read.
        poll_s = min(reporting.interval_s.get(name, np.inf) for name in names)
        for phase in phases:
            judged &= time_s - held_at(phase.time_s, phase.time_s, time_s) < poll_s
    return (time_s[judged], np.maximum(amps[:, judged], 0)) if judged.any() else None


def _judge_loss(today: Today, pump: str, streak: Streak, at_s: float, amps: list[float], is_lost: bool) -> None:
    phase = amps.index(min(amps))
    if streak.count(phase if is_lost else None) != _LOST_READINGS:
        return
    if not is_lost:
        today.log.clear(Kind.PHASE_LOSS, pump, at_s)
    elif not today.log.find(Kind.PHASE_LOSS, pump):
        today.log.clear(Kind.PHASE_IMBALANCE, pump, at_s)
        today.log.report(
            Kind.PHASE_LOSS,
            pump,
            "critical",
            at_s,
            f"{pump} ran with next to no current in L{phase + 1} at {today.clock(at_s)}: {_listed(amps)}. Likely a "
            "blown fuse, a burnt contact or a broken core, unless the current transformer has failed. Stop it before "
            "the motor burns out, and measure each phase.",
            (amps[phase], sorted(amps)[1], "A"),
        )


def _judge_imbalance(today: Today, pump: str, streak: Streak, at_s: float, amps: list[float], share: float) -> None:
    limit_pct = today.station.limits.phase_imbalance_pct
    is_open = today.log.find(Kind.PHASE_IMBALANCE, pump)
    uneven = 100 * share > (_CLEARS_AT * limit_pct if is_open else limit_pct)
    # One phase may be high or one low, with the other two alike, so which phase is at fault is not asked.
    if streak.count(0 if uneven else None) < _IMBALANCE_READINGS:
        return
    if not uneven:
        today.log.clear(Kind.PHASE_IMBALANCE, pump, at_s)
    elif not is_open:
        today.log.report(
            Kind.PHASE_IMBALANCE,
            pump,
            "warning",
            at_s,
            f"The phases of {pump} were {share:.0%} out of balance at {today.clock(at_s)}: {_listed(amps)}. That "
            "overheats the motor. Measure the voltages: if they are even, check the contactor, cable and windings.",
            (100 * share, limit_pct, "%"),
        )


def _listed(amps: list[float]) -> str:
    return ", ".join(f"L{phase} {figure(each)} A" for phase, each in enumerate(amps, 1))
