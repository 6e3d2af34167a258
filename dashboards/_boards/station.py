"""One station: what it did, against what it was built to do."""

from grafana_foundation_sdk.builders import common as options
from grafana_foundation_sdk.builders import statetimeline
from grafana_foundation_sdk.models import common, dashboard

from dashboards._boards import _style as style
from dashboards._boards._charts import NOTHING, Line, band, chart, daily_chart, line, over_time, reference
from dashboards._boards._frame import board, why_missing
from dashboards._boards._style import CRITICAL, WARNING
from dashboards._boards._tables import CONDITION, table
from dashboards._infinity import OF_STATION
from twin.figures import PUMP_FIGURES, STATION_FIGURES

_DAILY = "One figure for each of the station's days; today's is of the day so far."


def build() -> dashboard.Dashboard:
    now = table(
        "Now",
        "The station at its last analysed reading, whatever the time range. A blank is not known.",
        "panels/fleet",
        OF_STATION,
        CONDITION,
    )
    level = chart(
        "Level",
        "The wet well's level and the set points in its station file. Over a long range it is a band from each step's "
        "lowest reading to its highest, so no peak is lost. A break is a gap in the readings.",
        "panels/level",
        OF_STATION,
        "m",
        [
            *band(("lowest_m", "Lowest in step"), ("level_m", "Level"), edge=1),
            reference("stop_level_m", "Stop"),
            reference("start_level_m", "Start", "green"),
            reference("lag_start_level_m", "Lag start", "yellow"),
            reference("high_level_m", "High level", WARNING),
            reference("overflow_level_m", "Overflow", CRITICAL),
        ],
        decimals=2,
    )
    level.line_interpolation(common.LineInterpolation.LINEAR).show_points(common.VisibilityMode.AUTO)
    current = chart(
        "Current",
        "Each pump's highest motor current in each step. It is empty at a station that reports no current.",
        "panels/current",
        OF_STATION,
        "A",
        [line("current_a", "Current", None)],
        by_pump=True,
    ).line_width(1)
    inflow = chart(
        "Inflow",
        "What reached the well from the sewer each hour, as the twin works it out. Beyond two months a step holds "
        "several hours, and the band reaches the highest of them. Design is the average in dry weather.",
        "panels/inflow",
        OF_STATION,
        "L/s",
        [
            *band(("inflow_lps", "Inflow"), ("peak_lps", "Highest hour"), edge=1),
            reference("design_inflow_lps", "Design"),
        ],
    )
    cycles = daily_chart(
        "Cycle time",
        "The mean time from one pump-down to the next, and the part of it spent pumping. Design is what the set "
        f"points and design flows would give at that day's inflow. {_DAILY}",
        STATION_FIGURES["cycle_min"],
        [
            line("cycle_min", "Cycle"),
            reference("design_cycle_min", "Design cycle", style.MEASURED),
            line("run_min", "Run", "green"),
            reference("design_run_min", "Design run", "green"),
        ],
    )
    starts = daily_chart(
        "Starts an hour",
        f"The station's mean rate of starts, and what its design would give at that day's inflow. {_DAILY}",
        STATION_FIGURES["starts_per_hour"],
        [line("starts_per_hour", "Starts"), reference("design_starts_per_hour", "Design")],
        symbol="/h",
    )
    busiest = daily_chart(
        "Starts in the busiest hour",
        f"Each pump's most starts in one hour, against its limit. More than that overheats the motor. {_DAILY}",
        PUMP_FIGURES["starts_per_hour_max"],
        [line("starts_per_hour_max", "Starts", None), reference("starts_per_hour_limit", "Limit", CRITICAL)],
        decimals=0,
        symbol="/h",
    )
    missing = why_missing(
        OF_STATION,
        *("inflow_m3", "cycle_min", "design_cycle_min", "run_min", "design_run_min"),
        *("starts_per_hour", "design_starts_per_hour", "starts_per_hour_max"),
    )
    return board(
        "station",
        "One station's level, pumps, inflow and cycles, against its design.",
        [
            (5, [(now, 24)]),
            (10, [(level, 24)]),
            (5, [(_pump_states(), 24)]),
            (8, [(current, 12), (inflow, 12)]),
            (8, [(cycles, 8), (starts, 8), (busiest, 8)]),
            (5, [(missing, 24)]),
        ],
        about="station",
        since="24h",
        refresh="1m",
        console_page="stations/${station:percentencode}?from=${__from}&to=${__to}",
    )


def _pump_states() -> statetimeline.Panel:
    states = style.words({"0": ("Stopped", "#8e8e9a33"), "100": ("Running", style.MEASURED)})
    return (
        statetimeline.Panel()
        .title("Pump states")
        .description(
            "When each pump ran. A blank is a time with no readings. A range with more than 1,500 runs shows instead, "
            "in pale blue, the share of each day for which the pump ran."
        )
        .datasource(style.SOURCE)
        .with_target(over_time("panels/running", OF_STATION, [Line("running_pct", "Running")], by_pump=True))
        .display_name("${__field.labels.pump}")
        .unit("percent")
        .decimals(0)
        .no_value(NOTHING)
        .mappings([states])
        .thresholds(style.thresholds(style.CLEAR))
        .color_scheme(style.fixed("super-light-blue"))
        .merge_values(True)
        .show_value(common.VisibilityMode.AUTO)
        .line_width(0)
        .fill_opacity(90)
        .legend(options.VizLegendOptions().show_legend(False))
        .override_by_name("Running", style.properties({"noValue": style.NOT_KNOWN}))
    )
