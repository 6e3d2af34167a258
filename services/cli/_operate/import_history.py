"""`wetwell import`."""

import sys
from contextlib import ExitStack

from ingest import InputError
from services.cli._common.future import FutureRows
from services.cli._common.options import (
    DEFAULT_DB,
    DayFirst,
    DbOption,
    DecimalComma,
    ForceImport,
    StationFile,
    TelemetryFiles,
    refuse_misfits,
    refuse_swapped,
)


def import_history(
    station_file: StationFile,
    telemetry_files: TelemetryFiles,
    db: DbOption = DEFAULT_DB,
    day_first: DayFirst = None,
    decimal_comma: DecimalComma = None,
    force: ForceImport = False,
) -> None:
    """Load a station's history into the store. Importing the same readings again changes nothing."""
    from ingest import load_station
    from ingest.files import stream_telemetry
    from services.cli._common.progress import progress_bar
    from services.store import DATABASE_ERRORS, Store, describe_error

    refuse_swapped(station_file, telemetry_files)
    station = load_station(station_file)
    total = changed = 0
    future = FutureRows(station.id)
    with ExitStack() as stack:
        with progress_bar("Reading") as progress:
            stream = stack.enter_context(
                stream_telemetry(
                    station, telemetry_files, day_first=day_first, decimal_comma=decimal_comma, progress=progress
                )
            )
        if not force:
            refuse_misfits(stream.misfits)
        _show(stream.notes)
        store = stack.enter_context(Store(db))
        if frozen_until := store.retention.frozen_until(station.id):
            _show([f"results up to {frozen_until} are frozen; older readings change only charts."])
        try:
            with progress_bar("Storing") as progress:
                for readings in map(future.taken_from, stream.parts(progress)):
                    changed += store.add_history(station, readings)
                    total += sum(series.time_s.size for series in readings.values())
        except DATABASE_ERRORS as error:
            raise InputError(
                f"{store.name} stopped taking readings: {describe_error(error)}. "
                "Put that right and import again; nothing will be stored twice."
            ) from error
    _show(stream.notes_on_repeats)
    future.tell()
    print(f"{station.id}: {total:,} readings, {changed:,} of them new or changed, are in {store.name}")
    print("Results appear once `wetwell serve` runs on this store with this station in its folder.", file=sys.stderr)


def _show(notes: list[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
