"""The site's factor on the sulfide models."""

import datetime as dt
import math

import numpy as np
import pytest

from tests.support.tiny import DAY, series
from twin._figures.sulfide_fit import FitMemory, match_logger, match_samples, refit


def sampled(measured_mg_l, modelled_mg_l=1.0):
    return match_samples(series([0], [measured_mg_l]), np.array([0.0]), np.array([modelled_mg_l]))


def test_one_sample_moves_the_factor_most_of_the_way():
    variance = 0.35**2 + 0.06**2
    weight = 1 / (1 + variance)
    factor, margin = 2**weight, math.exp(1.645 * math.sqrt(weight * variance))
    fit = refit(FitMemory(), DAY.date, sampled(2), 20)
    expected = (factor / margin, factor, factor * margin)
    assert (fit.factor_low, fit.factor, fit.factor_high) == pytest.approx(expected, abs=1e-4)
    assert fit.samples[0].fitted == pytest.approx(factor, abs=1e-3)


def test_a_sample_at_the_sulfate_cap_says_nothing_of_the_rate():
    assert refit(FitMemory(), DAY.date, sampled(19, 30), 20) is None


def test_samples_are_forgotten_after_a_year():
    memory = FitMemory()
    refit(memory, DAY.date, sampled(2), 20)
    assert refit(memory, DAY.date + dt.timedelta(365), [], 20).sampled_days == 1
    assert refit(memory, DAY.date + dt.timedelta(366), [], 20) is None


def test_an_hours_samples_are_averaged_and_one_far_from_any_outflow_is_dropped():
    (sample,) = match_samples(series([0, 600, 9000], [1, 3, 9]), np.array([0.0, 700]), np.array([4.0, 6]))
    assert (sample.measured, sample.modelled) == (2, 5)


def test_a_logger_counts_once_it_spans_half_a_day():
    assert match_logger(series([0, 43_199], [2, 4]), 100) == []
    (sample,) = match_logger(series([0, 43_200], [2, 4]), 100)
    assert (sample.measured, sample.modelled) == pytest.approx((3, 100 * math.sqrt(0.02 * 0.2)), abs=1e-3)
