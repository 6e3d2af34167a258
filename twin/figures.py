"""The daily figures, with one row for each: its label and unit, what it is held against, and where it is shown.

The terminal's summary, the HTML report, the console and the dashboards all read this table. A new figure needs a field
of `Day` or `PumpDay`, the code that computes it, and a row here. Rows are shown in the order in which they stand.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

__all__ = ["FIGURES", "FLOW_SOURCES", "PUMP_FIGURES", "STATION_FIGURES", "DailyChart", "Figure", "Section"]

# The parts of the summary's two tables. The first three are the station's, and the others the pumps'.
Section = Literal["hydraulics", "sulfide", "gas", "running", "duty", "condition"]

# Where a flow came from, in words that follow "found by".
FLOW_SOURCES = {
    "drawdown": "the level's fall",
    "meter": "the flow meter",
    "model": "speed and curve",
    "cycles": "run and fill times",
    "counters": "hours and starts",
    "tested": "the tested flow",
    "design": "the design flow",
}


@dataclass(frozen=True, slots=True)
class DailyChart:
    """The figure's chart in the console. `key` is its name in a link and in a kind's row, and `tab` its button."""

    key: str
    tab: str
    title: str | None = None
    whole_days_only: bool = False


@dataclass(frozen=True, slots=True)
class Figure:
    """`name` is a field of `Day`, or of `PumpDay` if the owner is a pump. `unit` is that of one day's value."""

    name: str
    label: str
    unit: str
    owner: Literal["station", "pump"]
    _: KW_ONLY
    # Decimals shown, where about three figures will not do.
    digits: int | None = None
    # Its design value: another field of the day, or else an attribute of the pump or the force main.
    design: str | None = None
    design_given: str | None = None
    # Another field of the day, or one of the station's or the pump's description.
    limit: str | None = None
    # The design is for full speed, so a variable-speed pump is not held against it.
    follows_speed: bool = False

    # Where it stands in the summary, how the days there become one number, and its label if that differs there.
    section: Section | None = None
    over_days: Literal["median", "total", "highest", "latest"] = "median"
    summary_label: str | None = None
    # Its name in the list of what is not known. It has none if it would only repeat another figure's reason.
    topic: str | None = None
    # Its label in the console's table of design against observed, if it stands there.
    against_design: str | None = None
    chart: DailyChart | None = None
    # Whether the routes that feed the dashboards give it, with its design value and limit.
    in_panels: bool = False
    # How the store adds it up over a month. Each such figure has a column there, which a migration must add.
    over_a_month: Literal["total", "highest"] | None = None


