"""The tables as they are today. Every change here needs a migration in _migrations/versions.

Times are microseconds since the epoch. The twin's rows are JSON bodies beside the columns that find them.
"""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Date,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

metadata = MetaData()

# SQLite numbers rows by itself only in a column declared INTEGER, which holds 64 bits there.
_Serial = BigInteger().with_variant(Integer, "sqlite")

properties = Table(
    "properties",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
)

# What the twin has still to do for each station: see _passes.py.
stations = Table(
    "stations",
    metadata,
    Column("id", Text, primary_key=True),
    Column("fingerprint", Text),
    Column("stale_from_us", BigInteger),
    Column("taken_from_us", BigInteger),
    Column("waiting_since_us", BigInteger),
    Column("due_us", BigInteger),
    Column("claim_number", BigInteger, nullable=False, server_default="0"),
    Column("claimed_by", Text),
    Column("held_until_us", BigInteger),
    Column("status", Text),
    Column("error", Text),
    Column("peak_level_m", Double),
    Column("urgent_level_m", Double),
    Column("level_alarm_open", Boolean),
    Column("packed_until_us", BigInteger),
    Column("vigil", Text),
    Column("outdated_since_us", BigInteger),
)

# Only ever added to: see station_versions.py. A row with no `digest` retires its station.
station_versions = Table(
    "station_versions",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("station", Text, nullable=False),
    Column("time_us", BigInteger, nullable=False),
    Column("who", Text),
    Column("why", Text),
    Column("path", Text),
    Column("digest", Text),
    Index("station_versions_by_station", "station", "id"),
    sqlite_autoincrement=True,
)

# The files of those versions. The stations of a pressure sewer share one, and `attached` holds the files that it names.
station_texts = Table(
    "station_texts",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("text", Text, nullable=False),
    Column("attached", Text, nullable=False),
)

series = Table(
    "series",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("station", Text, nullable=False),
    Column("signal", Text, nullable=False),
    UniqueConstraint("station", "signal", name="series_name"),
)

# Time is in the only key and nothing refers to a row, so the table can be partitioned by time.
readings = Table(
    "readings",
    metadata,
    Column("series_id", Integer, primary_key=True),
    Column("time_us", BigInteger, primary_key=True),
    Column("value", Double, nullable=False),
    sqlite_with_rowid=False,
)

# Readings with a wrong time, and the evidence on each clock that is in doubt: see _clocks.
readings_aside = Table(
    "readings_aside",
    metadata,
    Column("series_id", Integer, primary_key=True),
    Column("time_us", BigInteger, primary_key=True),
    Column("value", Double, primary_key=True),  # a clock that stops, or is reset twice, gives a time again
    Column("received_us", BigInteger, nullable=False),
    Column("error_us", BigInteger),
    sqlite_with_rowid=False,
)

clocks = Table(
    "clocks",
    metadata,
    Column("station", Text, primary_key=True),
    Column("due_us", BigInteger),
    Column("body", Text, nullable=False),
)

# Each hour's extremes, which outlive its readings: see _roll_ups.py.
roll_ups = Table(
    "roll_ups",
    metadata,
    Column("series_id", Integer, primary_key=True),
    Column("hour_us", BigInteger, primary_key=True),
    Column("low", Double, nullable=False),
    Column("high", Double, nullable=False),
    sqlite_with_rowid=False,
)

# The checkpoint behind which a station's readings may be gone: see _retention.py.
frozen = Table(
    "frozen",
    metadata,
    Column("station", Text, primary_key=True),
    Column("date", Date, nullable=False),
    Column("settled_s", Double, nullable=False),
    Column("memory", Text, nullable=False),
    Column("fingerprint", Text, nullable=False),
    Column("kept_from_us", BigInteger, nullable=False),
    Column("unreadable", Text),  # why the twin cannot read `memory`, if it cannot
)

# In the four tables below, `date` is that of the twin's step that gave the row.
days = Table(
    "days",
    metadata,
    Column("station", Text, primary_key=True),
    Column("date", Date, primary_key=True),
    Column("body", Text, nullable=False),
)

