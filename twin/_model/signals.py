"""The signals that a station may report, with one row for each.

Station files, exports, messages, the API and the twin all read this table. A new signal needs a row here and a line
in the manual; it is then read, checked, stored and served.
"""

from dataclasses import dataclass
from typing import Literal

from twin._base.arrays import Bools, Floats
from twin._model.station import Station


@dataclass(frozen=True, slots=True)
class Heading:
    """How a column's heading, or a tag, suggests the signal.

    `words` is a regular expression over the heading's words, in lower case and without accents. Where several signals
    match, the lowest `rank` wins: "run hours" is no state, and "flow temperature" no flow. A heading with no known word
    is still taken for this signal if its unit is of the same kind as `telling_unit`. Words such as "alarm" and "starts"
    rule a heading out, unless they match `despite`. So do the words of `unless`. Those of `opposite` suggest a contact
    that is wired the other way, as "mains OK" does.
    """

    rank: int
    words: str
    telling_unit: str | None = None
    despite: str | None = None
    unless: str | None = None
    opposite: str | None = None


@dataclass(frozen=True, slots=True)
class Signal:
    """A pump's signal is reported as `<pump>.<name>`. `unit` is the standard one; a state or a plain count has none.

    `possible` is the range that any station could measure. It is wide: it stops error codes and wrong scales, and
    leaves faults in. A little below zero is an analogue input's drift.
    """

    name: str
    label: str
    unit: str
    owner: Literal["station", "pump"]
    possible: tuple[float, float]
    # A state is 0 or 1, and may be written in words. A counter only rises. A concentration may be written as "<0.5".
    nature: Literal["measurement", "state", "counter", "concentration"] = "measurement"
    heading: Heading | None = None
    # It may come from a laboratory or a weather service while the station itself is silent.
    from_elsewhere: bool = False
    # Of the signals that show when a pump runs, the one with the lowest rank is the most trusted.
    run_rank: int | None = None
    # The units that it may be given in, each standing for all of its kind, where they are not just those of `unit`.
    given_in: tuple[str, ...] = ()
    # Sites differ so much in its unit that one which is assumed must be checked.
    unit_varies: bool = False
    # Whether it is usually far under a thousand, or may well reach a register's full scale of 32,767.
    size: Literal["small", "middling", "large"] = "middling"
    # Its top in a file, where the readings around a value tell whether that is an error code.
    most_in_a_file: float | None = None
    # A register's full scale may follow straight on zero, and is then no mark for a missing value.
    jumps_to_full_scale: bool = False
    # A reading is the amount since the one before.
    since_last_reading: bool = False
    # Of one of the controller's contacts: the state that is an alarm.
    alarm_state: Literal[0, 1] | None = None


_FLOW_LPS = (-900.0, 30_000.0)
_FLOW_HEADING = Heading(100, r"(out)?flow(rate)?|fi?t|durchfluss|debi?e?t|caudal|flode|portata", "L/s")
_AMPS = (-50.0, 5000.0)
_CURRENT_HEADING = Heading(60, r"current|amps?|amperes?|amperage|\w*strom|courant|corriente|stroom", "A", "total")
_ALARM_WORDS = r"alarm|alm|fault|fail\w*"
_NO_CONTACT = r"hours?|hrs?|time|counter|cnt|delay|reset|ack|enabled?|inhibit|test"
_SUPPLY = r"(power|mains|utility|ac|supply)"
_STORED = r"well|tank|sump|stor\w+"
_RAIN = r"(rain\w*|precip\w*|regen|niederschlag|pluie|lluvia)"
_SO_FAR = r"(cumulative|accum\w*|counter|today|running total)"
RAIN_SIGNALS = ("rain", "rain_total")
PHASES = ("current_l1", "current_l2", "current_l3")


def _contact(
    name: str, label: str, owner: Literal["station", "pump"], heading: Heading | None = None, alarm: Literal[0, 1] = 1
) -> Signal:
    return Signal(name, label, "", owner, (0.0, 1.0), "state", heading, size="small", alarm_state=alarm)


