"""The controller's contacts and the phase currents, on made-up readings. Times are in minutes from a midnight."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.support.replays import START, named, replayed, until
from twin import Contact, Pump, Readings, Station, WetWell
from twin.simulator import Fault, Sensors

T0 = dt.datetime(2026, 3, 2, tzinfo=dt.UTC)
DAY = 1440
BARE = Station(id="a", pumps=(Pump(id="p1"), Pump(id="p2")))
WELL = replace(BARE, wet_well=WetWell(stop_level_m=0.6, start_level_m=1.5, high_level_m=2.1, overflow_level_m=3.7))


def record(signals):
    return Readings({name: (T0.timestamp() + 60 * np.array(at), values) for name, (at, values) in signals.items()})


def changes(*minutes, first=1):
    return minutes, [(first + count) % 2 for count in range(len(minutes))]


def polled(every, end, *corners):
    """A line through (minute, value) corners, read at an interval."""
    at = np.arange(0, end + 1, every)
    return at, np.interp(at, *zip(*corners, strict=True))


def float_polled(every, end, up_from, up_to):
    at = np.arange(0, end + 1, every)
    return at, (at >= up_from) & (at < up_to)


def findings(station, signals, *kinds):
    found = twin.analyze(station, record(signals)).findings
    return [each for each in found if (each.kind in kinds if kinds else each.kind != "telemetry_silent")]


def spans(station, signals, *kinds):
    def minute(at):
        return at and (at - T0).total_seconds() / 60

    found = findings(station, signals, *kinds)
    return [(each.kind, each.pump, minute(each.raised_at), minute(each.cleared_at)) for each in found]


@pytest.mark.parametrize(
    ("signal", "kind", "pump", "severity"),
    [
        ("power_fail", "power_failure", None, "critical"),
        ("high_float", "high_level", None, "critical"),
        ("overflow_switch", "overflow", None, "critical"),
        ("generator_running", "generator_running", None, "warning"),
        ("p2.tripped", "pump_tripped", "p2", "warning"),
        ("p2.seal_leak", "seal_leak", "p2", "warning"),
        ("p2.auto", "not_in_auto", "p2", "warning"),
    ],
)
def test_one_reading_of_a_contact_is_an_alarm_until_the_next_days_later(signal, kind, pump, severity):
    first = int(signal != "p2.auto")
    (found,) = findings(BARE, {signal: changes(190, first=first)})
    assert (found.kind, found.pump, found.severity, found.cleared_at) == (kind, pump, severity, None)
    assert "at 03:10 on 2 Mar." in found.message
    others = {"rain": ([DAY + 5, 3 * DAY], [0, 0])}
    assert spans(BARE, {signal: changes(190, 9 * DAY, first=first)} | others) == [(kind, pump, 190, 9 * DAY)]
    assert spans(BARE, {signal: changes(190, first=1 - first)}) == []


def test_named_contacts_keep_their_own_findings_and_their_labels_stay_text():
    door = Contact(signal="door", label="Door {open}", severity="info")
    hot = (Contact(signal=f"{pump}.hot", label="Motor hot", severity="critical") for pump in ("p1", "p2"))
    station = replace(BARE, contacts=(door, *hot))
    signals = {"door": changes(1), "p1.hot": changes(2, 9), "p2.hot": changes(3)}
    assert spans(station, signals) == [
        ("contact_door", None, 1, None),
        ("contact_hot", "p1", 2, 9),
        ("contact_hot", "p2", 3, None),
    ]
    first = findings(station, signals)[0]
    assert (first.severity, first.message) == ("info", "Door {open}: reported at 00:01 on 2 Mar.")


def test_a_contact_that_chatters_across_midnight_makes_three_findings():
    chatter = {"p1.tripped": changes(*range(DAY - 100, DAY + 100))}
    before = [("pump_tripped", "p1", DAY - 100, DAY - 99), ("pump_tripped", "p1", DAY - 98, DAY - 97)]
    assert spans(BARE, chatter) == [*before, ("pump_tripped", "p1", DAY - 96, None)]
    assert "100 times in close succession. It is off now" in findings(BARE, chatter)[-1].message
    later = chatter | {"p2.tripped": ([DAY + 105, DAY + 112], [0, 0])}
    assert spans(BARE, later) == [*before, ("pump_tripped", "p1", DAY - 96, DAY + 112)]


RISE = polled(1, 600, (0, 1.0), (190, 1.0), (250, 2.2), (300, 2.3), (330, 0.79), (600, 1.2))


@pytest.mark.parametrize(("up", "down", "raised", "cleared"), [(240, 305, 240, 315), (248, 318, 245, 318)])
def test_a_float_and_a_level_are_one_finding_from_the_first_to_the_last(up, down, raised, cleared):
    signals = {"level": RISE, "high_float": changes(up, down)}
    assert spans(WELL, signals, "high_level") == [("high_level", None, raised, cleared)]
    assert findings(WELL, signals, "high_level")[0].observed == 2.3


@pytest.mark.parametrize("water", [{"level": tuple(part[:280] for part in RISE)}, {"high_float": changes(245)}])
@pytest.mark.parametrize(
    ("contacts", "words"),
    [
        ({"power_fail": changes(190), "p1.tripped": changes(190)}, "The mains failed at 03:10 on 2 Mar. Which"),
        ({"power_fail": changes(190, 260)}, "The mains failed at 03:10 on 2 Mar and came back at 04:20 on 2 Mar."),
        ({"power_fail": changes(190), "generator_running": changes(191)}, "and the generator started at 03:11"),
        ({"p1.tripped": changes(100), "p2.auto": changes(190, first=0)}, "p1 tripped at 01:40 on 2 Mar. p2 was found"),
    ],
)
def test_a_high_level_names_its_cause(water, contacts, words):
    (found,) = findings(WELL, water | contacts, "high_level")
    assert words in found.message


def test_a_power_cut_that_was_over_is_no_cause():
    (found,) = findings(WELL, {"level": RISE, "power_fail": changes(20, 30)}, "high_level")
    assert "mains" not in found.message


LOW = polled(1, 600, (0, 0.7), (200, 1.4), (210, 0.7), (600, 1.4))
FLOOD = polled(1, 600, (0, 1.0), (100, 1.0), (300, 2.99), (340, 1.0))


def test_a_float_that_is_up_over_a_low_level_is_a_sensor_fault_and_still_a_high_level():
    assert spans(WELL, {"level": LOW, "high_float": changes(100, 400)}) == [
        ("high_level", None, 100, 400),
        ("level_sensor_fault", None, 105, 400),
    ]


def test_a_float_that_stays_down_under_a_flood_is_a_sensor_fault():
    signals = {"level": FLOOD, "high_float": float_polled(15, 600, 0, 0)}
    assert spans(WELL, signals, "level_sensor_fault") == [("level_sensor_fault", None, 255, 318)]
    assert len(findings(WELL, signals, "high_level")) == 1


@pytest.mark.parametrize(("level_every", "float_every"), [(1, 1), (1, 30), (15, 1), (15, 15), (30, 7)])
@pytest.mark.parametrize("height_m", [1.85, 2.1, 2.35])
def test_slow_polls_and_a_float_hung_off_the_mark_are_no_sensor_fault(level_every, float_every, height_m):
    corners = (0, 1.0), (100, 1.0), (122, 3.0), (302, 3.0), (310, 1.0)
    at, level_m = polled(float_every, 600, *corners)
    signals = {"level": polled(level_every, 600, *corners), "high_float": (at, level_m >= height_m)}
    assert [each.kind for each in findings(WELL, signals)] == ["high_level"]


def phases(*amps, late_s=0):
    """p1 runs for four minutes in twenty, for four hours. In the middle two it draws `amps`, and otherwise 20 A."""
    at = np.arange(240)
    on, odd = at % 20 < 4, (at >= 60) & (at < 180)
    return {
        f"p1.current_l{n + 1}": (at + n * late_s / 60, on * np.where(odd, each, 20) + 0.1 * n)
        for n, each in enumerate(amps)
    }


@pytest.mark.parametrize(
    ("amps", "found"),
    [
        ((20, 21, 19), []),
        ((20, 20, 25), [("phase_imbalance", "p1", 80, 200)]),
        ((30, 0, 30), [("phase_loss", "p1", 61, 181)]),
    ],
)
def test_three_currents_show_an_imbalance_or_a_lost_phase(amps, found):
    assert spans(BARE, phases(*amps)) == found


def test_phases_read_in_turn_or_no_longer_reported_are_not_lost():
    assert spans(BARE, phases(20, 20, 20, late_s=20)) == []
    signals = phases(20, 20, 20) | {"p1.running": (np.arange(240), np.arange(240) % 20 < 4)}
    signals["p1.current_l3"] = tuple(part[:70] for part in signals["p1.current_l3"])
    assert spans(BARE, signals) == [("signal_lost", None, 74, None)]


CONTACTS = ("power_fail", "generator_running", "high_float", "tripped", "auto", "seal_leak")
FAULTS = (
    Fault("power_outage", start_day=0.9, end_day=1.15),
    Fault("high_float_stuck", start_day=1.8, end_day=2.3),
    Fault("lost_phase", pump="p1", start_day=2.7, end_day=3.2),
    Fault("seal_leak", pump="p2", start_day=1.5),
)


@pytest.mark.slow
@pytest.mark.parametrize("sensors", [{"period_s": 60}, {"period_s": 900, "on_switching": True}])
def test_simulated_faults_are_named_alike_live_and_through_checkpoints(sensors):
    signals = ("level", "running", "current_l1", "current_l2", "current_l3", *CONTACTS)
    run = replayed(days=4, faults=FAULTS, sensors=Sensors(signals=signals, **sensors))
    ours = {"power_failure", "high_level", "level_sensor_fault", "seal_leak", "phase_loss"}

    def raised(found):
        return [(each.kind, each.raised_at) for each in found if each.kind in ours]

    kinds = [kind for kind, _ in raised(run.results.findings)]
    assert kinds[:5] == ["power_failure", "high_level", "seal_leak", "high_level", "level_sensor_fault"]
    assert kinds[5:] == ["phase_loss"] or sensors["period_s"] > 60  # a slow poll may miss every run
    steps = list(twin.replay(run.station, run.readings))
    for at, step in enumerate(steps[:-1]):
        resumed = list(twin.replay(run.station, run.readings, after=step.checkpoint))
        assert [each.findings for each in resumed] == [each.findings for each in steps[at + 1 :]]
    for hour in range(22, 96, 5):
        now = START + dt.timedelta(hours=hour)
        live = twin.analyze(run.station, until(run.readings, now.timestamp()))
        assert raised(live.findings) == [each for each in raised(run.results.findings) if each[1] <= now]


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "kind"), [("tripped", "pump_tripped"), ("switched_off", "not_in_auto")])
def test_a_pump_that_the_controller_reports_as_out_has_not_also_missed_its_turn(fault, kind):
    faults = (Fault(fault, pump="p2", start_day=2.3, end_day=3.4),)
    run = replayed(days=5, faults=faults, sensors=Sensors(period_s=60, signals=("level", "running", *CONTACTS)))
    assert named(run.results) == [(kind, "p2")]


def test_a_pump_left_running_in_hand_is_one_finding():
    at = np.arange(200)
    signals = {"level": polled(1, 199, (0, 1.4), (10, 1.5), (20, 0.3), (199, 0.31)), "p1.running": (at, at >= 10)}
    assert [each.kind for each in findings(WELL, signals)] == ["long_run"]
    assert [each.kind for each in findings(WELL, signals | {"p1.auto": changes(10, first=0)})] == ["not_in_auto"]
