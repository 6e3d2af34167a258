"""How a pump's flow changes with level, speed and company, around its duty point.

With a parabolic pump curve and a square-law main, one pump at speed n gives Q = Q₁ √((n² - s) / (1 - s)), where s
is the static head as a share of the shut-off head; m equal pumps give m Q / √(1 - f + f m²), where f is the main's
share of the two curves' slopes. The drawings give s and f a first value, and drawdowns correct it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from twin._base.arrays import Floats
from twin._model.station import ForceMain, Pump, Station, Table
from twin.hydraulics import curve_head_m, duty_point, main_loss_m, pump_curve

# A sewage pump of about 20 m head, some 60% of it static. They stand in where the station file gives no curve.
_TYPICAL_STATIC_SHARE = 0.45
_TYPICAL_FRICTION_SHARE = 0.5
_TYPICAL_SHUT_OFF_M = 27.0
# Nearer to its shut-off head than this, a pump's flow would swing without bound with the level.
MOST_STATIC_SHARE = 0.95
# A measured flow is divided by the gain, so the gain is kept from nearing zero.
LEAST_GAIN = 0.1
# Hazen-Williams friction goes with the flow to the 1.852: that is its square, times its square to this power.
_FRICTION_CORRECTION = -0.074


@dataclass(frozen=True, kw_only=True, slots=True)
class PumpModel:
    """`from_curve` is False where typical values stand in for a missing curve or static head."""

    design_flow_m3_s: float | None
    static_share: float = _TYPICAL_STATIC_SHARE
    friction_share: float = _TYPICAL_FRICTION_SHARE
    shut_off_m: float = _TYPICAL_SHUT_OFF_M
    from_curve: bool = False

    def gain(self, rise_m: Floats, speed: Floats | float = 1.0, static_share: Floats | float | None = None) -> Floats:
        """Flow as a share of that at rated speed and mid-level, with the level `rise_m` above that."""
        share = self.static_share if static_share is None else static_share
        square = np.maximum(speed**2 - share + rise_m / self.shut_off_m, 0.0) / (1 - share)
        if isinstance(speed, np.ndarray):
            # At reduced speed the flow is far from the duty point, where the square law no longer holds.
            square = square / (1 + self.friction_share * (np.maximum(square, 1e-4) ** _FRICTION_CORRECTION - 1))
        gain: Floats = np.sqrt(square)
        return gain


def parallel_share(friction_share: float, pumps: Floats) -> Floats:
    """What each of so many pumps gives, as a share of its flow alone."""
    return 1 / np.sqrt(1 - friction_share + friction_share * pumps**2)


def model_pump(station: Station, pump: Pump) -> PumpModel:
    curve = tuple((flow, head) for flow, head in pump_curve(pump))
    if not curve or station.force_main.volume_m3 is None:
        return PumpModel(design_flow_m3_s=pump.design_flow_m3_s)
    return _on_the_main(station.force_main, curve, pump.design_flow_m3_s)


# The service asks again in every pass, round the whole fleet, so the cache has to hold all of a large one.
@lru_cache(maxsize=1 << 15)
def _on_the_main(main: ForceMain, curve: Table, design_flow_m3_s: float | None) -> PumpModel:
    static_m = main.static_head_m
    if static_m is None and design_flow_m3_s:
        design_m3_s = np.array([design_flow_m3_s])
        static_m = float((curve_head_m(curve, design_m3_s) - main_loss_m(main, design_m3_s))[0])
    if static_m is None:
        return PumpModel(design_flow_m3_s=design_flow_m3_s)
    alone = duty_point([curve], main, static_head_m=static_m).flow_m3_s
    paired = duty_point([curve, curve], main, static_head_m=static_m).flow_m3_s
    shut_off_m = float(curve_head_m(curve, np.zeros(1))[0])
    if alone <= 0:
        return PumpModel(design_flow_m3_s=design_flow_m3_s)
    return PumpModel(
        design_flow_m3_s=design_flow_m3_s or alone,
        static_share=min(max(static_m / shut_off_m, 0.0), MOST_STATIC_SHARE),
        friction_share=min(max(((2 * alone / paired) ** 2 - 1) / 3, 0.0), 1.0),
        shut_off_m=shut_off_m,
        from_curve=True,
    )