SIGNALS = (
    # The range is that of any altitude. A sensor may report the pressure of the water above it.
    Signal(
        "level",
        "Level",
        "m",
        "station",
        (-500.0, 6000.0),
        heading=Heading(90, r"\w*level|lvl|lev|depth|li?t|li|\w*stand|pegel|niveau|nivel|niva|livello"),
        given_in=("mH2O",),
        unit_varies=True,
        size="small",
    ),
    Signal(
        "flow",
        "Flow",
        "L/s",
        "station",
        _FLOW_LPS,
        heading=_FLOW_HEADING,
        unit_varies=True,
        size="large",
        most_in_a_file=60_000.0,
    ),
    Signal(
        "pressure",
        "Pressure",
        "kPa",
        "station",
        (-500.0, 5000.0),
        heading=Heading(110, r"press(ure|ion)?|pi?t|\w*druck|presion"),
        unit_varies=True,
    ),
    Signal(
        "temperature",
        "Sewage temperature",
        "degC",
        "station",
        (-30.0, 80.0),
        heading=Heading(40, r"temp(erat\w*)?|tt|tit", "degC"),
        from_elsewhere=True,
        unit_varies=True,
        size="small",
    ),
    Signal(
        "h2s",
        "H2S in air",
        "ppm",
        "station",
        (-50.0, 5000.0),
        "concentration",
        Heading(10, r"h 2 s|hydrogen sul(f|ph)ide"),
        from_elsewhere=True,
    ),
    Signal(
        "sulfide",
        "Sulfide in water",
        "mg/L",
        "station",
        (-5.0, 900.0),
        "concentration",
        Heading(20, r"sul(f|ph)ide?s?"),
        from_elsewhere=True,
    ),
    Signal(
        "rain",
        "Rain",
        "mm",
        "station",
        (0.0, 900.0),
        heading=Heading(30, _RAIN),
        since_last_reading=True,
        from_elsewhere=True,
    ),
    Signal(
        "rain_total",
        "Rain, running total",
        "mm",
        "station",
        (0.0, 1e7),
        "counter",
        Heading(29, rf"{_RAIN} {_SO_FAR}|{_SO_FAR} {_RAIN}", despite=_SO_FAR, unless="daily|day"),
        from_elsewhere=True,
        size="large",
    ),
    Signal("current", "Total current", "A", "station", _AMPS, heading=_CURRENT_HEADING),
    Signal(
        "flow_total",
        "Flow totaliser",
        "m3",
        "station",
        (0.0, 1e10),
        "counter",
        Heading(
            94,
            r"totali[sz]\w+|(total|cumulative) (flow|volume)|(flow|volume) total|flow ?meter reading",
            despite=r"total\w*|volume",
            unless=rf"daily|day|{_STORED}",
        ),
        unit_varies=True,
        size="large",
    ),
    Signal(
        "volume",
        "Volume pumped",
        "m3",
        "station",
        (0.0, 1e8),
        heading=Heading(96, r"volume|gallons|(foe?rder|tages)menge", "m3", r"total|volume", _STORED),
        since_last_reading=True,
        unit_varies=True,
        size="large",
    ),
    _contact(
        "power_fail",
        "Power failure",
        "station",
        Heading(
            1,
            rf"{_SUPPLY} ?(fail\w*|fault|loss|lost|outage|cut)|loss of {_SUPPLY}|(netz|strom)ausfall",
            despite=_ALARM_WORDS,
            unless=rf"{_NO_CONTACT}|dc|ups|plc",
            opposite=rf"{_SUPPLY} (ok|healthy|normal|available|present)",
        ),
    ),
    _contact(
        "generator_running",
        "Generator running",
        "station",
        Heading(
            2,
            r"gen(erator| ?set)?( \d)? (is )?(run|running|on)|on generator|^generator$",
            despite=r"gen\w*",
            unless=_NO_CONTACT,
        ),
    ),
    _contact(
        "high_float",
        "High float",
        "station",
        Heading(
            3,
            r"(high|hi) ((level|lvl|water|well) )*(float|switch|alarm|alm)|float (switch )?(high|hi)"
            r"|(high|hi) (level|water)$|hwa|l[sa]hh?|hochwasser\w*",
            despite=r"high|hi|alarm|alm",
            unless=rf"{_NO_CONTACT}|temp\w*|press\w*|h 2 s|gas",
        ),
    ),
    _contact(
        "overflow_switch",
        "Overflow switch",
        "station",
        Heading(4, r"(overflow|spill)( (switch|float|alarm|alm|active|status))*$", despite=r"overflow|alarm|alm"),
    ),
    Signal("current", "Current", "A", "pump", _AMPS, heading=_CURRENT_HEADING, run_rank=2),
    Signal(
        "run_hours",
        "Hour meter",
        "h",
        "pump",
        (0.0, 1e6),
        "counter",
        Heading(
            50,
            r"hours?|hrs?|run ?(time|hours|hrs)|operating time|etm|(betriebs|lauf)(stunden|zeit|dauer)\w*|heures|horas"
            r"|temps de (marche|fonctionnement)|draai(uren|tijd)|drifts?tid",
            despite="total",
        ),
        size="large",
    ),
    Signal(
        "running",
        "Running",
        "",
        "pump",
        (0.0, 1.0),
        "state",
        Heading(120, r"run(ning)?|status|state|sts|on|betrieb|lauft|marche|marcha"),
        run_rank=1,
        size="small",
    ),
    Signal(
        "speed",
        "Speed",
        "%",
        "pump",
        (-50.0, 200.0),
        heading=Heading(80, r"speed|spd|freq(uen\w*)?|hz|drehzahl|vitesse", "Hz"),
        run_rank=4,
        given_in=("%", "Hz"),
        size="small",
        jumps_to_full_scale=True,
    ),
    Signal(
        "power",
        "Power",
        "kW",
        "pump",
        (-100.0, 20_000.0),
        heading=Heading(70, r"power|kw|leistung|puissance|potencia", "kW"),
        run_rank=3,
    ),
    Signal(
        "flow",
        "Flow",
        "L/s",
        "pump",
        _FLOW_LPS,
        heading=_FLOW_HEADING,
        run_rank=5,
        unit_varies=True,
        size="large",
        most_in_a_file=60_000.0,
    ),
    Signal(
        "starts",
        "Start counter",
        "",
        "pump",
        (0.0, 1e9),
        "counter",
        Heading(
            45,
            r"starts|(start|cycle) (count(er)?|cnt)|schaltspiele|demarrages|arranques",
            despite=r"starts?|count|total",
            unless=r"per|hour|hr|daily|day",
        ),
        size="large",
    ),
    *(Signal(name, f"Current, L{phase}", "A", "pump", _AMPS) for phase, name in enumerate(PHASES, 1)),
    _contact(
        "tripped",
        "Tripped",
        "pump",
        Heading(
            6,
            r"trip(ped)?|overload|fault(ed)?|fail(ed|ure)?|stoe?rung",
            despite=rf"trip\w*|{_ALARM_WORDS}",
            unless=rf"{_NO_CONTACT}|{_SUPPLY}|comms?|sensor|level|code|not?",
        ),
    ),
    _contact(
        "seal_leak",
        "Seal leak",
        "pump",
        Heading(
            5,
            r"seal (leak\w*|fail\w*|fault|alarm|alm)|moisture|leak(age)?",
            despite=_ALARM_WORDS,
            unless=rf"{_NO_CONTACT}|valve|earth|ground",
            opposite=r"seal (ok|healthy)",
        ),
    ),
    _contact(
        "auto",
        "In auto",
        "pump",
        Heading(
            7,
            r"auto(matic|matik)?",
            despite=r"auto|alarm|alm",
            unless=rf"{_NO_CONTACT}|run\w*|(hand|manual) (off )?auto|auto (off )?(hand|manual)",
            opposite=r"not (in )?auto|hand|manual",
        ),
        alarm=0,
    ),
)

