"""The thresholds of the findings and of the design check: each has a default, and a station may set its own."""

from dataclasses import dataclass, field


def _limit(default: float, key: str, unit: str, source: str = "wetwell") -> float:
    """`key` is the name under [limits] in a station file, `unit` that of the value held here."""
    return field(default=default, metadata={"key": key, "unit": unit, "source": source})


def _design_limit(default: float, key: str, unit: str, source: str = "wetwell") -> float:
    """No finding depends on it. It stays out of the repr, so that setting it recomputes no stored results."""
    return field(default=default, repr=False, metadata={"key": key, "unit": unit, "source": source})


@dataclass(frozen=True, kw_only=True)
class Limits:
    starts_per_hour: float = _limit(10.0, "starts_per_hour", "", "Rabah")
    blockage_loss_pct: float = _limit(13.0, "blockage_loss", "percent")
    capacity_loss_pct: float = _limit(8.0, "capacity_loss", "percent")
    overhaul_loss_pct: float = _limit(10.0, "overhaul_loss", "percent")
    burst_gain_pct: float = _limit(10.0, "burst_gain", "percent")
    backflow_pct: float = _limit(3.0, "backflow", "percent")
    below_design_pct: float = _limit(15.0, "below_design", "percent")
    cycle_deviation_pct: float = _limit(30.0, "cycle_deviation", "percent")
    overcurrent_pct: float = _limit(10.0, "overcurrent", "percent")
    imbalance_pct: float = _limit(20.0, "imbalance", "percent")
    phase_imbalance_pct: float = _limit(10.0, "phase_imbalance", "percent")
    run_hours_mismatch_pct: float = _limit(20.0, "run_hours_mismatch", "percent")
    night_inflow_rise_pct: float = _limit(50.0, "night_inflow_rise", "percent")
    wet_day_ratio: float = _limit(3.0, "wet_day_ratio", "")
    long_run_s: float = _limit(3600.0, "long_run", "s")
    detention_s: float = _limit(1800.0, "detention", "s", "NPTEL")
    velocity_m_s: float = _limit(0.6, "velocity", "m/s", "Rabah")
    retention_s: float = _limit(8 * 3600.0, "retention", "s", "EN 1671")
    sulfide_mg_l: float = _limit(2.0, "sulfide", "mg/L")
    h2s_ppm: float = _limit(10.0, "h2s", "ppm")
    silence_s: float = _limit(1800.0, "silence", "s")

    cycle_s: float = _design_limit(300.0, "cycle", "s", "NPTEL")
    run_s: float = _design_limit(300.0, "run_time", "s", "NPTEL")
    peak_factor: float = _design_limit(3.0, "peak_factor", "", "NPTEL")
    pump_count: float = _design_limit(2.0, "pump_count", "")
    peak_velocity_m_s: float = _design_limit(1.0, "peak_velocity", "m/s", "Rabah")
    max_velocity_m_s: float = _design_limit(2.0, "max_velocity", "m/s", "Rabah")
    bore_m: float = _design_limit(0.1, "bore", "m", "Illinois")
    emergency_storage_s: float = _design_limit(1800.0, "emergency_storage", "s")
    household_storage_pct: float = _design_limit(25.0, "household_storage", "percent", "Flygt")
    air_factor: float = _design_limit(1.0, "air_factor", "", "Flygt")
    crest_m: float = _design_limit(10.0, "crest", "m", "Flygt")
