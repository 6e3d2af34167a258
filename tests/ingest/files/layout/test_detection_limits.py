"""Laboratory results under the detection limit."""

import pytest


@pytest.mark.parametrize("cell", ["<0.1", "< 0.1", "≤0.1", "<0,1"])
def test_a_concentration_under_the_limit_is_half_of_it(read, cell):
    assert read(f"time;sulfide\n1780000000;3\n1780000060;{cell}\n")["sulfide"] == [(1780000000, 3), (1780000060, 0.05)]
    assert "took half the detection limit for 1 value" in read.notes


@pytest.mark.parametrize(("signal", "cell"), [("level", "<0.5"), ("sulfide", "<"), ("sulfide", "<-1"), ("h2s", "<LOD")])
def test_other_bounds_are_no_reading(read, signal, cell):
    assert read(f"time,{signal}\n1780000000,1\n1780000060,{cell}\n")[signal] == [(1780000000, 1)]
    assert "skipped 1 value" in read.notes


def test_the_signal_decides_and_not_the_name(read):
    text = "time,Lab 7,H2S tank\n1780000000,<0.1,<0.5\n1780000060,1,1\n"
    found = read(text, signals='sulfide = "Lab 7"\nlevel = "H2S tank"')
    assert found == {"sulfide": [(1780000000, 0.05), (1780000060, 1)], "level": [(1780000060, 1)]}
