"""`wetwell import`, and the progress bar that it shares with `analyze`."""

import io
import sys
from pathlib import Path

import pytest

from ingest import InputError
from ingest.files import _stream
from services.cli._admin import readings
from services.cli._common import progress
from services.cli._operate.import_history import import_history
from services.store import Store

DAYS = "time,level\n" + "".join(f"2026-03-0{day}T12:00:00Z,1.{day}\n" for day in (3, 1, 2))


@pytest.fixture
def load(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("a.toml").write_text('id = "a"\n[[pumps]]\nid = "p1"\n')

    def load(*texts, **options):
        paths = [Path(f"{count}.csv") for count in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        import_history(Path("a.toml"), paths, f"sqlite:///{tmp_path}/a.db", **options)
        return capsys.readouterr().out

    return load


def test_a_refusal_stores_nothing_and_the_option_settles_it(load):
    unsure = "time,flow\n03/04/2026 10:00,30\n"
    with pytest.raises(InputError, match="--day-first"):
        load(DAYS, unsure)
    assert "4 readings, 4 of them new" in load(DAYS, unsure, day_first=True)


def test_an_import_that_was_stopped_is_resumed_by_running_it_again(load, monkeypatch):
    monkeypatch.setattr(_stream, "PART_READINGS", 1)
    add_history = Store.add_history

    def stop_after_one(*arguments):
        add_history(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Store, "add_history", stop_after_one)
        load(DAYS)
    assert "3 readings, 2 of them new" in load(DAYS)
    assert "3 readings, 0 of them new" in load(DAYS.replace("1.3", "9"), DAYS)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_bar_shows_only_at_a_terminal(load, monkeypatch, is_terminal):
    stderr = io.StringIO()
    stderr.isatty = lambda: is_terminal
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_AFTER_S", 0)
    monkeypatch.setattr(sys, "stderr", stderr)
    load(DAYS)
    assert [label in stderr.getvalue() for label in ("Reading", "Storing", "100%")] == [is_terminal] * 3


def test_a_row_dated_in_the_future_is_refused_and_the_rest_is_stored(load, capsys, tmp_path):
    Path("0.csv").write_text(DAYS + "2090-03-04T12:00:00Z,1.4\n")
    import_history(Path("a.toml"), [Path("0.csv")], f"sqlite:///{tmp_path}/a.db")
    said = capsys.readouterr()
    assert "3 readings, 3 of them new" in said.out
    assert "refused 1 reading dated in the future (first at 2090-03-04T12:00:00Z)" in said.err


def test_imported_readings_are_retimed_and_deleted_by_command(load, capsys, tmp_path):
    load(DAYS)
    options = {"start": "2026-03-02T00:00Z", "db": f"sqlite:///{tmp_path}/a.db", "reason": "zone", "who": "Ann"}
    for wrong, told in (({"by": "2"}, "not a shift"), ({"by": "1h", "end": "2026-03-04"}, "with a zone")):
        with pytest.raises(InputError, match=told):
            readings.retime("a", **wrong, **options)
    readings.retime("a", "-1h30min", **options)
    readings.delete("a", **options)
    assert "dated 2026-03-02 10:30:00 UTC to 2026-03-03 10:30:00 UTC" in capsys.readouterr().out.splitlines()[1]
    with Store(options["db"]) as store:
        assert len(store.record("a").readings("level")) == 1
        assert [each.by for each in store.alarms.journal()] == ["Ann", "Ann"]
