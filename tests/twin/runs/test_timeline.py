"""Runs joined, and cut into segments."""

import numpy as np

from twin._runs.spans import between, join_overlaps, spans_of
from twin._runs.switching import Switching
from twin._runs.timeline import IDLE, SEVERAL, UNSEEN, build_timeline


def spans(*runs):
    """Each run is (pump, start, end), with both times known to 10 s either way."""
    pump, start_s, end_s = np.array(runs).T
    start_s, end_s = (between(at_s - 10.0, at_s + 10.0) for at_s in (start_s, end_s))
    return spans_of(pump, start_s, end_s, open_start=False, open_end=False)


def timeline_of(*runs, gaps=()):
    switching = Switching(spans=spans(*runs), sources=[], blind_s=np.array(gaps).reshape(-1, 2))
    return build_timeline(switching, 2, 0, 1000, ramp_loss_s=3)


def test_each_segment_says_which_pumps_run():
    timeline = timeline_of((0, 100, 300), (1, 200, 400), gaps=[(600, 900)])
    assert timeline.switch_s.tolist() == [0, 100, 200, 300, 400, 600, 900, 1000]
    assert timeline.change.tolist() == [0, 1, 1, -1, -1, 0, 0, 0]
    assert timeline.alone.tolist() == [IDLE, 0, SEVERAL, 1, IDLE, UNSEEN, IDLE]


def test_flow_lags_a_start_but_not_a_stop():
    assert timeline_of((0, 100, 300)).flow_s.tolist() == [0, 103, 300, 1000]


def test_stops_too_close_to_tell_apart_share_an_edge():
    timeline = timeline_of((0, 100, 300), (1, 200, 305))
    assert timeline.change.tolist() == [0, 1, 1, -2, 0]
    assert (timeline.earliest_s[3], timeline.latest_s[3]) == (290, 315)


def test_overlapping_runs_of_a_pump_become_one():
    joined = join_overlaps(spans((0, 100, 400), (0, 150, 200), (0, 300, 350), (0, 500, 600)))
    assert (joined.start_s[:, 1].tolist(), joined.end_s[:, 1].tolist()) == ([100, 500], [400, 600])
