"""The tables of signals and of daily figures agree with what they describe."""

from dataclasses import fields

import pytest

from ingest import parse_quantity
from services._station_view import PumpDescription
from services.console import Description
from twin import Day, ForceMain, Pump, PumpDay, Station, signal_units
from twin.figures import FIGURES, PUMP_FIGURES, STATION_FIGURES
from twin.kinds import KINDS
from twin.signals import PUMP_SIGNALS, RUN_SIGNALS, SIGNALS, STATION_SIGNALS, signal_row


def names(*classes):
    return {each.name for holder in classes for each in fields(holder)}


def test_no_row_hides_another():
    assert len(SIGNALS) == len(STATION_SIGNALS) + len(PUMP_SIGNALS)
    assert len(FIGURES) == len(STATION_FIGURES) + len(PUMP_FIGURES)
    keys = [row.chart.key for row in FIGURES if row.chart]
    assert len(keys) == len(set(keys))


def test_a_signal_is_found_by_the_name_that_a_station_reports():
    for signal, unit in signal_units(Station(id="a", pumps=(Pump(id="p1"),))).items():
        row = signal_row(signal)
        assert (row.unit, row.owner) == (unit, "pump" if signal.startswith("p1.") else "station")
        assert not unit or parse_quantity(f"2 {unit}", unit) == 2
    with pytest.raises(KeyError):
        signal_row("p1.level")


def test_a_contact_is_trusted_first_to_show_a_run_and_a_flow_last():
    assert RUN_SIGNALS == ("running", "current", "power", "speed", "flow")


def test_each_figure_names_fields_that_exist():
    holders = {"station": (Day, ForceMain, Description), "pump": (PumpDay, Pump, PumpDescription)}
    for row in FIGURES:
        day, in_the_file, described = holders[row.owner]
        assert {row.name, row.design} - {None} <= names(day), row.name
        assert row.design_given in {None, *(names(in_the_file) & names(described))}, row.name
        assert row.limit in {None, *names(day, described)}, row.name
        assert not row.section or (row.owner == "pump") == (row.section in ("running", "duty", "condition")), row.name


def test_each_kind_of_finding_points_to_a_figure_and_a_chart_that_exist():
    keys = {row.chart.key for row in FIGURES if row.chart}
    for kind, row in KINDS.items():
        assert row.figure in {None, *(PUMP_FIGURES if row.subject == "pump" else STATION_FIGURES)}, kind
        for chart in (row.chart, *([row.other_chart.chart] if row.other_chart else [])):
            assert chart.section != "daily" or chart.figure in keys, kind
