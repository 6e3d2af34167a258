"""`wetwell check`: a station file, held against the design rules."""

import dataclasses
import json
import textwrap
from pathlib import Path

import ingest
from services.cli._common.calculation import AsJson, refusing, show
from services.cli._common.options import StationFile

# The key that marks each other kind of file, what it describes, and the design command that takes it.
_OTHER_KINDS = {"pipes": ("a pressure sewer", "pressure-sewer"), "links": ("a gravity line", "sewer")}
_FILE_LIMIT_BYTES = 1 << 20


def check(station_file: StationFile, as_json: AsJson = False) -> None:
    """Validate a station file, and hold its design against the rules. A missed limit is no error."""
    from twin.calculation import Calculation
    from twin.check import check_station

    try:
        station = ingest.load_station(station_file)
    except ingest.InputError as error:
        raise _of_another_kind(station_file) or error from None
    work = Calculation(f"{station.name or station.id}: {station_file} is a valid station file")
    with refusing(station_file):
        checked = check_station(station, work)
    if as_json:
        print(json.dumps(dataclasses.asdict(checked), indent=2))
        return
    # The missing keys are listed once, below, and not again beside each step and limit that waits for them.
    work.steps = [step for step in work.steps if step.value is not None or not step.formula.startswith("needs ")]
    work.limits = [
        dataclasses.replace(limit, note="") if limit.note.startswith("Needs ") else limit for limit in work.limits
    ]
    show(work, as_json)
    if checked.unlocks:
        print("\nAdd to the station file, to unlock")
        width = max(len(each.key) for each in checked.unlocks)
        for each in checked.unlocks:
            lead = f"  {each.key:<{width}}  "
            print(textwrap.fill("; ".join(each.unlocks), 110, initial_indent=lead, subsequent_indent=" " * len(lead)))


def _of_another_kind(path: Path) -> ingest.InputError | None:
    try:
        # A pipe was emptied by the first reading.
        document = ingest.load_toml(path, _FILE_LIMIT_BYTES) if path.is_file() else {}
    except (ingest.InputError, OSError):
        return None
    for key, (what, command) in _OTHER_KINDS.items():
        if key in document and "pumps" not in document:
            return ingest.InputError(f"{path}: this is {what}, not a station. Check it with `wetwell design {command}`")
    return None
