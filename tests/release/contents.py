"""What a release read from its own store and files. Every later release must read the same."""

import datetime as dt

from ingest import load_fleet, load_station
from ingest.gravity_lines import load_gravity_line
from ingest.recipients import load_routes
from ingest.sewers import load_sewer
from services.worker import TwinWorker
from tests.release.stored import plain, record
from twin import Readings

STATION = "worn"
START = dt.datetime(2025, 6, 2, tzinfo=dt.UTC)
WRITTEN_AT = START + dt.timedelta(days=30)  # the record goes on for four days more


def readings_between(start, end):
    return Readings(record(STATION)[1].window(start.timestamp(), end.timestamp() - 1))


def run_twin(store, station, now):
    TwinWorker(store, lambda: {station.id: station}, clock=lambda: now).run_due()
    assert store.passes.progress()[station.id].error is None


def of_store(store):
    kept = store.record(STATION)
    return plain(
        {
            "id": store.id,
            "first_reading_s": kept.next_reading_s(0),
            "chart": kept.chart("level", START, WRITTEN_AT, 100),
            "frozen_until": store.retention.frozen_until(STATION),
            "status": store.passes.progress()[STATION].status,
            "days": store.results.days(STATION),
            "runs": store.results.runs(STATION),
            "findings": store.results.findings(STATION),
            "totals": store.planning.period(START.date(), WRITTEN_AT.date(), STATION),
            "alarms": store.alarms.not_closed(),
            "journal": store.alarms.journal(),
            "out_of_service": store.alarms.out_of_service(WRITTEN_AT),
            "outbox": store.outbox.newest(),
            "service_events": store.service_log.newest(),
            "tokens": store.tokens.all(),
            "rejects": store.rejects.newest(),
        }
    )


def stations_in(files):
    fleet = load_fleet(files / "stations")
    assert not fleet.errors
    return dict(fleet.stations)


def of_files(files):
    return plain(
        {
            "stations": stations_in(files),
            "design": load_station(files / "design/mill-lane.toml"),
            "sewers": [load_sewer(files / name) for name in ("lakeside.sewer.toml", "design/hillside.toml")],
            "gravity_line": load_gravity_line(files / "design/valley-road.toml"),
            "routes": load_routes(files / "notify.toml"),
        }
    )