STATION_SIGNALS = {row.name: row for row in SIGNALS if row.owner == "station"}
PUMP_SIGNALS = {row.name: row for row in SIGNALS if row.owner == "pump"}
# The names of the signals that show when a pump runs, the most trusted first.
RUN_SIGNALS = tuple(name for _, name in sorted((row.run_rank, row.name) for row in SIGNALS if row.run_rank))
_CONTACTS = tuple(row for row in SIGNALS if row.alarm_state is not None)
FROM_ELSEWHERE = frozenset(row.name for row in SIGNALS if row.from_elsewhere)


def signal_row(signal: str, station: Station | None = None) -> Signal:
    """The row of a signal such as "level" or "p1.current", or of a contact of `station`. Raises KeyError if none."""
    pump, _, name = signal.rpartition(".")
    for contact in station.contacts if station else ():
        if contact.signal == signal:
            return _contact(name, contact.label, "pump" if pump else "station")
    return (PUMP_SIGNALS if pump else STATION_SIGNALS)[name]


def signal_units(station: Station) -> dict[str, str]:
    """Every signal that this station may report, with its standard unit."""
    of_pumps = {f"{pump.id}.{name}": row.unit for pump in station.pumps for name, row in PUMP_SIGNALS.items()}
    named = {contact.signal: "" for contact in station.contacts}
    return {name: row.unit for name, row in STATION_SIGNALS.items()} | of_pumps | named


def alarm_states(station: Station) -> dict[str, int]:
    """Every contact that this station may report, with the state that is an alarm."""
    states: dict[str, int] = {}
    for row in _CONTACTS:
        names = [row.name] if row.owner == "station" else [f"{pump.id}.{row.name}" for pump in station.pumps]
        states |= dict.fromkeys(names, row.alarm_state or 0)
    return states | {contact.signal: 1 for contact in station.contacts}


def is_in_alarm(value: Floats, alarm_state: int) -> Bools:
    """A historian may have averaged a contact's readings, so the nearer state counts."""
    return value > 0.5 if alarm_state else value < 0.5
