"""The head that a main of one bore asks of the pumps."""

from dataclasses import replace

import numpy as np

from twin._base.arrays import Floats
from twin._model.station import ForceMain
from twin.calculation import Calculation, require, require_positive
from twin.design.friction import TURBULENT_REYNOLDS, colebrook_factor, darcy_loss_m, reynolds_number
from twin.design.station._brief import Brief
from twin.hydraulics import USUAL_C, effective_c, hazen_williams_loss_m, velocity_head_m, velocity_m_s

# A check valve, a gate valve, a tee and a few bends.
_USUAL_K = 5.0
# Our own: about the most that one sewage pump gives, and a head that can only be a mistake.
_HIGH_HEAD_M, _ABSURD_HEAD_M = 100.0, 1000.0


class System:
    """H = lift + friction + fittings + v²/2g. `flow_m3_s` is the design flow."""

    def __init__(self, brief: Brief, diameter_m: float, flow_m3_s: float) -> None:
        self._brief, self.diameter_m, self.flow_m3_s = brief, diameter_m, flow_m3_s
        self.lift_m, self.velocity_m_s = brief.lift_m, velocity_m_s(flow_m3_s, diameter_m)
        self._c = USUAL_C if brief.hazen_williams_c is None else brief.hazen_williams_c
        self._is_darcy = brief.friction_factor is not None or brief.roughness_m is not None
        given_k = (
            (_USUAL_K if brief.fittings_loss_m is None else 0.0) if brief.minor_loss_k is None else brief.minor_loss_k
        )
        require_positive(length=brief.length_m)
        require(20 <= self._c <= 200, "the Hazen-Williams C of a pipe lies from 20 to 200")
        require(given_k >= 0 and (brief.fittings_loss_m or 0.0) >= 0, "the fittings' loss must not be negative")
        self._fittings_k = given_k + (brief.fittings_loss_m or 0.0) / velocity_head_m(self.velocity_m_s)

    @property
    def design_head_m(self) -> float:
        return self.head_m(self.flow_m3_s)

    def head_m(self, flow_m3_s: float) -> float:
        return self.lift_m + float(self.loss_m(np.array([flow_m3_s]))[0])

    def loss_m(self, flow_m3_s: Floats) -> Floats:
        velocity = velocity_m_s(flow_m3_s, self.diameter_m)
        return self._friction_m(flow_m3_s) + (self._fittings_k + 1) * velocity_head_m(velocity)

    def as_main(self) -> ForceMain:
        """A station knows only Hazen-Williams, so Darcy becomes the C with the same loss at the design flow."""
        main = ForceMain(
            length_m=self._brief.length_m,
            diameter_m=self.diameter_m,
            static_head_m=self.lift_m,
            hazen_williams_c=self._c,
            minor_loss_k=self._fittings_k + 1,
        )
        if not self._is_darcy:
            return main
        return replace(main, hazen_williams_c=effective_c(main, self.flow_m3_s, self.design_head_m - self.lift_m))

    def show(self, work: Calculation) -> None:
        brief, flow = self._brief, np.array([self.flow_m3_s])
        work.step("velocity", "Velocity", "v = 4 Q / (pi D^2)", self.velocity_m_s, "m/s")
        reynolds = reynolds_number(self.velocity_m_s, self.diameter_m, brief.temperature_c)
        require(
            reynolds >= TURBULENT_REYNOLDS,
            f"the friction formulas need turbulent flow, from Re 4000, but this bore gives {reynolds:.0f}. Narrow it",
        )
        formula = "hf = f (L/D) v^2/2g"
        if brief.roughness_m is not None:
            work.given("roughness", "Roughness", "ks", brief.roughness_m, "mm")
            work.step("reynolds", "Reynolds number", f"Re = v D / nu, at {brief.temperature_c:.3g} degC", reynolds)
            work.step("friction_factor", "Friction factor", "f, by Colebrook", float(self._factor(flow)[0]))
        elif brief.friction_factor is not None:
            work.given("friction_factor", "Friction factor", "f", brief.friction_factor)
        else:
            work.given("hazen_williams_c", "Hazen-Williams", "C", self._c)
            formula = "hf = 10.7 L (Q/C)^1.852 / D^4.87"
        work.step("friction_loss", "Friction", formula, float(self._friction_m(flow)[0]), "m")
        exit_m = velocity_head_m(self.velocity_m_s)
        work.step("fittings_loss", "Fittings", f"hk = {self._fittings_k:.4g} v^2/2g", self._fittings_k * exit_m, "m")
        work.step("velocity_head", "Velocity head", "hv = v^2/2g", exit_m, "m")
        head_m = work.step("head", "Total head", "H = Hs + hf + hk + hv", self.design_head_m, "m")
        require(head_m > 0, f"the total head is {head_m:.3g} m, so this flow needs no pump")
        self._hold_head(work)
        steepness = (head_m - self.lift_m) / self.flow_m3_s**2
        work.step("system_coefficient", "System curve", "K of H = Hs + K Q^2, in m and m3/s, at Q", steepness)
        if self._is_darcy:
            c = self.as_main().hazen_williams_c
            work.step("equivalent_c", "Hazen-Williams C", "with the same loss at Q, for the station file", c)

    def _hold_head(self, work: Calculation) -> None:
        head_m = self.design_head_m
        parts = (
            f"{self.lift_m:,.0f} m of lift, and {head_m - self.lift_m:,.0f} m lost at {self.velocity_m_s:,.1f} m/s "
            f"in a bore of {1000 * self.diameter_m:g} mm"
        )
        cure = "Check the units, widen the main, or share the route among several stations"
        require(
            head_m <= _ABSURD_HEAD_M,
            f"the total head is too large for a sewage station: {parts}. wetwell designs for up to "
            f"{_ABSURD_HEAD_M:,.0f} m. {cure}",
        )
        if not work.limit("head", "Total head", head_m, "m", at_most=_HIGH_HEAD_M, source="wetwell"):
            work.notes.append(f"Few sewage pumps give this head: {parts}. {cure}.")

    def _friction_m(self, flow_m3_s: Floats) -> Floats:
        if not self._is_darcy:
            return hazen_williams_loss_m(flow_m3_s, self.diameter_m, self._brief.length_m, self._c)
        velocity = velocity_m_s(flow_m3_s, self.diameter_m)
        return darcy_loss_m(velocity, self.diameter_m, self._brief.length_m, self._factor(flow_m3_s))

    def _factor(self, flow_m3_s: Floats) -> Floats:
        brief = self._brief
        if brief.roughness_m is None:
            return np.full_like(flow_m3_s, brief.friction_factor)
        # A system curve begins at no flow, where the loss is too small for its factor to matter.
        reynolds = reynolds_number(velocity_m_s(flow_m3_s, self.diameter_m), self.diameter_m, brief.temperature_c)
        return colebrook_factor(np.maximum(reynolds, TURBULENT_REYNOLDS), brief.roughness_m / self.diameter_m)
