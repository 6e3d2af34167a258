"""Plug flow through a main of 10 m³."""

import numpy as np

from twin._figures.sewage_age import MainContents, push_through


def push(contents, *pushes):
    """Each push is (m³, from, to). Returns (m³, mean age, oldest age) for each piece that left."""
    outflow = push_through(contents, 10, *np.array(pushes, dtype=float).T)
    return np.array([outflow.volume_m3, outflow.age_s, outflow.oldest_s]).T.tolist()


def test_what_the_main_held_at_first_has_no_age():
    contents = MainContents()
    assert push(contents, (4, 0, 100)) == []
    assert contents.parcels == [(6, None, None), (4, 0, 100)]


def test_at_steady_flow_the_age_is_the_volume_over_the_flow():
    assert push(MainContents(), (30, 0, 300)) == [[20, 100, 100]]


def test_sewage_ages_while_the_pump_rests():
    # The half that entered from 0 to 50 s leaves from 1,000 to 1,100 s.
    contents = MainContents(parcels=[(10, 0, 100)])
    assert push(contents, (5, 1000, 1100)) == [[5, 1025, 1050]]
    assert contents.parcels == [(5, 50, 100), (5, 1000, 1100)]


def test_what_entered_at_an_unknown_time_is_left_out():
    contents = MainContents(parcels=[(4, None, None), (6, 0, 60)])
    assert push(contents, (10, 100, 200)) == [[6, 140, 140]]
