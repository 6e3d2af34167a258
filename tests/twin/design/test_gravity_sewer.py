"""Rai and Shinde's worked example, corrected; then the search against brute force."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.gravity_lines import PUMPING, RAI_COSTS, brute_force, random_line
from twin.calculation import OutOfRangeError
from twin.design import manning
from twin.design.sewer import GravityLine, Link, design_sewer, least_cost

pytestmark = pytest.mark.slow

FIRST = Link(id="1", length_m=70.0, flow_m3_s=0.07, ground_m=157.9)
SECOND = Link(id="2", length_m=80.0, flow_m3_s=0.2, ground_m=157.8)
PAPER = GravityLine(ground_m=158.0, links=(FIRST, SECOND), costs=RAI_COSTS)
BORES_M = (0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.7)


def bores_m(line):
    return tuple(laid.diameter_m for laid in least_cost(line).links)


def test_flow_ratios():
    assert [round(manning.flow_ratio(fill), 3) for fill in (0.5, 0.6, 0.7, 0.75)] == [0.500, 0.672, 0.837, 0.912]


@pytest.mark.parametrize(
    ("link", "falls_m"),
    [
        (FIRST, {0.4: 0.175, 0.35: 0.357, 0.3: 0.813, 0.25: 3.880}),
        (SECOND, {0.6: 0.121, 0.55: 0.193, 0.5: 0.497, 0.45: 0.872, 0.4: 1.635, 0.35: 3.332}),
    ],
)
def test_the_fall_at_each_bores_design_fill(link, falls_m):
    slopes = {bore: manning.slope_at_fill(link.flow_m3_s, bore, manning.design_fill(bore), 0.013) for bore in falls_m}
    assert {bore: round(link.length_m * slope, 3) for bore, slope in slopes.items()} == falls_m


def test_a_bore_that_would_run_too_slowly_is_laid_steeper():
    slope = PAPER.falls_m(FIRST, 0.45)[0] / 70
    fill = manning.fill_at_slope(0.07, 0.45, slope, 0.013)
    assert round(70 * manning.slope_at_fill(0.07, 0.45, 0.6, 0.013), 4) == 0.0935  # the fall at its design fill
    assert 0.094 < 70 * slope < 0.115
    assert manning.velocity_ratio(fill) * manning.full_velocity_m_s(0.45, slope, 0.013) == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("bores", "printed_falls_m", "outfall_m", "lakh"),
    [((0.3, 0.45), (0.82, 0.88), 2.95, 12.93), ((0.4, 0.55), (0.18, 0.2), 1.73, 16.32)],
)
def test_the_papers_two_designs_at_its_printed_falls(bores, printed_falls_m, outfall_m, lakh):
    cost, cover_m = 0.0, np.ones(1)
    for link, bore_m, fall_m in zip(PAPER.links, bores, printed_falls_m, strict=True):
        upper_m, cover_m = cover_m + bore_m, cover_m + fall_m - 0.1
        cost += sum(PAPER.link_costs(link, bore_m, upper_m, depth_m := cover_m + bore_m))
    assert (round(depth_m[0], 2), round((cost + PAPER.end_cost(depth_m))[0] / 1e5, 2)) == (outfall_m, lakh)


def test_the_papers_gravity_optimum_needs_a_cap_on_depth():
    capped = replace(PAPER, max_depth_m=3.0)
    assert bores_m(capped) == (0.3, 0.45)
    assert least_cost(PAPER).cost < least_cost(capped).cost
    assert least_cost(PAPER).links[-1].lower_depth_m > 3


def test_pumping_makes_the_papers_shallower_design_the_cheaper():
    assert bores_m(replace(PAPER, pumping=PUMPING)) == (0.4, 0.55)


def test_energy_is_capitalised_for_ever_or_over_a_life():
    assert PUMPING.power_kw(0.2, 2.0) == pytest.approx(9.81 * 0.2 * 10 / 0.65)
    assert PUMPING.worth_factor == 12.5
    assert replace(PUMPING, life_years=30).worth_factor == pytest.approx(sum(1.08**-year for year in range(1, 31)))
    assert replace(PUMPING, life_years=30, discount_rate=0.0).worth_factor == 30


def small_line(seed):
    random = np.random.default_rng(seed)
    return random_line(
        seed,
        2 + seed % 5,
        *[(0.0, 0.003), (0.005, 0.01), (0.04, 0.05)][seed % 3],
        diameters_m=BORES_M,
        max_depth_m=[None, 2.3, 3.0, 5.0][random.integers(4)],
        pumping=[None, PUMPING][random.integers(2)],
        costs=replace(RAI_COSTS, pipe=RAI_COSTS.pipe * random.choice([0.05, 0.3, 1])),
    )


def test_the_search_finds_what_brute_force_does():
    impossible = drops = 0
    for line in map(small_line, range(150)):
        if not (costs := brute_force(line)):
            impossible += 1
            with pytest.raises(OutOfRangeError, match=r"link \d: it must lie at least"):
                least_cost(line)
            continue
        layout, work = least_cost(line), design_sewer(line)
        assert layout.cost == pytest.approx(min(costs.values()), rel=1e-10)
        assert costs[tuple(laid.diameter_m for laid in layout.links)] == pytest.approx(layout.cost, rel=1e-10)
        parts = [work.results.get(name, 0) for name in ("sewer_cost", "pump_cost", "energy_cost")]
        assert sum(parts) == pytest.approx(layout.cost)
        assert not work.missed
        drops += any(row["drop_m"] > 0 for row in work.as_dict()["tables"]["links"])
    assert 5 < impossible < 75
    assert drops > 5


@pytest.mark.parametrize("seed", range(6))
def test_laying_a_pipe_lower_than_it_need_be_never_saves(seed):
    line, random = replace(small_line(seed), max_depth_m=None), np.random.default_rng(seed)
    costs = brute_force(line, lambda: random.choice([0, 0, 0.02, 0.5], 2))
    assert min(costs.values()) >= least_cost(line).cost * (1 - 1e-12)


def test_a_thinned_search_says_so_and_comes_close():
    line = random_line(1, 30, 0.0005, 0.001)
    exact, thinned = least_cost(line), least_cost(line, most_ways=20)
    assert exact.thinned_m == 0 < thinned.thinned_m
    assert exact.cost <= thinned.cost < 1.005 * exact.cost


def test_a_bore_can_be_fixed_and_those_above_it_are_no_larger():
    assert bores_m(replace(PAPER, pumping=PUMPING, links=(FIRST, replace(SECOND, diameter_m=0.35))))[1] == 0.35
    with pytest.raises(OutOfRangeError, match="link 2: its bore would be smaller than the 500 mm"):
        least_cost(replace(PAPER, links=(replace(FIRST, diameter_m=0.5), replace(SECOND, diameter_m=0.45))))


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: manning.flow_ratio(1.1), "at most the bore"),
        (lambda: manning.full_velocity_m_s(0.3, 0.0, 0.013), "slope must be above zero"),
        (lambda: manning.fill_at_slope(1.0, 0.3, 0.001, 0.013), "would run full"),
        (lambda: least_cost(replace(PAPER, max_fill=0.99)), "at most 93%"),
        (lambda: least_cost(replace(PAPER, diameters_m=(0.15,))), "link 1: no bore allowed carries 70 L/s"),
        (lambda: replace(RAI_COSTS, shoring_rise=-1), "shoring_rise must not be negative"),
        (lambda: replace(PUMPING, discount_rate=0.0), "discount rate above zero"),
    ],
)
def test_input_out_of_range_is_refused_with_the_reason(call, reason):
    with pytest.raises(OutOfRangeError, match=reason):
        call()