# fmt: off
FIGURES = (
    Figure("inflow_m3", "Inflow", "m3/day", "station",
           design="design_inflow_m3", section="hydraulics", topic="inflow", against_design="Inflow",
           chart=DailyChart("inflow", "Inflow", whole_days_only=True), over_a_month="total"),
    Figure("inflow_min_lps", "Inflow, lowest hour", "L/s", "station",
           section="hydraulics", chart=DailyChart("night", "Night inflow", "Lowest hour", whole_days_only=True)),
    Figure("inflow_peak_lps", "Inflow, peak hour", "L/s", "station",
           section="hydraulics", topic="peak inflow", chart=DailyChart("peak", "Peak inflow", "Highest hour"),
           over_a_month="highest"),
    Figure("rain_mm", "Rain", "mm", "station",
           digits=1, section="hydraulics", over_days="total", in_panels=True, over_a_month="total"),
    Figure("rain_inflow_m3", "Inflow from rain", "m3", "station",
           section="hydraulics", over_days="total", in_panels=True, over_a_month="total"),

    Figure("starts", "Starts", "", "pump",
           section="running", over_days="total", topic="starts", over_a_month="total"),
    Figure("run_hours", "Run time", "h", "pump",
           section="running", over_days="total", in_panels=True, over_a_month="total",
           chart=DailyChart("hours", "Run hours", "Run time", whole_days_only=True)),
    Figure("pumped_m3", "Pumped", "m3", "pump",
           section="running", over_days="total", over_a_month="total"),
    Figure("starts_per_hour_max", "Most starts in an hour", "", "pump",
           limit="starts_per_hour_limit", section="running", over_days="highest", in_panels=True,
           chart=DailyChart("starts", "Starts", "Most starts in an hour")),

    Figure("cycle_min", "Cycle time", "min", "station",
           design="design_cycle_min", follows_speed=True, section="hydraulics", topic="cycle time",
           against_design="Cycle time", chart=DailyChart("cycle", "Cycle"), in_panels=True),
    Figure("fill_min", "Filling", "min", "station",
           design="design_fill_min", follows_speed=True, section="hydraulics", summary_label="  filling",
           against_design="Filling", in_panels=True),
    Figure("run_min", "Pumping", "min", "station",
           design="design_run_min", follows_speed=True, section="hydraulics", summary_label="  pumping",
           against_design="Pumping", in_panels=True),
    Figure("starts_per_hour", "Starts per hour", "", "station",
           design="design_starts_per_hour", follows_speed=True, section="hydraulics", topic="starts per hour",
           against_design="Starts per hour", in_panels=True),
    Figure("level_max_m", "Level, daily peak", "m", "station",
           digits=2, section="hydraulics", topic="level"),
    Figure("detention_min", "Wet-well detention", "min", "station",
           design="design_detention_min", limit="detention_limit_min", follows_speed=True, section="hydraulics",
           topic="detention", against_design="Detention in the well",
           chart=DailyChart("detention", "Detention", whole_days_only=True)),

    Figure("velocity_max_m_s", "Main: top velocity", "m/s", "station",
           limit="velocity_limit_m_s", section="hydraulics", topic="velocity",
           chart=DailyChart("velocity", "Velocity", "Top velocity")),
    Figure("hazen_williams_c", "Main: Hazen-Williams C", "", "station",
           digits=0, design_given="hazen_williams_c", section="hydraulics", topic="Hazen-Williams C",
           against_design="Hazen-Williams C"),
    Figure("retention_mean_h", "Main: mean retention", "h", "station",
           design="design_retention_h", limit="retention_limit_h", section="hydraulics", topic="retention",
           against_design="Retention in the main", in_panels=True),
    Figure("retention_max_h", "Main: longest retention", "h", "station",
           section="hydraulics", topic="longest retention", in_panels=True, over_a_month="highest"),
    Figure("retention_over_limit_pct", "Outflow over the retention limit", "%", "station",
           digits=0, section="hydraulics", summary_label="  outflow over the limit"),

    Figure("pumped_m3", "Pumped", "m3/day", "station",
           over_a_month="total"),
    Figure("energy_kwh", "Energy", "kWh/day", "station",
           section="hydraulics", topic="energy", over_a_month="total"),
    Figure("kwh_per_m3", "Specific energy", "kWh/m3", "station",
           digits=3, section="hydraulics", chart=DailyChart("energy", "Energy")),
    Figure("temperature_c", "Sewage temperature", "°C", "station",
           digits=1, section="hydraulics", topic="temperature"),

    Figure("sulfide_mg_l", "Sulfide, modelled", "mg/L", "station",
           digits=1, limit="sulfide_limit_mg_l", section="sulfide", topic="sulfide", in_panels=True),
    Figure("sulfide_low_mg_l", "Sulfide, low estimate", "mg/L", "station",
           digits=1, section="sulfide", summary_label="  low estimate", in_panels=True),
    Figure("sulfide_high_mg_l", "Sulfide, high estimate", "mg/L", "station",
           digits=1, section="sulfide", summary_label="  high estimate", in_panels=True),
    Figure("sulfide_load_kg", "Sulfide load", "kg/day", "station",
           section="sulfide", summary_label="  load", over_a_month="total"),
    Figure("h2s_ceiling_ppm", "H2S ceiling in air", "ppm", "station",
           digits=0, section="sulfide"),
    Figure("h2s_mean_ppm", "H2S logged, daily mean", "ppm", "station",
           digits=1, in_panels=True),
    Figure("h2s_max_ppm", "H2S logged, daily peak", "ppm", "station",
           digits=1, limit="h2s_limit_ppm", section="gas", chart=DailyChart("h2s", "H₂S", "Highest H₂S logged"),
           in_panels=True, over_a_month="highest"),

    Figure("spill_min", "Time at the overflow", "min", "station",
           over_days="total", topic="spills", over_a_month="total"),
    Figure("spill_m3", "Spilled", "m3", "station",
           over_days="total", over_a_month="total"),

    Figure("flow_lps", "Flow alone", "L/s", "pump",
           design="design_flow_lps", follows_speed=True, section="duty", topic="pump flow", against_design="flow",
           in_panels=True),
    Figure("flow_low_lps", "Flow, low end of its interval", "L/s", "pump",
           in_panels=True),
    Figure("flow_high_lps", "Flow, high end of its interval", "L/s", "pump",
           in_panels=True),
    Figure("baseline_flow_lps", "Baseline flow", "L/s", "pump",
           in_panels=True),
    Figure("velocity_m_s", "Main velocity", "m/s", "pump",
           design="design_velocity_m_s", section="duty"),
    Figure("head_m", "Head", "m", "pump",
           design_given="design_head_m", follows_speed=True, section="duty", against_design="head"),
    Figure("current_a", "Current", "A", "pump",
           limit="rated_current_a", follows_speed=True, section="duty", topic="current",
           against_design="current, against rated"),
    Figure("energy_kwh", "Energy", "kWh/day", "pump",
           over_a_month="total"),
    Figure("kwh_per_m3", "Specific energy", "kWh/m3", "pump",
           digits=3, section="duty", in_panels=True),

    Figure("flow_of_baseline_pct", "Latest flow", "% of baseline", "pump",
           digits=0, section="condition", over_days="latest", topic="change of flow"),
    Figure("trend_pct_per_month", "Flow trend", "% a month", "pump",
           digits=1, section="condition", over_days="latest", topic="flow trend"),
    Figure("wasted_kwh", "Wasted energy", "kWh", "pump",
           section="condition", over_days="total", over_a_month="total"),
    Figure("wasted_cost", "Cost of wasted energy", "", "pump",
           digits=2, section="condition", over_days="total", summary_label="  its cost"),
)
# fmt: on

STATION_FIGURES = {row.name: row for row in FIGURES if row.owner == "station"}
PUMP_FIGURES = {row.name: row for row in FIGURES if row.owner == "pump"}
