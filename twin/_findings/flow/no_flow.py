"""`no_flow`: the motor is on, and the level rises as if it were off.

A run moved nothing if its flow is near zero and, with its error, well under the usual flow, or else the design's. A
surge of inflow can look the same for one run, so the finding also needs a second such run, a motor that has lost its
load, or a long run at a station whose flows are steady. It clears after two runs that deliver.
"""

from twin._base.calendar import span_text
from twin._baseline.history import FlowHistory, load_change
from twin._findings.context import Today
from twin._findings.flow.wording import flow_figures
from twin._results.kinds import Kind

# Under this share of the expected flow a run moved nothing. It is not zero, since the inflow is only estimated.
_NOTHING = 0.15
# Its flow plus this many standard deviations must also stay under this share, so that a noisy run does not count.
_SURE_SDS = 4
_SURELY_UNDER = 0.7
# Over this share the pump delivers again. What it still lacks is for the rule on blockage.
_FLOWING = 0.4
# A motor whose load has changed by this share is turning air, or nothing.
_UNLOADED = -0.15
# With no load to go by, one run is enough if it outlasts a surge, and the pump's runs scatter by less than this share.
_LONG_S = 800.0
_STEADY_SCATTER = 0.03


def check_no_flow(today: Today, pump: str, history: FlowHistory, expected: float) -> bool:
    """Whether the pump's last run moved nothing, or the finding is still open."""
    log, runs = today.log, history.recent[-2:]
    last = runs[-1]
    if log.find(Kind.NO_FLOW, pump):
        # A pulse of inflow, or a misplaced count, can make a run seem to deliver, so the motor must not be idling.
        doubted = history.pulsed or today.seen.cycles is not None
        loaded = (load_change(last.load, history.usual) or 0.0) > 2 * _UNLOADED
        if len(runs) == 2 and (loaded or not doubted) and all(run.flow > _FLOWING * expected for run in runs):
            log.clear(Kind.NO_FLOW, pump, last.known_s)
            history.odd_since_s = history.odd_since_s and runs[0].from_s
        return True
    empty = [
        run.flow < _NOTHING * expected and run.flow + _SURE_SDS * run.sd < _SURELY_UNDER * expected for run in runs
    ]
    if not empty[-1]:
        return False
    change = load_change(last.load, history.usual)
    twice = len(runs) == 2 and empty[0]
    unloaded = change is not None and change < _UNLOADED
    long_and_clear = (
        last.to_s - last.from_s > _LONG_S
        and not history.patience_s
        and history.scatter < _STEADY_SCATTER
        and history.usual is not None
        and change is None
    )
    if twice or unloaded or (long_and_clear and not history.pulsed):
        since_s = runs[0].from_s if twice else last.from_s
        load = f" at {abs(change):.0%} less {history.load_name}" if change is not None and unloaded else ""
        log.clear(Kind.BLOCKAGE, pump, last.known_s)
        running = span_text(last.to_s - last.from_s)
        sign = f"the level rose through its last {running} of running as if it were off"
        if today.seen.volumes is not None:
            sign = f"the totaliser counted next to nothing in its last {running} of running"
        elif today.seen.switching.by_rounds:
            sign = "its runs are long, and another pump starts on each of its turns as well as on its own"
        elif today.seen.cycles is not None:
            sign = f"after {running} of running the well had filled as if it were off, and called a second pump"
        log.report(
            Kind.NO_FLOW,
            pump,
            "critical",
            last.known_s,
            f"{pump} runs{load} but moves nothing, since {today.clock(since_s)}: {sign}. Likely an air lock, a closed "
            "valve or a broken shaft: vent it and check its valves, and make sure that another pump can take the flow.",
            flow_figures(history, last.flow, expected),
            load_change_pct=change and 100 * change,
        )
    return True
