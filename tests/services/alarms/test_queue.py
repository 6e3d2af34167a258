from tests.support.results import finding
from tests.support.shift import PUMPS
from twin import Contact, Station

BOTH = ["p1", "p2"]


def high(raised=9, **more):
    return finding(raised, severity="critical", **more)


def test_the_crew_is_sent_first_where_a_spill_is_nearest(shift):
    shift.twin_says(finding(0), station="seen")
    shift.desk().acknowledge([1])
    shift.twin_says(high(9.8, cleared=9.9), station="over")
    shift.twin_says(finding(2), station="newer")
    shift.twin_says(finding(1), station="older")
    shift.twin_says(high(3), station="steady")
    shift.twin_says(high(4), station="in an hour", time_to_overflow_min=60.0)
    shift.twin_says(finding(5, kind="blockage"), station="only a warning", time_to_overflow_min=20.0)
    shift.twin_says(high(5, kind="overflow"), station="spilling")
    order = ["spilling", "only a warning", "in an hour", "steady", "older", "newer", "seen", "over"]
    queue = shift.queue()
    assert [row.alarm.station for row in queue.alarms] == [each.station for each in queue.situations] == order


def test_a_well_that_fell_silent_while_rising_moves_up_the_queue(shift):
    shift.twin_says(high(), station="reporting", hour=10, time_to_overflow_min=20.0)
    shift.twin_says(high(), station="cut off", heard=9.5, time_to_overflow_min=35.0)
    assert [row.alarm.station for row in shift.queue().alarms] == ["cut off", "reporting"]


def test_a_high_level_is_shown_with_the_pump_that_caused_it(shift):
    faults = finding(1, kind="overcurrent", pump="p1"), finding(2, kind="blockage", pump="p2")
    shift.twin_says(*faults, high(), running=BOTH)
    queue = shift.queue()
    assert [(row.alarm.id, row.caused_by) for row in queue.alarms] == [(3, 2), (1, None), (2, None)]
    (situation,) = queue.situations
    assert (situation.title, situation.lead_alarm) == ("mill: high level, likely from blockage (p2)", 2)
    assert (situation.severity, situation.alarms, situation.unacknowledged) == ("critical", 3, 3)


def test_a_power_cut_is_not_blamed_on_a_pump_that_had_failed_before(shift):
    shift.twin_says(finding(1, kind="pump_not_starting", pump="p2"), high(), running=[])
    assert [(row.alarm.id, row.caused_by) for row in shift.queue().alarms] == [(2, None), (1, None)]


def test_a_storm_is_one_situation_and_a_failure_does_not_drown_in_it(shift):
    for number in range(2):
        shift.twin_says(high(), station=f"wet{number}", running=BOTH, time_to_overflow_min=50.0 - number)
    assert [each.kind for each in shift.queue().situations] == ["station"] * 2
    for number in range(2, 8):
        shift.twin_says(high(), station=f"wet{number}", running=BOTH, time_to_overflow_min=50.0 - number)
    shift.twin_says(high(), station="no power", time_to_overflow_min=10.0)
    shift.twin_says(high(), finding(1, kind="pump_not_starting", pump="p2"), station="tripped", running=["p1"])
    shift.twin_says(high(1), station="since before", running=BOTH)
    queue = shift.queue()
    assert [each.id for each in queue.situations] == [
        "station:no power",
        "storm",
        "station:since before",
        "station:tripped",
    ]
    assert (queue.situations[1].stations, queue.situations[1].time_to_overflow_min) == (8, 43.0)
    assert [row.alarm.station for row in queue.alarms if row.situation == "storm"] == [
        f"wet{number}" for number in reversed(range(8))
    ]


def test_stations_that_fall_silent_together_are_one_situation(shift):
    for station, raised in [("a", 9.8), ("b", 9.9), ("c", 10), ("long dead", 2)]:
        shift.twin_says(finding(raised, kind="telemetry_silent"), station=station, heard=raised - 0.5)
    assert [(each.id, each.stations) for each in shift.queue().situations] == [("station:long dead", 1), ("silence", 3)]


def test_a_high_level_is_put_down_to_the_mains_with_the_stations_own_time(shift):
    shift.stations["mill"] = Station(id="mill", pumps=PUMPS, timezone="Europe/Paris")
    shift.twin_says(finding(2, kind="power_failure"), finding(2, kind="pump_tripped", pump="p1"), high(), running=[])
    queue = shift.queue()
    assert [(row.alarm.id, row.caused_by) for row in queue.alarms] == [(3, 1), (1, None), (2, 1)]
    assert queue.situations[0].title == "mill: high level, likely from power failure at 03:00"


def test_a_power_failure_does_not_explain_an_earlier_trip(shift):
    shift.twin_says(finding(1, kind="pump_tripped", pump="p1"), finding(2, kind="power_failure"))
    assert [row.caused_by for row in shift.queue().alarms] == [None, None]


def test_a_trip_explains_why_no_pump_runs_only_if_the_other_is_out_too(shift):
    tripped = finding(1, kind="pump_tripped", pump="p1")
    shift.twin_says(tripped, high(), running=[])
    assert shift.queue().alarms[0].caused_by is None
    shift.twin_says(tripped, high(), finding(2, kind="not_in_auto", pump="p2"), running=[])
    assert shift.queue().alarms[0].caused_by == 1


def test_named_contacts_are_separate_alarms_under_their_labels(shift):
    contacts = tuple(Contact(signal=f"di{n}", label=f"Door {n} open", severity="warning") for n in (1, 2))
    shift.stations["mill"] = Station(id="mill", pumps=PUMPS, contacts=contacts)
    shift.twin_says(finding(1, kind="contact_di1"), finding(2, kind="contact_di2"))
    shift.desk().acknowledge([1])
    rows = [(row.headline, row.alarm.state) for row in shift.queue().alarms]
    assert rows == [("mill: Door 2 open", "unacknowledged"), ("mill: Door 1 open", "acknowledged")]
