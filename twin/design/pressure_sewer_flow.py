"""One pressure-sewer pipe's design flow by each of the three methods in Flygt's handbook, and a bore for it."""

from twin import pressure_sewer as methods
from twin._model.limits import Limits
from twin._sewer_tree.tree import SCOUR_M_S
from twin.calculation import Calculation, Column, require, require_positive
from twin.design.pump import CAVITY_HEAD_M
from twin.hydraulics import USUAL_C, bore_m, hazen_williams_loss_m, velocity_m_s

__all__ = ["PE80_SDR11_BORES_M", "design_flow"]

# The bore of each outside diameter, from its wall in mm.
_WALLS_MM = {32: 3.0, 40: 3.7, 50: 4.6, 63: 5.8, 75: 6.8, 90: 8.2, 110: 10.0}
# Flygt's list ends there. SDR 11 means a wall of an eleventh of the outside.
_WALLS_MM |= {
    mm: round(mm / 11, 1) for mm in (125, 140, 160, 180, 200, 225, 250, 280, 315, 355, 400, 450, 500, 560, 630)
}
PE80_SDR11_BORES_M = {outside / 1000: (outside - 2 * wall) / 1000 for outside, wall in _WALLS_MM.items()}
_MOST_DWELLINGS = 100_000
_SHOWN_EITHER_SIDE = 3


def design_flow(
    *,
    dwellings: int,
    inflow_each_m3_s: float,
    pump_flow_m3_s: float,
    diameter_m: float | None = None,
    length_m: float | None = None,
    hazen_williams_c: float = USUAL_C,
) -> Calculation:
    """Each dwelling has one pump. Without a bore, the largest PE pipe that the statistical flow scours is taken."""
    require(1 <= dwellings <= _MOST_DWELLINGS, f"the methods are for 1 to {_MOST_DWELLINGS:,} dwellings")
    require_positive(inflow=inflow_each_m3_s, pump_flow=pump_flow_m3_s)
    require(20 <= hazen_williams_c <= 200, "the Hazen-Williams C of a pipe lies from 20 to 200")
    work = Calculation("Design flow of a pressure sewer")
    work.given("dwellings", "Dwellings, with a pump each", "N", dwellings)
    work.given("inflow", "Sewage from each", "i", inflow_each_m3_s, "L/d")
    work.given("pump_flow", "A pump's flow", "q", pump_flow_m3_s, "L/s")

    share = methods.running_share(inflow_each_m3_s, pump_flow_m3_s)
    running = methods.design_pumps_running(dwellings, share)
    flow_m3_s = methods.statistical_flow_m3_s(dwellings, inflow_each_m3_s, pump_flow_m3_s)
    work.step("running_share", "Chance that a pump runs", "p = a day's i over 10 h, / q", share, "%")
    work.step("pumps_running", "Pumps at once", "R, the binomial's upper 10%", running)
    work.step("statistical_flow", "Statistical method", "Q = R q", flow_m3_s, "L/s")
    work.step("rational_flow", "Rational method", "0.5 N + 20 US gpm", methods.rational_flow_m3_s(dwellings), "L/s")
    peak_m3_s = methods.peak_flow_m3_s(dwellings, inflow_each_m3_s)
    work.step("peak_flow", "Peak-flow method", "1.5 N i x 24 h / 10 h", peak_m3_s, "L/s")
    counts = range(max(0, running - _SHOWN_EITHER_SIDE), min(dwellings, running + _SHOWN_EITHER_SIDE) + 1)
    work.table(
        "probabilities",
        "P = C(N, R) p^R (1 - p)^(N - R)",
        [Column("pumps_running", "R"), Column("probability", "P", "%", decimals=1)],
        [(count, methods.running_probability(count, dwellings, share)) for count in counts],
    )

    widest_m = bore_m(flow_m3_s, SCOUR_M_S)
    work.step("widest_bore", "Widest bore that Q scours", f"sqrt(4 Q / (pi x {SCOUR_M_S} m/s))", widest_m, "mm")
    if diameter_m is None:
        diameter_m = _choose_pipe(work, widest_m)
    else:
        work.given("diameter", "Bore", "D", diameter_m, "mm")
    speed_m_s = work.step("velocity", "Velocity", "4 Q / (pi D^2)", velocity_m_s(flow_m3_s, diameter_m), "m/s")
    work.limit("velocity", "Velocity", speed_m_s, "m/s", at_least=SCOUR_M_S, source="EN 1671")
    fastest_m_s, source = Limits.max_velocity_m_s, "Rabah, for a rising main"
    work.limit("max_velocity", "Highest velocity", speed_m_s, "m/s", at_most=fastest_m_s, source=source)
    work.given("hazen_williams_c", "Hazen-Williams", "C", hazen_williams_c)
    each_km_m = hazen_williams_loss_m(flow_m3_s, diameter_m, 1000.0, hazen_williams_c)
    work.step("friction_per_km", "Friction in each km", "10.7 L (Q/C)^1.852 / D^4.87", each_km_m, "m")
    if length_m is not None:
        require_positive(length=length_m)
        work.given("length", "Length", "L", length_m, "m")
        loss_m = work.step("friction_loss", "Friction", "over the whole length", each_km_m * length_m / 1000, "m")
        source = "wetwell: a cavity pump's whole head, so take off the lift"
        work.limit("friction_loss", "Friction", loss_m, "m", at_most=CAVITY_HEAD_M, source=source)
        retention_s = length_m / velocity_m_s(dwellings * inflow_each_m3_s, diameter_m)
        work.step("retention", "Retention", "volume / (N i)", retention_s, "h")
        limit_s = methods.PressureSewer.retention_limit_s
        work.limit("retention", "Retention", retention_s, "h", at_most=limit_s, source="EN 1671")
    return work


def _choose_pipe(work: Calculation, widest_m: float) -> float:
    scoured = [outside_m for outside_m, inside_m in PE80_SDR11_BORES_M.items() if inside_m <= widest_m]
    outside_m = max(scoured, default=min(PE80_SDR11_BORES_M))
    how = "the largest within that bore" if scoured else "the smallest listed"
    work.step("outside_diameter", "PE80 SDR 11 pipe, outside", how, outside_m, "mm")
    if outside_m == max(PE80_SDR11_BORES_M):
        work.notes.append("That is the largest pipe listed. A wider one, up to the widest bore, loses less head.")
    return work.step("diameter", "Its bore", "D = outside - 2 walls", PE80_SDR11_BORES_M[outside_m], "mm")
