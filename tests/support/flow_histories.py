"""Tiny flow histories with exact figures, for the tests of the baseline and the rules."""

from twin._baseline.history import FlowHistory, RunFlow

HOUR_S, DAY_S = 3600.0, 86400.0


def add_run(history, at_s, flow_lps, *, sd_lps=0.2, load=0.0):
    """A run of one minute. Returns whether the history kept it."""
    run = RunFlow(at_s + 60, at_s, at_s + 60, flow_lps / 1000, sd_lps / 1000, load)
    if kept := history.add(run, history.usual):
        history.unsettled.append(run)
    return kept


def add_day(history, day, flow_lps, *, load=0.0):
    """Five equal runs in the day's first hours. Returns their mean."""
    for hour in range(5):
        add_run(history, day * DAY_S + hour * HOUR_S, flow_lps, load=load)
    return history.average_day((day + 1) * DAY_S)


def history_of(*daily_lps, load=0.0):
    history = FlowHistory()
    for day, flow_lps in enumerate(daily_lps):
        add_day(history, day, flow_lps, load=load)
    return history


def then_runs(history, flows_lps, *, every_s=HOUR_S, after_s=0.0, **run):
    """More runs, from the end of the last day that was averaged."""
    for place, flow_lps in enumerate(flows_lps):
        add_run(history, history.levels[-1].at_s + after_s + place * every_s, flow_lps, **run)
    return history
