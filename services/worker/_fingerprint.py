"""What a station's stored results were made from. When that changes, they are made again."""

import hashlib
from collections.abc import Mapping
from dataclasses import MISSING, Field, fields, is_dataclass, replace

import twin

# The fields that release 0.1.0 showed in a station's repr, in its order. Stores depend on them: never edit.
_RELEASED_FIELDS: dict[type, str] = {
    twin.Station: """id pumps name timezone design_inflow_m3_s discharges_to household energy_price_per_kwh wet_well
        force_main sewage limits signals""",
    twin.Pump: """id design_flow_m3_s design_head_m curve rated_current_a max_starts_per_hour variable_speed
        progressive_cavity rated_frequency_hz voltage_v power_factor phases""",
    twin.WetWell: """area_m2 areas volumes stop_level_m start_level_m lag_start_level_m inlet_level_m high_level_m
        overflow_level_m""",
    twin.ForceMain: "length_m diameter_m static_head_m hazen_williams_c minor_loss_k sections",
    twin.MainSection: "length_m diameter_m slope_pct",
    twin.Sewage: "temperature_c monthly_temperature_c bod_mg_l cod_mg_l sulfate_mg_l ph",
    twin.Limits: """starts_per_hour blockage_loss_pct capacity_loss_pct overhaul_loss_pct burst_gain_pct backflow_pct
        below_design_pct cycle_deviation_pct overcurrent_pct imbalance_pct run_hours_mismatch_pct night_inflow_rise_pct
        wet_day_ratio long_run_s detention_s velocity_m_s retention_s sulfide_mg_l h2s_ppm silence_s""",
    twin.SignalSource: "source scale offset unit_assumed",
}


def fingerprint(station: twin.Station, upstream: tuple[str, ...] = ()) -> str:
    """Changes whenever the same readings might give other results. `upstream` names the stations that feed it.

    Its three parts stand for the station file, for the works that it describes, and for the results. The first two are
    the same in every release, so the store can tell an upgrade or a new price, after which the baselines still hold,
    from a changed station, after which they may not. A new name changes no result.
    """
    nameless = replace(station, name=None)
    works = replace(nameless, energy_price_per_kwh=None)
    # Release 0.1.0 had only the first digest, with its twin's version of 1 inside.
    parts = f"(1, {_as_released(station)})", _as_released(works), repr((twin.TWIN_VERSION, nameless, *upstream))
    return ":".join(map(_digest, parts))


def _as_released(value: object) -> str:
    """The repr that release 0.1.0 gave. A field that was added later shows only where it is not at its default."""
    if is_dataclass(value):
        kind = next((each for each in type(value).__mro__ if each in _RELEASED_FIELDS), type(value))
        names = _RELEASED_FIELDS.get(kind, "").split()
        later = [each for each in fields(value) if each.repr and each.name not in names]
        names += sorted(each.name for each in later if getattr(value, each.name) != _default(each))
        return f"{kind.__name__}({', '.join(f'{name}={_as_released(getattr(value, name))}' for name in names)})"
    if isinstance(value, tuple):
        return f"({', '.join(map(_as_released, value))}{',' * (len(value) == 1)})"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key!r}: {_as_released(each)}' for key, each in value.items())}}}"
    return repr(value)


def _default(field: Field[object]) -> object:
    return field.default if field.default_factory is MISSING else field.default_factory()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
