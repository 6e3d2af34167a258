"""Is a pump wearing, and what needs work?"""

from collections.abc import Mapping

from grafana_foundation_sdk.models import dashboard

from dashboards._boards._charts import band, daily_chart, line, reference
from dashboards._boards._frame import CONSOLE, Panel, board, why_missing
from dashboards._boards._style import CLEAR, CRITICAL, PLAIN, WARNING
from dashboards._boards._tables import STATION_ID, badge, moment, number, sentence, station_name, table, text
from dashboards._infinity import OF_PUMP, OF_STATION
from twin.figures import PUMP_FIGURES

_FIGURES = ("flow_lps", "flow_low_lps", "design_flow_lps", "baseline_flow_lps", "kwh_per_m3", "run_hours")
_URGENCIES = {
    "overdue": ("Overdue", CRITICAL),
    "soon": ("Soon", WARNING),
    "review": ("Review", CLEAR),
    "later": ("Later", CLEAR),
}


def build() -> dashboard.Dashboard:
    flow = daily_chart(
        "Flow of $pump",
        "The pump's mean delivery each day when running alone, with its 90% interval given the well's stated size. "
        "Design is what was built; baseline is what it gave when first sound or last overhauled.",
        PUMP_FIGURES["flow_lps"],
        [
            line("flow_lps", "Flow"),
            *band(("flow_low_lps", "Interval, low"), ("flow_high_lps", "Interval, high")),
            reference("design_flow_lps", "Design"),
            reference("baseline_flow_lps", "Baseline", "green"),
        ],
        from_zero=False,  # wear is a few percent
        of=OF_PUMP,
    )
    energy = daily_chart(
        "Energy for each m³",
        "Each pump's energy over the volume that it lifted that day. A rise in one pump is wear or ragging; a rise in "
        "all of them points to the main.",
        PUMP_FIGURES["kwh_per_m3"],
        [line("kwh_per_m3", "Energy", None)],
    )
    hours = daily_chart(
        "Run hours a day",
        "How long each pump ran in the part of the day that has readings. Today's is of the day so far.",
        PUMP_FIGURES["run_hours"],
        [line("run_hours", "Running", None)],
    )
    use = table(
        "Use and wear",
        "Each pump since its last logged service, to the last whole day. Interval used turns amber at 90% and red at "
        "100%. Flow turns amber under 92% of baseline and red under 90%, the default limits. A blank is not known.",
        "maintenance/pumps",
        OF_STATION,
        [
            text("pump", "Pump", 80),
            moment("last_service_at", "Last service"),
            number("run_hours", "Run hours", "h", 0),
            number("starts", "Starts", "", 0),
            number("used_pct", "Interval used", "%", 0, (PLAIN, {90: WARNING, 100: CRITICAL})),
            text("service_due", "Service due", 115),
            number("flow_of_baseline_pct", "Flow of baseline", "%", 0, (CRITICAL, {90: WARNING, 92: PLAIN})),
            text("overhaul_earliest", "Overhaul from", 125),
            text("overhaul_latest", "Overhaul by", 115),
            number("wasted_kwh_per_day", "Wasted a day", "kWh", 1),
        ],
    ).no_value("No station yet, unless the top line shows trouble")
    return board(
        "pumps",
        "Each pump's flow, energy and use, and the planner's work list.",
        [
            (10, [(flow, 24)]),
            (8, [(energy, 12), (hours, 12)]),
            (6, [(use, 24)]),
            (6, [(_work("Work at this station", "This station's items of the work list.", OF_STATION), 24)]),
            (
                12,
                [(_work("Work list", "The fleet's first 200 items. The console has them all.", {"limit": "200"}), 24)],
            ),
            (5, [(why_missing(OF_STATION, *_FIGURES), 24)]),
        ],
        about="pump",
        since="90d",
        refresh="15m",
        console_page="maintenance",
    )


def _work(title: str, scope: str, params: Mapping[str, str]) -> Panel:
    return table(
        title,
        f"{scope} First things first, as of now. Soon is within 30 days. "
        "Faults that need action now are in the alarm queue.",
        "panels/work",
        params,
        [
            badge("urgency", "Urgency", _URGENCIES),
            station_name("pumps"),
            text("what", "What", 260, ("Log the work in the console", f"{CONSOLE}/#/maintenance")),
            text("due_by", "Due by", 115),
            number("wasted_kwh_per_day", "Wasted a day", "kWh", 1),
            sentence("note", "Why"),
            STATION_ID,
        ],
    )
