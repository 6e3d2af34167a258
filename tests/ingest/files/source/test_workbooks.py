import datetime as dt
import io
import struct
import zipfile

import pytest
import xlsxwriter

from ingest.files import read_workbook
from ingest.files._source import archives
from ingest.files._source import bytes as _bytes

T = 1_784_045_990
WHEN = dt.datetime(2026, 7, 14, 16, 19, 50)  # noqa: DTZ001


def workbook(sheets, at=(0, 0), hidden=(), stray=None, **options):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "dd/mm/yyyy hh:mm", **options}) as book:
        clock = book.add_format({"num_format": "hh:mm:ss"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for down, row in enumerate(rows, at[0]):
                for across, cell in enumerate(row, at[1]):
                    sheet.write(down, across, cell, clock if isinstance(cell, dt.time) else None)
            if name in hidden:
                sheet.hide()
            if stray:
                sheet.write(stray, "note")
    return file.getvalue()


def archive(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize("options", [{}, {"date_1904": True}, {"at": (3, 2)}, {"stray": "H2"}])
@pytest.mark.parametrize(
    ("names", "cells"),
    [(["Time"], [WHEN]), (["Date", "Time"], [WHEN.date(), WHEN.time()]), (["Time"], [46217.68043981482])],
)
def test_cells_are_read_as_they_are_held(read, names, cells, options):
    rows = [[*names, "flow", "level", "p1.running"], [*cells, 1.234, "1,5", True]]
    assert read(workbook({"Sheet1": rows}, **options)) == {
        "flow": [(T, 1.234)],
        "level": [(T, 1.5)],
        "p1.running": [(T, 1)],
    }


def test_every_shown_sheet_with_signals_is_read(read):
    sheets = {
        "Notes": [["Exported for Mill Lane"]],
        "July": [["Time", "Level\n(ft)"], [WHEN, 10], [WHEN.replace(second=51), "#N/A"]],
        "flow": [["Time", "Value"], [WHEN, 30]],
        "Empty": [],
        "Means": [["level", "flow"], [1, 2]],
        "Days": [["Date", "level"], [WHEN.date(), 1]],
        "Old": [["Time", "level"], [WHEN, 99]],
    }
    assert read(workbook(sheets, hidden=["Old"])) == {"level": [(T, pytest.approx(3.048))], "flow": [(T, 30)]}
    for told in (
        "sheet 'Notes': no header row",
        "sheet 'Empty': is empty",
        "sheet 'Old': is hidden",
        "'Means'",
        "'Days'",
    ):
        assert told in read.notes
    assert dict(read_workbook(read.paths[0]))["flow"] == [["Time", "Value"], [WHEN, 30]]


def test_a_zip_archive_of_exports(read):
    files = {"tags/level.csv": f"time,value\n{T},1\n", "tags/flow.csv": f"{T},30\n", "logo.png": b"\x89PNG\0\0"}
    assert read(archive(files)) == {"level": [(T, 1)], "flow": [(T, 30)]}


def test_a_stray_cell_in_a_far_corner_is_refused_before_it_takes_all_memory(read):
    assert "a sheet spans over" in read.refusal(workbook({"a": [["time", "level"], [T, 1]]}, stray="XFD1048576"))


@pytest.mark.parametrize("name", ["xl/workbook.xml", "level.csv"])
def test_what_unpacks_beyond_the_limit_is_refused_whatever_size_it_states(read, monkeypatch, name):
    monkeypatch.setattr(archives, "WORKBOOK_LIMIT_BYTES", 1 << 20)
    monkeypatch.setattr(_bytes, "TEXT_LIMIT_BYTES", 1 << 20)
    bomb = archive({name: b" " * (2 << 20)})
    assert "unpacks to over 1 MiB" in read.refusal(bomb)
    assert "damaged" in read.refusal(bomb.replace(struct.pack("<I", 2 << 20), struct.pack("<I", 100)))


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (workbook({"a": [["time", "level"], [T, 1]]})[:-40], "damaged or cut short"),
        (archive({"xl/workbook.xml": "<"}), "cannot be read as a workbook"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be read as a workbook"),
        (archive({"mimetype": "a spreadsheet"}), "Save it as xlsx or CSV"),
    ],
    ids=["cut", "garbled", "old", "other"],
)
def test_bad_workbooks(read, content, told):
    assert told in read.refusal(content)
