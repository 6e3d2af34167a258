import dataclasses
import math
from dataclasses import replace

import pytest

import twin
from twin import Limits, MainSection, Pump, Station
from twin.calculation import OutOfRangeError
from twin.check import check_station
from twin.simulator import Plant, Scenario, example_station, simulate


def rules(station, name):
    return [rule for rule in check_station(station).checks if rule.rule == name]


def sloped(*slopes_pct, length_m=100.0, **more):
    sections = tuple(MainSection(length_m=length_m, diameter_m=0.18, slope_pct=slope) for slope in slopes_pct)
    return example_station(sections=sections, **more)


def test_the_figures_follow_from_the_duty_point():
    checked = check_station(example_station())
    flow, volume, area = checked.duty[0].flow_lps / 1000, math.pi * 1.2**2 * 0.9, math.pi * 0.09**2
    assert [row.pumps for row in checked.duty] == [["p1"], ["p2"], ["p1", "p2"]]
    for value, expected in [
        (checked.duty[0].velocity_m_s, flow / area),
        (checked.min_cycle_min, 4 * volume / flow / 60),
        (checked.starts_per_hour, 900 * flow / volume),
        (checked.run_min, volume / (flow - 0.008) / 60),
        (checked.detention_min, volume / 0.008 / 60),
        (checked.retention_mean_h, area * 1200 / 0.008 / 3600),
        (checked.firm_capacity_lps, 1000 * flow),
        (checked.emergency_storage_m3, math.pi * 1.2**2 * 2.2),
    ]:
        assert value == pytest.approx(expected, rel=2e-4)
    assert [rule.rule for rule in checked.checks if not rule.ok] == ["run_time", "emergency_storage"]


def test_storage_that_lasts_only_at_the_mean_inflow_is_missed():
    checked = check_station(example_station(design_inflow_m3_s=0.005))
    minutes = {step.name: step.value for step in checked.steps}
    (rule,) = [rule for rule in checked.checks if rule.rule == "emergency_storage"]
    assert (minutes["storage_min"], minutes["storage_at_peak_min"]) == pytest.approx((33.2, 33.2 / 3), abs=0.1)
    assert (rule.value, rule.ok) == (pytest.approx(33.2 / 1.69, abs=0.1), False)
    assert any("typical daily peak" in note for note in checked.notes)


def test_the_live_twin_has_the_same_design_values():
    station = example_station(design_flow_m3_s=None)
    readings = simulate(station, Scenario(days=1, plant=Plant(flow_spread=0))).readings
    day, checked = twin.analyze(station, readings).days[0], check_station(station)
    live = day.pumps["p1"].design_flow_lps, day.design_detention_min, day.design_retention_h
    assert live == pytest.approx((checked.duty[0].flow_lps, checked.detention_min, checked.retention_mean_h), abs=1e-3)


def test_every_limit_can_be_met_and_missed_by_its_own_setting():
    fields = {field.metadata["key"]: field for field in dataclasses.fields(Limits)}
    pumps = {"max_starts_per_hour": None, "design_flow_m3_s": 0.05}
    stations = [sloped(3, -2, **pumps), example_station(household=True, **pumps)]
    used = set()
    for station in stations:
        for place, rule in enumerate(check_station(station).checks):
            if rule.rule == "crest_lift":  # The ground sets this limit.
                continue
            field = fields[rule.setting.removeprefix("limits.")]
            used.add(field.name)
            assert rule.source == field.metadata["source"]
            limits = [Limits(**{field.name: field.default * times}) for times in (1e-3, 1e3)]
            changed = [check_station(replace(station, limits=each)).checks[place] for each in limits]
            assert {each.source for each in changed} == {"station"}
            assert {each.ok for each in changed} == {True, False}, rule.rule
    assert used > {field.name for field in fields.values() if not field.repr}


def test_a_design_limit_recomputes_no_stored_results():
    assert repr(example_station(limits=Limits(run_s=60.0))) == repr(example_station())


def test_a_pumps_own_limit_of_starts_comes_first():
    station = example_station(limits=Limits(starts_per_hour=5.0))
    station = replace(station, pumps=(station.pumps[0], replace(station.pumps[1], max_starts_per_hour=None)))
    found = [(rule.pump, rule.limit, rule.ok, rule.setting) for rule in rules(station, "starts_per_hour")]
    assert found == [("p1", 10, True, "pumps.max_starts_per_hour"), ("p2", 5, False, "limits.starts_per_hour")]


def test_unequal_pumps_lose_the_largest_and_scour_on_the_smallest():
    sizes = {"small": (0.012, 14), "large": (0.03, 22.4), "middle": (0.02, 17)}
    pumps = tuple(Pump(id=name, design_flow_m3_s=flow, design_head_m=head) for name, (flow, head) in sizes.items())
    station = replace(example_station(), pumps=pumps)
    checked = check_station(station)
    duty = {" ".join(row.pumps): row for row in checked.duty}
    assert checked.firm_capacity_lps == duty["small middle"].flow_lps
    assert rules(station, "velocity")[0].value == duty["small"].velocity_m_s
    assert checked.starts_per_hour == rules(station, "starts_per_hour")[1].value
    assert duty["small large middle"].pump_flows_lps[0] == 0
    assert any("shut-off head of small" in note for note in checked.notes)


