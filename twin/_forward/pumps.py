"""What a station's pumps deliver and draw, alone and together, at any level."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin._engine.prospect import Prospect
from twin._flow.pump_model import PumpModel, model_pump, parallel_share
from twin._forward.drive import Drive, Steering
from twin._forward.well import Well
from twin._model.station import ForceMain, Station, Table
from twin.hydraulics import duty_point, hydraulic_power_kw, main_loss_m

_TYPICAL = PumpModel(design_flow_m3_s=None)


@dataclass(frozen=True, kw_only=True)
class Unit:
    """`flow_m3_s` is alone, at full speed and mid level.

    With no `curve`, it gains with the level as its `model` says, or else not at all. `kj_per_m3` serves where the
    main's curve is not known.
    """

    flow_m3_s: float
    variable_speed: bool = False
    curve: Table = ()
    model: PumpModel | None = None
    efficiency: float = math.nan
    kj_per_m3: float | None = None


class Pumps:
    """`rise_m` is how far the run's mid level lies above the one that the units' flows and the static head are from.

    `friction_share` says what pumps without curves lose in company.
    """

    def __init__(
        self,
        units: Sequence[Unit],
        main: ForceMain,
        *,
        rise_m: float = 0.0,
        friction_share: float = _TYPICAL.friction_share,
    ) -> None:
        self.units, self._main, self._rise_m, self._friction_share = list(units), main, rise_m, friction_share
        self._static_m = None if main.volume_m3 is None else main.static_head_m
        self.drive = Drive()
        self._flows: dict[tuple[tuple[int, ...], float], tuple[float, ...]] = {}

    def steering(self, well: Well) -> Steering | None:
        """None where no pump has a drive."""
        return Steering(self.drive, well, self._rise_m) if any(unit.variable_speed for unit in self.units) else None

    def flows_m3_s(self, running: tuple[int, ...], rise_m: float = 0.0) -> tuple[float, ...]:
        """Of each of these pumps at full speed, with the level so far above the run's mid level."""
        if (flows := self._flows.get((running, rise_m))) is None:
            units = [self.units[index] for index in running]
            flows = self._flows[running, rise_m] = self._together(units, self._rise_m + rise_m)
        return flows

    def power_kw(self, running: tuple[int, ...], flow_m3_s: float, rise_m: float = 0.0) -> float:
        """Of these pumps when they deliver this in all. NaN if it is not known."""
        flows = self.flows_m3_s(running, rise_m)
        head_m = self._head_m(flow_m3_s, self._rise_m + rise_m)
        throttled, power_kw = flow_m3_s / sum(flows) if sum(flows) else 0.0, 0.0
        for index, share_m3_s in zip(running, flows, strict=True):
            unit = self.units[index]
            if head_m is None:
                power_kw += (unit.kj_per_m3 or np.nan) * unit.flow_m3_s * throttled
            else:
                power_kw += hydraulic_power_kw(share_m3_s * throttled, head_m) / unit.efficiency
        return power_kw

    def _together(self, units: list[Unit], rise_m: float) -> tuple[float, ...]:
        if not any(unit.flow_m3_s for unit in units):
            return (0.0,) * len(units)
        if self._static_m is not None and all(unit.curve for unit in units):
            curves = [unit.curve for unit in units]
            return duty_point(curves, self._main, static_head_m=self._static_m - rise_m).flows_m3_s
        alone = [unit.flow_m3_s * (float(unit.model.gain(np.array(rise_m))) if unit.model else 1.0) for unit in units]
        # A weak pump loads the main as a part of a strong one.
        share = float(parallel_share(self._friction_share, np.array(sum(alone) / (max(alone) or 1.0))))
        return tuple(flow * share for flow in alone)

    def _head_m(self, flow_m3_s: float, rise_m: float = 0.0) -> float | None:
        if self._static_m is None:
            return None
        head_m = self._static_m - rise_m + main_loss_m(self._main, flow_m3_s)
        return head_m if head_m > 0 else None


def pumps_now(station: Station, prospect: Prospect) -> Pumps:
    """As the twin last measured them, worn or blocked. One of which no flow is known delivers nothing."""
    units = [
        Unit(
            flow_m3_s=prospect.pumps[pump.id].flow_m3_s if pump.id in prospect.pumps else 0.0,
            variable_speed=pump.variable_speed,
            model=model_pump(station, pump),
        )
        for pump in station.pumps
    ]
    return Pumps(units, station.force_main, friction_share=prospect.friction_share)
