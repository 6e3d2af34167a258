"""The pumps of a replay: as they were observed, or as a change replaces them."""

from statistics import median

import numpy as np

from twin._engine.prospect import Prospect, PumpNow
from twin._flow.pump_model import model_pump
from twin._forward.pumps import Pumps, Unit
from twin._model.station import Pump, Station, Table, WetWell
from twin._results.rows import Day, Quantity
from twin._results.sentences import Phrase, phrase
from twin.hydraulics import GRAVITY_M_S2, curve_flow_m3_s, duty_point, pump_curve
from twin.what_if._change import Change, WhatIfError, with_levels

# Of its best flow: the range in which a new pump is taken to keep its efficiency.
GOOD_DUTY = (0.7, 1.3)
_LEAST_EFFICIENCY_SHARE = 0.05
_TYPICAL_EFFICIENCY = 0.6
_KJ_PER_KWH = 3600.0


class ObservedPumps(Pumps):
    """`notes` says what had to be assumed.

    `duty_shares` has each new pump's flow on this main, as a share of its best flow.
    """

    def __init__(
        self, station: Station, days: list[Day], well: WetWell, change: Change, known: Prospect | None
    ) -> None:
        rise_m = (well.mid_level_m or 0.0) - (station.wet_well.mid_level_m or 0.0)
        super().__init__([], station.force_main, rise_m=rise_m)
        self._station, self.notes = station, list[str | Phrase]()
        if self._static_m is None:
            self.notes.append(
                "Without the main's length, diameter and static_head, each pump keeps one flow at any level, "
                "and pumps running together lose a typical share of it."
            )
        self.duty_shares: dict[str, float] = {}
        self.units = [self._as_it_is(pump, days, known.pumps.get(pump.id) if known else None) for pump in station.pumps]
        for index, pump in enumerate(station.pumps):
            if change.replaces(pump.id):
                self.units[index] = self._replaced(pump, self.units[index], change)

    def _as_it_is(self, pump: Pump, days: list[Day], now: PumpNow | None) -> Unit:
        rows = [day.pumps[pump.id] for day in days if pump.id in day.pumps]
        seen_m3_s = _median([row.flow_lps and row.flow_lps / 1000 for row in rows])
        # A driven pump's daily flow is a mean over its speeds. The twin's fit of those gives the full one.
        at_full_speed_m3_s = now.flow_m3_s if now and now.basis == "measured" and now.flow_m3_s else None
        flow_m3_s = at_full_speed_m3_s if pump.variable_speed else seen_m3_s
        if flow_m3_s is None:
            flow_m3_s = model_pump(self._station, pump).design_flow_m3_s
            source = "its design flow"
            if flow_m3_s is None and not pump.variable_speed:
                flow_m3_s = _median(
                    [row.flow_lps and row.flow_lps / 1000 for day in days for row in day.pumps.values()]
                )
                source = "the other pumps' flow"
            if flow_m3_s is None:
                raise WhatIfError(
                    f"the full flow of {pump.id} was not observed. Give its design_flow in the station file"
                )
            self.notes.append(f"The full flow of {pump.id} was not observed, so {source} stands in.")

        seen_kj_per_m3 = _median([row.kwh_per_m3 and row.kwh_per_m3 * _KJ_PER_KWH for row in rows])
        head_m = self._head_m(seen_m3_s or flow_m3_s) or pump.design_head_m
        lift_kj_per_m3 = head_m and GRAVITY_M_S2 * head_m
        if lift_kj_per_m3 and not seen_kj_per_m3:
            self.notes.append(
                f"A pump whose energy was not observed is taken as {_TYPICAL_EFFICIENCY:.0%} efficient, wire to water."
            )
        return Unit(
            flow_m3_s=flow_m3_s,
            variable_speed=pump.variable_speed,
            curve=self._curve_through(flow_m3_s, pump_curve(pump)),
            efficiency=lift_kj_per_m3 / seen_kj_per_m3 if lift_kj_per_m3 and seen_kj_per_m3 else _TYPICAL_EFFICIENCY,
            kj_per_m3=seen_kj_per_m3 or (lift_kj_per_m3 and lift_kj_per_m3 / _TYPICAL_EFFICIENCY),
        )

    def _curve_through(self, flow_m3_s: float, drawn: Table) -> Table:
        """The drawn curve with its flows scaled to deliver this on the main; failing that, the usual parabola."""
        if (head_m := self._head_m(flow_m3_s)) is None:
            return ()
        if drawn and (drawn_m3_s := float(curve_flow_m3_s(drawn, np.array(head_m)))) > 0:
            return tuple((flow * flow_m3_s / drawn_m3_s, head) for flow, head in drawn)
        return pump_curve(Pump(id="", design_flow_m3_s=flow_m3_s, design_head_m=head_m))

    def _replaced(self, pump: Pump, old: Unit, change: Change) -> Unit:
        flow_m3_s, head_m = change.pump_flow_m3_s, change.pump_head_m
        curve = pump_curve(Pump(id="", curve=change.pump_curve, design_flow_m3_s=flow_m3_s, design_head_m=head_m))
        if curve and self._static_m is not None:
            flow_m3_s = duty_point([curve], self._main, static_head_m=self._static_m).flow_m3_s
            if flow_m3_s <= 0:
                raise WhatIfError(
                    with_levels("the new pump cannot lift the static head of {head}", head=self._static_m)
                )
            if head_m or change.pump_curve:
                self.duty_shares[pump.id] = flow_m3_s / (change.pump_flow_m3_s or _best_flow_m3_s(curve))
        elif flow_m3_s is None:
            raise WhatIfError(
                "a pump curve needs force_main.length, diameter and static_head in the station file. "
                "Add them, or give the flow that the new pump would deliver"
            )
        efficiency = old.efficiency if change.pump_efficiency_pct is None else change.pump_efficiency_pct / 100
        efficiency *= _efficiency_kept(self.duty_shares.get(pump.id, 1.0))
        wording = "The new {pump} delivers {flow} alone, at {efficiency:.0%} wire to water."
        flow = Quantity(round(1000 * flow_m3_s, 1), "L/s", "as_given")
        self.notes.append(phrase(wording, pump=pump.id, flow=flow, efficiency=efficiency))
        return Unit(
            flow_m3_s=flow_m3_s,
            variable_speed=pump.variable_speed,
            curve=self._curve_through(flow_m3_s, curve),
            efficiency=efficiency,
            kj_per_m3=head_m and GRAVITY_M_S2 * head_m / efficiency,
        )


def _best_flow_m3_s(curve: Table) -> float:
    """On the usual parabola, flow times head peaks at 2/√3 of the best flow."""
    flows, heads = np.array(curve).T
    grid = np.linspace(flows[0], flows[-1], 200)
    return float(grid[(grid * np.interp(grid, flows, heads)).argmax()] * np.sqrt(3) / 2)


def _efficiency_kept(duty_share: float) -> float:
    """Outside the good range, it falls along a parabola to nothing at shut-off and at twice the best flow."""
    kept = duty_share * (2 - duty_share) / (GOOD_DUTY[0] * (2 - GOOD_DUTY[0]))
    return min(max(kept, _LEAST_EFFICIENCY_SHARE), 1.0)


def _median(values: list[float | None]) -> float | None:
    known = [value for value in values if value]
    return median(known) if known else None