runs = Table(
    "runs",
    metadata,
    Column("station", Text, primary_key=True),
    Column("date", Date, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("pump", Text, nullable=False),  # empty where the twin names none, as in findings and alarms
    Column("start_us", BigInteger, nullable=False),
    Column("body", Text, nullable=False),
    Index("runs_by_start", "station", "start_us", "pump"),
)

findings = Table(
    "findings",
    metadata,
    Column("station", Text, primary_key=True),
    Column("date", Date, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("pump", Text, nullable=False),
    Column("raised_us", BigInteger, nullable=False),
    Column("cleared_us", BigInteger),
    Column("body", Text, nullable=False),
)

checkpoints = Table(
    "checkpoints",
    metadata,
    Column("station", Text, primary_key=True),
    Column("date", Date, primary_key=True),
    Column("settled_s", Double, nullable=False),
    Column("memory", Text, nullable=False),
)

# A copy of each station's latest readings, quick to read whole: see _packs.py.
packs = Table(
    "packs",
    metadata,
    Column("station", Text, primary_key=True),
    Column("format", Integer, nullable=False),
    Column("from_s", Double, nullable=False),
    Column("body", LargeBinary, nullable=False),
)

# What looking ahead starts from: see _outlook/prospects.py.
prospects = Table(
    "prospects",
    metadata,
    Column("station", Text, primary_key=True),
    Column("news_us", BigInteger, nullable=False),
    Column("reading_us", BigInteger, nullable=False),
    Column("faults", Text, nullable=False),
    Column("body", Text, nullable=False),
)

# The newest forecast of each source for each place: see _outlook/rain.py.
rain_forecasts = Table(
    "rain_forecasts",
    metadata,
    Column("source", Text, primary_key=True),
    Column("place", Text, primary_key=True),
    Column("issued_us", BigInteger, nullable=False),
    Column("body", Text, nullable=False),
)

# Each station's newest outlook, those of the last days, and how right one of each day was: see _outlook/outlooks.py.
outlooks = Table(
    "outlooks",
    metadata,
    Column("station", Text, primary_key=True),
    Column("made_us", BigInteger, nullable=False),
    Column("basis", Text, nullable=False),
    Column("summary", Text, nullable=False),
    Column("hours", Text, nullable=False),
)

past_outlooks = Table(
    "past_outlooks",
    metadata,
    Column("station", Text, primary_key=True),
    Column("made_us", BigInteger, primary_key=True),
    Column("body", Text, nullable=False),
)

outlook_scores = Table(
    "outlook_scores",
    metadata,
    Column("station", Text, primary_key=True),
    Column("made_us", BigInteger, primary_key=True),
    Column("forecast_m3", Double),
    Column("low_m3", Double),
    Column("high_m3", Double),
    Column("came_m3", Double),
    Column("forecast_rain_mm", Double),
    Column("gauge_rain_mm", Double),
    Column("spill", Text),
    Column("notice_h", Double),
    sqlite_with_rowid=False,
)

# Alarms hold what people did, so no recomputation deletes one.
alarms = Table(
    "alarms",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("station", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("pump", Text, nullable=False),
    Column("severity", Text, nullable=False),
    Column("finding", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("live", Boolean, nullable=False),
    Column("occurrences", Integer, nullable=False),
    Column("seen_us", BigInteger, nullable=False),
    Column("asked_us", BigInteger, nullable=False),
    Column("cleared_us", BigInteger),
    Column("acknowledged_us", BigInteger),
    Column("acknowledged_by", Text),
    Column("until_us", BigInteger),
    Column("reason", Text),
    Index("alarms_by_subject", "station", "kind", "pump", "id"),
    Index("alarms_by_state", "state"),
    Index("alarms_by_expiry", "until_us"),
    sqlite_autoincrement=True,
)

# Only ever added to.
alarm_journal = Table(
    "alarm_journal",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("time_us", BigInteger, nullable=False),
    Column("alarm", BigInteger),
    Column("station", Text),
    Column("kind", Text),
    Column("pump", Text),
    Column("severity", Text),
    Column("action", Text, nullable=False),
    Column("state", Text),
    Column("historical", Boolean, nullable=False),
    Column("who", Text),
    Column("note", Text),
    Column("finding", Text),
    Index("alarm_journal_by_time", "time_us"),
    Index("alarm_journal_by_alarm", "alarm", "time_us"),
    Index("alarm_journal_by_station", "station", "time_us"),
    sqlite_autoincrement=True,
)

out_of_service = Table(
    "out_of_service",
    metadata,
    Column("station", Text, primary_key=True),
    Column("pump", Text, primary_key=True),
    Column("reason", Text, nullable=False),
    Column("who", Text, nullable=False),
    Column("since_us", BigInteger, nullable=False),
    Column("until_us", BigInteger),
)

# How far each station's readings have come from files, which notify nobody.
imports = Table(
    "imports",
    metadata,
    Column("station", Text, primary_key=True),
    Column("until_us", BigInteger, nullable=False),
)

# Who has been told of what, and the messages: see _outbox.py.
notices = Table(
    "notices",
    metadata,
    Column("route", Text, primary_key=True),
    Column("alarm", BigInteger, primary_key=True),
    Column("asked_us", BigInteger, nullable=False),
    Column("told_us", BigInteger, nullable=False),
)

outbox = Table(
    "outbox",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("route", Text, nullable=False),
    Column("recipient", Text),
    Column("subject", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("alarms", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("created_us", BigInteger, nullable=False),
    Column("next_try_us", BigInteger),
    Column("done_us", BigInteger),
    Column("error", Text),
    Column("message_id", Text),
    Index("outbox_by_route", "route", "created_us"),
    Index("outbox_by_next_try", "next_try_us"),
    sqlite_autoincrement=True,
)

# What the planner's lists and the reports add up: see _day_totals.py.
day_totals = Table(
    "day_totals",
    metadata,
    Column("station", Text, primary_key=True),
    Column("day", Integer, primary_key=True),
    Column("pump", Text, primary_key=True),
    Column("coverage", Double, nullable=False),
    Column("inflow_m3", Double),
    Column("pumped_m3", Double),
    Column("run_hours", Double),
    Column("starts", Double),
    Column("energy_kwh", Double),
    Column("wasted_kwh", Double),
    Column("paired_kwh", Double),
    Column("paired_m3", Double),
    Column("spill_days", Double),
    Column("spill_min", Double),
    Column("spill_m3", Double),
    Column("unmeasured_spills", Double),
    Column("sulfide_load_kg", Double),
    Column("sulfide_m3", Double),
    Column("sulfide_g", Double),
    Column("sulfide_low_g", Double),
    Column("sulfide_high_g", Double),
    Column("retention_max_h", Double),
    Column("h2s_max_ppm", Double),
    Column("flow_of_baseline_pct", Double),
    Column("trend_pct_per_month", Double),
    Column("overhaul_earliest", Date),
    Column("overhaul_latest", Date),
    Column("run_hours_to_date", Double, nullable=False),
    Column("starts_to_date", Double, nullable=False),
    Column("counted_days_to_date", Double, nullable=False),
    Column("gap_hours_to_date", Double),
    Column("gap_starts_to_date", Double),
    Column("inflow_min_lps", Double),
    Column("inflow_peak_lps", Double),
    Column("rain_mm", Double),
    Column("rain_inflow_m3", Double),
    sqlite_with_rowid=False,
)

# Work that people logged. `pump` is empty for the force main, and `day` is as in `day_totals`.
service_events = Table(
    "service_events",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("station", Text, nullable=False),
    Column("pump", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("at_us", BigInteger, nullable=False),
    Column("day", Integer, nullable=False),
    Column("who", Text, nullable=False),
    Column("note", Text, nullable=False),
    Column("logged_us", BigInteger, nullable=False),
    Column("frozen", Boolean, nullable=False),
    Column("withdrawn_us", BigInteger),
    Column("withdrawn_by", Text),
    Column("withdrawn_note", Text),
    Index("service_events_by_station", "station", "at_us"),
    sqlite_autoincrement=True,
)

rejects = Table(
    "rejects",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("received_us", BigInteger, nullable=False),
    Column("station", Text),
    Column("topic", Text, nullable=False),
    Column("payload", LargeBinary, nullable=False),
    Column("payload_bytes", Integer, nullable=False),
    Column("retained", Boolean, nullable=False),
    Column("reason", Text, nullable=False),
    Column("sender", Text, nullable=False, server_default=""),
    Column("size_bytes", Integer, nullable=False, server_default="0"),
    Index("rejects_by_sender", "sender", "id", "size_bytes", "station"),
    sqlite_autoincrement=True,
)

# Each station's run of refused messages, or of too many: see _readings/intake_faults.py.
intake_faults = Table(
    "intake_faults",
    metadata,
    Column("station", Text, primary_key=True),
    Column("fault", Text, primary_key=True),
    Column("ended", Boolean, nullable=False),
    Column("since_us", BigInteger, nullable=False),
    Column("last_us", BigInteger, nullable=False),
    Column("count", BigInteger, nullable=False),
    Column("reason", Text, nullable=False),
    Index("intake_faults_by_ended", "ended"),
)

# Secrets are kept only as SHA-256 digests: see _tokens.py.
tokens = Table(
    "tokens",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("supplied", Boolean, nullable=False),
    Column("created_us", BigInteger, nullable=False),
    Column("created_by", Text, nullable=False),
    Column("used_us", BigInteger),
    Column("revoked_us", BigInteger),
    Column("revoked_by", Text),
)

sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("token", Text, nullable=False),
    Column("opened_us", BigInteger, nullable=False),
    Column("used_us", BigInteger, nullable=False),
)
