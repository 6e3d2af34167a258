"""Which key of the station file a heading stands for."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from ingest._config.keys import BadValueError, Reader, text
from ingest._config.station import TABLES
from ingest._sources import fold
from twin import Pump, Station, signal_units
from twin.signals import STATION_SIGNALS

TEMPLATE = """\
station,name,timezone,discharges to,design inflow (L/s),well diameter (m),well length (m),well width (m),\
stop level (m),start level (m),high level (m),overflow level (m),main length (m),main diameter (mm),static head (m),\
level source,level unit,pump,design flow (L/s),design head (m),rated current (A),variable speed,current source
example-a,Example A,Europe/London,example-b,8,2.4,,,0.6,1.5,2.1,3.7,1200,180,12,LT101,m,p1,30,22,21,no,P1_AMPS
example-a,,,,,,,,,,,,,,,,,p2,30,22,21,no,P2_AMPS
example-b,Example B,Europe/London,,20,,10 ft,8 ft,0.7,1.8,2.3,,850,10 in,9,,,p1,900 gpm,16,,yes,
"""

_PREFIXES = {
    "": ("", "station"),
    "wet_well": ("well", "wet well", "wetwell", ""),
    "force_main": ("main", "force main", "rising main", ""),
    "sewage": ("sewage", ""),
    "pumps": ("pump", "pumps", ""),
    "limits": ("limit", "limits"),
}
_ALSO_CALLED = {
    ("", "id"): ("station", "id", "site", "site id", "pump station", "pumping station", "lift station"),
    ("", "name"): ("site name",),
    ("", "timezone"): ("time zone",),
    ("pumps", "id"): ("pump", "pump no", "pump number"),
    ("pumps", "design_head"): ("tdh", "total dynamic head"),
    ("force_main", "diameter"): ("main bore",),
}
_ASCII_FORMS = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {ord("\N{MINUS SIGN}"): ord("-")}
_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")


class Key(NamedTuple):
    """`table` is "" for the station itself. A `source` or `unit` is of the table `signals` or `pump signals`."""

    table: str
    name: str
    signal: str = ""

    @property
    def of_pump(self) -> bool:
        return self.table.startswith("pump")

    @property
    def read(self) -> Reader:
        return text if self.signal else TABLES[self.table][self.name][1]


STATION, NAME, PUMP = Key("", "id"), Key("", "name"), Key("pumps", "id")


def is_heading_row(headings: list[str]) -> bool:
    keys = {key for heading in headings for key in _spellings().get(_words(split_unit(heading)[0]), ())}
    return PUMP in keys and bool({STATION, NAME} & keys)


def in_ascii_forms(written: str) -> str:
    """East Asian keyboards type digits and brackets at full width."""
    return written.translate(_ASCII_FORMS)


def split_unit(heading: str) -> tuple[str, str]:
    parts = _UNIT.fullmatch(in_ascii_forms(heading))
    return (parts[1], parts[2].strip()) if parts else (heading, "")


def key_of(name: str) -> Key | None:
    """None for a column of the owner's own, such as an address. One that nearly spells a key is taken for a slip."""
    spellings, words = _spellings(), _words(name)
    if keys := spellings.get(words):
        if len(keys) > 1:
            either = " or ".join(repr(f"{_PREFIXES[key.table][0]} {words}") for key in keys)
            raise BadValueError(f"could be of more than one thing. Head it {either}")
        return keys[0]
    stem, _, last = words.rpartition(" ")
    if stem in spellings and last in ("m", "mm", "ft", "in", "a", "v", "gpm", "lps", "mgd", "hz"):
        raise BadValueError(f"put the unit in brackets, as '{stem} ({last})'")
    if nearest := get_close_matches(words, spellings, n=1, cutoff=0.88):
        raise BadValueError(f"unknown heading. Did you mean {nearest[0]!r}? If not, rename or delete the column")
    return None


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", fold(re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", name))))


@cache
def _spellings() -> dict[str, list[Key]]:
    spellings: dict[str, list[Key]] = {}
    for spelling, key in _named_keys():
        spellings.setdefault(_words(spelling), []).append(key)
    return spellings | {name: [Key(*key)] for key, names in _ALSO_CALLED.items() for name in names}


def _named_keys() -> Iterator[tuple[str, Key]]:
    for table, keys in TABLES.items():
        for name in keys:
            if name not in (*TABLES, "inputs", "signals", "sections"):
                yield from ((f"{prefix} {name}", Key(table, name)) for prefix in _PREFIXES[table])
    for signal in signal_units(Station(id="", pumps=(Pump(id="pump"),))):
        pump, _, own = signal.rpartition(".")
        for word, name in (("source", "source"), ("tag", "source"), ("unit", "unit")):
            key = Key("pump signals" if pump else "signals", name, own)
            # A current is a pump's unless its heading says otherwise.
            yield f"{'total current' if signal == 'current' else signal} {word}", key
            if pump and (own == "current" or own not in STATION_SIGNALS):
                yield f"{own} {word}", key