def test_with_only_ids_nothing_is_made_up_and_the_named_keys_unlock_everything():
    checked = check_station(Station(id="a", pumps=(Pump(id="p1"), Pump(id="p2"))))
    assert {(row.flow_lps, row.head_m, row.velocity_m_s) for row in checked.duty} == {(None, None, None)}
    assert all(len(row.unknown) == 3 for row in checked.duty)
    assert checked.unknown["retention_mean_h"] == "needs force_main.length, force_main.diameter, design_inflow"
    assert all(rule.ok is None and rule.unknown["ok"] for rule in checked.checks if rule.rule != "pump_count")
    assert sorted(each.key for each in checked.unlocks) == [
        "design_inflow",
        *(f"force_main.{key}" for key in ("diameter", "length", "sections.slope", "static_head")),
        "pumps.design_flow",
        *(f"wet_well.{key}" for key in ("diameter", "overflow_level", "start_level", "stop_level")),
    ]
    whole = check_station(sloped(1, curve=(), design_head_m=None, hazen_williams_c=None, minor_loss_k=None))
    assert not whole.unlocks
    assert not whole.unknown
    assert [row.basis for row in whole.duty] == ["design_flow", "design_flow", "assumed_curve"]


def test_without_the_lift_a_design_flow_is_named_as_such_and_serves_one_pump_only():
    station = example_station(static_head_m=None)
    alone, _, both = check_station(station).duty
    assert (alone.flow_lps, alone.head_m, alone.basis) == (30, None, "design_flow")
    assert (both.flow_lps, both.unknown["flow_lps"]) == (None, "needs force_main.static_head")
    assert not rules(station, "below_design")


def test_a_pump_that_cannot_lift_or_cannot_keep_up_has_no_cycle():
    stalled = check_station(example_station(static_head_m=40.0))
    assert (stalled.duty[0].flow_lps, stalled.min_cycle_min, stalled.firm_capacity_lps) == (0, None, 0)
    assert "cannot lift" in stalled.unknown["min_cycle_min"]
    assert "never stops" in check_station(example_station(design_inflow_m3_s=0.05)).unknown["run_min"]


def test_cavity_pumps_keep_their_flow_and_load_the_main():
    station = example_station()
    cavity = Pump(id="c", design_flow_m3_s=0.01, design_head_m=30, progressive_cavity=True)
    centrifugal, alone, both = check_station(replace(station, pumps=(station.pumps[0], cavity))).duty
    assert alone.flow_lps == both.pump_flows_lps[1] == 10
    assert centrifugal.flow_lps - 10 < both.pump_flows_lps[0] < centrifugal.flow_lps
    assert both.head_m == pytest.approx(29.5 - 7.1 * (both.pump_flows_lps[0] / 30) ** 2, rel=1e-3)


def test_air_is_held_in_each_falling_section_and_passed_through_each_falling_stretch():
    station = sloped(20, -1, -15, 2, -0.5)
    needed = [math.sqrt(9.81 * 0.18) * (0.55 + 0.5 * math.sin(math.atan(fall)) ** 0.5) for fall in (0.01, 0.15, 0.005)]
    assert [rule.limit for rule in rules(station, "air_velocity")] == pytest.approx(needed, rel=1e-4)
    assert [(rule.label[-8:], rule.ok) for rule in rules(station, "air_run")] == [
        ("s 2 to 3", False),
        ("ection 5", True),
    ]
    assert (rules(station, "crest")[0].value, rules(station, "crest")[0].ok) == (pytest.approx(14.33, abs=0.01), False)
    assert not rules(sloped(None, -1), "crest")


def test_a_pump_must_lift_over_the_crest_before_the_main_can_siphon():
    station = sloped(20, -15, static_head_m=12.0)
    weak = Pump(id="weak", curve=((0.0, 20.0), (0.03, 13.0)))
    station = replace(station, pumps=(station.pumps[0], weak, Pump(id="bare", design_flow_m3_s=0.02)))
    checked, held = check_station(station), rules(station, "crest_lift")
    assert [(rule.value, rule.ok) for rule in held] == [(29.5, True), (20, False), (None, None)]
    assert held[0].limit == pytest.approx(12 + 14.83, abs=0.01)
    (note,) = [note for note in checked.notes if "siphons" in note]
    to_the_crest = check_station(sloped(20, static_head_m=held[0].limit)).duty[0].flow_lps
    assert f"p1 {to_the_crest:.3g} L/s, weak 0 L/s. So weak cannot start the siphon" in note
    assert checked.duty[1].flow_lps > 0
    assert not rules(sloped(-1, 20), "crest_lift")


def test_many_pumps_are_not_combined_in_every_way():
    checked = check_station(example_station(pump_count=20))
    assert len(checked.duty) == 58
    assert checked.firm_capacity_lps == checked.duty[-2].flow_lps


def test_absurd_sizes_are_refused():
    with pytest.raises(OutOfRangeError, match="too large or too small"):
        check_station(example_station(diameter_m=1e-90))
